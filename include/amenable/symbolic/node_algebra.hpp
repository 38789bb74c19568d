#pragma once

#include <amenable/symbolic/topology.hpp>

namespace amenable::detail {

/// The `Algebra` in which the table's formulas build nodes. A value is a node, or else a small integer, which
/// joins the graph of the node that it meets.
class NodeAlgebra {
 public:
  NodeAlgebra(int whole) : value_(whole) {}  // NOLINT(google-explicit-constructor)
  NodeAlgebra(Topology& graph, NodeId id) : graph_(&graph), value_(id) {}

  [[nodiscard]] NodeId node_in(Topology& graph) const { return graph_ ? value_ : graph.whole(value_); }

  template <Op Which>
  static NodeAlgebra of(const NodeAlgebra& a, const NodeAlgebra& b = 0, const NodeAlgebra& c = 0) {
    return make(Which, a, b, c);
  }

  friend NodeAlgebra operator-(const NodeAlgebra& a) { return make(Op::negate, a, 0, 0); }
  friend NodeAlgebra operator+(const NodeAlgebra& a, const NodeAlgebra& b) { return make(Op::add, a, b, 0); }
  friend NodeAlgebra operator-(const NodeAlgebra& a, const NodeAlgebra& b) {
    return make(Op::subtract, a, b, 0);
  }
  friend NodeAlgebra operator*(const NodeAlgebra& a, const NodeAlgebra& b) {
    return make(Op::multiply, a, b, 0);
  }
  friend NodeAlgebra operator/(const NodeAlgebra& a, const NodeAlgebra& b) {
    return make(Op::divide, a, b, 0);
  }
  friend NodeAlgebra square(const NodeAlgebra& a) { return make(Op::power, a, 2, 0); }

 private:
  /// One of the first two operands must be a node.
  [[gnu::noinline]] static NodeAlgebra make(Op op, NodeAlgebra a, NodeAlgebra b, NodeAlgebra c) {
    Topology& graph = a.graph_ ? *a.graph_ : *b.graph_;
    return {graph, graph.make(op, a.node_in(graph), b.node_in(graph), c.node_in(graph))};
  }

  Topology* graph_ = nullptr;
  int value_;
};

}  // namespace amenable::detail
