#pragma once

#include <amenable/solve/directions.hpp>
#include <amenable/solve/linearize.hpp>
#include <amenable/stationary/corners.hpp>
#include <amenable/stationary/tangent_space.hpp>

namespace amenable {
namespace detail {

template <Scalar T>
Vector<int> symbols_of_inputs(const System<T>& system, const std::vector<Expr<T>>& inputs) {
  Vector<int> symbols;
  for (const Expr<T>& input : inputs) {
    const Node node = input.graph() ? system.graph()[input.node_in(system.graph())] : Node{};
    if (node.op != Op::parameter && (node.op != Op::input || node.jet().order > 0)) {
      throw Error(ErrorKind::unsupported,
                  to_string(input) +
                      " cannot be an input of a linear model: it is neither an input nor a parameter of " +
                      system.name());
    }
    if (node.op == Op::parameter) name_of_varied(system, input);
    if (std::ranges::count(symbols, node.symbol()) > 0)
      throw Error(ErrorKind::unsupported, to_string(input) + " is among the inputs twice");
    symbols.push_back(node.symbol());
  }
  return symbols;
}

/// Some rows of the responses, which are the columns.
template <Scalar T>
DenseMatrix<T> rows_of(const Vector<Response<T>>& responses, std::size_t first, std::size_t count) {
  DenseMatrix<T> matrix(count, responses.size());
  for (std::size_t column = 0; column < responses.size(); ++column) {
    for (std::size_t row = 0; row < count; ++row) matrix(row, column) = responses[column][first + row];
  }
  return matrix;
}

/// Enters the terms in the inputs' derivatives, up to the last that is not 0, and says which there are.
template <Scalar T>
void add_derivative_terms(const Responses<T>& responses, LinearModel<T>& model) {
  const std::size_t states = model.states.size(), outputs = model.outputs.size();
  for (std::size_t order = 1; order < responses.to_inputs.size(); ++order) {
    for (std::size_t input = 0; input < model.inputs.size(); ++input) {
      std::vector<std::string> names;
      for (std::size_t row = 0; row < states + outputs; ++row) {
        if (responses.to_inputs[order][input][row] != T(0))
          names.push_back(row < states ? "der(" + model.states[row] + ")" : model.outputs[row - states]);
      }
      if (names.empty()) continue;
      std::string derivative = model.inputs[input];
      for (std::size_t k = 0; k < order; ++k) derivative.insert(0, "der(").push_back(')');
      model.warnings.push_back(format_list(names) + (names.size() == 1 ? " depends on " : " depend on ") +
                               derivative +
                               ", so B and D are not all; B_derivatives and D_derivatives have the rest");
      while (model.B_derivatives.size() < order) {
        const Vector<Response<T>>& next = responses.to_inputs[model.B_derivatives.size() + 1];
        model.B_derivatives.push_back(rows_of(next, 0, states));
        model.D_derivatives.push_back(rows_of(next, states, outputs));
      }
    }
  }
}

template <Scalar T>
void warn_of_sampled_values(const System<T>& system, std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  for (const int symbol : sampled_variables(system)) names.push_back(system.graph().name(symbol));
  if (!names.empty())
    warnings.push_back("the discrete " + format_list(names) + (names.size() == 1 ? " is" : " are") +
                       " held, so the linear model has no feedback through that");
}

template <Scalar T>
void warn_of_corners(const Corners<T>& corners, const Vector<int>& inputs,
                     const std::vector<Expr<T>>& outputs, std::vector<std::string>& warnings) {
  try {
    const std::vector<std::string> names = corners.names(inputs, outputs);
    if (!names.empty())
      warnings.push_back("the point lies on the switch of " + format_list(names) +
                         ", so the slopes are those of one side");
  } catch (const Error& error) {
    warnings.push_back(std::string("the point may lie on a switch: ") + error.what());
  }
}

}  // namespace detail

template <Scalar T>
LinearModel<T> linearize(const Solution<T>& solution, const std::type_identity_t<T>& time,
                         const std::type_identity_t<std::vector<Expr<T>>>& inputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& outputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& states) {
  const System<T>& system = solution.output().origin().user_system;
  const detail::Vector<int> symbols = detail::symbols_of_inputs(system, inputs);
  const std::vector<T> input_values = solution(inputs, time);
  const detail::Responses<T> responses =
      detail::TangentSpace<T>::at(solution.output(), time, symbols, outputs, states);
  const std::size_t n = responses.states.size(), m = outputs.size();
  LinearModel<T> model;
  model.states = responses.states;
  for (const Expr<T>& input : inputs) model.inputs.push_back(to_string(input));
  for (const Expr<T>& output : outputs) model.outputs.push_back(to_string(output));
  model.A = detail::rows_of(responses.to_states, 0, n);
  model.C = detail::rows_of(responses.to_states, n, m);
  model.B = detail::rows_of(responses.to_inputs[0], 0, n);
  model.D = detail::rows_of(responses.to_inputs[0], n, m);
  using View = Eigen::Map<const detail::DenseVector<T>>;
  model.state_values = View(responses.values.data(), n);
  model.output_values = View(responses.values.data() + n, m);
  model.input_values = View(input_values.data(), input_values.size());
  detail::add_derivative_terms(responses, model);
  detail::warn_of_sampled_values(system, model.warnings);
  detail::warn_of_corners<T>({solution.output(), time}, symbols, outputs, model.warnings);
  return model;
}

}  // namespace amenable
