#pragma once

// Most large matrices are far from singular. That can be shown without carrying the errors through every
// operation.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_lu.hpp>
#include <optional>

namespace amenable::detail {

/// Plain factors of a square matrix that is regular in spite of its rounding errors.
template <Scalar T>
class RegularLu {
 public:
  /// Nothing unless the matrix is large, and iterative refinement with its factors converges fast for each
  /// sample of its errors. That does not depend on the units.
  static Optional<RegularLu> of(const NoisyMatrix<T>& matrix) {
    if (matrix.columns <= LuPlanner<T>::small || std::ssize(matrix.rows) != matrix.columns)
      return std::nullopt;
    RegularLu result(matrix);
    if (!result.lu_.factor()) return std::nullopt;
    for (int sample = 0; sample < Noisy<T>::samples; ++sample) {
      Random random(sample + 1);
      Vector<T> error = result.lu_.sizes;
      for (T& part : error) part *= random.nonzero<T>();
      const T first = result.refine(matrix, sample, error);
      if (!(T(Noisy<T>::safety) * result.refine(matrix, sample, error) <= first) || !(first < T(1)))
        return std::nullopt;
    }
    return result;
  }

  /// The errors of the solution are those that follow from the right side.
  Vector<Noisy<T>> solve(const Vector<Noisy<T>>& right) {
    Vector<Noisy<T>> solution(right.size());
    Vector<T> vector(right.size());
    for (int sample = -1; sample < Noisy<T>::samples; ++sample) {
      for (std::size_t k = 0; k < right.size(); ++k)
        vector[k] = sample < 0 ? right[k].value : right[k].error[sample];
      lu_.solve(vector);
      for (std::size_t k = 0; k < right.size(); ++k)
        (sample < 0 ? solution[k].value : solution[k].error[sample]) = vector[k];
    }
    return solution;
  }

 private:
  explicit RegularLu(const NoisyMatrix<T>& matrix) {
    Vector<Position> positions;
    Vector<T> values;
    for (int row = 0; row < matrix.columns; ++row) {
      for (const auto& [column, number] : matrix.rows[row]) {
        positions.push_back({row, column});
        values.push_back(number.value);
      }
    }
    lu_ = RealLu<T>(matrix.columns, std::move(positions));
    lu_.values = std::move(values);
    const Scaling scaling = unit_free_scaling(matrix);
    for (int column = 0; column < matrix.columns; ++column)
      lu_.sizes[column] = math::integer_power(T(2), -scaling.columns[column]);
  }

  /// Turns an error into what a step of refinement leaves of it, and returns the size of that.
  T refine(const NoisyMatrix<T>& matrix, int sample, Vector<T>& error) {
    Vector<T> step(error.size(), T(0));
    Rounding<T> rounding;
    for (std::size_t row = 0; row < step.size(); ++row) {
      for (const auto& [column, number] : matrix.rows[row])
        step[row] += (number.value + T(4) * rounding.round(number).error[sample]) * error[column];
    }
    lu_.solve(step);
    T size(0);
    for (std::size_t k = 0; k < step.size(); ++k) size += math::abs<T>((error[k] -= step[k]) / lu_.sizes[k]);
    return size;
  }

  RealLu<T> lu_;
};

}  // namespace amenable::detail
