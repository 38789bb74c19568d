#include <amenable/amenable.hpp>
#include <cmath>
#include <stdexcept>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using expressions::error_of;

namespace {

using Numbers = std::span<const double>;

Function<double> radius(bool has_gradient) {
  const auto value = [](Numbers a) { return std::hypot(a[0], a[1]); };
  if (!has_gradient) return {"radius", 2, value};
  return {"radius", 2, value, [=](Numbers a, std::span<double> gradient) {
            for (const int k : {0, 1}) gradient[k] = a[k] / value(a);
          }};
}

/// A bead on the unit circle that no force drives: x = cos 2t, and the multiplier is 4.
System<double> bead(const Function<double>& distance) {
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), force = dae.variable("force");
  dae.equation(der(x, 2) == -force * x);
  dae.equation(der(y, 2) == -force * y);
  dae.equation(distance(x, y) == 1);
  dae.guess(x, 1);
  dae.fix(y, 0);
  dae.fix(der(y), 2);
  return dae;
}

/// x' = −f(k, x) from 1. With f = k x², that is 1 / (1 + k t).
struct BoxedDecay {
  System<double> dae;
  Expr<double> x = dae.variable("x"), k = dae.parameter("k", 2);

  explicit BoxedDecay(const Function<double>::Value& rate = [](Numbers a) { return a[0] * a[1] * a[1]; }) {
    dae.equation(der(x) == -Function<double>("rate", 2, rate)(k, x));
    dae.fix(x, 1);
  }
};

}  // namespace

TEST_CASE("A Function is called with expressions, numbers or a list") {
  System<double> dae;
  const auto x = dae.variable("x");
  const Function<double> f = radius(false);
  CHECK(to_string(f(x, 2)) == "radius(x, 2)");
  CHECK(f(std::vector<Expr<double>>{x, 2}).id() == Function(f)(x, 2.0).id());
  CHECK(f(3, 4.0).number() == 5);
  CHECK(Function<double>("seven", 0, [](Numbers) { return 7; })().number() == 7);
  CHECK(error_of([&] { f(x); }) ==
        "error[unsupported]: the function radius takes 2 arguments, but was given 1");
  CHECK_THAT(error_of([] { Function<double>("f", 1, nullptr); }), ContainsSubstring("f has no code"));
  CHECK_THAT(error_of([] { Function<double>("f", -1, nullptr); }), ContainsSubstring("f cannot take -1"));
}

TEST_CASE("A gradient can be checked") {
  CHECK_NOTHROW(radius(true).check_gradient({3, 4}));
  const Function<double> wrong(
      "area", 2, [](Numbers a) { return a[0] * a[1]; },
      [](Numbers a, std::span<double> gradient) { gradient[0] = gradient[1] = a[1]; });
  CHECK(error_of([&] {
          wrong.check_gradient({3, 4});
        }) ==
        "error[unsupported]: the gradient of the function area gives 4 for argument 2, but its values have "
        "the slope 3");
}

TEST_CASE("A Function may be a constraint of index 3, with its gradient or without") {
  const System<double> dae = bead(radius(GENERATE(true, false)));
  const auto solution = solve(dae, 0.0, 3.0, {.rtol = 1e-8, .atol = 1e-8});
  for (const double t : {0.7, 1.9, 3.0}) {
    CHECK_THAT(solution(*dae.find("x"), t), WithinAbs(std::cos(2 * t), 1e-7));
    CHECK_THAT(solution(*dae.find("force"), t), WithinAbs(4, 1e-6));
  }
  CHECK(solution.warnings().empty());
}

TEST_CASE("Where differences cannot meet the tolerance, the error names the function and the order") {
  CHECK(error_of([] { solve(bead(radius(false)), 0.0, 1.0, {.rtol = 1e-12, .atol = 1e-12}); }) ==
        "error[unsupported]: the model needs derivatives of order 2 of the function radius, which are good "
        "to about 7e-12 where rtol is 1e-12; give its gradient, or loosen rtol");
  const auto chain = [](int order) {
    System<double> dae;
    const auto x = dae.variable("x"), u = dae.variable("u");
    dae.equation(der(x, order) == u);
    dae.equation(x == Function<double>("path", 1, [](Numbers a) { return std::sin(a[0]); })(dae.time()));
    return solve(dae, 0.0, 1.0)(u, 1.0);
  };
  CHECK_THAT(chain(4), WithinAbs(std::sin(1.0), 1e-6));
  CHECK_THAT(error_of([&] { chain(7); }), ContainsSubstring("order 6 of the function path"));
}

TEST_CASE("A run that fails on the differences of a noisy Function names it") {
  const Function<double> coarse("coarse", 1, [](Numbers a) { return std::exp(static_cast<float>(a[0])); });
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  dae.equation(coarse(x) == exp(dae.time()));
  dae.equation(der(x) == y);
  CHECK_THAT(error_of([&] { solve(dae, 0.0, 2.0, {.rtol = 1e-10, .atol = 1e-10}); }),
             ContainsSubstring("derivatives of order 1 of the function coarse"));
}

