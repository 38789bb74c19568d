#include <cmath>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using models::error_of, models::within;
using std::cos, std::exp, std::sin, std::sqrt;

namespace {

/// x' = −x from 1.
struct Decay {
  System<double> dae{"Decay"};
  Expr<double> x = dae.variable("x");

  Decay() {
    dae.equation(der(x) == -x);
    dae.fix(x, 1);
  }
};

}  // namespace

TEST_CASE("A sampled controller acts exactly at its ticks, the first and the last too") {
  System<double> dae("Sampled");
  const auto x = dae.variable("x"), u = dae.variable("u"), ticks = dae.integer("ticks"),
             slow = dae.integer("slow");
  dae.equation(der(x) == u);
  dae.fix(x, 1);
  dae.when(dae.sample(0, 0.1)).assign(u, -2 * x).assign(ticks, pre(ticks) + 1);
  dae.when(dae.sample(0, 0.3)).assign(slow, ticks);
  const auto solution = solve(dae, 0, 3);
  CHECK_THAT(solution(x, 3), WithinRel(std::pow(0.8, 30), 1e-12));
  CHECK(solution(u, 0) == -2);
  CHECK(solution(ticks, 3) == 31);
  CHECK(solution(slow, 0.95) == 10);  // 3 · 0.3 and 9 · 0.1 differ by rounding, and are one event.
  CHECK(solution.events().size() == 31);
  CHECK_THAT(solution(der(x), 0.15), WithinRel(-1.6, 1e-12));
  CHECK_THAT(solution(integral([&](auto s) { return u(s); }), 3), WithinRel(std::pow(0.8, 30) - 1, 1e-12));
}

TEST_CASE("A pulse train made with when and pre finds its phase at the start") {
  const double start = GENERATE(0, 1.27, -0.05);
  System<double> dae("Pulse");
  const auto t = dae.time(), began = dae.variable("began"), y = dae.variable("y"),
             area = dae.variable("area");
  const auto count = dae.integer("count");
  dae.initial_equation(count == floor(t / 0.1));
  dae.initial_equation(began == count * 0.1);
  dae.when(floor(t / 0.1) > pre(count)).assign(count, pre(count) + 1).assign(began, t);
  dae.equation(y == if_else(t < began + 0.03, 1, 0));
  dae.equation(der(area) == y);
  const auto solution = solve(dae, start, start + 2);
  CHECK_THAT(solution(area, start + 2), WithinRel(0.6, 1e-12));
  CHECK(solution(count, 1.55) == 15);
}

TEST_CASE("The integer functions jump where they should, in time and in a state") {
  Decay model;
  auto& [dae, x] = model;
  const Expr<double> z = GENERATE(true, false) ? 7 * x - 3.7 : 3.3 - 2 * dae.time();
  const std::vector<Expr<double>> functions{floor(z), ceil(z), div(z, 0.7), mod(z, 0.7), rem(z, -0.7)};
  std::vector<Expr<double>> outputs;
  for (const auto& f : functions)
    dae.equation(outputs.emplace_back(dae.variable("y" + std::to_string(outputs.size()))) == f);
  const auto solution = solve(dae, 0, 3, within(1e-10));
  for (int k = 0; k < 100; ++k) {
    const double time = 0.0301 * k;
    const double value = solution(z, time);
    const std::vector<double> truths{std::floor(value), std::ceil(value), std::trunc(value / 0.7),
                                     value - 0.7 * std::floor(value / 0.7), std::fmod(value, -0.7)};
    for (std::size_t f = 0; f < truths.size(); ++f)
      CHECK_THAT(solution(outputs[f], time), WithinAbs(truths[f], 1e-8));
  }
}

TEST_CASE("Clauses act on edges, in their order, and set each other off at one instant") {
  Decay model;
  auto& [dae, x] = model;
  const auto low = dae.boolean("low"), copy = dae.boolean("copy"), never = dae.boolean("never");
  const auto first = dae.integer("first"), echo = dae.variable("echo"), changes = dae.integer("changes"),
             begun = dae.variable("begun");
  dae.equation(low == copy);
  dae.equation((x < 0.5) == copy);
  dae.when(edge(low)).assign(first, 1).elsewhen(x < 0.5).assign(first, 2).elsewhen(x < 0.25).assign(first, 3);
  dae.when(equal(pre(first), 1)).assign(echo, dae.time());
  dae.when({change(first), dae.time() > 0.1}).assign(changes, pre(changes) + 1);
  dae.when(x > 0).assign(never, true);  // It is true from the start, and so has no edge.
  dae.when(dae.initial()).assign(begun, 3 * x);
  const auto solution = solve(dae, 0, 2, within(1e-10));
  CHECK(solution({first, changes, never.truth, begun, low.truth}, 1) == std::vector<double>{1, 2, 0, 3, 1});
  CHECK(solution({first, changes}, 2) == std::vector<double>{3, 3});
  CHECK_THAT(solution(echo, 2), WithinAbs(std::log(2.0), 1e-10));
}

