#pragma once

// The expressions from which the table of operations takes Taylor series.

#include <amenable/symbolic/node_algebra.hpp>
#include <array>
#include <cstddef>
#include <utility>

namespace amenable::detail {

template <Op Which, class N>
concept HasSeries = requires(const N& x) {
  Operation<Which>::series(x);
}
|| requires(const N& x) { Operation<Which>::series(x, x); };

template <Op Which>
NodeId entry_series([[maybe_unused]] Topology& graph, NodeId id) {
  if constexpr (!HasSeries<Which, NodeAlgebra>) {
    static_assert(traits(Which).family != Family::smooth,
                  "a smooth function of two operands needs its series");
    return id;
  } else if constexpr (arity(Which) == 1) {
    return Operation<Which>::series(NodeAlgebra(graph, graph[id].arguments[0])).node_in(graph);
  } else {
    const NodeAlgebra a(graph, graph[id].arguments[0]), b(graph, graph[id].arguments[1]);
    return Operation<Which>::series(a, b).node_in(graph);
  }
}

template <std::size_t... K>
auto series_function(Op op, std::index_sequence<K...> /*ops*/) {
  // All that have no series, and need none, share one function.
  static constexpr std::array functions{&entry_series < HasSeries<Op{K}, NodeAlgebra> ||
                                                (traits(Op{K}).family == Family::smooth && arity(Op{K}) > 1)
                                            ? Op{K}
                                            : Op::constant > ...};
  return functions[static_cast<std::size_t>(op)];
}

/// The node itself, unless its entry has a `series`.
inline NodeId series_form(Topology& graph, NodeId id) {
  return series_function(graph[id].op, EveryOp())(graph, id);
}

}  // namespace amenable::detail
