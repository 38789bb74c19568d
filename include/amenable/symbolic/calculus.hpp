#pragma once

// Derivatives and substitution on the graph.

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>
#include <amenable/symbolic/node_algebra.hpp>
#include <amenable/symbolic/past.hpp>

namespace amenable::detail {

template <std::size_t... K>
auto derivative_function(Op op, std::index_sequence<K...> /*ops*/) {
  // All that have no derivative share one function.
  static constexpr std::array functions{
      &entry_derivative < HasDerivative<Op{K}, NodeAlgebra> || traits(Op{K}).family == Family::smooth
          ? Op{K}
          : Op::constant,
      NodeAlgebra > ...};
  return functions[static_cast<std::size_t>(op)];
}

/// `seed` times the derivative of a node by its operand k, or of a call by its argument k. Forward and
/// reverse mode both rest on this.
[[gnu::noinline]] inline NodeId chain(Topology& graph, NodeId id, int k, NodeId seed) {
  if (seed == Topology::zero) return seed;
  const Node node = graph[id];
  if (node.op == Op::call) {
    const Call call = graph.call(node.arguments[1]);
    const NodeId partial = graph.callee({call.callee, call.by_also(k)});
    return graph.make(Op::multiply, graph.make(Op::call, node.arguments[0], partial), seed);
  }
  const NodeAlgebra a(graph, node.arguments[0]), b(graph, node.arguments[1]);
  return derivative_function(node.op, EveryOp())(k, a, b, {graph, id}, {graph, seed}).node_in(graph);
}

/// Visits what `chain` differentiates by, each with its number.
[[gnu::noinline]] inline void for_each_operand(const Topology& graph, NodeId id,
                                               FunctionRef<void(int, NodeId)> visit) {
  const Node node = graph[id];
  if (node.op == Op::call) {
    const Call call = graph.call(id);
    for (int k = 0; k < std::ssize(call.arguments); ++k) visit(k, call.arguments[k]);
  } else {
    for (int k = 0; k < arity(node.op); ++k) visit(k, node.arguments[k]);
  }
}

/// The derivative by time, along a solution. Results are remembered, so higher orders share their work.
[[gnu::noinline]] inline NodeId total_derivative(Topology& graph, NodeId root) {
  NodeMap& known = graph.known_derivatives();
  const auto derivative_of = [&](NodeId id) { return graph[id].varies() ? known.find(id) : Topology::zero; };
  const auto is_new = [&](NodeId id) { return derivative_of(id) == NodeMap::absent; };
  if (!is_new(root)) return derivative_of(root);
  for (const NodeId id : graph.reachable({&root, 1}, is_new)) {
    const Node node = graph[id];
    const Jet next{node.symbol(), node.jet().order + 1};
    NodeId sum = node.op == Op::time       ? Topology::one
                 : node.op == Op::variable ? graph.variable(next)
                 : node.op == Op::input    ? graph.input(next)
                                           : Topology::zero;
    for_each_operand(graph, id, [&](int k, NodeId operand) {
      sum = graph.make(Op::add, sum, chain(graph, id, k, derivative_of(operand)));
    });
    if (node.op == Op::integral) {  // Leibniz's rule. In a kernel only the present moves.
      sum = graph.make(Op::add, on_diagonal(graph, node.arguments[0]),
                       graph.make(Op::integral, derivative_of(node.arguments[0])));
    }
    known[id] = sum;
  }
  return derivative_of(root);
}

/// A template, so that a program with `amenable::precompiled` does not compile the above.
template <Scalar T>
[[gnu::noinline]] NodeId total_derivative(Graph<T>& graph, NodeId root) {
  return total_derivative(static_cast<Topology&>(graph), root);
}

template <Scalar T>
NodeId total_derivative(Graph<T>& graph, NodeId root, int order) {
  for (int k = 0; k < order && root != Topology::zero; ++k) root = total_derivative(graph, root);
  return root;
}

#ifdef AMENABLE_PRECOMPILED
extern template NodeId total_derivative(Graph<double>&, NodeId);
#endif

struct Partial {
  NodeId leaf;
  NodeId derivative;
};

/// The partial derivatives by every leaf of the given dependence, in one reverse sweep. Those that simplify
/// to zero are left out. For `on_history`, the integrals are the leaves.
[[gnu::noinline]] inline Vector<Partial> gradient(Topology& graph, NodeId root,
                                                  std::uint8_t dependence = on_unknowns) {
  const auto is_active = [&](NodeId id) { return (graph[id].dependence & dependence) != 0; };
  const Vector<NodeId> nodes = graph.reachable({&root, 1}, is_active);
  Vector<NodeId> adjoints(nodes.size(), Topology::zero);
  Vector<Partial> partials;
  Vector<Partial> integrals;
  if (!nodes.empty()) adjoints.back() = Topology::one;
  // An operand is mostly just below its user, so the search gallops down from there.
  const auto place_below = [&](std::size_t user, NodeId operand) {
    std::size_t reach = 1;
    while (reach < user && nodes[user - reach] > operand) reach *= 4;
    return std::lower_bound(&nodes[user - std::min(reach, user)], &nodes[user], operand) - nodes.begin();
  };
  for (std::size_t i = nodes.size(); i-- > 0;) {
    const Node node = graph[nodes[i]];
    if (adjoints[i] == Topology::zero) continue;
    if (arity(node.op) == 0) partials.push_back({nodes[i], adjoints[i]});
    if (node.op == Op::integral) integrals.push_back({nodes[i], adjoints[i]});
    for_each_operand(graph, nodes[i], [&](int k, NodeId operand) {
      if (!is_active(operand)) return;
      NodeId& sum = adjoints[place_below(i, operand)];
      sum = graph.make(Op::add, sum, chain(graph, nodes[i], k, adjoints[i]));
    });
  }
  if (dependence == on_history) return integrals;
  const auto add = [&](NodeId leaf, NodeId factor, NodeId derivative) {
    auto known =
        std::find_if(partials.begin(), partials.end(), [&](const Partial& p) { return p.leaf == leaf; });
    if (known == partials.end()) known = partials.insert(known, {leaf, Topology::zero});
    known->derivative = graph.make(Op::add, known->derivative, graph.make(Op::multiply, factor, derivative));
  };
  for (const auto [id, factor] : integrals) {
    const NodeId kernel = graph[id].arguments[0];
    if (dependence == on_time) add(Topology::time, factor, on_diagonal(graph, kernel));
    for (const auto [leaf, derivative] : gradient(graph, kernel, dependence))
      add(leaf, factor, graph.make(Op::integral, derivative));
  }
  return partials;
}

/// The expression with each key of `replacements` replaced by its value, all at once.
[[gnu::noinline]] inline NodeId substitute(Topology& graph, NodeId root, const NodeMap& replacements) {
  NodeMap images;
  const auto image = [&](NodeId id) {
    return replacements.contains(id) ? replacements.find(id) : images.find(id);
  };
  for (const NodeId id : graph.reachable({&root, 1}, [&](NodeId at) { return !replacements.contains(at); })) {
    const Node node = graph[id];
    std::array<NodeId, 3> operands{};
    for (int k = 0; k < arity(node.op); ++k) operands[k] = image(node.arguments[k]);
    images[id] = arity(node.op) == 0 ? id : graph.make(node.op, operands[0], operands[1], operands[2]);
  }
  return image(root);
}

}  // namespace amenable::detail
