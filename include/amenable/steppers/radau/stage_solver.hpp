#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/acceleration.hpp>
#include <amenable/steppers/radau/newton_matrix.hpp>
#include <amenable/steppers/radau/tolerances.hpp>
#include <amenable/trajectory/statistics.hpp>

namespace amenable::detail {

/// Newton's iteration for the stages of a step, from the increments at hand.
template <Scalar T>
class StageSolver {
 public:
  explicit StageSolver(const Collocation<T>& collocation) : matrix_(collocation) {}

  [[nodiscard]] NewtonMatrix<T>& matrix() { return matrix_; }
  [[nodiscard]] const NewtonMatrix<T>& matrix() const { return matrix_; }

  /// The factor by which the last iteration's steps shrank.
  [[nodiscard]] const T& contraction() const { return contraction_; }

  /// The size of its last step, in tolerances.
  [[nodiscard]] const T& last_change() const { return change_; }

  /// The sum of its steps after the first, in tolerances.
  [[nodiscard]] const T& travel() const { return travel_; }

  /// The residuals and the slopes must be up to date. The last step is found, but not yet made.
  bool solve(Collocation<T>& collocation, Tolerances<T>& tolerances, const Vector<T>& start,
             Statistics& statistics) {
    const bool will_do = matrix_.is_uniform() || (matrix_.cost() > 1 && contraction_ < slow_);
    if (!will_do || !matrix_.fits(collocation)) {
      ++statistics.factorizations;
      if (!matrix_.factor(collocation, tolerances.sizes)) return false;
    }
    matrix_.correct(collocation);
    tolerances.update(collocation, start);  // A variable that starts at 0 shows its size only now.
    change_ = collocation.size_of_changes(tolerances.weights);
    if (!math::is_finite(change_) && matrix_.level(collocation)) {
      matrix_.correct(collocation);
      tolerances.update(collocation, start);
      change_ = collocation.size_of_changes(tolerances.weights);
    }
    contraction_ = travel_ = T(0);
    const T& precision = tolerances.precision();
    if (change_ <= precision) return true;

    T ratio(0);
    for (int iteration = 1; iteration < most_iterations_ && math::is_finite(change_); ++iteration) {
      ++statistics.evaluations;
      collocation.advance(start);
      collocation.evaluate_residuals(start);
      if (ratio > stale_ && !matrix_.is_uniform()) {
        collocation.evaluate_slopes();
        ++statistics.factorizations;
        matrix_.factor(collocation, tolerances.sizes);
      }
      matrix_.correct(collocation);
      const T before = std::exchange(change_, collocation.size_of_changes(tolerances.weights));
      if (!math::is_finite(change_) && matrix_.level(collocation)) {
        matrix_.correct(collocation);
        change_ = collocation.size_of_changes(tolerances.weights);
      }
      travel_ += change_;
      const T last_ratio = std::exchange(ratio, change_ / before);
      if (!(ratio < stagnation_) && is_rounding_error(collocation, tolerances, start)) return true;
      // Errors pass between states and algebraic variables by turns, so the rate is a mean over two steps.
      const T rate = contraction_ = iteration == 1 ? ratio : math::sqrt<T>(ratio * last_ratio);
      if (!(rate < T(iteration == 1 ? 4 : 1))) return false;
      // A slow iteration may get slower still, as it does down an exponential.
      const T left = change_ * rate * T(rate > slow_ ? 16 : 1);
      if (change_ <= tolerances.last_correction() && left <= precision * (T(1) - rate)) return true;
      if (iteration > 2 && change_ * math::integer_power(rate, most_iterations_ - iteration) > precision)
        return false;
    }
    return false;
  }

  /// The same for a step across a singular point, where no one matrix suits all stages. It is slower.
  bool solve_across(Collocation<T>& collocation, Tolerances<T>& tolerances, const Vector<T>& start,
                    Statistics& statistics) {
    ++statistics.factorizations;
    if (!matrix_.factor(collocation, tolerances.sizes)) return false;
    Acceleration<T> acceleration(collocation, tolerances.weights);
    contraction_ = travel_ = T(0);
    for (int iteration = 0; iteration < 2 * most_iterations_; ++iteration) {
      matrix_.correct(collocation);
      const T plain = collocation.size_of_changes(tolerances.weights);
      if (!math::is_finite(plain)) return false;
      acceleration.improve();
      change_ = math::max(plain, collocation.size_of_changes(tolerances.weights));
      travel_ += change_;
      if (change_ <= tolerances.last_correction()) return true;
      ++statistics.evaluations;
      collocation.advance(start);
      collocation.evaluate_residuals(start);
    }
    return false;
  }

 private:
  bool is_rounding_error(const Collocation<T>& collocation, Tolerances<T>& tolerances,
                         const Vector<T>& start) {
    if (!(change_ <= tolerances.last_correction())) return false;
    if (change_ > tolerances.noise_level())
      tolerances.measure_noise(collocation, matrix_, collocation.time(), start);
    return change_ <= tolerances.noise_level();
  }

  NewtonMatrix<T> matrix_;
  int most_iterations_ = 5 + most_stages<T>();
  T contraction_ = T(0), change_ = T(0), travel_ = T(0);
  T slow_ = math::ratio<T>(1, 8);
  T stale_ = math::ratio<T>(1, 4);
  T stagnation_ = math::ratio<T>(1, 2);
};

}  // namespace amenable::detail
