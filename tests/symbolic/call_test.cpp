#include <amenable/amenable.hpp>
#include <amenable/evaluate/machine.hpp>
#include <cmath>
#include <sstream>

#include "support/callees.hpp"
#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using callees::monomial;
using expressions::error_of;

namespace {

/// One function of five arguments, as a call and as its formula.
struct FiveArguments {
  System<double> dae;
  Expr<double> x = dae.variable("x"), y = dae.variable("y"), p = dae.parameter("p", 0.7), t = dae.time();
  decltype(monomial("", {})) f = monomial("f", {1, 2, 3, -1, 2});
  Expr<double> called = f(x, sin(y), x + t, p, 1.5);
  Expr<double> formula = x * pow(sin(y), 2) * pow(x + t, 3) / p * 2.25;

  [[nodiscard]] detail::Point<double> point() const {
    detail::Point<double> result;
    result.time = {0.4};
    result.at({dae.graph()[p.id()].symbol(), 0}) = {0.7};
    for (int order = 0; order <= 3; ++order) {
      result.at(dae.jet(der(x, order))) = {0.8 - 0.3 * order};
      result.at(dae.jet(der(y, order))) = {1.1 + 0.2 * order};
    }
    return result;
  }

  [[nodiscard]] detail::Noisy<double> probed(const Expr<double>& e) const {
    return evaluate(dae.graph(), e.id(), point());
  }
};

/// x' = −k x², with x = 1 / (1 + k t).
System<double> decay(int order = 8) {
  System<double> dae;
  const auto x = dae.variable("x"), k = dae.parameter("k", 2);
  dae.equation(der(x) == -monomial("f", {1, 2}, order)(k, x));
  dae.fix(x, 1);
  return dae;
}

}  // namespace

TEST_CASE_METHOD(FiveArguments, "A call is stored once, printed and substituted") {
  const int size = dae.graph().size();
  CHECK(f(x, sin(y), x + t, p, 1.5).id() == called.id());
  CHECK(dae.graph().size() == size);
  CHECK(f(sin(y), x, x + t, p, 1.5).id() != called.id());
  CHECK(monomial("f", {1, 2, 3, -1, 2})(x, sin(y), x + t, p, 1.5).id() != called.id());

  CHECK(to_string(2 * called) == "2*f(x, sin(y), x + time, p, 1.5)");
  CHECK(to_string(partial(f(x, y, 1, 2, 3), y)) == "der(f, 2)(x, y, 1, 2, 3)");
  CHECK(partial(partial(f(x, y, 1, 2, 3), y), x).id() == partial(partial(f(x, y, 1, 2, 3), x), y).id());
  CHECK(substitute(called, x, y * p).id() == f(y * p, sin(y), y * p + t, p, 1.5).id());
  CHECK(to_string(monomial("g", {2})(-x)) == "g(-x)");

  CHECK(f(2, 1, 1, 4, 3).number() == 4.5);
  CHECK(error_of([&] { f(x, y); }) ==
        "error[unsupported]: the function f takes 5 arguments, but was given 2");
}

TEST_CASE_METHOD(FiveArguments, "A call has the values and derivatives of its formula") {
  const auto agree = [&](auto of) {
    CHECK_THAT(probed(of(called)).value, WithinRel(probed(of(formula)).value, 1e-13));
    CHECK_FALSE(probed(of(called) - of(formula)).significant());
    CHECK(probed(of(called) * (1 + 1e-9) - of(formula)).significant());
  };
  for (int order = 0; order <= 3; ++order) agree([&](const Expr<double>& e) { return der(e, order); });
  for (const Expr<double>& by : {x, y, p, t}) agree([&](const Expr<double>& e) { return partial(e, by, 2); });

  detail::Point<double> at = point();
  at.tangents.push_back(point());
  CHECK_THAT(tangents_of(dae.graph(), called.id(), at)[0].value,
             WithinRel(tangents_of(dae.graph(), formula.id(), at)[0].value, 1e-13));
}

TEST_CASE_METHOD(FiveArguments, "A call carries the errors of its arguments, with a derivative or without") {
  for (const int order : {0, 1}) {
    const auto square = monomial("square", {2}, order);
    CHECK_FALSE(probed(square((x + 1e6) - 1e6) - x * x).significant());
    CHECK(probed(square((x + 1e6) - 1e6) - x * x + 1e-6).significant());
  }
}

TEST_CASE_METHOD(FiveArguments, "A tape calls a function in each lane") {
  constexpr int lanes = 3;
  const std::vector<Jet> inputs{dae.jet(x), dae.jet(y)};
  const auto check = [&](auto machine) {
    machine.load(point());
    for (int l = 0; l < lanes; ++l) {
      machine.slots(0, l) = 0.3 + l;
      machine.slots(1, l) = 1.5 - l;
      machine.slots(machine.time_slot(), l) = 0.5 * l;
    }
    machine.run_time(lanes);
    for (const int group : {0, 1}) machine.run_group(group, lanes);
    for (int l = 0; l < lanes; ++l) {
      const expressions::Point<double> at{{"x", 0.3 + l}, {"y", 1.5 - l}, {"time", 0.5 * l}, {"p", 0.7}};
      CHECK_THAT(machine.output(0, 0, l), WithinRel(expressions::value_of(formula, at), 1e-13));
      CHECK_THAT(machine.output(1, 0, l), WithinRel(expressions::value_of(partial(formula, x), at), 1e-13));
      CHECK_THAT(machine.output(1, 1, l), WithinRel(0.7 + std::exp(0.5 * l), 1e-13));
    }
  };
  const Expr<double> without_unknowns = f(p, 1, 1, 1, 1) + f(exp(t), 1, 1, 1, 1);
  const detail::Tape tape =
      compile(dae.graph(), inputs, {{called.id()}, {partial(called, x).id(), without_unknowns.id()}});
  check(detail::Machine<double, 8>(dae.graph(), tape, lanes));
  check(detail::Machine<double, 1>(dae.graph(), tape, lanes));
}

