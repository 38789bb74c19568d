#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using expressions::error_of;

namespace {

/// A model from text, with its expressions by their text.
struct Plant {
  System<double> dae;

  explicit Plant(const std::string& body) : dae(models::system(body)) {}
  Expr<double> operator[](const std::string& text) const { return parse_expression(dae, text); }
  [[nodiscard]] Stepper<double> stepper(Integrator integrator = Integrator::automatic) const {
    return {dae, 0, models::within(1e-10, integrator)};
  }
};

const std::string lag = "parameter Real u = 0; Real x(start = 1, fixed = true); equation der(x) = u - x;";

const std::string motor = R"(
  input Real u; Real x(start = 0.6, fixed = true), y(start = -1), lambda, torque;
initial equation der(x) = 0;
equation
  torque = max(-4, min(4, u - 2*(x*der(y) - y*der(x))));
  der(der(x)) + x*lambda + y*torque = 0; der(der(y)) + y*lambda + 9.81 - x*torque = 0; x^2 + y^2 = 1;)";

const std::string ball =
    R"(parameter Real u = 0; Real x(start = 0.1, fixed = true), v(start = 0, fixed = true);
  equation der(x) = v; der(v) = 0.01*u - 9.81; when x < 0 then reinit(v, -pre(v)); end when;)";

const std::string bridge = R"(parameter Real u = 0; Real x(start = 0, fixed = true), s1, s2, i1, i2, v;
  equation i1 = if s1 < 0 then 0 else s1; i2 = if s2 < 0 then 0 else s2;
  u + sin(40*time) - v = if s1 < 0 then s1 else 0; -v = if s2 < 0 then s2 else 0;
  x = i1 + i2; 0.01*der(x) = v - x;)";

}  // namespace

TEST_CASE("A stepper follows a parameter that is set in each period") {
  const Plant plant(lag);
  Stepper<double> stepper = plant.stepper(GENERATE(Integrator::radau, Integrator::taylor));
  double x = 1;
  for (int k = 1; k <= 200; ++k) {
    const double u = std::cos(k);
    stepper.set(plant["u"], u);
    CHECK_THAT(stepper(plant["der(x)"]), WithinAbs(u - x, 1e-9));
    stepper.advance_to(0.01 * k);
    x = u + (x - u) * std::exp(-0.01);
    REQUIRE(stepper.time() == 0.01 * k);
    CHECK_THAT(stepper(plant["x"]), WithinAbs(x, 1e-9));
    CHECK_THAT(stepper(plant["der(der(der(x))) + u*time"]), WithinAbs(u - x + u * 0.01 * k, 1e-8));
  }
}

TEST_CASE("Bound parameters follow until they are set themselves") {
  const Plant plant(
      "parameter Real a = 1, b = 2*a, c = b + 1; Real x(start = 0, fixed = true), y; equation der(x) = c; y "
      "= b;");
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(1);
  stepper.set(plant["a"], 2);
  stepper.advance_to(2);
  CHECK(stepper(plant["y"]) == 4);
  stepper.set(plant["b"], 0);
  stepper.set(plant["a"], 7);
  stepper.advance_to(3);
  CHECK(stepper(plant["y"]) == 0);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(3 + 5 + 1, 1e-9));
}

TEST_CASE("A new value sets off the discrete part") {
  const Plant plant(
      R"(parameter Real u = 0, until = 10; Real x(start = 0, fixed = true); Integer n(start = 0, fixed = true);
    equation der(x) = if time < until then (if u > 1 then 1 else 2) else 0;
    when u > 1 then n = pre(n) + 1; end when; when x > 10 - u then reinit(x, 0); end when;)");
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(1);
  stepper.set(plant["u"], 2);
  CHECK(stepper(plant["n"]) == 1);
  stepper.set(plant["until"], 1.5);
  stepper.advance_to(2);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(2.5, 1e-9));
  REQUIRE(stepper.events().size() == 1);
  CHECK(stepper.events()[0].time == 1.5);
  stepper.set(plant["u"], 9);
  CHECK(stepper(plant["x"]) == 0);
  CHECK(stepper(plant["n"]) == 1);
}

TEST_CASE("A new value can change the index, and states then jump as charge does") {
  const Plant plant(R"(parameter Real r = 1; Real a(start = 4, fixed = true), b(start = 0, fixed = true), i;
    equation der(a) = -i; 3*der(b) = i; r*i = a - b;)");
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(0.3);
  CHECK_THAT(stepper(plant["a"]), WithinAbs(1 + 3 * std::exp(-0.4), 1e-9));
  stepper.set(plant["r"], 0);
  stepper.advance_to(1);
  CHECK_THAT(stepper(plant["a"]), WithinAbs(1, 1e-9));
  stepper.set(plant["r"], 2);
  stepper.advance_to(2);
  CHECK_THAT(stepper(plant["b"]), WithinAbs(1, 1e-9));
}