TEST_CASE("Differences carry their error into the rank") {
  // The two functions have the same slopes, so the derivatives cancel and leave x = sin(t).
  const Function<double> f("f", 2, [](Numbers a) { return std::exp(a[0] + a[1]); });
  const Function<double> g("g", 1,
                           [](Numbers a) { return std::exp(a[0] / 3) * std::exp(2 * a[0] / 3) + 40; });
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), t = dae.time();
  dae.equation(f(der(x), der(y)) == 2);
  dae.equation(g(der(x) + der(y)) + x == 42 + sin(t));
  dae.fix(y, 0);
  const auto solution = solve(dae, 0.0, 1.0, {.rtol = 1e-8, .atol = 1e-8});
  CHECK_THAT(solution(x, 1.0), WithinAbs(std::sin(1.0), 1e-7));
  CHECK_THAT(solution(y, 1.0), WithinAbs(std::log(2.0) - std::sin(1.0), 1e-7));

  // Here the slopes are those of differences alone, and unequal by their errors.
  const Function<double> h("h", 2, [](Numbers a) { return std::log(7 + a[0] + a[1]) + 1000; });
  System<double> other;
  const auto u = other.variable("u"), v = other.variable("v");
  other.equation(f(der(u), der(v)) == 2);
  other.equation(h(der(u), der(v)) + u == 1000 + std::log(7 + std::log(2.0)) + sin(other.time()));
  other.fix(v, 0);
  CHECK_THAT(solve(other, 0.0, 1.0)(v, 1.0), WithinAbs(std::log(2.0) - std::sin(1.0), 1e-5));
}

TEST_CASE("A variable stays in a Function that is flat wherever it is sampled") {
  const Function<double> bump("bump", 1, [](Numbers a) {
    return std::abs(a[0] - 20) < 5 ? std::pow(1 - std::pow((a[0] - 20) / 5, 2), 4) : 0;
  });
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  dae.equation(der(x) == 1);
  dae.equation(y == bump(x));
  dae.fix(x, 0);
  CHECK_THAT(solve(dae, 0.0, 20.0)(y, 20.0), WithinAbs(1, 1e-6));
}

TEST_CASE("A Function works in sensitivities and a Stepper") {
  const BoxedDecay model;
  const auto solution = solve(model.dae, 0.0, 1.0, {.rtol = 1e-9, .atol = 1e-9, .sensitivities{model.k}});
  CHECK_THAT(solution.sensitivity(model.x, model.k, 1.0), WithinAbs(-1.0 / 9, 1e-8));

  Stepper<double> plant(model.dae, 0.0, {.rtol = 1e-9, .atol = 1e-9});
  plant.advance_to(1);
  plant.set(model.k, 5);
  plant.advance_to(2);
  CHECK_THAT(plant(model.x), WithinAbs(1.0 / 8, 1e-8));
  CHECK_THAT(plant(der(model.x)), WithinAbs(-5.0 / 64, 1e-8));
}

TEST_CASE("The threads of an ensemble share a Function", "[threads]") {
  const BoxedDecay model;
  const auto members = Ensemble<double>(model.dae, {.rtol = 1e-9, .atol = 1e-9, .threads = 2})
                           .vary(model.k, {1, 3, 7, 9})
                           .solve(0, 1, {Times<double>::evenly(0, 1, 2), {model.x}});
  REQUIRE(members.size() == 4);
  for (const auto& member : members)
    CHECK_THAT(member.rows.back().values[0], WithinAbs(1 / (1 + member.values[0]), 1e-8));

  const BoxedDecay failing([](Numbers a) { return a[0] > 5 ? throw std::range_error("too fast") : a[1]; });
  CHECK_THROWS_AS(Ensemble<double>(failing.dae, {.threads = 2})
                      .vary(failing.k, {1, 3, 7, 9})
                      .solve(0, 1, {Times<double>::evenly(0, 1, 2), {failing.x}}),
                  std::range_error);
}

TEST_CASE("What a Function throws reaches the caller") {
  const BoxedDecay model([](Numbers a) { return a[1] < 0.25 ? throw std::range_error("too cold") : a[0]; });
  Solver<double> solver(model.dae);
  CHECK_THROWS_AS(solver.solve(0, 1), std::range_error);
  CHECK_THAT(solver.solve(0, 0.25)(model.x, 0.25), WithinAbs(0.5, 1e-6));

  Stepper<double> plant(model.dae, 0.0);
  const auto start = plant.state();
  CHECK_THROWS_AS(plant.advance_to(1), std::range_error);
  CHECK_THAT(error_of([&] { plant.advance_to(1); }), ContainsSubstring("an exception has ended it"));
  plant.restore(start);
  plant.advance_to(0.25);
  CHECK_THAT(plant(model.x), WithinAbs(0.5, 1e-6));

  for (const int fatal : {1, 2, 5, 30, 100, 300}) {
    int calls = 0;
    const BoxedDecay once(
        [&](Numbers a) { return ++calls == fatal ? throw std::range_error("once") : a[1] * a[1]; });
    CHECK_THROWS_AS(solve(once.dae, 0.0, 100.0), std::range_error);
  }
}

TEST_CASE("A NaN at a trial point is a step to retry") {
  int refusals = 0;
  const BoxedDecay model([&](Numbers a) {
    refusals += a[1] <= 0.001 ? 1 : 0;
    return a[1] > 0.001 ? 50 * a[0] * a[1] * a[1] : NAN;
  });
  const auto solution = solve(model.dae, 0.0, 9.9, {.rtol = 1e-4, .atol = 1e-7});
  CHECK_THAT(solution(model.x, 9.9), WithinRel(1.0 / 991, 1e-3));
  CHECK(refusals > 0);
  CHECK_THROWS_AS(solve(model.dae, 0.0, 20.0), IntegrationError<double>);
}

TEST_CASE("A Function of a minimal scalar has derivatives") {
  const Function<MinimalScalar> f("f", 1, [](std::span<const MinimalScalar> a) { return sin(a[0]); });
  const std::array at{MinimalScalar(1)};
  CHECK_THAT(reveal(f.callee()->evaluate(at, std::array{0, 0})), WithinAbs(-std::sin(1.0), 1e-10));
}
