#include <array>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <cmath>
#include <sstream>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

using E = Expr<double>;

Options<double> least_norm(double tolerance = 1e-9, Integrator integrator = Integrator::automatic) {
  return {.rtol = tolerance,
          .atol = tolerance,
          .integrator = integrator,
          .undetermined = Undetermined::least_norm};
}

std::string refusal(const System<double>& dae, const Options<double>& options = {}) {
  return expressions::error_of([&] { solve(dae, 0.0, 1.0, options); });
}

/// A coupler on so many parallel cranks of length 1, which moves as a pendulum does.
System<double> cranks(int count, const std::string& start) {
  return models::system("parameter Integer n = " + std::to_string(count) +
                        "; parameter Real m = (n + 1)/2; Real " + start +
                        R"(, y(start = -0.8), p(start = 0.02), l[n];
    initial equation der(x) = 0;
    equation for k in 1:n loop (x + (k - m)*(cos(p) - 1))^2 + (y + (k - m)*sin(p))^2 = 1; end for;
    der(der(x)) = -sum(l[k]*(x + (k - m)*(cos(p) - 1)) for k in 1:n);
    der(der(y)) = -9.81 - sum(l[k]*(y + (k - m)*sin(p)) for k in 1:n);
    der(der(p)) = -sum(l[k]*(k - m)*((y + (k - m)*sin(p))*cos(p) - (x + (k - m)*(cos(p) - 1))*sin(p)) for k in 1:n);)");
}

/// Bennett, "A New Mechanism": four hinges whose opposite links are alike, with a / sin α = b / sin β. It
/// moves, although twelve closure conditions hold its four angles.
struct Bennett {
  using Frame = std::array<std::array<E, 4>, 3>;

  static constexpr double alpha = 0.6, beta = 1.9;
  const double ratio = std::sin((beta + alpha) / 2) / std::sin((beta - alpha) / 2);

  System<double> dae;
  std::vector<E> angles;

  Bennett() {
    for (int k = 0; k < 4; ++k) {
      angles.push_back(dae.variable("theta" + std::to_string(k + 1)));
      dae.guess(angles[k], (k < 2 ? 1 : -1) * (k % 2 == 0 ? 1 : second_angle(1)) + 0.03);
    }
  }

  /// tan(θ1 / 2) tan(θ2 / 2) = ratio, continued through whole turns. The other two are −θ1 and −θ2.
  [[nodiscard]] double second_angle(double first) const {
    const double s = std::sin(first / 2), c = std::cos(first / 2);
    return M_PI - first + 2 * std::atan((ratio - 1) * s * c / (ratio * c * c + s * s));
  }

  [[nodiscard]] double gear(double first) const {
    return -ratio / (std::pow(ratio * std::cos(first / 2), 2) + std::pow(std::sin(first / 2), 2));
  }

  /// The product of the links' transformations, or its derivative by one angle.
  [[nodiscard]] Frame loop(int by = -1) const {
    Frame product{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};
    for (int k = 0; k < 4; ++k) {
      const double twist = k % 2 == 0 ? alpha : beta, sine = std::sin(twist), cosine = std::cos(twist);
      const E c = k == by ? -sin(angles[k]) : cos(angles[k]), s = k == by ? cos(angles[k]) : sin(angles[k]);
      const double steady = k == by ? 0 : 1;
      for (auto& row : product) {
        const E along = row[0] * c + row[1] * s, across = row[1] * c - row[0] * s, up = steady * row[2];
        row = {along, cosine * across + sine * up, cosine * up - sine * across,
               steady * row[3] + sine * along};
      }
    }
    return product;
  }

  void close() {
    const Frame product = loop();
    for (int k = 0; k < 12; ++k) dae.equation(product[k / 4][k % 4] == (k / 4 == k % 4 ? 1 : 0));
  }
};

}  // namespace

TEST_CASE("Redundant cranks move as one, and share the load") {
  const int count = GENERATE(3, 6);
  const Integrator integrator = GENERATE(Integrator::automatic, Integrator::radau, Integrator::taylor);
  const System<double> dae = cranks(count, "x(start = 0.6, fixed = true)");
  const Solution<double> solution = solve(dae, 0.0, 5.0, least_norm(1e-9, integrator));
  const System<double> single = models::system(R"(Real a(start = asin(0.6), fixed = true);
    initial equation der(a) = 0; equation der(der(a)) = -9.81*sin(a);)");
  const Solution<double> pendulum = solve(single, 0.0, 5.0, models::within(1e-12));
  const E a = *single.find("a");
  CHECK(models::error_of(solution, *dae.find("x"), [&](double t) { return pendulum(sin(a), t); }) < 1e-7);
  for (int k = 1; k <= count; ++k) {
    CHECK(models::error_of(solution, *dae.find("l[" + std::to_string(k) + "]"), [&](double t) {
            return pendulum(9.81 * cos(a) + der(a) * der(a), t) / count;
          }) < 1e-6);
  }
}

