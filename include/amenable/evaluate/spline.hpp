#pragma once

#include <algorithm>
#include <amenable/core/scalar.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/spline_basis.hpp>
#include <vector>

namespace amenable::detail {

/// A piecewise polynomial through the rows of a table.
///
/// Degree 0 holds each value until the next row. An odd degree p gives the not-a-knot spline of class
/// C^(p-1), which is one polynomial if there are at most p + 1 rows. It is kept as a sum of B-splines.
template <Scalar T>
class Spline {
 public:
  /// There are at least two times, and they ascend strictly.
  Spline(const std::vector<T>& times, const std::vector<T>& values, int degree)
      : basis_(times, degree), values_(values), degree_(degree) {
    if (degree == 0) return;
    weights_.reserve(values.size());
    for (const T& value : values) weights_.push_back(value - values[0]);
    basis_.interpolate(weights_.data(), 1);
  }

  [[nodiscard]] const Vector<T>& times() const { return basis_.nodes(); }
  [[nodiscard]] int degree() const { return degree_; }

  /// The interval that holds a time, or the nearest. At a row it is the one after if `forward`, else before.
  [[nodiscard]] int piece(const T& time, bool forward) const {
    const auto* const next = forward ? std::upper_bound(times().begin(), times().end(), time)
                                     : std::lower_bound(times().begin(), times().end(), time);
    return std::clamp(static_cast<int>(next - times().begin()) - 1, 0, rows() - 2);
  }

  /// The degree + 1 coefficients of a piece, in ascending powers of t - times()[piece].
  [[nodiscard]] Vector<T> coefficients(int piece) const {
    Vector<T> result(degree_ + 1, T(0));
    result[0] = values_[piece];
    if (degree_ == 0) return result;
    const int first = basis_.first(piece), count = basis_.order();
    Vector<T> weights(weights_.begin() + first, weights_.begin() + first + count), basis(count);
    // A derivative is a spline of one order less, whose weights are divided differences.
    for (int k = 1; k < count; ++k) {
      const int order = count - k;
      for (int j = count - 1; j >= k; --j) {
        weights[j] = (weights[j] - weights[j - 1]) * T(order) / (T(k) * basis_.support(first + j, order));
      }
      basis_.evaluate(piece, order, times()[piece], basis.data());
      for (int j = 0; j < order; ++j) result[k] += weights[k + j] * basis[j];
    }
    return result;
  }

  /// On the piece that follows the time. From the last row on, degree 0 holds that row's value.
  [[nodiscard]] T derivative(const T& time, int order) const {
    if (degree_ == 0 && order == 0 && time >= times().back()) return values_.back();
    const int at = piece(time, true);
    const Vector<T> powers = coefficients(at);
    T sum(0);
    for (int k = degree_; k >= order; --k) {
      T term = powers[k];
      for (int j = 0; j < order; ++j) term *= T(k - j);
      sum = sum * (time - times()[at]) + term;
    }
    return sum;
  }

 private:
  [[nodiscard]] int rows() const { return basis_.size(); }

  SplineBasis<T> basis_;
  Vector<T> values_;
  int degree_;
  Vector<T> weights_;  // Of the values less the first, so that an offset costs the slopes no digits.
};

}  // namespace amenable::detail