TEST_CASE("A parameter in an exponent or a coefficient reaches the series") {
  const Plant plant(
      "parameter Real n = 1, m = 1; Real x(start = 1, fixed = true); equation m*der(x) = -x^n;");
  Stepper<double> stepper = plant.stepper(Integrator::taylor);
  stepper.advance_to(1);
  stepper.set(plant["n"], 2);
  stepper.advance_to(2);
  stepper.set(plant["m"], 4);
  stepper.advance_to(3);
  stepper.set(plant["n"], 0);
  stepper.advance_to(3.5);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(1 / (std::numbers::e + 1.25) - 0.125, 1e-9));
}

TEST_CASE("The start waits for the inputs") {
  const Plant plant(R"(input Real u; Real x, y(start = 2, fixed = true), z;
    initial equation der(x) = 0; equation der(x) = u - x; der(y) = 0; z = if u > 5 then 1 else y;)");
  Stepper<double> stepper = plant.stepper();
  CHECK(stepper(plant["3*y"]) == 6);
  for (const std::string name : {"x", "z", "u"})
    CHECK_THAT(error_of([&] { (void)stepper(plant[name]); }),
               StartsWith("error[unspecified]: there is no value for the input u"));
  CHECK_THAT(error_of([&] { stepper.advance_to(1); }), StartsWith("error[unspecified]"));
  stepper.set(plant["u"], 3);
  stepper.advance_to(1);
  stepper.set(plant["u"], 0);
  stepper.advance_to(2);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(3 / std::numbers::e, 1e-9));
}

TEST_CASE("An input follows its table until it is set") {
  Plant plant("input Real u; Real x(start = 0, fixed = true); equation der(x) = u;");
  plant.dae.tabulate(plant["u"], {0, 1, 2}, {0, 2, 2}, 1);
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(0.5);
  CHECK_THAT(stepper(plant["u + der(u)"]), WithinAbs(3, 1e-12));
  CHECK_THAT(error_of([&] { stepper.advance_to(3); }), ContainsSubstring("the table of u runs from 0 to 2"));
  stepper.advance_to(1.5);
  stepper.set(plant["u"], 0);
  stepper.advance_to(2.5);
  stepper.set(plant["u"], -1);
  stepper.advance_to(3);
  CHECK(stepper(plant["u + der(u)"]) == -1);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(1.5, 1e-9));
}

TEST_CASE("A stepper keeps integrals, by states and over the stored past") {
  System<double> dae;
  const auto x = dae.variable("x"), t = dae.time();
  const auto u = dae.parameter("u", 1), k = dae.parameter("k", 1);
  dae.equation(x + integral([&](auto s) { return k * exp(-s) * exp(t) * x(s); }) == u);
  const bool separates = GENERATE(true, false);
  Stepper<double> stepper(dae, 0, {.rtol = 1e-9, .atol = 1e-9, .separate_kernels = separates});
  stepper.advance_to(1);
  stepper.set(u, 3);
  const auto saved = stepper.state();
  stepper.advance_to(2);
  const double first = stepper(x);
  CHECK_THAT(first, WithinAbs(-1, 1e-7));  // The integral grows at the rate u.
  stepper.restore(saved);
  stepper.advance_to(2);
  CHECK(stepper(x) == first);
  if (!separates)
    CHECK_THAT(error_of([&] { stepper.set(k, 2); }), ContainsSubstring("k cannot change within a run"));
}

TEST_CASE("A stepper repairs a singular branch, forward and backward") {
  const System<double> beam = models::singular_beam<double>();
  const double step = GENERATE(0.05, -0.05);
  Stepper<double> stepper(beam, 0, models::within(1e-9));
  for (int k = 1; k <= 20; ++k) {
    stepper.advance_to(step * k);
    CHECK_THAT(stepper(*beam.find("y2")), WithinAbs((1 - std::sin(step * k)) / 5, 1e-8));
  }
  CHECK_THAT(error_of([&] { stepper.advance_to(0); }), StartsWith("error[unsupported]: the run goes"));
  CHECK(stepper.time() == step * 20);
}

TEST_CASE("What is set at the start holds in a run that goes backward") {
  const Plant plant(lag);
  Stepper<double> stepper = plant.stepper();
  stepper.set(plant["u"], 2);
  CHECK(stepper(plant["der(x)"]) == 1);
  stepper.advance_to(-1);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(2 - std::numbers::e, 1e-8));
}

TEST_CASE("An advance may be as short as the time allows") {
  const Plant plant(GENERATE(lag, models::pendulum));
  Stepper<double> stepper = plant.stepper(GENERATE(Integrator::radau, Integrator::taylor));
  const Solution<double> whole = solve(plant.dae, 0, 2, models::within(1e-12));
  for (const double time :
       {1e-300, 1e-30, 1e-9, 1.0, 1.0, std::nextafter(1.0, 2), 1 + 1e-15, 1 + 1e-14, 1 + 1e-12, 2.0}) {
    CAPTURE(time);
    stepper.advance_to(time);
    CHECK(stepper.time() == time);
    for (const std::string name : {"x", "der(x)", "der(der(x))"})
      CHECK_THAT(stepper(plant[name]), WithinAbs(whole(plant[name], time), 1e-7));
  }
}

