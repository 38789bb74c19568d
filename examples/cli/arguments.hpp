#pragma once

// The words of a request as values of the library.

#include <amenable/modelica/read_model.hpp>
#include <amenable/solve/solver.hpp>
#include <amenable/tables/read_inputs.hpp>
#include <amenable/text/number.hpp>
#include <amenable/text/text_file.hpp>
#include <initializer_list>
#include <iostream>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "open_modelica.hpp"
#include "output.hpp"
#include "request.hpp"

namespace driver {

template <amenable::Scalar T>
T number(const std::string& option, const std::string& text) {
  try {
    return amenable::parse_number<T>(text);
  } catch (const amenable::Error& error) {
    throw UsageError(option + ": " + error.what());
  }
}

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) c == separator ? void(parts.emplace_back()) : parts.back().push_back(c);
  return parts;
}

/// A list with commas.
template <amenable::Scalar T>
std::vector<T> numbers(const std::string& option, const std::string& text) {
  std::vector<T> values;
  for (const std::string& part : split(text, ',')) values.push_back(number<T>(option, part));
  return values;
}

template <class Value>
Value choice(const std::string& option, const std::string& text,
             std::initializer_list<std::pair<const char*, Value>> choices) {
  std::vector<std::string> words;
  for (const auto& [word, value] : choices) {
    if (text == word) return value;
    words.emplace_back(word);
  }
  throw UsageError(option + ": '" + text + "' is none of " + amenable::detail::format_list(words));
}

template <amenable::Scalar T>
amenable::Options<T> solver_options(const Request& request) {
  using amenable::Integrator;
  using amenable::Regularization;
  amenable::Options<T> options;
  if (request.rtol) options.rtol = number<T>("--rtol", *request.rtol);
  if (request.atol) options.atol = number<T>("--atol", *request.atol);
  if (request.max_step) options.max_step = number<T>("--max-step", *request.max_step);
  if (request.max_steps) options.max_steps = *request.max_steps;
  if (request.max_events) options.max_events = *request.max_events;
  if (request.max_paths) options.max_paths = *request.max_paths;
  if (request.max_boxes) options.max_boxes = *request.max_boxes;
  if (request.max_branches) options.max_branches = *request.max_branches;
  if (request.threads) options.threads = *request.threads;
  options.team = request.team;
  options.estimate_error = request.estimate_error;
  if (request.seed) options.seed = *request.seed;
  options.undetermined = choice<amenable::Undetermined>(
      "--undetermined", request.undetermined,
      {{"error", amenable::Undetermined::error}, {"least-norm", amenable::Undetermined::least_norm}});
  options.regularize = choice<Regularization>("--regularize", request.regularize,
                                              {{"auto", Regularization::automatic},
                                               {"none", Regularization::none},
                                               {"embedding", Regularization::embedding},
                                               {"lc", Regularization::lc},
                                               {"es", Regularization::es},
                                               {"substitution", Regularization::substitution},
                                               {"augmentation", Regularization::augmentation}});
  options.integrator = choice<Integrator>(
      "--integrator", request.integrator,
      {{"auto", Integrator::automatic}, {"radau", Integrator::radau}, {"taylor", Integrator::taylor}});
  return options;
}

/// An expression in an option. A name by itself needs no quotes, whatever characters it holds.
template <amenable::Scalar T>
amenable::Expr<T> expression(const amenable::System<T>& system, const std::string& option,
                             const std::string& text) {
  if (const auto named = system.find(text)) return *named;
  return amenable::parse_expression(system, text, option);
}

/// The two sides of NAME=VALUE, which a message calls `form`.
inline std::pair<std::string, std::string> assignment(const std::string& option, const std::string& text,
                                                      const std::string& form) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos) throw UsageError(option + ": '" + text + "' is not of the form " + form);
  return {text.substr(0, equals), text.substr(equals + 1)};
}

/// Whether a word is this name, or that of an array with this element.
inline bool stands_for(const std::string& word, const std::string& name) {
  return name == word || (name.starts_with(word + '[') && name.find(']', word.size()) == name.size() - 1);
}

template <amenable::Scalar T>
struct Named {
  std::string name;
  amenable::Expr<T> expression;
};

/// The expressions in the words of an option. The name of an array of parameters, inputs or variables stands
/// for its elements, in their order.
template <amenable::Scalar T>
std::vector<Named<T>> elements(const amenable::System<T>& system, const std::string& option,
                               const std::vector<std::string>& words) {
  std::vector<Named<T>> all;
  for (const std::string& word : words) {
    const std::size_t before = all.size();
    const int symbols = system.find(word) ? 0 : system.graph().symbols();
    for (int symbol = 0; symbol < symbols; ++symbol) {
      const std::string& name = system.graph().name(symbol);
      if (const auto found = stands_for(word, name) ? system.find(name) : std::nullopt)
        all.push_back({name, *found});
    }
    if (all.size() == before) all.push_back({word, expression(system, option, word)});
  }
  return all;
}

