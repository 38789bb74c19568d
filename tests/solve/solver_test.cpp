#include <cmath>
#include <limits>
#include <string>

#include "support/allocations.hpp"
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

TEST_CASE("New values and new intervals prepare nothing anew") {
  const std::string switched = models::pendulum + "when x < 0 then reinit(der(x), pre(der(x))); end when;";
  const System<double> dae = models::system(GENERATE_COPY(models::pendulum, switched));
  Solver<double> solver(dae);
  const auto allocations_to_prepare = [&](double start, double stop) {
    const std::size_t before = support::allocations();
    solver.prepare(start, stop);
    return support::allocations() - before;
  };
  const std::size_t at_first = allocations_to_prepare(0, 1);
  CHECK(allocations_to_prepare(0, 2) < at_first);
  CHECK(10 * allocations_to_prepare(1, 5) < at_first);
  solver.set(*dae.find("g"), 1.62);
  CHECK(10 * allocations_to_prepare(1, 5) < at_first);
}

TEST_CASE("A switched model is solved at a value that changes the structure of a later mode") {
  const System<double> dae = models::system(R"(parameter Real m = 1; Real x(start = 1, fixed = true);
    equation (if time < 1 then 1 else m)*der(x) = sin(time) - x;)");
  Solver<double> solver(dae, models::within(1e-10));
  CHECK_THAT(solver.solve(0, 2)(*dae.find("x"), 2),
             WithinAbs(1.5 * std::exp(-2) + (std::sin(2) - std::cos(2)) / 2, 1e-9));
  solver.set(*dae.find("m"), 0);
  CHECK_THAT(solver.solve(0, 2)(*dae.find("x"), 2), WithinAbs(std::sin(2), 1e-9));
}

TEST_CASE("A solver refuses to be changed from within its run") {
  const System<double> dae = models::system(models::pendulum);
  std::function<void()> meddle;
  const auto observer = [&](const Solution<double>&) { return meddle(), true; };
  Solver<double> solver(dae, {.observer = observer});
  meddle = [] {};
  const double undisturbed = solver.solve(0, 1)(*dae.find("x"), 1);
  const std::vector<std::function<void()>> ways{[&] { solver.set(*dae.find("g"), 1); },
                                                [&] { solver.prepare(0, 2); },
                                                [&] { (void)solver.solve(0, 1); }};
  for (const auto& way : ways) {
    meddle = way;
    CHECK_THAT(error_of([&] { (void)solver.solve(0, 1); }), ContainsSubstring("from within its own run"));
  }
  meddle = [] {};
  const auto receive = [&](const Row<double>&) { ways[0](); };
  CHECK_THAT(error_of([&] {
               (void)solver.stream(0, 1, {std::vector{0.5}, {}}, receive);
             }),
             ContainsSubstring("from within its own run"));
  meddle = [&] { solver = Solver<double>(dae); };
  CHECK(solver.solve(0, 1)(*dae.find("x"), 1) == undisturbed);
}

TEST_CASE("A system without variables has a solution, and nothing to analyse") {
  const System<double> dae = models::system("parameter Real p = 2;");
  const Expr<double> output = *dae.find("p") * dae.time();
  CHECK(solve(dae, 0, 3)(output, 1.5) == 3);
  Stepper<double> stepper(dae, 0);
  stepper.set(*dae.find("p"), 4);
  stepper.advance_to(2);
  CHECK(stepper(output) == 8);
  CHECK(analyze(dae).dof == 0);
  CHECK(analyze(dae).variables.empty());
  CHECK(Stages<double>(dae).rank() == 0);
  CHECK(Stages<double>(dae).consistent_point().empty());
  CHECK(first_order_form(reduce(dae)).unknowns.empty());
  CHECK(solve_all(dae, 0, 1).size() == 1);
}

TEST_CASE("A cancellation is seen through the rounding of the coefficients") {
  const System<double> dae = models::system(R"(Real x, y; equation
    1e-4*der(x) + 15e-5*der(y) + 9e-5*x + 16e-5*y = 1e-5*sin(time); 10*der(x) + 15*der(y) = x - y;)");
  // These say that 10 x + 15 y = sin t, and so x − y = cos t.
  CHECK(analyze(dae).dof == 0);
  CHECK_THAT(solve(dae, 0, 1)(*dae.find("x"), 1), WithinAbs((std::sin(1) + 15 * std::cos(1)) / 25, 1e-6));
}