TEST_CASE("After a failure only a restored state leads on") {
  const Plant plant("parameter Real u = 1; Real x(start = 1, fixed = true); equation der(x) = u*x^2;");
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(0.5);
  const auto saved = stepper.state();
  CHECK_THROWS_AS(stepper.advance_to(2), IntegrationError<double>);
  CHECK_THAT(stepper.time(), WithinAbs(1, 1e-6));
  CHECK(stepper(plant["x"]) > 1e6);
  CHECK_THAT(error_of([&] { stepper.advance_to(3); }), ContainsSubstring("restored: the solution blows up"));
  CHECK_THAT(error_of([&] { stepper.set(plant["u"], 0); }), ContainsSubstring("restored"));
  stepper.restore(saved);
  stepper.set(plant["u"], -1);
  stepper.advance_to(2);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(0.5, 1e-9));
}

TEST_CASE("A terminate ends the advance and the run") {
  const Plant plant(lag + R"(when x < 0.5 then terminate("half"); end when;)");
  Stepper<double> stepper = plant.stepper();
  stepper.advance_to(5);
  CHECK_THAT(stepper.time(), WithinAbs(std::numbers::ln2, 1e-9));
  CHECK(stepper.termination() == "half");
  CHECK(stepper.events().at(0).cause == "x < 0.5 becomes true");
  CHECK_THAT(error_of([&] { stepper.advance_to(6); }), ContainsSubstring("terminated"));
}

TEST_CASE("A stepper refuses misuse by name, and goes on") {
  const Plant plant(lag);
  Stepper<double> stepper = plant.stepper();
  const double nan = std::numeric_limits<double>::quiet_NaN();
  for (const Expr<double>& target : {plant["x"], plant["2*u"], Expr<double>(1)})
    CHECK_THAT(error_of([&] { stepper.set(target, 1); }), ContainsSubstring("cannot be set"));
  CHECK_THAT(error_of([&] { stepper.set(Plant(lag)["u"], 1); }), ContainsSubstring("another system"));
  CHECK_THAT(error_of([&] { stepper.set(plant["u"], nan); }), ContainsSubstring("the value of u is nan"));
  CHECK_THAT(error_of([&] { stepper.advance_to(nan); }), ContainsSubstring("cannot advance"));
  CHECK_THAT(error_of([&] { stepper.restore(plant.stepper().state()); }),
             ContainsSubstring("not one of this"));
  CHECK_THAT(error_of([&] { (void)stepper(integral([&](auto s) { return plant["x"](s); })); }),
             ContainsSubstring("make it a variable"));
  CHECK_THAT(error_of([&] { const Stepper<double> other(plant.dae, 0, {.estimate_error = true}); }),
             ContainsSubstring("estimate_error"));
  stepper.advance_to(1);
  CHECK_THAT(stepper(plant["x"]), WithinAbs(1 / std::numbers::e, 1e-9));
}

TEST_CASE("Once the modes have been met, a loop allocates nothing") {
  const std::string text = GENERATE(lag, motor, ball, bridge);
  const Integrator integrator = GENERATE(Integrator::automatic, Integrator::radau, Integrator::taylor);
  CAPTURE(text, to_string(integrator));
  const Plant plant(text);
  const Expr<double> u = plant["u"], sum = plant["x + der(x)"], third = plant["der(der(der(x)))"];
  Stepper<double> stepper(plant.dae, 0, models::within(1e-8, integrator));
  int period = 0;
  const auto allocations_in = [&](int periods) {
    const std::size_t before = support::allocations();
    for (const int last = period + periods; period < last; ++period) {
      stepper.set(u, 8 * std::sin(0.05 * period));
      stepper.advance_to(0.002 * (period + 1));
      (void)stepper(period % 50 == 0 ? third : sum);
    }
    return support::allocations() - before;
  };
  CHECK(allocations_in(400) > 0);
  CHECK(allocations_in(600) == 0);
}

TEST_CASE("Copies of a stepper go on by themselves on other threads", "[threads]") {
  const Plant plant(GENERATE(motor, bridge));
  const Expr<double> u = plant["u"], third = plant["der(der(der(x)))"];
  const auto work = [&](Stepper<double> stepper, int variant) {
    for (int k = 1; k <= 40; ++k) {
      stepper.set(u, 8 * std::sin(0.3 * k + variant));
      stepper.advance_to(0.01 * k);
    }
    return stepper(third);
  };
  Stepper<double> original(plant.dae, 0);
  original.set(u, 0);
  original.advance_to(0.005);
  std::array<double, 4> results{};
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (int k = 0; k < std::ssize(results); ++k)
    threads.emplace_back([&, k] { results[k] = work(original, k); });
  for (std::thread& thread : threads) thread.join();
  for (int k = 0; k < std::ssize(results); ++k) CHECK(results[k] == work(original, k));
}