TEST_CASE("A minimal scalar can be called with") {
  System<MinimalScalar> dae;
  const auto x = dae.variable("x");
  detail::Point<MinimalScalar> point;
  point.at(dae.jet(x)) = {MinimalScalar(3)};
  const auto slope = partial(monomial<MinimalScalar>("f", {2, 1}, 1)(x, x + 1), x);
  CHECK(reveal(evaluate(dae.graph(), slope.id(), point).value) == 33);
}

TEST_CASE("A constraint of index 3 may be a call") {
  // x y² = 1 with y = exp(t), so x = exp(−2t).
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), force = dae.variable("force"), t = dae.time();
  const auto p = dae.parameter("p", 2);
  dae.equation(der(x, 2) == force);
  dae.equation(der(y) == y);
  dae.equation(monomial("f", {1, 2, 1, -1, 1})(x, y, p * (1 + t), 1 + t, 0.5) == 1);
  dae.fix(y, 1);
  const auto solution = solve(dae, 0.0, 1.0, {.rtol = 1e-9, .atol = 1e-9});
  CHECK_THAT(solution(x, 1.0), WithinAbs(std::exp(-2.0), 1e-8));
  CHECK_THAT(solution(force, 0.6), WithinAbs(4 * std::exp(-1.2), 1e-6));
  CHECK(solution.statistics().taylor_steps == 0);
}

TEST_CASE("A repair sees through calls") {
  // The derivatives cancel in the difference of the equations, which leaves x = sin(t).
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), p = dae.parameter("p", 2), t = dae.time();
  const auto f = monomial("f", {1, 1});
  dae.equation(f(p, 0.5) * der(x) + der(y) == 1);
  dae.equation(f(p, 0.5) * der(x) + der(y) + f(x, p) == 1 + 2 * sin(t));
  dae.fix(y, 0);
  const auto solution = solve(dae, 0.0, 1.0, {.rtol = 1e-9, .atol = 1e-9});
  CHECK_THAT(solution(y, 1.0), WithinAbs(1 - std::sin(1.0), 1e-7));
}

TEST_CASE("Calls work with sensitivities, switches and integrals") {
  const System<double> plain = decay();
  const auto k = *plain.find("k");
  const auto sensitive = solve(plain, 0.0, 1.0, {.rtol = 1e-9, .atol = 1e-9, .sensitivities{k}});
  CHECK_THAT(sensitive.sensitivity(*plain.find("x"), k, 1.0), WithinAbs(-1.0 / 9, 1e-7));

  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), t = dae.time();
  const auto f = monomial("f", {1, 2});
  dae.equation(der(x) == f(abs(t - 1), 3));
  dae.equation(y == integral([&](auto s) { return f(t, s) + f(s, s); }));
  dae.fix(x, 0);
  const auto solution = solve(dae, 0.0, 2.0, {.rtol = 1e-9, .atol = 1e-9});
  CHECK_THAT(solution(x, 2.0), WithinAbs(9, 1e-7));
  CHECK_THAT(solution(y, 2.0), WithinAbs(16.0 / 3 + 4, 1e-7));
}

TEST_CASE("The search for branches is local where a function is called, and says so") {
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(monomial("f", {2})(x) == 4 + dae.time());
  const auto branches = find_branches(dae);
  REQUIRE(branches.size() == 2);
  for (const auto& branch : branches) CHECK_THAT(std::abs(branch.point.at(dae.jet(x))), WithinAbs(2, 1e-12));
  CHECK(branches.coverage.completeness == Completeness::incomplete);

  System<double> curve;
  const auto u = curve.variable("u"), v = curve.variable("v");
  curve.equation(der(u) == 1);
  curve.equation(monomial("f", {2})(der(v)) == 1);
  curve.initial_equation(monomial("g", {1, 1})(u, v) == 1);
  const auto families = find_branches(curve);
  CHECK(families.size() >= 2);
  for (const auto& branch : families)
    CHECK_THAT(branch.point.at(curve.jet(u)) * branch.point.at(curve.jet(v)), WithinAbs(1, 1e-12));
}

TEST_CASE("What cannot take a call names the function") {
  CHECK_THAT(error_of([] { solve(decay(), 0.0, 1.0, {.integrator = Integrator::taylor}); }),
             ContainsSubstring("the function f has no Taylor series"));
  CHECK(error_of([] { solve(decay(0), 0.0, 1.0); }) ==
        "error[unsupported]: the model needs derivatives of order 1 of the function f, which has them only "
        "up to "
        "order 0");
  CHECK_THAT(solve(decay(1), 0.0, 1.0).end_time(), WithinAbs(1, 0));

  std::ostringstream out;
  const std::string refusal = "error[unsupported]: a model that calls the function f cannot be exported";
  CHECK(error_of([&] { write_model(out, reduce(decay())); }) == refusal);
  CHECK(error_of([&] { write_cpp(out, first_order_form(reduce(decay()))); }) == refusal);
}