TEST_CASE("The analysis names what is open, and without the option so does the error") {
  const System<double> dae = cranks(3, GENERATE("x(start = 0.6, fixed = true)", "x(start = 0.55)"));
  const Analysis analysis = analyze(dae, 0.0, 1.0, least_norm());
  CHECK(analysis.dof == 2);
  CHECK(analysis.undetermined == std::vector<std::string>{"l[1]", "l[2]", "l[3]"});
  std::ostringstream report;
  report << analysis;
  CHECK_THAT(report.str(), ContainsSubstring("least norm: l[1], l[2] and l[3]"));
  CHECK_THAT(refusal(dae), StartsWith("error[underdetermined]") && ContainsSubstring("l[1], l[2] and l[3]") &&
                               ContainsSubstring("--undetermined least-norm"));
}

TEST_CASE("Bennett's linkage coasts through whole turns with all its constraints") {
  Bennett bennett;
  System<double>& dae = bennett.dae;
  bennett.close();
  std::vector<E> multipliers;
  multipliers.reserve(12);
  for (int i = 0; i < 12; ++i) multipliers.push_back(dae.variable("lambda" + std::to_string(i)));
  for (int k = 0; k < 4; ++k) {
    const Bennett::Frame slopes = bennett.loop(k);
    E torque = 0;
    for (int i = 0; i < 12; ++i) torque = torque + multipliers[i] * slopes[i / 4][i % 4];
    dae.equation(der(bennett.angles[k], 2) + torque == 0);
  }
  dae.fix(bennett.angles[0], 1);
  dae.fix(der(bennett.angles[0]), 2);

  CHECK_THAT(refusal(dae),
             StartsWith("error[structurally_singular]") && ContainsSubstring("--undetermined least-norm"));
  CHECK(analyze(dae, 0.0, 6.0, least_norm()).dof == 2);
  const double tolerance = GENERATE(1e-4, 1e-9);
  const Solution<double> solution =
      solve(dae, 0.0, 6.0, least_norm(tolerance, GENERATE(Integrator::automatic, Integrator::radau)));
  const double end = solution(bennett.angles[0], 6.0);
  CHECK(end > 1 + 2 * M_PI);
  CHECK_THAT(solution(bennett.angles[1], 6.0), WithinAbs(bennett.second_angle(end), 100 * tolerance));
  CHECK_THAT(solution(bennett.angles[2], 6.0), WithinAbs(-end, 100 * tolerance));
  // With unit inertias and no load, the angles move along their curve at a constant speed.
  const auto arc = [&](double first) { return std::hypot(1.0, bennett.gear(first)); };
  CHECK_THAT((boost::math::quadrature::gauss_kronrod<double, 31>::integrate(arc, 1.0, end, 15, 1e-13)),
             WithinRel(6 * 2 * arc(1), 100 * tolerance));
}

TEST_CASE("Redundant equations may outnumber the unknowns") {
  Bennett bennett;
  bennett.close();
  bennett.dae.equation(bennett.angles[0] == 1 + bennett.dae.time());
  CHECK_THAT(refusal(bennett.dae), StartsWith("error[not_square]"));
  CHECK(analyze(bennett.dae, 0.0, 14.0, least_norm()).undetermined.empty());
  CHECK(models::error_of(solve(bennett.dae, 0.0, 14.0, least_norm()), bennett.angles[1],
                         [&](double t) { return bennett.second_angle(1 + t); }) < 1e-7);
}

TEST_CASE("A circuit without a ground gets the potentials of least norm") {
  const std::string capacitor = GENERATE("i = der(b - c);", "i = der(u);");
  const std::string last_node = GENERATE("j = i;", "");
  const System<double> dae = models::system(
      "Real a, b, c(nominal = 2), same, u(start = 0, fixed = true), i, j; equation a - c = 1; same = a; u = "
      "b - c;"
      "j = a - b; 0 = j - i;" +
      capacitor + last_node);
  const Solution<double> solution = solve(dae, 0.0, 2.0, least_norm());
  CHECK(analyze(dae, 0.0, 2.0, least_norm()).undetermined == std::vector<std::string>{"a", "b", "c", "same"});
  CHECK(models::error_of(solution, *dae.find("i"), [](double t) { return std::exp(-t); }) < 1e-8);
  CHECK(models::error_of(solution, parse_expression(dae, "a + same + b + c/4"), [](double) { return 0.0; }) <
        1e-8);
}

TEST_CASE("A least norm excuses neither an open state nor a contradiction") {
  CHECK_THAT(refusal(models::system("Real x, u; equation der(x) = u; 2*der(x) = 2*u;"), least_norm()),
             StartsWith("error[underdetermined]") && ContainsSubstring("a state is open"));
  CHECK_THAT(refusal(models::system("Real x, u; equation der(x) = u;"), least_norm()),
             StartsWith("error[not_square]"));
  CHECK_THAT(refusal(models::system("Real x, y; equation x + y = 1; 2*x + 2*y = 3;"), least_norm()),
             StartsWith("error[no_solution]"));
  CHECK_THAT(refusal(models::system("Real x; equation x = sin(time); x = time;"), least_norm()),
             StartsWith("error[not_square]"));
}
