#include <array>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/generated/chains.hpp"
#include "support/generated/generate.hpp"
#include "support/generated/networks.hpp"

using namespace amenable;

namespace {

/// Twenty of the oracle's steps.
constexpr double oracle_error = 2e-3;
/// The runs are short and damped, so the errors of the steps and the events add up to no more than this.
constexpr double tolerances_allowed = 100;

/// Each model runs twice, with other integrators, tolerances, stop times and orders of its equations.
void check_switched(const generated::Switched& model, unsigned seed) {
  using generated::Switched;
  std::mt19937 random(~seed);
  Switched::Values expected = model.expected();
  double allowed = oracle_error;
  const bool is_radau_first = random() % 2 == 0;
  for (const bool is_tight : {true, false}) {
    const double tolerance = (is_tight ? std::array{1e-8, 1e-10} : std::array{1e-4, 1e-6})[random() % 2];
    const double stop = Switched::stop * std::array{1, 1, 3}[random() % 3];
    const Options<double> options{
        .rtol = tolerance,
        .atol = tolerance,
        .integrator = is_tight == is_radau_first ? Integrator::radau : Integrator::automatic};
    const std::string text = model.text(static_cast<unsigned>(random()));
    CAPTURE(seed, text, tolerance, stop, options.integrator);
    if (!is_tight) allowed = tolerances_allowed * tolerance;
    const System<double> dae = parse_model(text).system;
    const Solution<double> solution = solve(dae, 0.0, stop, options);
    auto value = expected.begin();
    for (int part = 0; part < Switched::parts; ++part) {
      for (const std::string& name : model.outputs) {
        CAPTURE(name, Switched::time(part));
        const double found = solution(*dae.find(name), Switched::time(part));
        REQUIRE_THAT(found, WithinAbs(*value, allowed * (1 + std::abs(*value))));
        *value++ = found;
      }
    }
  }
}

}  // namespace

TEST_CASE("Generated networks of ideal diodes and switches agree with small fixed steps", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(30)));
  check_switched(generated::Network::generate(seed), seed);
}

TEST_CASE("Generated chains stick and slip as they do in small fixed steps", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(20)));
  check_switched(generated::Chain::generate(seed), seed);
}
