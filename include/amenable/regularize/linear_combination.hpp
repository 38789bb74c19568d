#pragma once

// The LC method of Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of
// DAEs".
//
// With u J = 0, and c the least offset where u_i ≠ 0, the highest derivatives cancel in
//
//   Σ u_i f_i^(c_i − c),
//
// provided that u holds none of them. That sum replaces an f_l with c_l = c. It is equivalent to that
// equation where u_l ≠ 0.

#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <string>

namespace amenable::detail {

template <Scalar T>
[[gnu::cold]] Plan plan_linear_combination(const Site<T>& site, const DiagonalBlock& block) {
  Plan plan{.method = Regularization::lc, .columns = block.columns};
  const Vector<NodeId> u = site.null_vector(block, false);
  if (u.empty()) return {plan.method, swell_refusal()};
  int least = limits::derivative_order;
  for (std::size_t k = 0; k < u.size(); ++k) {
    if (u[k] == Graph<T>::zero) continue;
    plan.rows.push_back(block.rows[k]);
    plan.formulas.push_back(u[k]);
    least = std::min(least, site.c(block.rows[k]));
  }
  Vector<std::pair<int, NodeId>> candidates;
  for (std::size_t k = 0; k < plan.rows.size(); ++k) {
    for (const Jet jet : site.graph().jets(plan.formulas[k])) {
      const int column = site.structure.system.column(jet.variable);
      if (place_in(block.columns, column) < 0 || jet.order < site.d(column) - least) continue;
      return {plan.method,
              "the factors that make them cancel depend on " + print(site.graph(), jet) + " itself"};
    }
    if (site.c(plan.rows[k]) == least) candidates.emplace_back(plan.rows[k], plan.formulas[k]);
  }
  site.choose_divisor(plan, candidates);
  return plan;
}

template <Scalar T>
[[gnu::cold]] void combine_linearly(Draft<T>& draft, const Plan& plan) {
  constexpr std::size_t most_shown = 8;
  Graph<T>& graph = draft.graph();
  const int shift = draft.begin(plan, 1);
  Vector<std::pair<NodeId, NodeId>> terms;
  std::string text;
  for (std::size_t k = 0; k < plan.rows.size(); ++k) {
    const auto& [residual, name] = draft.equations[plan.rows[k]];
    const int order = draft.structure.offsets.c[plan.rows[k]] - shift;
    const NodeId factor = plan.formulas[k];
    terms.emplace_back(factor, total_derivative(graph, residual.id(), order));
    if (k == most_shown) text += " + ...";
    if (k >= most_shown) continue;
    text += (k == 0 ? "" : " + ") + (factor == Graph<T>::one ? "" : "(" + draft.show(factor) + ")*") + "[" +
            name + "]" + std::string(order, '\'');
  }
  draft.steps.back().action = "replace " + draft.equations[plan.chosen].name + " by " + text;
  draft.replace(plan.chosen, simplified_sum(graph, terms));
}

}  // namespace amenable::detail
