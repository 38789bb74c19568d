#include <cmath>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using std::cos, std::exp, std::sin, std::sqrt;

namespace {

struct ClosedForm {
  std::string name, model, output;
  double stop;
  double (*truth)(double);
};

// clang-format off
const std::vector<ClosedForm> closed_forms{
  {"stiff", "Real x(start = 0, fixed = true); equation der(x) = cos(time) - 1e9*(x - sin(time));",
   "x", 10, [](double t) { return sin(t); }},
  {"index 5", "Real a, b, c, d, e; equation der(a) = b; der(b) = c; der(c) = d; der(d) = e; a = sin(3*time);",
   "e/81", 5, [](double t) { return sin(3 * t); }},
  {"backward", "Real x(start = 1, fixed = true), y; equation der(x) = y; y = -x*time;",
   "y", -3, [](double t) { return -t * exp(-t * t / 2); }},
  {"implicit in the derivative", "Real x(start = 0, fixed = true); equation der(x)^3 + der(x) = time^3 + time;",
   "x", 2, [](double t) { return t * t / 2; }},
  {"no second derivative at the start", "Real x(start = 0, fixed = true); equation der(x) = sqrt(time);",
   "x", 1, [](double t) { return t * sqrt(t) / 1.5; }},
  {"no slope at the start", "Real v(start = 0, fixed = true), drag; equation der(v) = 1 - drag; drag = v*sqrt(v^2);",
   "v", 3, [](double t) { return std::tanh(t); }},
  {"a removable singularity", "Real x; equation x = sin(time - 1.01)/(time - 1.01);",
   "x", 2, [](double t) { return sin(t - 1.01) / (t - 1.01); }},
  {"branches that cross", "Real y(start = 1); equation y^2 = cos(time)^2;",
   "y", 10, [](double t) { return cos(t); }},
  {"branches that only come close", "Real y(start = 1); equation y^2 = (time - 1)^2 + 1e-9;",
   "y", 2.3, [](double t) { return sqrt((t - 1) * (t - 1) + 1e-9); }},
  {"a parallelogram that folds flat", "Real x(start = 4.5), y(start = 0.8); equation"
   " (x - cos(time + 1))^2 + (y - sin(time + 1))^2 = 16; (x - 4)^2 + y^2 = 1;",
   "y", 10, [](double t) { return sin(t + 1); }},
  {"hidden constraints that cross", "Real a(start = 1, fixed = true), b(start = 1); initial equation der(a) = 0;"
   " equation der(der(a)) + der(der(b)) + 2*a = 0; a^2 = b^2;",
   "b", 10, [](double t) { return cos(t); }},
  {"pivots that expire", "Real x, y; equation cos(time)*der(x) + sin(time)*der(y) = cos(2*time);"
   " cos(time)*x + sin(time)*y = sin(2*time);",
   "x", 12, [](double t) { return sin(t); }},
  {"constants that expire", "Real x(start = 0, fixed = true), y; initial equation der(x) = sqrt(3); equation"
   " der(x)^2 + der(y)^2 = 4*exp(-2*time); der(x)^2 + der(y)^2 + y = 4*exp(-2*time) + 1 - exp(-time);",
   "x", 4, [](double t) { return sqrt(3) * (1 - exp(-t)); }},
  {"a singular mass matrix", "Real x(start = 1, fixed = true), y; equation"
   " der(x) + der(y) = -2*x; 3*der(x) + 3*der(y) = -6*y;",
   "y", 5, [](double t) { return exp(-t); }},
};
// clang-format on

}  // namespace

TEST_CASE("Solutions match closed forms between the steps too") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor, Integrator::automatic);
  CAPTURE(to_string(integrator));
  for (const auto& [name, model, output, stop, truth] : closed_forms) {
    if (name == "stiff" && integrator == Integrator::taylor) continue;
    const System<double> dae = models::system(model);
    for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
      INFO(name << " at " << tolerance);
      const auto solution = solve(dae, 0.0, stop, models::within(tolerance, integrator));
      CHECK(solution.end_time() == stop);
      CHECK(models::error_of(solution, parse_expression(dae, output), truth) < 5 * tolerance);
    }
  }
}

