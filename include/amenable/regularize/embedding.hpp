#pragma once

// The embedding method of Yang, Wu and Reid, "Embedding Method by Real Numerical Algebraic Geometry for
// Structurally Unamenable Differential-Algebraic Equations".
//
// Split dependent equations into pivot rows f and the others g, and their highest derivatives into pivots s
// and the others y; z is all the rest. Where the rank is constant, g takes one value all along f = 0. So
//
//   f(s, y, z) = 0,   g(s, y, z) = 0
//
// is locally the same as
//
//   f(s, y, z) = 0,   f(u, ξ, z) = 0,   g(u, ξ, z) = 0
//
// for new unknowns u and any constants ξ near y. The last two are a constraint on z that the Σ-method sees.
//
// The augmentation method is the case of one equation g, which needs no differentiation.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// Puts u for s and ξ for y. In linear equations ξ = 0 is valid everywhere, and adds no rounding error.
template <Scalar T>
[[gnu::cold]] NodeMap embedding_stand_ins(Draft<T>& draft, const Plan& plan, int shift) {
  Graph<T>& graph = draft.graph();
  const Map<Jet, int> highest = draft.highest_derivatives(plan, shift);
  Vector<NodeId> entries;
  for (const int row : plan.rows) {
    for (const auto& entry : draft.jacobian.rows()[row]) {
      if (place_in(plan.columns, entry.column) >= 0) entries.push_back(entry.derivative);
    }
  }
  const bool is_linear = std::ranges::none_of(graph.reachable(entries), [&](NodeId id) {
    return graph[id].op == Op::variable && highest.contains(graph[id].jet());
  });
  NodeMap replacements;
  std::vector<std::string> pairs;
  std::vector<std::string> unknowns;
  for (const auto& [jet, column] : highest) {
    const bool is_pivot = place_in(plan.pivot_columns, column) >= 0;
    const NodeId image = is_pivot    ? draft.add_unknown("u", jet, {graph.variable(jet)})
                         : is_linear ? Graph<T>::zero
                                     : draft.add_constant("xi", jet);
    replacements[graph.variable(jet)] = image;
    pairs.push_back(draft.show(image) + " for " + print(graph, jet));
    if (is_pivot) unknowns.push_back(draft.show(image));
  }
  RepairStep& step = draft.steps.back();
  step.action = "copy them with " + format_list(pairs);
  if (std::ranges::any_of(entries, [&](NodeId entry) { return graph[entry].varies(); })) {
    step.conditions.push_back(unknowns.empty() ? "their highest derivatives have no effect"
                                               : "the copies can be solved for " + format_list(unknowns));
  }
  return replacements;
}

template <Scalar T>
[[gnu::cold]] void embed(Draft<T>& draft, const Plan& plan) {
  const int shift = draft.begin(plan, static_cast<int>(plan.rows.size() - plan.pivot_rows.size()));
  const NodeMap replacements = embedding_stand_ins(draft, plan, shift);
  for (const int row : plan.rows) {
    const auto [residual, name] = draft.equations[row];
    const int order = draft.structure.offsets.c[row] - shift;
    const NodeId copy =
        substitute(draft.graph(), total_derivative(draft.graph(), residual.id(), order), replacements);
    if (place_in(plan.pivot_rows, row) >= 0) {
      draft.append(copy, name);
      continue;
    }
    draft.replace(row, copy);
    for (int k = 0; k < order; ++k) draft.invariants.push_back({der(residual, k), name});
  }
}

}  // namespace amenable::detail
