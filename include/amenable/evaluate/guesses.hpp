#pragma once

// From a system's declarations to a first point.

#include <amenable/evaluate/probe.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/model/system.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// The value of an expression in numbers and parameters. `role` names it if it is not finite.
template <Scalar T>
Noisy<T> constant_value(const System<T>& system, const Expr<T>& e, const Point<T>& point,
                        const std::string& role) {
  const NodeId id = e.node_in(system.graph());
  Noisy<T> number = evaluate(system.graph(), id, point);
  if (math::is_finite(number.value)) return number;
  throw Error(ErrorKind::unspecified, role + ", " + print(system.graph(), id, 60) + ", is " +
                                          format_number(number.value) + "; give it a finite value");
}

template <Scalar T>
std::vector<int> parameters_in(const Graph<T>& graph, std::span<const NodeId> roots) {
  std::vector<int> symbols;
  for (const NodeId id : graph.reachable(roots)) {
    if (graph[id].op == Op::parameter) symbols.push_back(graph[id].symbol());
  }
  return symbols;
}

/// Evaluates each parameter after those that it is bound to. One without a value gets a generic one.
template <Scalar T>
void set_parameters(const System<T>& system, Point<T>& point, Random& random) {
  const Graph<T>& graph = system.graph();
  std::vector<int> waiting_for(graph.symbols(), 0);
  std::vector<std::vector<const typename System<T>::Parameter*>> followers(graph.symbols());
  std::vector<const typename System<T>::Parameter*> ready;
  for (const auto& parameter : system.parameters()) {
    const NodeId value = parameter.value ? parameter.value->id() : Graph<T>::zero;
    for (const int symbol : parameters_in(graph, {&value, 1})) {
      followers[symbol].push_back(&parameter);
      ++waiting_for[parameter.symbol];
    }
    if (waiting_for[parameter.symbol] == 0) ready.push_back(&parameter);
  }
  for (std::size_t next = 0; next < ready.size(); ++next) {
    const auto& [expression, symbol, value] = *ready[next];
    point.at({symbol, 0}) = value
                                ? constant_value(system, *value, point, "the value of " + graph.name(symbol))
                                : Noisy<T>{random.positive<T>()};
    for (const auto* follower : followers[symbol]) {
      if (--waiting_for[follower->symbol] == 0) ready.push_back(follower);
    }
  }
  std::vector<std::string> circular;
  for (const auto& parameter : system.parameters()) {
    if (waiting_for[parameter.symbol] > 0) circular.push_back(graph.name(parameter.symbol));
  }
  if (circular.empty()) return;
  throw Error(ErrorKind::unspecified, "a circle of bindings leaves " + format_list(circular) +
                                          " without a value; break it with a number");
}

template <Scalar T>
void check_specified(const System<T>& system) {
  std::vector<std::string> names;
  for (const auto& parameter : system.parameters()) {
    if (!parameter.value && !system.behaviour().unknown_parameters.contains(parameter.symbol))
      names.push_back("the parameter " + to_string(parameter.expression));
  }
  for (const Expr<T>& input : system.inputs()) {
    if (!system.behaviour().tables.contains(system.graph()[input.id()].symbol()))
      names.push_back("the input " + to_string(input));
  }
  if (!names.empty()) {
    throw Error(ErrorKind::unspecified,
                "there is no value for " + format_list(names) + "; a start needs one");
  }
}

/// The parameters' values and the starts, as the user gave them.
template <Scalar T>
Point<T> guessed_point(const System<T>& system, const Setting<T>& setting) {
  const Graph<T>& graph = system.graph();
  Random random(setting.seed);
  Point<T> point;
  point.time = Rounding<T>().round({setting.start});
  point.origin = setting.start;
  set_parameters(system, point, random);
  for (const auto& variable : system.variables()) {
    const std::string role = "the nominal value of " + graph.name(variable.symbol);
    const T nominal = math::abs(constant_value(system, variable.nominal, point, role).value);
    if (nominal == T(0)) throw Error(ErrorKind::unsupported, role + " is 0; give its typical magnitude");
    point.declare(variable.symbol, nominal, Hold::unguessed);
  }
  for (const auto& [jet, start] : system.starts()) {
    point.set(jet, constant_value(system, start.value, point, "the start of " + print(graph, jet)),
              start.fixed ? Hold::demanded : Hold::guessed);
  }
  return point;
}

}  // namespace amenable::detail
