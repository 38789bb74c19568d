#pragma once

#include <amenable/core/shared.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/sliding.hpp>

namespace amenable::detail {

/// Which relations count: those outside the branches that are not taken.
template <Scalar T>
class Liveness {
 public:
  explicit Liveness(const Hybrid<T>& hybrid) : hybrid_(&hybrid) {
    const Graph<T>& graph = hybrid.graph();
    Plan& plan = plan_.edit();
    plan.roots = residuals_of<T>(hybrid.system.equations());
    for (const Update& memory : hybrid.switches.memories) plan.roots.push_back(memory.value);
    for (const Update& update : hybrid.updates) plan.roots.push_back(update.value);
    for (const Effect& effect : hybrid.effects) plan.roots.append({effect.guard, effect.action.value});
    plan.initial_roots = plan.roots;
    plan.initial_roots.append(residuals_of<T>(hybrid.system.initial_equations()));
    for (const Update& update : hybrid.initial_updates) plan.initial_roots.push_back(update.value);
    Vector<NodeId> all = plan.initial_roots;
    for (int r = 0; r < std::ssize(relations()); ++r) {
      plan.relation_of[hybrid.graph().parameter(relations()[r].symbol)] = r;
      all.push_back(relations()[r].gap);
    }
    for (const Quantizer& quantizer : hybrid.switches.quantizers)
      plan.relation_of[hybrid.graph().parameter(quantizer.symbol)] = quantizer.below;
    Vector<bool> holds_relation(graph.size(), false);
    for (const NodeId id : graph.reachable(all)) {
      const Node& node = graph[id];
      holds_relation[id] = plan.relation_of.contains(id);
      for (int k = 0; k < arity(node.op); ++k) holds_relation[id] |= holds_relation[node.arguments[k]];
      const auto [condition, first, second] = node.arguments;
      if (node.op != Op::select || graph[condition].varies()) continue;
      plan.all_conditions.push_back(condition);
      if ((!holds_relation[first] && !holds_relation[second]) || plan.condition_of.contains(condition))
        continue;
      plan.condition_of[condition] = static_cast<int>(plan.conditions.size());
      plan.conditions.push_back(condition);
    }
    conditions_ = Probe<T>(graph, plan.conditions);
  }

  /// Of all branches.
  [[nodiscard]] const Vector<NodeId>& conditions() const { return plan_->all_conditions; }

  const Vector<bool>& at(const Point<T>& point, bool is_start) {
    conditions_.update(point);
    const Vector<int> sliding = sliding_relations(*hybrid_, point);
    Vector<int> key{is_start ? 1 : 0};
    for (std::size_t k = 0; k < plan_->conditions.size(); ++k)
      key.push_back(conditions_[k].value == T(0) ? 1 : 2);
    key.append(sliding);
    if (key == key_) return counts_;
    key_ = key;
    const Followers<T> followers(*hybrid_, sliding);
    for (std::size_t k = 0; !sliding.empty() && k < plan_->conditions.size(); ++k) {
      if (followers.reach(plan_->conditions[k])) key[k + 1] = -1;
    }
    search(is_start ? plan_->initial_roots : plan_->roots, &key[0] + 1);
    for (const int r : sliding) {
      if (relations()[r].twin >= 0) counts_[relations()[r].twin] = false;
    }
    return counts_;
  }

 private:
  struct Plan {
    Vector<NodeId> roots, initial_roots, all_conditions;
    Vector<NodeId> conditions;  // Of the branches that hold a relation.
    NodeMap relation_of, condition_of;
  };

  [[nodiscard]] const Vector<Relation>& relations() const { return hybrid_->switches.relations; }

  /// For each condition, `skipped` has the operand that is not taken.
  void search(Vector<NodeId> pending, const int* skipped) {
    const Graph<T>& graph = hybrid_->graph();
    counts_.assign(relations().size(), false);
    Vector<bool> is_seen(graph.size(), false);
    while (!pending.empty()) {
      const NodeId id = pending.back();
      pending.pop_back();
      const Node& node = graph[id];
      if ((node.dependence & on_parameters) == 0 || std::exchange(is_seen[id], true)) continue;
      if (const int r = node.op == Op::parameter ? plan_->relation_of.find(id) : -1; r >= 0) {
        for (int k = r; k <= r + (relations()[r].quantizer >= 0 ? 1 : 0); ++k) {
          counts_[k] = true;
          pending.push_back(relations()[k].gap);
        }
      }
      const int place = node.op == Op::select ? plan_->condition_of.find(node.arguments[0]) : -1;
      for (int k = 0; k < arity(node.op); ++k) {
        if (place < 0 || k != skipped[place]) pending.push_back(node.arguments[k]);
      }
    }
  }

  const Hybrid<T>* hybrid_;
  Shared<Plan> plan_;
  Probe<T> conditions_;
  Vector<int> key_;  // All that the last answer rests on.
  Vector<bool> counts_;
};

}  // namespace amenable::detail
