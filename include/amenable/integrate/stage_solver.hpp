#pragma once

#include <amenable/integrate/full_newton.hpp>
#include <amenable/integrate/mode_solver.hpp>
#include <amenable/integrate/statistics.hpp>
#include <amenable/integrate/tolerances.hpp>
#include <vector>

namespace amenable::detail {

/// Newton's iteration for the stages of a step, from the increments at hand.
template <Scalar T>
class StageSolver {
 public:
  explicit StageSolver(const Collocation<T>& collocation) : linear_(collocation) {}

  [[nodiscard]] ModeSolver<T>& linear() { return linear_; }

  /// The factor by which the last iteration's steps shrank.
  [[nodiscard]] const T& contraction() const { return contraction_; }

  /// The residuals and the slopes must be up to date.
  bool solve(Collocation<T>& collocation, Tolerances<T>& tolerances, const std::vector<T>& start,
             Statistics& statistics) {
    ++statistics.factorizations;
    if (!linear_.factor(collocation, tolerances.sizes)) return false;
    contraction_ = T(0);
    // A variable that starts at 0 shows its size only in the first correction.
    T change = linear_.correct(
        collocation, [&]() -> const auto& {
          tolerances.update(collocation, start);
          return tolerances.weights;
        });
    const T& precision = tolerances.precision();
    if (change <= precision) return true;
    for (int iteration = 1; iteration < most_iterations_ && math::is_finite(change); ++iteration) {
      ++statistics.evaluations;
      collocation.expand(start);
      collocation.evaluate_residuals();
      const T before =
          std::exchange(change, linear_.correct(
                                    collocation, [&]() -> const auto& { return tolerances.weights; }));
      const T rate = change / before;
      if (!(rate < stagnation_) && change <= rounding_level_) return true;
      // The first step also undoes the guess's error in what the other unknowns determine, which says little.
      if (!(rate < T(iteration == 1 ? 2 : 1))) return false;
      contraction_ = rate;
      if (change * rate <= precision * (T(1) - rate)) return true;
      if (iteration > 2 && change * math::integer_power(rate, most_iterations_ - iteration) > precision)
        return false;
    }
    return false;
  }

  /// The same by `FullNewton`.
  bool solve_fully(Collocation<T>& collocation, Tolerances<T>& tolerances, const std::vector<T>& start,
                   Statistics& statistics) {
    FullNewton<T> newton(collocation);
    contraction_ = T(0);
    T before = (std::numeric_limits<T>::max)();
    for (int iteration = 0; iteration < most_iterations_; ++iteration) {
      ++statistics.evaluations;
      ++statistics.factorizations;
      collocation.expand(start);
      collocation.evaluate_residuals();
      collocation.evaluate_slopes();
      tolerances.update(collocation, start);
      const std::optional<T> change = newton.correct(collocation, tolerances.weights);
      if (!change) return false;
      if (*change <= tolerances.precision()) return true;
      if (!(*change < stagnation_ * before)) return *change <= rounding_level_;
      before = *change;
    }
    return false;
  }

 private:
  ModeSolver<T> linear_;
  int most_iterations_ = 5 + most_stages<T>();
  T contraction_ = T(0);
  T stagnation_ = math::ratio<T>(1, 2);
  T rounding_level_ = math::ratio<T>(1, 4);  // Steps that stop shrinking below this are rounding error.
};

}  // namespace amenable::detail
