#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <utility>

namespace amenable::detail {

/// Derivatives by time of high order, by the recurrences of Taylor arithmetic.
///
/// Differentiating k times over can take a number of nodes that is exponential in k. Here the derivative of
/// order k of an operation is a sum of about k products of lower ones, by Leibniz's rule.
template <Scalar T>
class Leibniz {
 public:
  /// It may go on with the results of another.
  explicit Leibniz(Graph<T>& graph, Vector<NodeMap> known = {}) : graph_(graph), known_(std::move(known)) {}

  Vector<NodeMap> results() && { return std::move(known_); }

  NodeId derivative(NodeId root, int order) {
    if (order <= most_plain_order) return total_derivative(graph_, root, order);
    if (order >= std::ssize(known_)) known_.resize(order + 1);
    for (require(root, order); !pending_.empty();) {
      const auto [id, k] = pending_.back();
      const std::size_t waiting = pending_.size();
      if (find(id, k) == NodeMap::absent) require_operands(id, k);
      if (pending_.size() > waiting) continue;
      if (find(id, k) == NodeMap::absent) known_[k][id] = build(id, k);
      pending_.pop_back();
    }
    return find(root, order);
  }

 private:
  static constexpr int most_plain_order = 2;

  static bool is_linear(Op op) { return op == Op::negate || op == Op::add || op == Op::subtract; }

  NodeId find(NodeId id, int k) {
    if (k == 0) return id;
    if (!graph_[id].varies()) return Graph<T>::zero;
    return k == 1 ? total_derivative(graph_, id) : known_[k].find(id);
  }

  void require(NodeId id, int k) {
    if (find(id, k) == NodeMap::absent) pending_.emplace_back(id, k);
  }

  void require_operands(NodeId id, int k) {
    const Node node = graph_[id];
    const bool is_bilinear = node.op == Op::multiply || node.op == Op::divide;
    if (!is_bilinear && !is_linear(node.op)) return require(find(id, 1), k - 1);
    for (int i = is_bilinear ? 2 : k; i <= k; ++i) {
      for (int operand = 0; operand < arity(node.op); ++operand) require(node.arguments[operand], i);
      if (node.op == Op::divide && i < k) require(id, i);
    }
  }

  NodeId build(NodeId id, int k) {
    const Node node = graph_[id];
    const auto [a, b, c] = node.arguments;
    if (is_linear(node.op)) return graph_.make(node.op, find(a, k), find(b, k));
    if (node.op == Op::multiply) return product(a, b, k, 0);
    if (node.op != Op::divide) return find(find(id, 1), k - 1);
    return graph_.make(Op::divide, graph_.make(Op::subtract, find(a, k), product(b, id, k, 1)), b);
  }

  /// Σ C(k, i) a^(i) b^(k − i), from i = `first`.
  NodeId product(NodeId a, NodeId b, int k, int first) {
    NodeId sum = Graph<T>::zero;
    T binomial(1);
    for (int i = 0; i <= k; ++i) {
      const NodeId term = i < first ? Graph<T>::zero : graph_.make(Op::multiply, find(a, i), find(b, k - i));
      if (term != Graph<T>::zero)
        sum = graph_.make(Op::add, sum, graph_.make(Op::multiply, graph_.constant(binomial), term));
      binomial = binomial * T(k - i) / T(i + 1);
    }
    return sum;
  }

  Graph<T>& graph_;
  Vector<NodeMap> known_;  // By order.
  Vector<std::pair<NodeId, int>> pending_;
};

/// The user's `der`. Derivatives of derivatives are taken in one go from the expression at the bottom.
template <Scalar T>
[[gnu::noinline]] NodeId written_derivative(Graph<T>& graph, NodeId root, int order) {
  if (arity(graph[root].op) == 0) return total_derivative(graph, root, order);
  Topology::WrittenDerivatives& written = graph.written_derivatives();
  if (written.origins.contains(root)) {
    order += written.orders.find(root);
    root = written.origins.find(root);
  }
  Leibniz<T> leibniz(graph, std::exchange(written.by_order, {}));
  NodeId result = root;
  for (int k = 1; k <= order; ++k) {
    const int before = graph.size();
    result = leibniz.derivative(root, k);
    written.nodes += graph.size() - before;
    if (written.nodes >
        limits::derivative_nodes + std::int64_t{limits::derivative_growth} * (graph.size() - written.nodes)) {
      throw Error(ErrorKind::limit_exceeded, "the derivatives in the model swell past the limit of " +
                                                 std::to_string(limits::derivative_nodes) +
                                                 " subexpressions; make an inner one a variable");
    }
    if (result < before) continue;
    written.origins[result] = root;
    written.orders[result] = k;
  }
  written.by_order = std::move(leibniz).results();
  return result;
}

#ifdef AMENABLE_PRECOMPILED
extern template NodeId written_derivative(Graph<double>&, NodeId, int);
#endif

}  // namespace amenable::detail
