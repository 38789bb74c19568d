#include <cmath>
#include <complex>
#include <numbers>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"
#include "support/random_expression.hpp"

using namespace amenable;
using models::error_of, models::within;
using std::cos, std::exp, std::sin, std::sqrt;

namespace {

constexpr double pi = std::numbers::pi;

Options<double> by_taylor(double tolerance) { return within(tolerance, Integrator::taylor); }

std::int64_t radau_steps(const Solution<double>& solution) {
  return solution.statistics().steps - solution.statistics().taylor_steps;
}

const std::string kepler = R"(Real x(start = 0.5, fixed = true), y(start = 0, fixed = true), r(start = 1);
  initial equation der(x) = 0; der(y) = sqrt(3);
  equation r = sqrt(x^2 + y^2); der(der(x)) = -x/r^3; der(der(y)) = -y/(r*r*r);)";

/// From Kepler's equation.
double kepler_x(double time) {
  double anomaly = time;
  for (int k = 0; k < 60; ++k) anomaly = time + sin(anomaly) / 2;
  return cos(anomaly) - 0.5;
}

}  // namespace

// y is algebraic, so between the steps it is the series; the expression itself is evaluated directly.
TEST_CASE("The series of every operation sums to its value") {
  std::mt19937 random(5);
  for (int trial = 0; trial < 40; ++trial) {
    System<double> dae;
    const auto y = dae.variable("y"), t = dae.time();
    const auto e =
        expressions::random_expression(random, {t, 1 - t / 2, t * t / 4, dae.parameter("p", 0.7)}, 3);
    dae.equation(y == e);
    CAPTURE(to_string(e));
    const auto solution = solve(dae, 0, 2, by_taylor(1e-12));
    CHECK(radau_steps(solution) == 0);
    CHECK(solution.statistics().rejected_steps == 0);
    CHECK(error_of(solution, y, [&](double time) { return solution(e, time); }) < 1e-12);
  }
}

TEST_CASE("Taylor steps on an orbit are few, and follow Kepler's equation") {
  const System<double> dae = models::system(kepler);
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
    CAPTURE(tolerance);
    const auto solution = solve(dae, 0, -20, by_taylor(tolerance));
    CHECK(error_of(solution, *dae.find("x"), kepler_x) < tolerance);
    CHECK(solution.statistics().taylor_steps < 70);
    CHECK(radau_steps(solution) == 0);
  }
}

// Differentiating the nested functions 39 times over would pass the limit of the graph.
TEST_CASE("Index 40 with elementary functions is analysed and solved") {
  constexpr int index = 40;
  System<double> dae;
  std::vector<Expr<double>> x;
  x.reserve(index);
  for (int k = 0; k < index; ++k) x.push_back(dae.variable("x" + std::to_string(k)));
  const auto t = dae.time();
  dae.equation(x[0] == sin(t / 64) * exp(cos(t / 64)) / (2 + t / 64));
  for (int k = 1; k < index; ++k) dae.equation(der(x[k - 1]) == x[k]);
  CHECK(analyze(dae).structural_index == index);
  const auto solution = solve(dae, 0, 40, {.rtol = 1e-11, .atol = 1e-60});
  CHECK(radau_steps(solution) == 0);

  // Cauchy's integral over a circle, by the trapezoidal rule.
  constexpr int nodes = 256;
  constexpr double radius = 2.3;
  std::complex<double> sum = 0;
  for (int k = 0; k < nodes; ++k) {
    const std::complex<double> z = 40.0 / 64 + std::polar(radius, 2 * pi * k / nodes);
    sum += sin(z) * exp(cos(z)) / (2.0 + z) * std::polar(1.0 / nodes, -2 * pi * k * (index - 1) / nodes);
  }
  CHECK_THAT(solution(x.back(), 40),
             WithinRel(sum.real() * std::tgamma(index) / std::pow(64 * radius, index - 1), 1e-9));
}

TEST_CASE("Series that say nothing of what lies ahead do not mislead") {
  struct Case {
    std::string slope;
    double stop, integral, start = 0;
  };
  for (const auto& [slope, stop, integral, start] :
       std::vector<Case>{{"41*time^40", 1, 1},
                         {"sin(time)^60", 16 * pi, 16 * sqrt(pi) * std::tgamma(30.5) / std::tgamma(31)},
                         {"exp(-((time - 6.1)/0.001)^2)/0.001", 10, sqrt(pi)},
                         {"100*(tanh(1e4*(time - 3.3)) - tanh(1e4*(time - 3.31)))", 10, 2},
                         {"1e-14/(1e-28 + time^2)", 1, pi - 1e-11, -1e-3},
                         {"sqrt((time - 1)^2)", 3, 2.5},
                         {"atan2(1 - time, -1)", 2, 0}}) {
    for (const double tolerance : {1e-4, 1e-9}) {
      CAPTURE(slope, tolerance);
      const System<double> dae =
          models::system("Real x(start = 0, fixed = true); equation der(x) = " + slope + ";");
      CHECK_THAT(solve(dae, start, stop, by_taylor(tolerance))(*dae.find("x"), stop),
                 WithinAbs(integral, 20 * tolerance));
    }
  }
}

