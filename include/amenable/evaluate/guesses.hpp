#pragma once

// From a system's declarations to a first point.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/probe.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/model/system.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// The value of an expression in numbers and parameters. If that is not finite, it is named as the `role` of
/// a jet.
template <Scalar T>
Noisy<T> constant_value(const System<T>& system, const Expr<T>& e, const Point<T>& point, const char* role,
                        Jet of) {
  const NodeId id = e.node_in(system.graph());
  Noisy<T> number = evaluate(system.graph(), id, point);
  if (math::is_finite(number.value)) return number;
  throw Error(ErrorKind::unspecified, role + (" of " + print(system.graph(), of)) + ", " +
                                          print(system.graph(), id, 60) + ", is " +
                                          format_number(number.value) + "; give it a finite value");
}

template <Scalar T>
Vector<int> parameters_in(const Graph<T>& graph, std::span<const NodeId> roots) {
  Vector<int> symbols;
  for (const NodeId id : graph.reachable(roots)) {
    if (graph[id].op == Op::parameter) symbols.push_back(graph[id].symbol());
  }
  return symbols;
}

/// Each parameter comes after those that it is bound to.
template <Scalar T>
Vector<const typename System<T>::Parameter*> binding_order(const System<T>& system) {
  const Graph<T>& graph = system.graph();
  Vector<int> waiting_for(graph.symbols(), 0);
  Vector<Vector<const typename System<T>::Parameter*>> followers(graph.symbols());
  Vector<const typename System<T>::Parameter*> ready;
  for (const auto& parameter : system.parameters()) {
    const NodeId value = parameter.value ? parameter.value->id() : Graph<T>::zero;
    for (const int symbol :
         graph[value].op == Op::constant ? Vector<int>() : parameters_in(graph, {&value, 1})) {
      followers[symbol].push_back(&parameter);
      ++waiting_for[parameter.symbol];
    }
    if (waiting_for[parameter.symbol] == 0) ready.push_back(&parameter);
  }
  for (std::size_t next = 0; next < ready.size(); ++next) {  // NOLINT(modernize-loop-convert): it grows
    for (const auto* follower : followers[ready[next]->symbol]) {
      if (--waiting_for[follower->symbol] == 0) ready.push_back(follower);
    }
  }
  std::vector<std::string> circular;
  for (const auto& parameter : system.parameters()) {
    if (waiting_for[parameter.symbol] > 0) circular.push_back(graph.name(parameter.symbol));
  }
  if (circular.empty()) return ready;
  throw Error(ErrorKind::unspecified, "a circle of bindings leaves " + format_list(circular) +
                                          " without a value; break it with a number");
}

template <Scalar T>
void check_specified(const System<T>& system, bool with_inputs = true) {
  std::vector<std::string> names;
  for (const auto& parameter : system.parameters()) {
    if (!parameter.value && !system.behaviour().unknown_parameters.contains(parameter.symbol))
      names.push_back("the parameter " + to_string(parameter.expression));
  }
  for (const Expr<T>& input : system.inputs()) {
    if (with_inputs && !system.behaviour().tables.contains(system.graph()[input.id()].symbol()))
      names.push_back("the input " + to_string(input));
  }
  if (!names.empty()) {
    throw Error(ErrorKind::unspecified,
                "there is no value for " + format_list(names) + "; a start needs one");
  }
}

template <Scalar T>
void check_table(const System<T>& system, int input, const T& start, const T& stop) {
  const std::vector<T>& times = system.behaviour().tables.find(input)->second->times;
  if (!(math::min(start, stop) < times.front() || times.back() < math::max(start, stop))) return;
  throw Error(ErrorKind::unspecified,
              "the table of " + system.graph().name(input) + " runs from " + format_number(times.front()) +
                  " to " + format_number(times.back()) + ", but the run from " + format_number(start) +
                  " to " + format_number(stop) + "; add rows, or shorten the run");
}

template <Scalar T>
void check_tables(const System<T>& system, const T& start, const T& stop) {
  for (const auto& entry : system.behaviour().tables) check_table(system, entry.first, start, stop);
}

/// Sets the parameters, each to `adjusted(symbol, value)`. One without a value gets a generic one.
template <Scalar T, std::invocable<int, Noisy<T>> Adjusted>
void set_parameters(const System<T>& system, const Setting<T>& setting, Adjusted adjusted, Point<T>& point) {
  Random random(setting.seed);
  for (const auto* parameter : binding_order(system)) {
    const auto& [expression, symbol, value] = *parameter;
    const Noisy<T> number =
        adjusted(symbol, value ? constant_value(system, *value, point, "the value", {symbol, 0})
                               : Noisy<T>{random.positive<T>()});
    point.at({symbol, 0}) = number;
  }
}