TEST_CASE("A run stops at a condition, at a failed requirement, or at the observer's word") {
  Decay model;
  auto& [dae, x] = model;
  SECTION("terminate") {
    dae.when(x < 0.5).terminate("half is gone");
    const auto solution = solve(dae, 0, 5, within(1e-10));
    CHECK(solution.termination() == "half is gone");
    CHECK_THAT(solution.end_time(), WithinAbs(std::log(2.0), 1e-10));
    CHECK_THAT(solution(x, solution.end_time()), WithinAbs(0.5, 1e-12));
  }
  SECTION("require") {
    dae.require(x > 0.5, "running low", Severity::warning);
    dae.require(no_event(x > 0.25), "the tank is empty");
    try {
      solve(dae, 0, 5, within(1e-10));
      FAIL("no error");
    } catch (const IntegrationError<double>& error) {
      CHECK_THAT(error.what(), ContainsSubstring("at time 1.38629436") && EndsWith("the tank is empty"));
      CHECK_THAT(error.solution().warnings().at(0), EndsWith("running low"));
    }
  }
  SECTION("observer") {
    const Expr<double> watched = x;
    const auto solution = solve(dae, 0, 50, {.observer = [&](const Solution<double>& so_far) {
                                  return so_far(watched, so_far.end_time()) > 0.5;
                                }});
    CHECK(solution.termination().has_value());
    CHECK((solution.end_time() > 0.69 && solution.end_time() < 7));
  }
  SECTION("max_events") {
    dae.when(dae.sample(0.01, 0.01)).reinit(x, 1);
    CHECK_THAT(expressions::error_of([&] { solve(model.dae, 0, 5, {.max_events = 10}); }),
               StartsWith("error[limit_exceeded]") && ContainsSubstring("max_events"));
  }
}

TEST_CASE("Chattering that a clause counts ends at once, with its time and its condition") {
  for (const std::string rate : {"if x > 0 then -1 else 1", "0.5 - 1.5*sign(x)"}) {
    CAPTURE(rate);
    const System<double> dae =
        models::system("Real x(start = 1, fixed = true); Integer n; equation der(x) = " + rate +
                       "; when x > 0 then n = pre(n) + 1; end when;");
    try {
      solve(dae, 0, 5);
      FAIL("no error");
    } catch (const IntegrationError<double>& error) {
      CHECK(error.kind() == ErrorKind::limit_exceeded);
      CHECK_THAT(error.what(), ContainsSubstring("chatters at time") && ContainsSubstring("x "));
      CHECK_THAT(error.solution().end_time(), WithinAbs(1, 1e-6));
      CHECK(error.solution().statistics().steps < 2 * limits::event_iterations);
    }
  }
}

TEST_CASE("A switch under noEvent guards its branch and makes no event") {
  System<double> dae("Guard");
  const auto x = dae.variable("x"), y = dae.variable("y");
  dae.equation(der(x) == -1);
  dae.equation(der(y) == no_event(if_else(x > 0, x * sqrt(x), 0)));
  dae.fix(x, 1);
  const auto solution = solve(dae, 0, 2.2, within(1e-9));
  CHECK(solution.events().empty());
  CHECK_THAT(solution(y, 2.2), WithinAbs(0.4, 1e-8));
}

TEST_CASE("Initial equations find parameters, and those bound to them") {
  System<double> dae("Fit");
  const auto k = dae.parameter("k", 1), load = dae.parameter("load", 8),
             twice = dae.parameter("twice", 2 * k);
  const auto x = dae.variable("x"), y = dae.variable("y"), z = dae.variable("z");
  dae.solve_for(k);
  dae.equation(der(x) == load - k * k * k * x);
  dae.equation(der(y) == -y);
  dae.equation(z == twice);
  dae.fix(x, 1);
  dae.fix(y, twice);
  dae.fix(der(x), 0);
  Solver<double> solver(dae, within(1e-10));
  CHECK_THAT(solver.solve(0, 1)(k, 1), WithinRel(2, 1e-14));
  solver.set(load, 27);
  const auto solution = solver.solve(0, 1);
  CHECK_THAT(solution(z, 0.5), WithinRel(6, 1e-14));
  CHECK_THAT(solution(y, 1), WithinRel(6 / exp(1.0), 1e-9));
  CHECK(analyze(dae).dof == 2);
}