TEST_CASE("Taylor series go on after Radau IIA has passed a crossing") {
  const System<double> dae =
      models::system("Real y(start = 1); equation y^2 = cos(time)^2*(2 + sin(9*time))^2;");
  const auto solution = solve(dae, 0, 10, by_taylor(1e-8));
  CHECK(error_of(solution, *dae.find("y"), [](double t) { return cos(t) * (2 + sin(9 * t)); }) < 5e-8);
  CHECK(radau_steps(solution) > 0);
  const auto first_half = solve(dae, 0, 3, by_taylor(1e-8));
  CHECK(solution.statistics().taylor_steps > 2 * first_half.statistics().taylor_steps);
}

TEST_CASE("A series follows the parameters that an event changes") {
  const System<double> dae =
      models::system(R"(Real x(start = 1, fixed = true); discrete Real n(start = 2, fixed = true);
    equation der(x) = -x^n; when time > 1 then n = 1.5; end when;)");
  const auto solution = solve(dae, 0, 3, by_taylor(1e-11));
  CHECK(radau_steps(solution) == 0);
  CHECK(error_of(solution, *dae.find("x"), [](double t) {
          return t < 1 ? 1 / (1 + t) : std::pow(sqrt(2.0) + (t - 1) / 2, -2);
        }) < 1e-11);
}

TEST_CASE("What has no Taylor series is refused with the reason, and left to Radau IIA by auto") {
  for (const auto& [equation, reason] : std::vector<std::pair<std::string, std::string>>{
           {"x = 1 + integral(x/(1 + time - s), s);", "stored past"},
           {"der(x) = noEvent(if time*time + x < 1 then 1 else 2);", "equation 1 (line 2) switches"}}) {
    const System<double> dae = models::system("Real x; equation " + equation);
    CHECK_THAT(expressions::error_of([&] { solve(dae, 0, 1, by_taylor(1e-8)); }),
               StartsWith("error[unsupported]") && ContainsSubstring(reason));
    CHECK(solve(dae, 0, 1, within(1e-8)).statistics().taylor_steps == 0);
  }
}

TEST_CASE("Auto takes the method that suits the tolerance and the stiffness") {
  CHECK(radau_steps(solve(models::system(kepler), 0, 200, within(1e-12))) == 0);
  CHECK(solve(models::system(models::pendulum), 0, 10, within(1e-3)).statistics().taylor_steps == 0);

  const System<double> stiff =
      models::system("Real x(start = 1, fixed = true); equation der(x) = 1e5*(cos(time) - x);");
  const Statistics automatic = solve(stiff, 0, 10, within(1e-10)).statistics();
  CHECK(automatic.taylor_steps == 0);
  CHECK(automatic.steps == solve(stiff, 0, 10, within(1e-10, Integrator::radau)).statistics().steps);
}

// The second system is regular only after a repair, so each change of method needs a new consistent point.
TEST_CASE("Auto changes its mind as stiffness comes and goes", "[slow]") {
  const std::string slope = "cos(time) - 1e6*exp(-((time - 400)/15)^2)*(x - sin(time))";
  const std::string plain = "der(x) = " + slope + "; y = x;";
  const std::string singular = "der(x + y) = 2*(" + slope + "); der(x + y) + x - y = 2*(" + slope + ");";
  for (const std::string& equations : {plain, singular}) {
    CAPTURE(equations);
    // The oscillators are what Taylor series are good at.
    const System<double> dae = models::system(
        "Real x(start = 0, fixed = true), y, z[20](each start = 0, each fixed = true);"
        " equation for i in 1:20 loop der(z[i]) = cos(time + i); end for; " +
        equations);
    const auto solution = solve(dae, 0, 4000, within(1e-12));
    CHECK(error_of(solution, *dae.find("y"), [](double t) { return sin(t); }) < 1e-10);
    const auto until = [&](double stop) { return solve(dae, 0, stop, within(1e-12)).statistics(); };
    CHECK(until(300).taylor_steps == until(300).steps);
    CHECK(radau_steps(solution) > 100);
    CHECK(solution.statistics().taylor_steps > until(450).taylor_steps + 500);
    CHECK(2 * solution.statistics().steps <
          solve(dae, 0, 4000, within(1e-12, Integrator::radau)).statistics().steps);
  }
}
