#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"

using namespace amenable;
using generated::Family;

namespace {

constexpr unsigned sample_size = 600;

/// The models are stable and their runs short, so the errors of the steps add up to no more than this.
constexpr double tolerances_allowed = 100;

/// How a model is solved. This varies with the seed too.
struct Settings {
  double tolerance;
  Integrator integrator = Integrator::automatic;
  bool streams;
  bool has_sensitivities;

  explicit Settings(const generated::Model& model) {
    std::mt19937 random(~model.seed);
    tolerance = std::array{1e-5, 1e-7, 1e-9}[random() % 3];
    streams = random() % 3 == 0;
    has_sensitivities = random() % 3 == 0 && model.allows_sensitivities;
    if (random() % 2 == 0) integrator = Integrator::radau;
    if (random() % 3 == 0 && !has_sensitivities && model.allows_taylor) integrator = Integrator::taylor;
  }
};

/// The values of all variables at one time, followed by their sensitivities.
struct Sample {
  double time;
  std::vector<double> values;
};

std::vector<Sample> solve_generated(const generated::Model& model, const Settings& settings) {
  System<double> dae = parse_model(model.text).system;
  for (const std::string& table : model.tables) parse_inputs(dae, table);
  std::vector<Expr<double>> outputs;
  for (const generated::Variable& variable : model.variables)
    outputs.push_back(parse_expression(dae, variable.name));
  std::vector<double> times;
  for (const double part : {0.0, 0.137, 0.419, 0.733})
    times.push_back(model.start + part * (model.stop - model.start));
  times.push_back(model.stop);

  Options<double> options{.rtol = settings.tolerance, .atol = settings.tolerance};
  options.integrator = settings.integrator;
  if (settings.has_sensitivities) options.sensitivities = {parse_expression(dae, "p")};
  Solver<double> solver(dae, options);

  std::vector<Sample> samples;
  if (settings.streams) {
    solver.stream(model.start, model.stop, {times, outputs}, [&](const Row<double>& row) {
      samples.push_back({row.time, {row.values.begin(), row.values.end()}});
    });
  } else {
    const Solution<double> solution = solver.solve(model.start, model.stop);
    for (const double time : times) {
      Sample& sample = samples.emplace_back(Sample{time, solution(outputs, time)});
      if (!settings.has_sensitivities) continue;
      for (const double slope : solution.sensitivities(outputs, time)) sample.values.push_back(slope);
    }
  }
  REQUIRE(samples.size() == times.size());
  return samples;
}

void compare_with_exact(const generated::Model& model, const Settings& settings, const Sample& sample) {
  const std::size_t size = model.variables.size();
  const auto near = [&](double exact) {
    return WithinAbs(exact, tolerances_allowed * settings.tolerance * (1 + std::abs(exact)));
  };
  REQUIRE(sample.values.size() == (settings.has_sensitivities ? 2 * size : size));
  for (std::size_t k = 0; k < size; ++k) {
    const generated::Variable& variable = model.variables[k];
    if (variable.switches_near(sample.time)) continue;
    CAPTURE(variable.name, sample.time);
    REQUIRE_THAT(sample.values[k], near(variable.at(sample.time)));
    if (settings.has_sensitivities)
      REQUIRE_THAT(sample.values[size + k], near(variable.sensitivity_at(sample.time)));
  }
}

enum class Refusal { fails, passes };

void check_generated(Family family, unsigned seed, Refusal refusal) {
  const generated::Model model = generate(family, seed);
  const Settings settings(model);
  INFO(model);
  CAPTURE(settings.tolerance, settings.integrator, settings.streams, settings.has_sensitivities);
  try {
    for (const Sample& sample : solve_generated(model, settings)) compare_with_exact(model, settings, sample);
  } catch (const Error& error) {
    INFO(error.what());
    REQUIRE((refusal == Refusal::passes && error.kind() != ErrorKind::parse));
  }
}

}  // namespace

TEST_CASE("Generated smooth models have their exact solutions", "[generated]") {
  check_generated(Family::smooth, GENERATE(from_range(generated::seeds(sample_size))), Refusal::fails);
}

TEST_CASE("Generated models with switches have their exact solutions", "[generated]") {
  check_generated(Family::switching, GENERATE(from_range(generated::seeds(sample_size))), Refusal::fails);
}

TEST_CASE("Generated models that are badly scaled may be refused, but neither crash nor mislead",
          "[generated]") {
  check_generated(Family::badly_scaled, GENERATE(from_range(generated::seeds(sample_size))), Refusal::passes);
}
