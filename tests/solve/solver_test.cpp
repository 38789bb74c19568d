#include <cmath>
#include <limits>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using expressions::error_of;

TEST_CASE("The analysis of the pendulum is Pryce's") {
  const Analysis analysis = analyze(models::system(models::pendulum));
  CHECK(analysis.c == std::vector{0, 0, 2});
  CHECK(analysis.d == std::vector{2, 2, 0});
  CHECK(analysis.structural_index == 3);
  CHECK(analysis.dof == 2);
  CHECK(analysis.steps.empty());
}

TEST_CASE("A parameter's new value can change the structure") {
  const System<double> dae = models::system(R"(parameter Real k = 0.5; Real a(start = 1, fixed = true), b;
    equation der(a) + k*der(b) = -a; k*der(a) + der(b) = -b;)");
  const auto k = *dae.find("k"), b = *dae.find("b");
  Solver<double> solver(dae, models::within(1e-10));
  const Solution<double> loose = solver.solve(0, 2);
  solver.set(k, 1);
  CHECK(models::error_of(solver.solve(0, 2), b, [](double t) { return std::exp(-t / 2); }) < 1e-9);
  CHECK(models::error_of(loose, b, [](double t) { return (std::exp(-t / 1.5) - std::exp(-2 * t)) / 2; }) <
        1e-9);
  CHECK(loose(k, 1) == 0.5);
}

TEST_CASE("Runs repeat exactly, and copies of a solver are independent") {
  const System<double> dae = models::system(models::pendulum);
  const auto x = *dae.find("x");
  Solver<double> solver(dae);
  const double first = solver.solve(0, 10)(x, 7);
  Solver<double> copy = solver;
  copy.set(*dae.find("g"), 1.62);
  CHECK(copy.solve(0, 10)(x, 7) != first);
  CHECK(solver.solve(0, 3).end_time() == 3);
  CHECK(solver.solve(0, 10)(x, 7) == first);
}

TEST_CASE("Absurd requests are refused by name") {
  const System<double> dae = models::system(models::pendulum);
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const auto refusal = [&](const Options<double>& options, double stop = 1) {
    return error_of([&] { solve(dae, 0.0, stop, options); });
  };
  for (const double rtol : {0.0, -1e-6, 1e-17, 2.0, nan})
    CHECK_THAT(refusal({.rtol = rtol}), StartsWith("error[unsupported]: rtol"));
  for (const double atol : {0.0, -1.0, nan})
    CHECK_THAT(refusal({.atol = atol}), StartsWith("error[unsupported]: atol"));
  CHECK_THAT(refusal({}, nan), StartsWith("error[unsupported]: the interval"));
  CHECK_THAT(refusal({.max_steps = 5}),
             StartsWith("error[limit_exceeded]") && ContainsSubstring("5 steps at time"));
  CHECK_THAT(refusal({.max_step = 1e-300}), StartsWith("error[limit_exceeded]"));
  CHECK(refusal({}, 1e-200) == "no error");

  const System<double> open =
      models::system("parameter Real gain; input Real u; Real x; equation der(x) = gain*u;");
  CHECK(analyze(open).dof == 1);
  CHECK_THAT(error_of([&] { solve(open, 0.0, 1.0); }),
             StartsWith("error[unspecified]") && ContainsSubstring("gain and the input u"));
}

TEST_CASE("A solution answers only for its interval and its system") {
  System<double> dae = models::system(models::pendulum);
  const Solution<double> solution = solve(dae, 0.0, 1.0);
  const auto refusal = [&](const Expr<double>& e, double time) {
    return error_of([&] { (void)solution(e, time); });
  };
  CHECK_THAT(refusal(*dae.find("x"), 1.5), ContainsSubstring("outside the solution"));
  CHECK_THAT(refusal(*models::system(models::pendulum).find("x"), 0.5), ContainsSubstring("another system"));
  CHECK_THAT(refusal(dae.variable("late"), 0.5), ContainsSubstring("late was not part"));
  CHECK_THAT(refusal(dae.parameter("later", 1), 0.5), ContainsSubstring("later was not part"));
}
