#pragma once

// Derivatives and substitution on the graph.

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/past.hpp>

namespace amenable::detail {

/// `seed` times the derivative of a node by its operand k. Forward and reverse mode both rest on this.
template <Scalar T>
NodeId chain(Graph<T>& graph, NodeId id, int k, NodeId seed) {
  constexpr NodeId zero = Graph<T>::zero;
  constexpr NodeId one = Graph<T>::one;
  if (seed == zero) return zero;
  const Node node = graph[id];
  const NodeId a = node.arguments[0];
  const NodeId b = node.arguments[1];
  const auto times = [&](NodeId p, NodeId q) { return graph.make(Op::multiply, p, q); };
  const auto over = [&](NodeId p, NodeId q) { return graph.make(Op::divide, p, q); };
  const auto minus = [&](NodeId p) { return graph.make(Op::negate, p); };
  const auto square = [&](NodeId p) { return graph.make(Op::power, p, graph.constant(T(2))); };
  const auto cathetus = [&] { return graph.make(Op::sqrt, graph.make(Op::subtract, one, square(a))); };
  const auto only_if = [&](NodeId condition, bool truth) {
    return graph.make(Op::select, condition, truth ? seed : zero, truth ? zero : seed);
  };
  switch (node.op) {
    // clang-format off
    case Op::negate: return minus(seed);
    case Op::add: return seed;
    case Op::subtract: return k == 0 ? seed : minus(seed);
    case Op::multiply: return k == 0 ? times(seed, b) : times(a, seed);
    case Op::divide: return k == 0 ? over(seed, b) : minus(times(id, over(seed, b)));
    case Op::sqrt: return over(seed, times(graph.constant(T(2)), id));
    case Op::exp: return times(id, seed);
    case Op::log: return over(seed, a);
    case Op::sin: return times(graph.make(Op::cos, a), seed);
    case Op::cos: return minus(times(graph.make(Op::sin, a), seed));
    case Op::tan: return times(graph.make(Op::add, one, square(id)), seed);
    case Op::asin: return over(seed, cathetus());
    case Op::acos: return minus(over(seed, cathetus()));
    case Op::atan: return over(seed, graph.make(Op::add, one, square(a)));
    case Op::sinh: return times(graph.make(Op::cosh, a), seed);
    case Op::cosh: return times(graph.make(Op::sinh, a), seed);
    case Op::tanh: return times(graph.make(Op::subtract, one, square(id)), seed);
    case Op::abs: return times(graph.make(Op::sign, a), seed);
    case Op::min: return only_if(graph.make(Op::less, b, a), k == 1);
    case Op::max: return only_if(graph.make(Op::less, a, b), k == 1);
    case Op::no_event: return graph.make(Op::no_event, seed);
    case Op::homotopy: return k == 0 ? seed : zero;
    case Op::select: return k == 0 ? zero : only_if(a, k == 1);
    // clang-format on
    case Op::power:
      if (k == 1) return times(times(id, graph.make(Op::log, a)), seed);
      return times(times(b, graph.make(Op::power, a, graph.make(Op::subtract, b, one))), seed);
    case Op::atan2:
      return over(times(k == 0 ? b : minus(a), seed), graph.make(Op::add, square(a), square(b)));
    default:
      return zero;
  }
}

/// The derivative by time, along a solution. Results are remembered, so higher orders share their work.
template <Scalar T>
NodeId total_derivative(Graph<T>& graph, NodeId root) {
  NodeMap& known = graph.known_derivatives();
  const auto derivative_of = [&](NodeId id) { return graph[id].varies() ? known.find(id) : Graph<T>::zero; };
  const auto is_new = [&](NodeId id) { return derivative_of(id) == NodeMap::absent; };
  if (!is_new(root)) return derivative_of(root);
  for (const NodeId id : graph.reachable({&root, 1}, is_new)) {
    const Node node = graph[id];
    const Jet next{node.symbol(), node.jet().order + 1};
    NodeId sum = node.op == Op::time       ? Graph<T>::one
                 : node.op == Op::variable ? graph.variable(next)
                 : node.op == Op::input    ? graph.input(next)
                                           : Graph<T>::zero;
    for (int k = 0; k < arity(node.op); ++k) {
      sum = graph.make(Op::add, sum, chain(graph, id, k, derivative_of(node.arguments[k])));
    }
    if (node.op == Op::integral) {  // Leibniz's rule. In a kernel only the present moves.
      sum = graph.make(Op::add, on_diagonal(graph, node.arguments[0]),
                       graph.make(Op::integral, derivative_of(node.arguments[0])));
    }
    known[id] = sum;
  }
  return derivative_of(root);
}

template <Scalar T>
NodeId total_derivative(Graph<T>& graph, NodeId root, int order) {
  for (int k = 0; k < order && root != Graph<T>::zero; ++k) root = total_derivative(graph, root);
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
template <Scalar T>
Vector<Partial> gradient(Graph<T>& graph, NodeId root, std::uint8_t dependence = on_unknowns) {
  const auto is_active = [&](NodeId id) { return (graph[id].dependence & dependence) != 0; };
  const Vector<NodeId> nodes = graph.reachable({&root, 1}, is_active);
  Vector<NodeId> adjoints(nodes.size(), Graph<T>::zero);
  Vector<Partial> partials;
  Vector<Partial> integrals;
  if (!nodes.empty()) adjoints.back() = Graph<T>::one;
  for (std::size_t i = nodes.size(); i-- > 0;) {
    const Node node = graph[nodes[i]];
    if (adjoints[i] == Graph<T>::zero) continue;
    if (arity(node.op) == 0) partials.push_back({nodes[i], adjoints[i]});
    if (node.op == Op::integral) integrals.push_back({nodes[i], adjoints[i]});
    for (int k = 0; k < arity(node.op); ++k) {
      if (!is_active(node.arguments[k])) continue;
      NodeId& sum = adjoints[std::lower_bound(nodes.begin(), nodes.end(), node.arguments[k]) - nodes.begin()];
      sum = graph.make(Op::add, sum, chain(graph, nodes[i], k, adjoints[i]));
    }
  }
  if (dependence == on_history) return integrals;
  const auto add = [&](NodeId leaf, NodeId factor, NodeId derivative) {
    auto known =
        std::find_if(partials.begin(), partials.end(), [&](const Partial& p) { return p.leaf == leaf; });
    if (known == partials.end()) known = partials.insert(known, {leaf, Graph<T>::zero});
    known->derivative = graph.make(Op::add, known->derivative, graph.make(Op::multiply, factor, derivative));
  };
  for (const auto [id, factor] : integrals) {
    const NodeId kernel = graph[id].arguments[0];
    if (dependence == on_time) add(Graph<T>::time, factor, on_diagonal(graph, kernel));
    for (const auto [leaf, derivative] : gradient(graph, kernel, dependence))
      add(leaf, factor, graph.make(Op::integral, derivative));
  }
  return partials;
}

/// The expression with each key of `replacements` replaced by its value, all at once.
template <Scalar T>
NodeId substitute(Graph<T>& graph, NodeId root, const NodeMap& replacements) {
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
