#pragma once

// The command `fit`.

#include <amenable/fit/fit.hpp>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "fit_arguments.hpp"
#include "interruption.hpp"
#include "json.hpp"
#include "output.hpp"
#include "progress.hpp"

namespace driver {

template <amenable::Scalar T>
struct FitOutcome {
  amenable::Fit<T> fit;
  std::optional<amenable::Error> failure{};  ///< If it has not converged.
};

template <amenable::FitScalar T>
FitOutcome<T> requested_fit(const Request& request, const amenable::Model<T>& model,
                            const std::vector<amenable::Experiment<T>>& experiments,
                            const amenable::Options<T>& solver, Progress& progress) {
  amenable::FitOptions<T> options{solver};
  if (request.max_trials) options.max_trials = *request.max_trials;
  bool has_begun = false;  // Until then, there is nothing to keep at Ctrl-C.
  const auto is_interrupted = [&] { return has_begun && !request.team && Interruption::is_wanted(); };
  options.solver.observer = [&](const amenable::Solution<T>&) { return !is_interrupted(); };
  options.observer = [&](double share) {
    has_begun = true;
    progress.show("fitting", share);
    return !is_interrupted();
  };
  progress.begin("fitting");
  try {
    return {amenable::fit(experiments, requested_unknowns(request, model), options)};
  } catch (const amenable::FitError<T>& error) {
    return {error.fit(), error};
  }
}

template <amenable::Scalar T>
JsonValue::Members json_of(const amenable::Fit<T>& fit) {
  JsonValue::Members estimates, errors;
  std::vector<std::string> at_bounds;
  for (const auto& [name, value, error, is_at_bound] : fit.estimates) {
    estimates.emplace_back(name, JsonValue::number(value));
    errors.emplace_back(name, JsonValue::number(error));
    if (is_at_bound) at_bounds.push_back(name);
  }
  std::vector<JsonValue> undetermined, measured;
  for (const auto& [names, changes] : fit.undetermined) {
    JsonValue::Members combination;
    for (std::size_t k = 0; k < names.size(); ++k)
      combination.emplace_back(names[k], JsonValue::number(changes[k]));
    undetermined.push_back(JsonValue::object(combination));
  }
  measured.reserve(fit.agreements.size());
  for (const auto& [experiment, name, count, rms] : fit.agreements) {
    measured.push_back(JsonValue::object({{"data", JsonValue::string(experiment)},
                                          {"name", JsonValue::string(name)},
                                          {"count", JsonValue::integer(static_cast<long long>(count))},
                                          {"rms", JsonValue::number(rms)}}));
  }
  return {{"converged", JsonValue::boolean(fit.has_converged)},
          {"estimates", JsonValue::object(estimates)},
          {"standard_errors", JsonValue::object(errors)},
          {"at_bounds", JsonValue::strings(at_bounds)},
          {"undetermined", JsonValue::list(undetermined)},
          {"sum_of_squares", JsonValue::number(fit.sum_of_squares)},
          {"measured", JsonValue::list(measured)},
          {"trials", JsonValue::integer(fit.trials)},
          {"failed_trials", JsonValue::integer(fit.failed_trials)},
          {"warnings", JsonValue::strings(fit.warnings)}};
}

template <amenable::FitScalar T>
void fit_command(const Request& request, const amenable::Model<T>& model, const amenable::Options<T>& options,
                 Output& output, Progress& progress) {
  const std::vector<amenable::Experiment<T>> experiments = requested_experiments(request, model);
  const auto [fit, failure] = requested_fit(request, model, experiments, options, progress);
  request.json ? JsonValue::write(output.stream(), json_of(fit)) : void(output.stream() << fit);
  output.finish();
  warn(fit.warnings);
  if (failure && !Interruption::has_happened()) throw amenable::Error(*failure);
}

}  // namespace driver
