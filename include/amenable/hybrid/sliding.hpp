#pragma once

// A relation slides where each of its truths drives its gap back to 0. Its share α of truth is then an
// unknown, its gap a constraint, and each equation the mean α f(true) + (1 − α) f(false): Filippov,
// "Differential Equations with Discontinuous Righthand Sides". The relation's parameter is 1/2 meanwhile.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/hybrid.hpp>

namespace amenable::detail {

template <Scalar T>
bool slides(const Relation& relation, const Point<T>& point) {
  return relation.share >= 0 && point.peek({relation.symbol, 0}).value == math::ratio<T>(1, 2);
}

/// Ascending.
template <Scalar T>
Vector<int> sliding_relations(const Hybrid<T>& hybrid, const Point<T>& point) {
  Vector<int> found;
  for (int r = 0; r < std::ssize(hybrid.switches.relations); ++r) {
    if (slides(hybrid.switches.relations[r], point)) found.push_back(r);
  }
  return found;
}

/// What follows from some relations at once, by equations.
template <Scalar T>
class Followers {
 public:
  Followers(const Hybrid<T>& hybrid, const Vector<int>& relations) : hybrid_(hybrid), graph_(hybrid.graph()) {
    for (const int r : relations) {
      for (const int k : {r, hybrid.switches.relations[r].twin}) {
        if (k >= 0) images_[truth_of(k)] = truth_of(k);
      }
    }
    for (std::size_t k = 0; !relations.empty() && k < hybrid.updates.size(); ++k) {
      const auto [symbol, value] = hybrid.updates[k];
      if (reach(value)) images_[graph_.parameter(symbol)] = substitute(graph_, value, images_);
    }
  }

  [[nodiscard]] bool reach(NodeId root) const {
    return std::ranges::any_of(graph_.reachable({&root, 1}), [&](NodeId id) { return images_.contains(id); });
  }

  /// Whether an equation jumps with a relation by more than errors as large as the tolerance could explain.
  [[nodiscard]] bool has_jump(int r, Point<T> point, const Accuracy<T>& accuracy) const {
    Vector<NodeId> jumps;
    for (const NodeId residual : residuals_of<T>(hybrid_.system.equations())) {
      if (!reach(residual)) continue;
      const NodeId whole = substitute(graph_, residual, images_);
      jumps.push_back(graph_.make(Op::subtract, with_truth(whole, r, true), with_truth(whole, r, false)));
    }
    Rounding<T> rounding;
    for (const Jet jet : jets_in(graph_, jumps))
      point.at(jet) = uncertain(point[jet].value, accuracy.of(jet, point), rounding);
    return std::ranges::any_of(jumps, [&](NodeId jump) {
      const Noisy<T> size = evaluate(graph_, jump, point);
      return math::abs(size.value) > T(16) * size.noise();
    });
  }

  /// Whether anything counts or remembers the changes of the relations.
  [[nodiscard]] bool are_remembered() const {
    Vector<NodeId> roots = residuals_of<T>(hybrid_.system.equations());
    for (const Update& update : hybrid_.updates) roots.push_back(update.value);
    for (const Effect& effect : hybrid_.effects) roots.append({effect.guard, effect.action.value});
    for (const Relation& relation : hybrid_.switches.relations) roots.push_back(relation.gap);
    Vector<int> used = parameters_in(graph_, roots);
    sort(used);
    return std::ranges::any_of(hybrid_.switches.memories, [&](const Update& memory) {
      return place_in(used, memory.symbol) >= 0 && reach(memory.value);
    });
  }

  /// An expression's mean over the truths of the relations.
  [[nodiscard]] NodeId mean(NodeId root, const Vector<int>& relations) const {
    root = substitute(graph_, root, images_);
    for (const int r : relations) {
      const NodeId high = with_truth(root, r, true), low = with_truth(root, r, false);
      if (high == low) continue;
      const NodeAlgebra share(graph_, graph_.variable({hybrid_.switches.relations[r].share, 0}));
      root = (share * NodeAlgebra(graph_, high) + (1 - share) * NodeAlgebra(graph_, low)).node_in(graph_);
    }
    return root;
  }

 private:
  [[nodiscard]] NodeId truth_of(int r) const {
    return graph_.parameter(hybrid_.switches.relations[r].symbol);
  }

  [[nodiscard]] NodeId with_truth(NodeId root, int r, bool truth) const {
    NodeMap values;
    values[truth_of(r)] = truth ? Graph<T>::one : Graph<T>::zero;
    if (const int twin = hybrid_.switches.relations[r].twin; twin >= 0)
      values[truth_of(twin)] = truth ? Graph<T>::zero : Graph<T>::one;
    return substitute(graph_, root, values);
  }

  const Hybrid<T>& hybrid_;
  Graph<T>& graph_;
  NodeMap images_;  // Each parameter that follows, as an expression in the relations.
};

}  // namespace amenable::detail
