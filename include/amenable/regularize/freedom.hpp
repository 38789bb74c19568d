#pragma once

#include <amenable/consistent/settle.hpp>
#include <amenable/core/vector.hpp>

namespace amenable::detail {

/// Jets whose values may be chosen, and then determine the rest near a regular point. The user's variables
/// come before a repair's, and low derivatives before high ones; among those, what the user has fixed or
/// guessed. Integrals are not free.
template <Scalar T>
Vector<Jet> free_jets(const Prolongation<T>& prolongation, const Point<T>& point,
                      const Vector<Demand<T>>& demands) {
  Vector<Jet> jets = prolongation.jets();
  for (const Demand<T>& demand : demands) {
    if (demand.is_integral) erase_value(jets, *demand.jet);
  }
  Vector<int> tiers;
  for (const Jet jet : jets) {
    const Hold hold = point.hold(jet);
    const bool is_bound = hold == Hold::auxiliary || prolongation.level(jet) == 0;
    tiers.push_back(hold == Hold::demanded && !is_bound
                        ? 4
                        : static_cast<int>(hold) - 4 * (is_bound ? limits::derivative_order + 1 : jet.order));
  }
  const Elimination<T> elimination(SlopeMatrix<T>(prolongation.graph(), prolongation.rows(), jets).at(point),
                                   {.tiers = tiers});
  Vector<Jet> free;
  for (int column = 0; column < std::ssize(tiers); ++column) {
    if (!elimination.is_pivot_column(column)) free.push_back(jets[column]);
  }
  return free;
}

}  // namespace amenable::detail
