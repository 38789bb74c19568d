#pragma once

#include <amenable/compile/mode.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/spline.hpp>
#include <amenable/simplify/simplified.hpp>
#include <mutex>

namespace amenable::detail {

/// Where a solution keeps one of the user's variables, inputs or parameters.
template <Scalar T>
struct Location {
  enum class Kind { nowhere, column, constant, held, table, formula };

  Kind kind = Kind::nowhere;
  /// The column of the trajectory, or the place among the held values. A table that can be overridden has two
  /// places from here: the value that was set, and whether one was. Any other has −1. Of a
  /// formula, it is a node.
  int place = 0;
  int symbol = 0;   ///< Its own, or that of its alias. Of a table, that of the constant term in a mode.
  T number = T(1);  ///< The sign of the alias, or the constant.
  Counted<const Spline<T>> spline{};
  Vector<Noisy<T>> tangents{};  ///< Of the constant.
  bool has_parameters = false;  ///< Whether the constant holds any.
};

/// The graph of the variables that are computed when they are asked for. That adds to it, under the lock.
template <Scalar T>
struct OutputGraph {
  Graph<T> graph;
  std::mutex mutex{};

  explicit OutputGraph(const Graph<T>& original) : graph(original) {}
};

/// What all solutions from one start share. Nothing here changes.
template <Scalar T>
struct Origin {
  using Kind = typename Location<T>::Kind;

  System<T> user_system;  ///< On the graph of the user's expressions.
  Setting<T> setting;
  Point<T> start;  ///< With the fixed values exactly as they were given.
  int variables;   ///< In the trajectory, with the states of the integrals.
  T rtol;
  Vector<int> held{};               ///< The symbols of the values that change only at events.
  Vector<Location<T>> locations{};  ///< By symbol.
  Counted<OutputGraph<T>> formulas{};
  bool holds_time = false;  ///< Whether the time stands still in the equations that were solved.

  /// `solved` is the system that is integrated.
  void locate_variables(const System<T>& solved, const Simplified<T>& simplified) {
    const auto& [system, aliases, outputs] = simplified;
    const Graph<T>& graph = system.graph();
    locations.resize(user_system.graph().symbols());
    for (const auto& variable : user_system.variables()) {
      const auto alias = aliases.find(variable.symbol);
      const NodeId link = alias == aliases.end() ? variable.expression.id() : alias->second;
      Location<T>& location = locations[variable.symbol];
      if (graph[link].varies()) {
        const bool is_negative = graph[link].op == Op::negate;
        location.symbol = graph[is_negative ? graph[link].arguments[0] : link].symbol();
        const auto formula = outputs.find(location.symbol);
        location.kind = formula != outputs.end() ? Kind::formula : Kind::column;
        location.place = formula != outputs.end() ? formula->second : solved.column(location.symbol);
        location.number = T(is_negative ? -1 : 1);
        continue;
      }
      location.kind = Kind::constant;
      location.has_parameters = graph[link].dependence != 0;
      location.number = evaluate(graph, link, start).value;
      location.tangents = tangents_of(graph, link, start);
      if (!math::is_finite(location.number))
        throw Error(ErrorKind::no_solution, graph.name(variable.symbol) + " has no finite value");
    }
  }

  /// Adds a symbol to the held ones. It may be one of the library's own, which has no location.
  void hold(int symbol, bool is_users) {
    if (is_users && symbol < std::ssize(locations))
      locations[symbol] = {Kind::held, static_cast<int>(held.size()), symbol};
    held.push_back(symbol);
  }
};

}  // namespace amenable::detail
