#pragma once

// The experiments and the unknowns that a request names.

#include <algorithm>
#include <amenable/fit/experiment_runs.hpp>
#include <amenable/fit/fit.hpp>
#include <amenable/fit/read_experiment.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "arguments.hpp"

namespace driver {

/// A word that may begin with `FILE.csv:`, and then holds for that table of data alone.
struct Scoped {
  std::optional<std::size_t> experiment;
  std::string text;

  Scoped(const Request& request, const std::string& word) : text(word) {
    for (std::size_t e = 0; e < request.data.size(); ++e) {
      if (!word.starts_with(request.data[e] + ':')) continue;
      experiment = e;
      text = word.substr(request.data[e].size() + 1);
    }
  }

  [[nodiscard]] bool holds_in(std::size_t e) const { return experiment.value_or(e) == e; }
};

template <amenable::Scalar T>
void set_in(amenable::System<T>& system, const std::string& setting) {
  const auto [name, text] = assignment("--set-in", setting, "FILE.csv:NAME=VALUE");
  const amenable::Expr<T> value = amenable::parse_expression(system, text, "--set-in");
  for (const auto& [element, target] : elements(system, "--set-in", {name})) {
    if (amenable::detail::is_parameter(system, target)) {
      system.set(target, value);
      continue;
    }
    const auto start = system.starts().find(system.jet(target));
    if (start == system.starts().end() || !start->second.fixed)
      throw UsageError("--set-in: the start of " + element + " is not fixed, so a value would not hold");
    system.fix(target, value);
  }
}

template <amenable::Scalar T>
void weigh(const Request& request, const std::string& word,
           std::vector<amenable::Experiment<T>>& experiments) {
  const Scoped scoped(request, word);
  const auto [name, text] = assignment("--weight", scoped.text, "NAME=WEIGHT");
  const T weight = number<T>("--weight", text);
  if (weight < T(0)) throw UsageError("--weight: that of " + name + " is negative");
  bool is_used = false;
  for (std::size_t e = 0; e < experiments.size(); ++e) {
    for (amenable::Measured<T>& quantity : experiments[e].measured) {
      if (!scoped.holds_in(e) || !stands_for(name, quantity.name)) continue;
      is_used = true;
      quantity.weights.resize(quantity.times.size(), T(1));
      for (T& each : quantity.weights) each *= weight;
    }
  }
  if (!is_used) throw UsageError("--weight: there are no measurements of " + word.substr(0, word.rfind('=')));
}

template <amenable::Scalar T>
std::vector<amenable::Experiment<T>> requested_experiments(const Request& request,
                                                           const amenable::Model<T>& model) {
  amenable::ExperimentOptions<T> options{{}, {spline_degree(request.interpolation), model.discrete_inputs}};
  for (const std::string& text : request.outputs) {
    if (!model.system.find(text)) options.outputs.emplace(text, expression(model.system, "--output", text));
  }
  std::vector<amenable::Experiment<T>> experiments;
  for (const std::string& file : request.data) {
    if (std::ranges::count(request.data, file) > 1) throw UsageError("--data: " + file + " is given twice");
    experiments.push_back(amenable::read_experiment(model.system, file, options));
    experiments.back().start = model.start_time;
  }
  for (const std::string& word : request.own_settings) {
    const Scoped scoped(request, word);
    if (!scoped.experiment)
      throw UsageError("--set-in: '" + word + "' does not begin with a file of --data and a colon");
    set_in(experiments[*scoped.experiment].system, scoped.text);
  }
  for (const std::string& word : request.weights) weigh(request, word, experiments);
  return experiments;
}

/// With the `min` and `max` that the model states.
template <amenable::Scalar T>
amenable::Unknown<T> unknown_in(const amenable::Model<T>& model, const amenable::Expr<T>& target) {
  const amenable::System<T>& system = model.system;
  amenable::detail::name_of_varied(system, target);
  if (amenable::detail::is_parameter(system, target)) {
    const auto found = model.parameter_ranges.find(to_string(target));
    if (found == model.parameter_ranges.end()) return {target};
    return {target, found->second.min, found->second.max};
  }
  amenable::Unknown<T> unknown{target};
  if (const auto found = system.bounds().find(system.jet(target)); found != system.bounds().end()) {
    const auto& [min, max] = found->second;
    if (min) unknown.min = amenable::detail::given_value(system, *min);
    if (max) unknown.max = amenable::detail::given_value(system, *max);
  }
  return unknown;
}

template <amenable::Scalar T>
void bound(const Request& request, const std::string& word, std::vector<amenable::Unknown<T>>& unknowns) {
  const Scoped scoped(request, word);
  const auto [name, text] = assignment("--bound", scoped.text, "NAME=MIN:MAX");
  const std::vector<std::string> ends = split(text, ':');
  if (ends.size() != 2) throw UsageError("--bound: '" + word + "' is not of the form NAME=MIN:MAX");
  bool is_used = false;
  for (amenable::Unknown<T>& unknown : unknowns) {
    if (scoped.experiment && scoped.experiment != unknown.experiment) continue;
    if (!stands_for(name, to_string(unknown.target))) continue;
    is_used = true;
    if (!ends[0].empty()) unknown.min = number<T>("--bound", ends[0]);
    if (!ends[1].empty()) unknown.max = number<T>("--bound", ends[1]);
  }
  if (!is_used) throw UsageError("--bound: " + word.substr(0, word.rfind('=')) + " is not estimated");
}

template <amenable::Scalar T>
std::vector<amenable::Unknown<T>> requested_unknowns(const Request& request,
                                                     const amenable::Model<T>& model) {
  std::vector<amenable::Unknown<T>> unknowns;
  for (const std::string& word : request.estimated) {
    const Scoped scoped(request, word);
    for (const auto& element : elements(model.system, "--estimate", {scoped.text})) {
      unknowns.push_back(unknown_in(model, element.expression));
      unknowns.back().experiment = scoped.experiment;
    }
  }
  for (const std::string& word : request.own_settings) {
    const Scoped scoped(request, word);
    for (const amenable::Unknown<T>& unknown : unknowns) {
      const std::string name = to_string(unknown.target);
      if (unknown.experiment || !stands_for(scoped.text.substr(0, scoped.text.rfind('=')), name)) continue;
      throw UsageError("--set-in: " + name + " is estimated for all tables, so it cannot be set in one");
    }
  }
  for (const std::string& word : request.bounds) bound(request, word, unknowns);
  return unknowns;
}

}  // namespace driver
