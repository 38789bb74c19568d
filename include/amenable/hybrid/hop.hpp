#pragma once

// Some events lie where the equations are singular and the solution is not: a valve opens under a square
// root, or a flow reverses in q |q|. One step of the implicit Euler method leaves such a point, for it looks
// at the equations only at its end. The difference from the explicit method bounds its error.

#include <amenable/compile/formulation.hpp>
#include <amenable/compile/mode.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/logic.hpp>

namespace amenable::detail {

/// Mirrors algebraic variables in the surfaces of the relations that they contradict, so that Newton's method
/// finds the root on the side that the mode is for.
template <Scalar T>
void guess_sides(const Mode<T>& mode, Graph<T>& graph, Logic<T>& logic, Point<T>& point) {
  const Vector<bool> counts = logic.live(point);
  const Vector<T> margins = logic.margins(point), tolerances = logic.tolerances(point);
  for (int r = 0; r < std::ssize(counts); ++r) {
    const Relation& relation = logic.relations()[r];
    if (!counts[r] || relation.is_timed() || !(margins[r] <= T(0))) continue;
    for (const auto [jet, derivative] : slopes_of(graph, relation.gap)) {
      const Noisy<T> slope = evaluate(graph, derivative, point);
      if (place_in(mode.states, jet) >= 0 || !slope.significant()) continue;
      const T change = math::max<T>(T(-2) * margins[r], tolerances[r]) / slope.value;
      point.at(jet) = {point[jet].value + (logic.holds(r, point) ? change : T(-change))};
      break;
    }
  }
}

/// Takes a point through a step that ends at its own time. False if the step has no solution, or
/// too large an error.
template <Scalar T>
[[gnu::cold]] bool hop(Mode<T>& mode, const T& length, const Accuracy<T>& accuracy, Point<T>& point) {
  const Round<T>& root = mode.repairer.root();
  const auto& [symbols, steps] = mode.euler_step();
  Vector<const Constraint*> rows = written_rows(root);
  for (const Constraint& row : steps) rows.push_back(&row);
  Vector<Jet> unknowns;
  const std::vector<int> orders = root.structure.signature.highest_orders();
  for (int column = 0; column < std::ssize(orders); ++column) {
    for (int order = 0; order <= orders[column]; ++order)
      unknowns.push_back(root.structure.jet(column, order));
  }
  point.at({symbols.back(), 0}) = {length};
  for (std::size_t k = 0; k < mode.states.size(); ++k) {
    const Jet jet = mode.states[k];
    const T start = point[jet].value;
    point.at({symbols[k], 0}) = {start};
    point.at(jet) = {start + length * point[{jet.variable, jet.order + 1}].value};
  }
  const Point<T> guess = point;
  const Vector<Demand<T>> none;
  if (!Settler<T>(root.prolongation, none, {}).solve_rows(rows, unknowns, point)) return false;
  return std::ranges::all_of(mode.states, [&](Jet jet) {
    return math::abs<T>(point[jet].value - guess[jet].value) <= accuracy.of(jet, guess);
  });
}

}  // namespace amenable::detail