// Whether a step ends just beside a crossing is a matter of luck, so this tries many.
TEST_CASE("A run stays on its branch through crossings at every tolerance", "[slow]") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  // The coefficients of the first round differently, so the run is never exactly on its branch.
  for (const std::string model :
       {"Real a(start = 1, fixed = true), y(start = 1); initial equation der(a) = 0;"
        " equation der(der(a)) + der(der(y)) + 0.7*a + 1.3*y = 0; 1.21*a^2 = (1.1*y)^2;",
        "Real y(start = 1); equation (y - cos(time))*(y - 0.9*cos(1.3*time)) = 0;",
        "Real x(start = 4), y(start = 1); equation (x + sin(time))^2 + (y - cos(time))^2 = 16; (x - 4)^2 + "
        "y^2 = 1;"}) {
    const System<double> dae = models::system(model);
    for (int notch = 0; notch < 200; ++notch) {
      const double tolerance = std::pow(10, -2 - notch * notch / 4000.0);
      CAPTURE(model, to_string(integrator), tolerance);
      const auto solution = solve(dae, 0, 10, models::within(tolerance, integrator));
      CHECK(models::error_of(solution, *dae.find("y"), [](double t) { return cos(t); }) < 5 * tolerance);
    }
  }
}

TEST_CASE("A pendulum keeps its constraints and its period") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CAPTURE(to_string(integrator));
  const System<double> dae = models::system(models::pendulum);
  const auto x = *dae.find("x"), y = *dae.find("y"), lambda = *dae.find("lambda");
  const double period = 4 * std::comp_ellint_1(sin(std::asin(0.6) / 2)) / sqrt(9.81);
  const auto solution = solve(dae, 0.0, 20 * period, models::within(1e-10, integrator));
  const auto zero = [](double) { return 0.0; };
  CHECK(solution(x, 0) == 0.6);
  CHECK_THAT(solution(x, 19.25 * period), WithinAbs(0, 1e-9));
  CHECK(models::error_of(solution, x * x + y * y - 1, zero) < 1e-9);
  CHECK(models::error_of(solution, x * der(x) + y * der(y), zero) < 1e-9);
  CHECK(models::error_of(solution, lambda / 9.81 + 3 * y + 1.6, zero) < 1e-9);
}

TEST_CASE("Derivatives beyond the states are as accurate as the states") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CAPTURE(to_string(integrator));
  const System<double> dae =
      models::system("Real x(start = 1, fixed = true), y; equation der(x) = -x^2; y = 1/x;");
  const auto x = *dae.find("x"), y = *dae.find("y");
  const auto solution = solve(dae, 0.0, 5.0, models::within(1e-8, integrator));
  CHECK(models::error_of(solution, der(x, 4) / 24, [](double t) { return std::pow(1 + t, -5); }) < 5e-8);
  CHECK(models::error_of(solution, der(y), [](double) { return 1.0; }) < 5e-8);

  // Here the equation would magnify the state's error by 1e9.
  const System<double> stiff = models::system(closed_forms[0].model);
  const auto slow = solve(stiff, 0.0, 5.0, models::within(1e-10));
  CHECK(models::error_of(slow, der(*stiff.find("x")), [](double t) { return cos(t); }) < 1e-6);
}

