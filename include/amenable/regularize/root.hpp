#pragma once

// f^k = 0 is singular all along its solutions, and hides no constraint. It is the same as f = 0.

#include <amenable/core/optional.hpp>
#include <amenable/regularize/draft.hpp>
#include <optional>

namespace amenable::detail {

template <Scalar T>
[[gnu::cold]] Optional<Plan> plan_root(const Site<T>& site, const Dependency& dependency) {
  const Graph<T>& graph = site.graph();
  for (const int row : dependency.block.rows) {
    NodeId id = site.structure.system.equations()[row].residual.id();
    for (;;) {
      const auto [op, dependence, operands] = graph[id];
      const auto [a, b, c] = operands;
      if ((op == Op::power && graph.integer(b).value_or(0) > 1) || (op == Op::multiply && a == b)) {
        return Plan{.method = Regularization::root,
                    .degeneration = Degeneration::numerical,
                    .rows = {row},
                    .columns = dependency.block.columns,
                    .chosen = row,
                    .formulas = {a}};
      }
      const bool is_scaled =
          op == Op::negate || ((op == Op::multiply || op == Op::divide) &&
                               (!graph[b].varies() || (op == Op::multiply && !graph[a].varies())));
      if (!is_scaled) break;
      id = graph[a].varies() ? a : b;
    }
  }
  return std::nullopt;
}

template <Scalar T>
void take_root(Draft<T>& draft, const Plan& plan) {
  draft.begin(plan, 1);
  draft.steps.back().action = "take the root of this power";
  draft.replace(plan.chosen, plan.formulas[0]);
}

}  // namespace amenable::detail
