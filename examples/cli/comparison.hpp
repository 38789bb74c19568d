#pragma once

// Measurements beside the model, for the page of `report`.

#include <amenable/fit/fit_report.hpp>
#include <amenable/solve/solver.hpp>
#include <string>
#include <vector>

#include "fit.hpp"
#include "report_data.hpp"

namespace driver {

/// With at most so many points to each set of measurements, and to each curve.
template <amenable::Scalar T>
void add_comparisons(const amenable::Experiment<T>& experiment, const amenable::Options<T>& options,
                     std::size_t most_points, ReportData& data) {
  const std::size_t first = data.comparisons.size();
  amenable::Sampling<T> sampling{
      amenable::Times<T>::evenly(experiment.start, experiment.stop(), static_cast<int>(most_points)), {}};
  for (const amenable::Measured<T>& quantity : experiment.measured) {
    sampling.outputs.push_back(quantity.output);
    data.comparisons.push_back({experiment.name, quantity.name, quantity.times.size()});
    const std::size_t stride = (quantity.times.size() + most_points - 1) / most_points;
    for (std::size_t k = 0; k < quantity.times.size(); k += stride) {
      data.comparisons.back().measured.push_back(
          {static_cast<double>(quantity.times[k]), static_cast<double>(quantity.values[k])});
    }
  }
  try {
    amenable::Solver<T>(experiment.system, options)
        .stream(experiment.start, experiment.stop(), sampling, [&](const amenable::Row<T>& row) {
          for (std::size_t k = 0; k < row.values.size(); ++k) {
            data.comparisons[first + k].computed.push_back(
                {static_cast<double>(row.time), static_cast<double>(row.values[k])});
          }
        });
  } catch (const amenable::Error& error) {
    data.notes.push_back("The run for " + experiment.name + " fails: " + error.what());
  }
}

/// Fits, if the request has something to estimate, and shows the measurements. The model becomes that of the
/// first experiment.
template <amenable::FitScalar T>
void compare(const Request& request, amenable::Model<T>& model, amenable::Options<T> options,
             Progress& progress, ReportData& data) {
  constexpr std::size_t points_in_all = 50'000;
  std::vector<amenable::Experiment<T>> experiments = requested_experiments(request, model);
  if (request.estimated.empty()) {
    for (const amenable::Experiment<T>& experiment : experiments)
      data.notes.insert(data.notes.end(), experiment.warnings.begin(), experiment.warnings.end());
  } else {
    const auto [fit, failure] = requested_fit(request, model, experiments, options, progress);
    for (std::size_t e = 0; e < experiments.size(); ++e) experiments[e].system = fit.systems[e];
    for (const auto& estimate : fit.estimates) {
      data.estimates.push_back({estimate.name, amenable::detail::format_number(estimate.value, 7),
                                amenable::detail::error_text(fit, estimate)});
    }
    data.notes.insert(data.notes.end(), fit.warnings.begin(), fit.warnings.end());
    data.fit_error = failure;
  }
  std::size_t quantities = 0;
  for (const amenable::Experiment<T>& experiment : experiments) quantities += experiment.measured.size();
  options.observer = [](const amenable::Solution<T>&) { return !Interruption::has_happened(); };
  for (const amenable::Experiment<T>& experiment : experiments)
    add_comparisons(experiment, options, std::clamp<std::size_t>(points_in_all / quantities, 20, 2000), data);
  model.system = experiments[0].system;
  if (!request.stop) model.stop_time = experiments[0].stop();
  data.stop = static_cast<double>(model.stop_time);
}

}  // namespace driver
