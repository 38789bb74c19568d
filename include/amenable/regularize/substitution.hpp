#pragma once

// The substitution method of Iwata, Oki and Takamatsu, as Yang, Wu and Reid state it in "Implicit Method for
// Degenerated Differential-Algebraic Equations and Applications": solve the pivot rows for the pivots, and
// put the result into the dependent row. The other highest derivatives then cancel there.

#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <amenable/regularize/split.hpp>
#include <optional>
#include <vector>

namespace amenable::detail {

/// The rows are solved one by one, each for a pivot in which it is linear.
template <Scalar T>
[[gnu::cold]] Plan plan_substitution(const Site<T>& site, const DiagonalBlock& block) {
  Plan plan = split_one(Regularization::substitution, site, block, Degeneration::symbolic);
  if (!plan.refusal.empty()) return plan;
  Graph<T>& graph = site.graph();
  const int shift = site.c(plan.chosen);
  const auto derivative = [&](int row) {
    return total_derivative(graph, site.structure.system.equations()[row].residual.id(), site.c(row) - shift);
  };
  Vector<NodeId> rows{derivative(plan.chosen)};
  for (const int row : plan.pivot_rows) rows.push_back(derivative(row));
  Vector<Jet> pivots;
  for (const int column : plan.pivot_columns)
    pivots.push_back(site.structure.jet(column, site.d(column) - shift));

  for (std::size_t work = 0; rows.size() > 1;) {
    if ((work += graph.reachable(rows).size()) > limits::symbolic_terms)
      return {plan.method, swell_refusal()};
    std::optional<T> least;
    std::size_t best_row = 0;
    Slope best{};
    for (std::size_t row = 1; row < rows.size(); ++row) {
      for (const Slope slope : slopes_of(graph, rows[row])) {
        if (place_in(pivots, slope.jet) < 0 || place_in(graph.jets(slope.derivative), slope.jet) >= 0)
          continue;
        const std::optional<T> risk = site.risk_as_divisor(slope.derivative);
        if (!risk || (least && !(*risk < *least))) continue;
        least = risk;
        best_row = row;
        best = slope;
      }
    }
    if (!least)
      return {plan.method,
              "they are not linear in " + print(graph, pivots[0]) + ", and cannot be solved for it"};
    NodeMap value;
    value[graph.variable(best.jet)] = Graph<T>::zero;
    const NodeId root = graph.make(
        Op::negate, graph.make(Op::divide, substitute(graph, rows[best_row], value), best.derivative));
    value[graph.variable(best.jet)] = root;
    if (graph[best.derivative].varies()) plan.divisors.push_back(best.derivative);
    rows.erase(rows.begin() + best_row);
    erase_value(pivots, best.jet);
    for (NodeId& row : rows) row = substitute(graph, row, value);
  }
  plan.formulas = rows;
  return plan;
}

template <Scalar T>
[[gnu::cold]] void substitute_pivots(Draft<T>& draft, const Plan& plan) {
  const int shift = draft.begin(plan, 1);
  std::vector<std::string> pivots;
  for (const int column : plan.pivot_columns)
    pivots.push_back(
        print(draft.graph(), draft.structure.jet(column, draft.structure.offsets.d[column] - shift)));
  draft.steps.back().action = "solve the others for " + format_list(pivots) + ", and put that into " +
                              draft.equations[plan.chosen].name;
  draft.replace(plan.chosen, simplified_sum(draft.graph(), {{Graph<T>::one, plan.formulas[0]}}));
}

}  // namespace amenable::detail