TEST_CASE("A discrete value changes the structure when it is 0") {
  System<double> dae("Mass");
  const auto m = dae.variable("m"), v = dae.variable("v");
  dae.equation(m * der(v) + v == dae.time());
  dae.when(dae.time() >= 1).assign(m, 2);
  const auto solution = solve(dae, 0, 3.1, within(1e-10));
  CHECK(error_of(solution, v, [](double t) { return t < 1 ? t : t - 2 + 2 * exp((1 - t) / 2); }) < 1e-10);
}

TEST_CASE("A table is as smooth as the index needs") {
  std::vector<double> times, values;
  for (int row = 0; row <= 60; ++row) values.push_back(sin(times.emplace_back(row * 0.05)));
  System<double> dae("Measured");
  const auto u = dae.input("u"), x = dae.variable("x"), y = dae.variable("y");
  dae.equation(x == u);
  dae.equation(y == der(x, 4));
  CHECK_THAT(expressions::error_of([&] { solve(dae, 0, 3); }), StartsWith("error[unspecified]"));
  dae.tabulate(u, times, values);
  const auto solution = solve(dae, 0, 3, within(1e-9));
  CHECK(error_of(solution, y, [](double t) { return sin(t); }) < 0.01);
  CHECK(error_of(solution, der(u), [](double t) { return cos(t); }) < 1e-6);
  CHECK(solution.events().empty());
  CHECK(error_of(solve(dae, 3, 0.1, within(1e-9)), x, [](double t) { return sin(t); }) < 1e-8);
  CHECK_THAT(expressions::error_of([&] { solve(dae, 0, 4); }),
             StartsWith("error[unspecified]") && ContainsSubstring("table of u runs from 0 to 3"));
  CHECK_THAT(expressions::error_of([&] {
               dae.tabulate(u, {0, 2, 1}, {0, 0, 0});
             }),
             ContainsSubstring("must ascend"));
}

TEST_CASE("No row of a table is stepped over") {
  System<double> dae("Spike");
  const auto u = dae.input("u"), x = dae.variable("x");
  dae.equation(der(x) == u);
  dae.tabulate(u, {0, 50, 50.001, 50.002, 100}, {0, 0, 1000, 0, 0}, GENERATE(0, 1));
  CHECK_THAT(solve(dae, 0, 100)(x, 100), WithinRel(1, 1e-9));
}

TEST_CASE("Faults in the discrete part are named") {
  Decay model;
  System<double>& dae = model.dae;
  const auto fault = [&] { return expressions::error_of([&] { solve(dae, 0, 2); }); };
  SECTION("no equation") {
    dae.boolean("on");
    CHECK_THAT(fault(), StartsWith("error[not_square]") && ContainsSubstring("on"));
  }
  SECTION("no rest") {
    const auto on = dae.boolean("on");
    dae.equation(on == !pre(on));
    CHECK_THAT(fault(), StartsWith("error[limit_exceeded]") && ContainsSubstring("pre(on) keeps changing"));
  }
  SECTION("reinit of no state") {
    const auto y = dae.variable("y");
    dae.equation(y == 2 * model.x);
    dae.when(dae.time() > 1).reinit(y, 0);
    CHECK_THAT(fault(),
               StartsWith("error[unsupported]") && ContainsSubstring("reinit of y in when clause 1"));
  }
  SECTION("two clauses") {
    const auto n = dae.integer("n");
    dae.when(dae.time() > 1).assign(n, 1);
    CHECK_THAT(expressions::error_of([&] { dae.when(dae.time() > 2).assign(n, 2); }),
               StartsWith("error[not_square]"));
    CHECK_THAT(expressions::error_of([&] { reduce(dae); }),
               StartsWith("error[unsupported]") && ContainsSubstring("when clause 1"));
    CHECK_THAT(expressions::error_of([&] { find_branches(dae, 0, 1); }), StartsWith("error[unsupported]"));
  }
  SECTION("a sample with no interval") {
    dae.when(dae.sample(0, 0)).reinit(model.x, 1);
    CHECK_THAT(fault(), StartsWith("error[unsupported]") && ContainsSubstring("sample(0, 0)"));
  }
  SECTION("a mode with no solution") {
    const auto y = dae.variable("y");
    dae.guess(y, 1);
    dae.equation(y * y == if_else(model.x > 0.5, 1, -1));
    CHECK_THAT(fault(), StartsWith("error[no_solution]") && ContainsSubstring("equation 2") &&
                            ContainsSubstring("0.693"));
  }
}
