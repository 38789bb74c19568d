#include <array>
#include <vector>

#include "support/catch.hpp"
#include "support/generated/fits.hpp"
#include "support/generated/generate.hpp"

using namespace amenable;

TEST_CASE("Generated fits find their minimum, its standard errors, and what is left open", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(30)));
  const generated::FitCase known(seed);
  const double tolerance = std::array{1e-6, 1e-8, 1e-10}[seed % 3];
  CAPTURE(seed, known.text, tolerance);
  const System<double> dae = parse_model(known.text).system;
  std::vector<Experiment<double>> experiments;
  for (std::size_t e = 0; e < known.tables.size(); ++e) {
    experiments.push_back(parse_experiment(dae, known.tables[e]));
    experiments.back().system.set(*dae.find("gain"), known.gains[e]);
  }
  std::vector<Unknown<double>> unknowns;
  unknowns.reserve(known.unknowns.size());
  for (const auto& unknown : known.unknowns)
    unknowns.push_back({*dae.find(unknown.name), unknown.min, unknown.max});
  const Fit<double> result = fit(experiments, unknowns, {.solver = {.rtol = tolerance, .atol = tolerance}});
  CAPTURE(result, result.warnings);
  CHECK(result.undetermined.size() == known.open_combinations);
  CHECK(result.warnings.size() == known.open_combinations);
  for (std::size_t j = 0; j < unknowns.size(); ++j) {
    const auto& expected = known.unknowns[j];
    const auto& found = result.estimates[j];
    CAPTURE(expected.name);
    CHECK(found.is_at_bound == expected.is_held);
    CHECK(found.standard_error.has_value() == (!expected.is_open && !expected.is_held));
    // The oracle's slopes are differences, which are good to 1e-10.
    if (!expected.is_open)
      CHECK_THAT(found.value / expected.unit, WithinAbs(expected.truth, 100 * tolerance));
    if (found.standard_error)
      CHECK_THAT(*found.standard_error / expected.unit, WithinRel(expected.standard_error, 0.01));
  }
}