template <amenable::Scalar T>
std::vector<std::string> names_of(const std::vector<Named<T>>& all) {
  std::vector<std::string> names;
  names.reserve(all.size());
  for (const Named<T>& each : all) names.push_back(each.name);
  return names;
}

template <amenable::Scalar T>
std::vector<amenable::Expr<T>> expressions_of(const std::vector<Named<T>>& all) {
  std::vector<amenable::Expr<T>> expressions;
  expressions.reserve(all.size());
  for (const Named<T>& each : all) expressions.push_back(each.expression);
  return expressions;
}

template <amenable::Scalar T>
amenable::Model<T> written_model(const Request& request, const std::vector<amenable::Override>& overrides) {
  if (request.class_name) {
    const FlatClass flat = flatten_class(request);
    amenable::Model<T> model = amenable::parse_model<T>(flat.text, flat.source_name, overrides);
    for (const auto& parameter : model.system.parameters()) {
      if (flat.idle_parameters.contains(model.system.graph().name(parameter.symbol)))
        model.system.freeze(parameter.expression);
    }
    return model;
  }
  if (request.model != "-") return amenable::read_model<T>(request.model, overrides);
  const std::string input = "standard input";
  return amenable::parse_model<T>(amenable::detail::read_bytes(std::cin, input), input, overrides);
}

/// The model with the parameter values and the times of the request in place of its own.
template <amenable::Scalar T>
amenable::Model<T> requested_model(const Request& request) {
  std::vector<amenable::Override> overrides;
  for (const std::string& setting : request.settings) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos)
      throw UsageError("--set: '" + setting + "' is not of the form NAME=VALUE");
    overrides.push_back({setting.substr(0, equals), setting.substr(equals + 1)});
  }
  amenable::Model<T> model = written_model<T>(request, overrides);
  warn(model.warnings);
  if (request.start) model.start_time = number<T>("--start", *request.start);
  if (request.stop) model.stop_time = number<T>("--stop", *request.stop);
  if (!request.stop && !model.states_stop_time) model.stop_time = model.start_time + T(1);
  return model;
}

inline std::optional<int> spline_degree(const std::string& word) {
  if (word == "auto") return std::nullopt;
  if (word == "hold" || word == "0") return 0;
  if (word == "linear") return 1;
  for (int degree = 1; degree <= amenable::limits::spline_degree; degree += 2) {
    if (word == std::to_string(degree)) return degree;
  }
  throw UsageError("--interpolation: '" + word +
                   "' is none of auto, hold, linear and the odd degrees up to " +
                   std::to_string(amenable::limits::spline_degree));
}

/// Whether it is an input that has no table.
template <amenable::Scalar T>
bool is_open_input(const amenable::System<T>& system, const amenable::Expr<T>& e) {
  const auto is_it = [&](const amenable::Expr<T>& input) { return e.graph() && input.id() == e.id(); };
  return std::ranges::any_of(system.inputs(), is_it) &&
         !system.behaviour().tables.contains(system.graph()[e.id()].symbol());
}

template <amenable::Scalar T>
void hold(amenable::System<T>& system, const amenable::Expr<T>& input, const T& value) {
  const T far = (std::numeric_limits<T>::max)() / T(8);
  system.tabulate(input, {-far, far}, {value, value}, 0);
}

template <amenable::Scalar T>
void add_inputs(const Request& request, amenable::Model<T>& model) {
  const amenable::InputOptions options{spline_degree(request.interpolation), model.discrete_inputs};
  std::map<std::string, std::string> files;  // By input.
  for (const std::string& file : request.inputs) {
    for (const std::string& name : amenable::read_inputs(model.system, file, options)) {
      if (const auto [earlier, is_new] = files.emplace(name, file); !is_new)
        throw UsageError(std::string("--input: both ")
                             .append(earlier->second + " and ")
                             .append(file + " give ")
                             .append(name));
    }
  }
  for (const std::string& text : request.held) {
    const auto [word, value] = assignment("--hold", text, "NAME=VALUE");
    for (const auto& [name, input] : elements(model.system, "--hold", {word})) {
      if (!is_open_input(model.system, input))
        throw UsageError("--hold: " + name + " is not an input, or has a value already");
      hold(model.system, input,
           value == "true" || value == "false" ? T(value == "true" ? 1 : 0) : number<T>("--hold", value));
    }
  }
}

}  // namespace driver