TEST_CASE("A run that cannot go on says why and where, and keeps what came before") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CAPTURE(to_string(integrator));
  struct Case {
    std::string model;
    ErrorKind kind;
    std::string words;
    double time;
  };
  const std::string x = "Real x(start = 1, fixed = true); equation ";
  for (const auto& [model, kind, words, time] : std::vector<Case>{
           {x + "der(x) = x^2;", ErrorKind::integration_failed, ", in x.", 1},
           {x + "der(x) = exp(x - 1);", ErrorKind::integration_failed, "blows up", 1},
           {x + "der(x) = 1 + 1e-4/(1.1 - time);", ErrorKind::integration_failed, "blows up", 1.1},
           {x + "der(x) = (1 - time)^1.5;", ErrorKind::integration_failed,
            "equation 1 (line 2) has no finite", 1},
           {x + "x*der(x) = -1;", ErrorKind::singular_point, "slope of x", 0.5},
           {"Real x(start = 1); equation x^2 = 1 - time;", ErrorKind::singular_point, "slope of x", 1},
           {"Real x(start = -2); equation x^3 - 3*x = time;", ErrorKind::singular_point, "slope of x", 2}}) {
    for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
      INFO(model << " at " << tolerance);
      try {
        solve(models::system(model), 0.0, 3.0, models::within(tolerance, integrator));
        FAIL("no error");
      } catch (const IntegrationError<double>& error) {
        CHECK(error.kind() == kind);
        CHECK_THAT(error.what(), ContainsSubstring(words) && ContainsSubstring("time "));
        CHECK(error.solution().end_time() < time);
        CHECK(error.solution().end_time() > time * (1 - 20 * tolerance));
      }
    }
  }
}

TEST_CASE("A diode is followed at loose tolerances too") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::automatic);
  CAPTURE(to_string(integrator));
  const System<double> dae = models::system(R"(Real v(start = 0, fixed = true), vd, i; equation
    48*cos(314*time) = 20*i + vd + v; i = 1e-12*(exp(vd/0.026) - 1); 220e-6*der(v) = i - v/150;)");
  const auto vd = *dae.find("vd") / 48;
  const auto fine = solve(dae, 0.0, 0.06, models::within(1e-11));
  for (double tolerance = 1e-2; tolerance > 1e-7; tolerance /= 1.7) {
    INFO(tolerance);
    const auto rough = solve(dae, 0.0, 0.06, models::within(tolerance, integrator));
    CHECK(models::error_of(rough, vd, [&](double t) { return fine(vd, t); }) < 10 * tolerance);
  }
}

TEST_CASE("Explicit assignments leave Newton's matrix, and keep their accuracy") {
  const System<double> chain = models::system(R"(Real x(start = 1, fixed = true), a, b, c; equation
    2*a = x*x; b + a = 3*a; der(x) = -b; c = der(x) + b*x;)");
  const auto solution = solve(chain, 0, 9, models::within(1e-10, Integrator::radau));
  CHECK(models::error_of(solution, *chain.find("c"), [](double t) { return -t / std::pow(1 + t, 3); }) <
        5e-10);

  // Here the assignment cancels ten digits, which the balance of the currents does not.
  const System<double> wire = models::system(R"(Real v(start = 0, fixed = true), i; equation
    i = (sin(time) - v)*10000000000; der(v) + v = i;)");
  const auto through = solve(wire, 1e-3, 5, models::within(1e-8, Integrator::radau));
  CHECK_THAT(through(*wire.find("i"), 3), WithinAbs(sin(3.0) + cos(3.0), 1e-7));
}

TEST_CASE("Rounding error above the tolerance is reported") {
  const System<double> dae = models::system("Real x; equation x = sin(time - 1e9);");
  CHECK(solve(dae, 1e9, 1e9 + 10, models::within(1e-4)).warnings().empty());
  const auto solution = solve(dae, 1e9, 1e9 + 10, models::within(1e-10, Integrator::radau));
  REQUIRE(solution.warnings().size() == 1);
  CHECK_THAT(solution.warnings()[0], ContainsSubstring("rounding error in x"));
}

TEST_CASE("Steps allocate nothing but the doubling store of the trajectory") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CAPTURE(to_string(integrator));
  const auto allocations = [&](double stop) {
    Solver<double> solver(models::system(models::pendulum), models::within(1e-8, integrator));
    solver.prepare(0, stop);
    const std::size_t before = support::allocations();
    const auto steps = solver.solve(0, stop).statistics().steps;
    return std::pair(support::allocations() - before, steps);
  };
  const auto [few, short_run] = allocations(20);
  const auto [more, long_run] = allocations(2560);
  CHECK(few > 0);
  CHECK(long_run > short_run + 10000);
  CHECK(more < few + 30);
}
