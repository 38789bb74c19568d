#pragma once

// The ES method of Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of
// DAEs".
//
// With J v = 0, and c the greatest offset among the rows that hold a highest derivative where v_j ≠ 0, those
// rows see them only through
//
//   y_j = x_j^(d_j − c) − (v_j / v_l) x_l^(d_l − c).
//
// Written in the y_j, they lose that of x_l.

#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
int greatest_offset(const Structure<T>& structure, const Vector<int>& rows) {
  int greatest = 0;
  for (const int row : rows) greatest = std::max(greatest, structure.offsets.c[row]);
  return greatest;
}

template <Scalar T>
[[gnu::cold]] Plan plan_expression_substitution(const Site<T>& site, const DiagonalBlock& block) {
  Plan plan{.method = Regularization::es};
  const Vector<NodeId> v = site.null_vector(block, true);
  if (v.empty()) return {plan.method, swell_refusal()};
  Vector<std::pair<int, NodeId>> candidates;
  for (std::size_t k = 0; k < v.size(); ++k) {
    if (v[k] == Graph<T>::zero) continue;
    plan.columns.push_back(block.columns[k]);
    plan.formulas.push_back(v[k]);
    candidates.emplace_back(block.columns[k], v[k]);
  }
  const auto is_involved = [&](const auto& entry) { return place_in(plan.columns, entry.column) >= 0; };
  for (const int row : block.rows) {
    if (std::ranges::any_of(site.jacobian.rows()[row], is_involved)) plan.rows.push_back(row);
  }
  const int greatest = greatest_offset(site.structure, plan.rows);
  for (const auto& [column, factor] : candidates) {
    if (site.d(column) < greatest) {
      return {plan.method,
              "it would need an integral of " + print(site.graph(), site.structure.jet(column, 0))};
    }
    for (const Jet jet : site.graph().jets(factor)) {
      const int other = site.structure.system.column(jet.variable);
      if (jet.order <= site.d(other) - greatest - (place_in(plan.columns, other) < 0 ? 0 : 1)) continue;
      return {plan.method,
              "the combination of derivatives that they share depends on " + print(site.graph(), jet)};
    }
  }
  site.choose_divisor(plan, candidates);
  return plan;
}

template <Scalar T>
[[gnu::cold]] void substitute_expressions(Draft<T>& draft, const Plan& plan) {
  Graph<T>& graph = draft.graph();
  const Structure<T>& structure = draft.structure;
  const int greatest = greatest_offset(structure, plan.rows);
  const int most_order = greatest - draft.begin(plan, 1);
  const auto base = [&](int column) { return structure.jet(column, structure.offsets.d[column] - greatest); };
  const NodeId divisor = plan.formulas[place_in(plan.columns, plan.chosen)];

  Vector<NodeMap> replacements(most_order +
                               1);  // For rows that are differentiated so much less than the most.
  std::vector<std::string> definitions;
  for (std::size_t k = 0; k < plan.columns.size(); ++k) {
    if (plan.columns[k] == plan.chosen) continue;
    const NodeId x = graph.variable(base(plan.columns[k]));
    const NodeId rest = graph.make(Op::multiply, graph.make(Op::divide, plan.formulas[k], divisor),
                                   graph.variable(base(plan.chosen)));
    Vector<NodeId> values{graph.make(Op::subtract, x, rest)};
    for (int order = 0; order < most_order; ++order) values.push_back(total_derivative(graph, values.back()));
    const NodeId y = draft.add_unknown("y", base(plan.columns[k]), values);
    for (int order = 0; order <= most_order; ++order) {
      replacements[order][total_derivative(graph, x, order)] =
          total_derivative(graph, graph.make(Op::add, y, rest), order);
    }
    definitions.push_back(draft.show(y) + " = " + draft.show(values[0]));
    draft.append(graph.make(Op::subtract, values[0], y), draft.equations[plan.rows[0]].name);
  }
  for (const int row : plan.rows) {
    draft.replace(row, substitute(graph, draft.equations[row].residual.id(),
                                  replacements[greatest - structure.offsets.c[row]]));
  }
  draft.steps.back().action = "write them in " + format_list(definitions);
}

}  // namespace amenable::detail
