#pragma once

// Between the present, at time t, and the past, at the time s over which an integral runs.

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>

namespace amenable::detail {

/// An expression rebuilt in a graph, with each leaf replaced by its image.
template <Scalar From, Scalar T, std::invocable<NodeId> Image>
NodeId rebuild(const Graph<From>& from, NodeId root, Graph<T>& to, Image image_of_leaf) {
  NodeMap images;
  for (const NodeId id : from.reachable({&root, 1})) {
    const Node node = from[id];
    std::array<NodeId, 3> operands{};
    for (int k = 0; k < arity(node.op); ++k) operands[k] = images.find(node.arguments[k]);
    const NodeId image =
        arity(node.op) == 0 ? image_of_leaf(id) : to.make(node.op, operands[0], operands[1], operands[2]);
    images[id] = image;
  }
  return images.find(root);
}

/// A kernel at s = t.
template <Scalar T>
NodeId on_diagonal(Graph<T>& graph, NodeId kernel) {
  return rebuild(graph, kernel, graph, [&](NodeId id) {
    const Node node = graph[id];
    return node.op == Op::past_time ? Graph<T>::time : node.op == Op::past ? node.arguments[2] : id;
  });
}

/// An expression at time s.
template <Scalar T>
NodeId in_the_past(Graph<T>& graph, NodeId root) {
  return rebuild(graph, root, graph, [&](NodeId id) {
    const Op op = graph[id].op;
    return op == Op::time ? graph.past_time() : op == Op::variable || op == Op::input ? graph.past(id) : id;
  });
}

template <Scalar T>
Vector<NodeId> nodes_of_kind(const Graph<T>& graph, std::span<const NodeId> roots, Op op,
                             Dependence dependence) {
  Vector<NodeId> found =
      graph.reachable(roots, [&](NodeId id) { return (graph[id].dependence & dependence) != 0; });
  erase_if(found, [&](NodeId id) { return graph[id].op != op; });
  return found;
}

template <Scalar T>
Vector<NodeId> integrals_in(const Graph<T>& graph, std::span<const NodeId> roots) {
  return nodes_of_kind(graph, roots, Op::integral, on_history);
}

/// The derivatives of variables in some expressions, sorted.
template <Scalar T>
Vector<Jet> jets_in(const Graph<T>& graph, std::span<const NodeId> roots) {
  Vector<Jet> jets;
  for (const NodeId id : nodes_of_kind(graph, roots, Op::variable, on_unknowns))
    jets.push_back(graph[id].jet());
  std::sort(jets.begin(), jets.end());
  return jets;
}

/// The leaves that stand for values at time s.
template <Scalar T>
Vector<NodeId> past_values_in(const Graph<T>& graph, std::span<const NodeId> roots) {
  return nodes_of_kind(graph, roots, Op::past, static_cast<Dependence>(on_past | on_history));
}

}  // namespace amenable::detail
