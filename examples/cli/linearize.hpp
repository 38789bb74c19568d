#pragma once

// The command `linearize`.

#include "steady.hpp"

namespace driver {

template <amenable::Scalar T>
void write_linear_model(std::ostream& out, const amenable::LinearModel<T>& model, const T& time) {
  std::vector<std::string> rates, inputs = model.inputs;
  rates.reserve(model.states.size());
  for (const std::string& state : model.states) rates.push_back("der(" + state + ")");
  out << "At time " << amenable::detail::format_number(time) << ", with "
      << amenable::detail::format_count(rates.size(), "state") << ".\n";
  write_matrix(out, "A", rates, model.states, model.A);
  write_matrix(out, "B", rates, inputs, model.B);
  write_matrix(out, "C", model.outputs, model.states, model.C);
  write_matrix(out, "D", model.outputs, inputs, model.D);
  for (std::size_t k = 0; k < model.B_derivatives.size(); ++k) {
    for (std::string& input : inputs) input.insert(0, "der(").push_back(')');
    write_matrix(out, "B", rates, inputs, model.B_derivatives[k]);
    write_matrix(out, "D", model.outputs, inputs, model.D_derivatives[k]);
  }
  if (!rates.empty()) out << "\nEigenvalues\n";
  for (const std::complex<T>& value : model.eigenvalues()) out << text_of(value) << '\n';
}

template <amenable::Scalar T>
JsonValue::Members json_of(const amenable::LinearModel<T>& model) {
  const auto each = [](const std::vector<amenable::detail::DenseMatrix<T>>& matrices) {
    std::vector<JsonValue> items;
    items.reserve(matrices.size());
    for (const auto& matrix : matrices) items.push_back(json_rows(matrix));
    return JsonValue::list(items);
  };
  return {{"states", JsonValue::strings(model.states)},
          {"inputs", JsonValue::strings(model.inputs)},
          {"outputs", JsonValue::strings(model.outputs)},
          {"A", json_rows(model.A)},
          {"B", json_rows(model.B)},
          {"C", json_rows(model.C)},
          {"D", json_rows(model.D)},
          {"B_derivatives", each(model.B_derivatives)},
          {"D_derivatives", each(model.D_derivatives)},
          {"eigenvalues", json_pairs(model.eigenvalues())},
          {"state_values", json_list(model.state_values)},
          {"input_values", json_list(model.input_values)},
          {"output_values", json_list(model.output_values)},
          {"warnings", JsonValue::strings(model.warnings)}};
}

/// It covers only the last steps.
template <amenable::Scalar T>
amenable::Solution<T> run_until(const T& time, const amenable::Model<T>& model, amenable::Options<T> options,
                                Progress& progress) {
  options.observer = showing(progress, model.start_time, time);
  amenable::Solution<T> solution =
      amenable::Solver<T>(model.system, options).stream(model.start_time, time, {}, [](const auto&) {});
  warn(solution.warnings());
  if (solution.end_time() == time) return solution;
  throw amenable::Error(amenable::ErrorKind::unsupported, "the run has " + ending_of(solution) +
                                                              ", so it has no linear model at time " +
                                                              amenable::detail::format_number(time));
}

template <amenable::Scalar T>
void linearize_command(const Request& request, amenable::Model<T> model, const amenable::Options<T>& options,
                       Output& output, Progress& progress) {
  amenable::System<T>& system = model.system;
  const std::vector<Named<T>> inputs = elements(system, "--by", request.by),
                              states = elements(system, "--state", request.states);
  std::vector<Named<T>> outputs = elements(system, "--output", request.outputs);
  for (std::size_t k = 0; request.outputs.empty() && k < system.variables().size(); ++k)
    outputs.push_back({to_string(system.variables()[k].expression), system.variables()[k].expression});
  for (const auto& [name, input] : inputs) {
    if (!is_open_input(system, input)) continue;
    warn({"the input " + name + " has no value, so it is held at 0; --hold gives it another"});
    hold(system, input, T(0));
  }
  const T time = request.time ? number<T>("--at", *request.time) : model.start_time;
  const amenable::Solution<T> solution =
      request.steady ? requested_steady_state(request, model, options, progress).solution
                     : run_until(time, model, options, progress);
  progress.begin("linearizing");
  amenable::LinearModel<T> linear =
      linearize(solution, time, expressions_of(inputs), expressions_of(outputs), expressions_of(states));
  linear.inputs = names_of(inputs);
  linear.outputs = names_of(outputs);
  if (!states.empty()) linear.states = names_of(states);
  std::ostringstream text;  // A failure must leave the file alone.
  request.json ? JsonValue::write(text, json_of(linear)) : write_linear_model(text, linear, time);
  output.stream() << text.str();
  output.flush();
  warn(linear.warnings);
}

}  // namespace driver
