#include "support/generated/pulses.hpp"

#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <string>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/models.hpp"

using namespace amenable;

TEST_CASE("No step jumps over a generated pulse", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(150)));
  const generated::PulseModel model = generated::generate_pulses(seed);
  std::mt19937 random(~seed);
  const double tolerance = std::pow(10.0, -3.0 - static_cast<double>(random() % 7));
  const Integrator integrator =
      std::array{Integrator::automatic, Integrator::radau, Integrator::taylor}[random() % 3];
  const bool is_driven = random() % 4 == 0;
  CAPTURE(seed, model.text, model.start, model.stop, tolerance, integrator, is_driven);

  const System<double> dae = parse_model(model.text).system;
  const Expr<double> x = *dae.find("x");
  // A series cannot follow the stiff exchange.
  const Options<double> options = models::within(
      tolerance, integrator == Integrator::taylor && dae.find("y") ? Integrator::automatic : integrator);
  const auto check = [&](double time, double value) {
    const double exact = model.exact(time);
    CAPTURE(time);
    CHECK_THAT(value / model.unit, WithinAbs(exact, 20 * tolerance * (1 + std::abs(exact))));
  };
  const double middle = std::lerp(model.start, model.stop, 0.613);
  if (is_driven) {
    Stepper<double> stepper(dae, model.start, options);
    for (const double time : {middle, model.stop}) {
      stepper.advance_to(time);
      check(time, stepper(x));
    }
  } else {
    const Solution<double> solution = solve(dae, model.start, model.stop, options);
    for (const double time : {middle, model.stop}) check(time, solution(x, time));
  }
}

TEST_CASE("A pulse has its whole area, however it is written") {
  struct Case {
    std::string equations;
    double area;
  };
  const double pi = std::numbers::pi, root_pi = std::sqrt(pi);
  const Case pulse = GENERATE_COPY(values<Case>({
      {"y = 0; der(x) = 1e3*exp(-(1e3*(time - 77.7))^2)", root_pi},
      {"y = 1e-12*exp(-(1e3*(time - 77.7))^2); der(x) = 1e15*y", root_pi},  // Far below atol.
      {"y*(1e-12 + (time - 77.7)^2) = 1e-12; der(x) = 1e6*y", pi},
      {"y = 0; der(x) = 1e6*(exp(-1e6*time) - exp(-2e6*time))", 0.5},
      {"y = 0; der(x) = 1e12*time*exp(-1e6*time)", 1},
      {"y = 0; der(x) = 1e6*(atan2(1e6*(time - 33.3) + 1, 1) - atan2(1e6*(time - 33.3) - 1, 1))", 2 * pi},
      {"y = sin(Modelica.Constants.pi*time); der(x) = ((y^6)^6)^6",
       100 * std::exp(std::lgamma(108.5) - std::lgamma(109.0)) / root_pi},
      {"y = 0; der(x) = 500*exp(-1e3*noEvent(abs(time - 33.3)))", 1},
      {"y = 0; der(x) = noEvent(if abs(time - 33.3) < 0.01 then 50 else 0)", 1},
  }));
  const Integrator integrator = GENERATE(Integrator::automatic, Integrator::radau);
  CAPTURE(pulse.equations, integrator);
  const System<double> dae =
      models::system("Real x(start = 0, fixed = true), y; equation " + pulse.equations + ";");
  CHECK_THAT(solve(dae, 0, 100, models::within(1e-8, integrator))(*dae.find("x"), 100),
             WithinAbs(pulse.area, 1e-6));
}

TEST_CASE("A particle turns back at a thin barrier") {
  const System<double> dae = models::system(R"(Real x(start = 0, fixed = true), v(start = 1, fixed = true);
    equation der(x) = v; der(v) = 2e4*(x - 50)*exp(-(100*(x - 50))^2);)");
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CHECK_THAT(solve(dae, 0, 100, models::within(1e-6, integrator))(*dae.find("v"), 100), WithinAbs(-1, 1e-5));
}

TEST_CASE("A rectifier with series resistance is the same as with steps that cannot miss a pulse") {
  const System<double> dae = models::system(R"(Real v(start = 0, fixed = true), i; equation
    i = 1e-12*(exp((10*sin(314*time) - v - 2*i)/0.026) - 1); 1e-3*der(v) = i - v/1e5;)");
  const Expr<double> v = *dae.find("v");
  const double reference = solve(dae, 0, 1, {.rtol = 1e-9, .atol = 1e-9, .max_step = 2e-4})(v, 1);
  for (const double tolerance : {1e-3, 1e-6})
    CHECK_THAT(solve(dae, 0, 1, models::within(tolerance))(v, 1), WithinAbs(reference, 10 * tolerance));
}

TEST_CASE("Steps do not crowd before a removable singularity") {
  const System<double> dae = models::system(
      "Real x(start = 0, fixed = true); equation der(x) = (1 - cos(time - 3.3))/(time - 3.3)^2;");
  CHECK(solve(dae, 0, 10, models::within(1e-6, Integrator::radau)).statistics().steps < 20);
}

TEST_CASE("A stepper meets pulses without allocating") {
  const System<double> dae = models::system(
      "parameter Real u = 1; Real x(start = 0, fixed = true); equation der(x) = u*exp(4e4*(sin(time) - 1));");
  const Expr<double> u = *dae.find("u"), x = *dae.find("x");
  Stepper<double> stepper(dae, 0, models::within(1e-8, GENERATE(Integrator::radau, Integrator::taylor)));
  std::size_t before = 0;
  for (int period = 1; period <= 100; ++period) {
    if (period == 50) before = support::allocations();
    stepper.set(u, period % 2 == 0 ? 3 : 1);
    stepper.advance_to(2 * std::numbers::pi * period);
  }
  const std::size_t allocations = support::allocations() - before;
  CHECK(allocations == 0);
  // 2π exp(-k) I₀(k), by the first terms of its asymptotic series.
  CHECK_THAT(stepper(x), WithinRel(200 * std::sqrt(2 * std::numbers::pi / 4e4) * (1 + 1 / 32e4), 1e-6));
}