/// The parameters' values, as adjusted, and the starts that follow from them.
template <Scalar T, std::invocable<int, Noisy<T>> Adjusted>
Point<T> guessed_point(const System<T>& system, const Setting<T>& setting, Adjusted adjusted) {
  const Graph<T>& graph = system.graph();
  Point<T> point;
  point.time = Rounding<T>().round({setting.start});
  point.origin = setting.start;
  point.span = setting.span();
  if (const int stop = graph.stop_symbol(); stop >= 0) {
    const T direction = math::sign(setting.span());
    point.at({stop, 0}) = {setting.has_stop ? setting.stop
                                            : T(direction * (std::numeric_limits<T>::max)() / T(4))};
    point.at({stop + 1, 0}) = {direction};
  }
  set_parameters(system, setting, adjusted, point);
  for (const auto& variable : system.variables()) {
    const T nominal = math::abs(
        constant_value(system, variable.nominal, point, "the nominal value", {variable.symbol, 0}).value);
    if (nominal == T(0))
      throw Error(ErrorKind::unsupported, "the nominal value of " + graph.name(variable.symbol) +
                                              " is 0; give its typical magnitude");
    point.declare(variable.symbol, nominal, Hold::unguessed);
  }
  for (const auto& [jet, start] : system.starts())
    point.set(jet, constant_value(system, start.value, point, "the start", jet),
              start.fixed ? Hold::demanded : Hold::guessed);
  return point;
}

/// As the user gave them, but for some parameters.
template <Scalar T>
[[gnu::noinline]] Point<T> guessed_point(const System<T>& system, const Setting<T>& setting,
                                         const Vector<NewValue<T>>& values = {}) {
  return guessed_point(system, setting, [&](int symbol, Noisy<T> number) {
    for (const NewValue<T>& assignment : values) {
      if (assignment.symbol == symbol) number = given(assignment.value);
    }
    return number;
  });
}

/// Gives the guessed point its tangents: those of the parameters, and of the starts that follow from them.
template <Scalar T>
void seed_tangents(const System<T>& system, const Setting<T>& setting, Point<T>& point) {
  Vector<Vector<NewValue<T>>> seeds = setting.seeds;
  for (const Direction& direction : setting.directions) seeds.push_back({{direction.symbol, T(1)}});
  if (seeds.empty()) return;
  point.tangents.assign(seeds.size(), {});
  const auto follow = [&](Jet jet, const Expr<T>& value) {
    Vector<Noisy<T>> changes = tangents_of(system.graph(), value.node_in(system.graph()), point);
    for (std::size_t k = 0; k < changes.size(); ++k) {
      changes[k].value += point.tangents[k][jet].value;
      point.tangents[k].at(jet) = changes[k];
    }
  };
  for (std::size_t k = 0; k < seeds.size(); ++k) {
    for (const auto& [symbol, value] : seeds[k]) point.tangents[k].at({symbol, 0}) = {value};
  }
  for (const auto* parameter : binding_order(system)) {
    if (parameter->value) follow({parameter->symbol, 0}, *parameter->value);
  }
  for (const auto& [jet, start] : system.starts()) follow(jet, start.value);
}

/// The parameters that may have tangents, ascending: the varied ones, those that a run sets, and all bound to
/// them.
template <Scalar T>
Vector<int> moving_parameters(const System<T>& system, const Setting<T>& setting) {
  Set<int> moving(setting.varied.begin(), setting.varied.end());
  for (const auto* parameter : binding_order(system)) {
    const NodeId value = parameter->value ? parameter->value->id() : Graph<T>::zero;
    const auto moves = [&](int symbol) { return moving.contains(symbol); };
    if (!parameter->value || std::ranges::any_of(parameters_in(system.graph(), {&value, 1}), moves))
      moving.insert(parameter->symbol);
  }
  return {moving.begin(), moving.end()};
}

/// An adjustment that gives the varied parameters generic values near their own.
template <Scalar T>
auto nudging(const Setting<T>& setting) {
  return [&setting](int symbol, Noisy<T> number) {
    if (!std::ranges::binary_search(setting.varied, symbol)) return number;
    const T size = number.value == T(0) ? T(1) : number.value;
    number.value += size * Random(setting.seed + symbol).template positive<T>() / T(1024);
    return number;
  };
}

}  // namespace amenable::detail
