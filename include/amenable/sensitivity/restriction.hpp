#pragma once

// Changes of a covector that change nothing on the solutions.

#include <amenable/compile/formulation.hpp>
#include <amenable/linear/least_change.hpp>
#include <amenable/sensitivity/covector.hpp>

namespace amenable::detail {

/// A multiple of the linearized constraints is 0 on every solution, so it may be taken off a covector. This
/// takes off the one that leaves only the written states, and the least of those. It is the transpose of
/// making a tangent consistent.
template <Scalar T>
class Restriction {
 public:
  Restriction(const Mode<T>& mode, const Prolongation<T>& prolongation)
      : jets_(prolongation.jets()),
        states_(mode.states),
        slopes_(prolongation.graph(), prolongation.rows(), jets_),
        residuals_(prolongation.graph(), residuals_of(prolongation.constraints())) {}

  /// With G the slopes of the constraints, it solves Gᵀμ + r = c for the least r.
  void apply(const Point<T>& point, const Vector<int>& moving, Covector<T>& covector) {
    NoisyMatrix<T> matrix = transposed(slopes_.at(point));
    const int constraints = matrix.columns;
    Vector<int> tiers(constraints, 0);
    Vector<T> scales(constraints, T(1));
    for (const Jet jet : states_) {
      matrix.add(place_in(jets_, jet), matrix.columns++, {T(1)});
      tiers.push_back(1);
      scales.push_back(T(1) / (math::abs(point[jet].value) + point.nominal(jet.variable)));
    }
    Vector<Noisy<T>> right;
    for (const Jet jet : jets_) right.push_back({std::exchange(covector.at(jet), T(0))});
    const Vector<Noisy<T>> solved = LeastChange<T>(std::move(matrix), tiers, std::move(scales)).solve(right);
    Vector<T> weights;
    for (int row = 0; row < constraints; ++row) weights.push_back(-solved[row].value);
    residuals_.update(point);
    pull_back(residuals_, weights, {}, moving, covector);
    for (std::size_t k = 0; k < states_.size(); ++k) covector.at(states_[k]) = solved[constraints + k].value;
  }

 private:
  Vector<Jet> jets_, states_;
  SlopeMatrix<T> slopes_;
  Probe<T> residuals_;
};

/// Equations of index 1 as they are written may hold constraints, in those sums of them that have no highest
/// derivative. This takes off a covector the multiple of these that leaves it a sum of the slopes H by the
/// highest derivatives. A transposed step would do so too, but by an impulse, whose rounding error grows as
/// the step shrinks.
template <Scalar T>
class ImpulseRemoval {
 public:
  ImpulseRemoval(const Graph<T>& graph, const Formulation& formulation)
      : jets_(formulation.jets),
        chains_(formulation.chains),
        slopes_(graph, rows_of(formulation), jets_),
        residuals_(graph, residuals_of(formulation.equations)) {}

  /// With J the slopes by the top states, it solves Hᵀλ = 0 and c + Jᵀλ + Hᵀy = 0.
  void apply(const Point<T>& point, const Vector<int>& moving, Covector<T>& covector) {
    const NoisyMatrix<T> slopes = transposed(slopes_.at(point));
    const int size = slopes.columns;
    NoisyMatrix<T> matrix = empty_matrix<T>(2 * size, 2 * size);
    Vector<Noisy<T>> right(2 * size);
    Vector<Jet> states;
    for (int j = 0; j < size; ++j) {
      const auto [first, top, has_derivative] = chains_[j];
      for (const auto& [row, slope] : slopes.rows[has_derivative ? top + 1 : top]) {
        matrix.add(j, row, slope);
        matrix.add(size + j, size + row, slope);
      }
      if (!has_derivative) continue;
      for (const auto& [row, slope] : slopes.rows[top]) matrix.add(size + j, row, slope);
      right[size + j] = {-covector[jets_[top]]};
      states.append(&jets_[first], &jets_[top] + 1);
    }
    const Vector<Noisy<T>> solved = Elimination<T>(std::move(matrix)).solve(std::move(right));
    Vector<T> weights;
    for (int row = 0; row < size; ++row) weights.push_back(solved[row].value);
    residuals_.update(point);
    pull_back(residuals_, weights, states, moving, covector);
  }

 private:
  static Vector<const Constraint*> rows_of(const Formulation& formulation) {
    Vector<const Constraint*> rows;
    for (const Constraint& equation : formulation.equations) rows.push_back(&equation);
    return rows;
  }

  Vector<Jet> jets_;
  Vector<Chain> chains_;
  SlopeMatrix<T> slopes_;
  Probe<T> residuals_;
};

}  // namespace amenable::detail
