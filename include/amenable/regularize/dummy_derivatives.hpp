#pragma once

// Mattsson and Söderlind, "Index Reduction in Differential-Algebraic Equations Using Dummy Derivatives".

#include <amenable/core/vector.hpp>
#include <amenable/regularize/round.hpp>

namespace amenable::detail {

struct DummyDerivatives {
  Vector<int> states;     ///< How many of each variable's jets, from the lowest, are states.
  bool is_local = false;  ///< Whether the choice rests on slopes that vary.
};

/// The equations that are differentiated k times determine as many derivatives at level −k, from among those
/// that were determined at the level above. These are no states. The system must be regular at the point.
template <Scalar T>
DummyDerivatives choose_dummy_derivatives(Round<T>& round, const Point<T>& point, const Point<T>& neighbour) {
  const auto& [c, d] = round.structure.offsets;
  const NoisyMatrix<T> here = round.jacobian.at(point);
  NoisyMatrix<T> nearby = round.jacobian.at(neighbour);
  // What the user has fixed is likely to be a good state, so as a pivot it counts as varying more.
  for (std::size_t row = 0; row < here.rows.size(); ++row) {
    for (std::size_t k = 0; k < here.rows[row].size(); ++k) {
      auto& [column, number] = nearby.rows[row][k];
      if (point.hold(round.structure.jet(column, 0)) == Hold::demanded)
        number.value += T(64) * (number.value - here.rows[row][k].number.value);
    }
  }
  DummyDerivatives choice{Vector<int>(d)};
  Vector<int> columns(d.size());
  std::iota(columns.begin(), columns.end(), 0);
  for (int level = 1;; ++level) {
    Plan plan{.columns = columns};
    for (int row = 0; row < std::ssize(c); ++row) {
      if (c[row] >= level) plan.rows.push_back(row);
    }
    if (plan.rows.empty()) return choice;
    const int rank = static_cast<int>(plan.rows.size());
    if (!choose_pivots(plan, rank, {}, here, nearby) && !choose_pivots(plan, rank, {}, here, here)) {
      throw Error(ErrorKind::singular_point, "the start is too near a singular point for a choice of states");
    }
    columns = plan.pivot_columns;
    for (const int column : columns) --choice.states[column];
    for (const int row : plan.rows) {
      for (const auto& entry : round.jacobian.rows()[row]) {
        const bool varies = round.prolongation.graph()[entry.derivative].varies();
        choice.is_local = choice.is_local || (varies && place_in(columns, entry.column) >= 0);
      }
    }
  }
}

}  // namespace amenable::detail
