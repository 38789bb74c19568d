#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/hybrid.hpp>
#include <memory>

namespace amenable::detail {

/// Where a solution keeps one of the user's variables or inputs.
template <Scalar T>
struct Whereabouts {
  enum class Kind { nowhere, column, constant, held, table };

  Kind kind = Kind::nowhere;
  int place = 0;    ///< The column of the trajectory, or the place among the held values.
  int symbol = 0;   ///< Its own, or that of its alias.
  T number = T(1);  ///< The sign of the alias, or the constant.
  std::shared_ptr<const Spline<T>> spline{};
  Vector<Noisy<T>> tangents{};  ///< Of the constant.
};

/// What all solutions of one preparation share. Nothing here changes.
template <Scalar T>
struct Origin {
  System<T> user_system;  ///< On the graph of the user's expressions.
  Setting<T> setting;
  Point<T> start;  ///< With the fixed values exactly as they were given.
  int variables;   ///< In the trajectory, with the states of the integrals.
  T rtol;
  Vector<int> held{};                    ///< The symbols of the discrete values.
  Vector<Whereabouts<T>> whereabouts{};  ///< By symbol.

  /// `solved` is the system that is integrated, and the aliases are nodes of `graph`.
  void find_symbols(const System<T>& solved, const Graph<T>& graph, const Map<int, NodeId>& aliases,
                    const Hybrid<T>* hybrid) {
    using Kind = typename Whereabouts<T>::Kind;
    whereabouts.resize(user_system.graph().symbols());
    for (const auto& variable : user_system.variables()) {
      const auto alias = aliases.find(variable.symbol);
      const NodeId link = alias == aliases.end() ? variable.expression.id() : alias->second;
      const bool is_negative = graph[link].op == Op::negate;
      const int symbol = graph[is_negative ? graph[link].arguments[0] : link].symbol();
      whereabouts[variable.symbol] =
          graph[link].varies()
              ? Whereabouts<T>{Kind::column, solved.column(symbol), symbol, T(is_negative ? -1 : 1)}
              : Whereabouts<T>{Kind::constant, 0, 0, evaluate(graph, link, start).value};
      if (!graph[link].varies()) whereabouts[variable.symbol].tangents = tangents_of(graph, link, start);
      if (!math::is_finite(whereabouts[variable.symbol].number))
        throw Error(ErrorKind::no_solution, graph.name(variable.symbol) + " has no finite value");
    }
    if (hybrid == nullptr) return;
    held = hybrid->held_symbols();
    for (int k = 0; k < std::ssize(hybrid->discrete); ++k) whereabouts[held[k]] = {Kind::held, k, held[k]};
    for (const TabulatedInput<T>& input : hybrid->inputs)
      whereabouts[input.symbol] = {Kind::table, 0, 0, T(1), input.spline};
  }
};

}  // namespace amenable::detail
