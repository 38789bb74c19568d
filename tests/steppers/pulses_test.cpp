#include "support/generated/pulses.hpp"

#include <amenable/amenable.hpp>
#include <cmath>
#include <random>
#include <string>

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
