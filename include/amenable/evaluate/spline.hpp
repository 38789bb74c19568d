#pragma once

#include <algorithm>
#include <amenable/core/scalar.hpp>
#include <amenable/core/vector.hpp>
#include <vector>

namespace amenable::detail {

/// A piecewise polynomial through the rows of a table.
///
/// Degree 0 holds each value until the next row. An odd degree p gives the not-a-knot spline of class
/// C^(p-1), which is one polynomial if there are at most p + 1 rows. It is kept as a sum of B-splines; see
/// de Boor, A Practical Guide to Splines.
template <Scalar T>
class Spline {
 public:
  /// There are at least two times, and they ascend strictly.
  Spline(const std::vector<T>& times, const std::vector<T>& values, int degree)
      : times_(times), values_(values), degree_(degree), order_(std::min(degree + 1, rows())) {
    if (degree == 0) return;
    knots_.assign(order_, times.front());
    for (int k = 0; k < rows() - order_; ++k) knots_.push_back(times[k + order_ / 2]);
    knots_.resize(rows() + order_, times.back());
    interpolate();
  }

  [[nodiscard]] const Vector<T>& times() const { return times_; }
  [[nodiscard]] int degree() const { return degree_; }

  /// The interval that holds a time, or the nearest. At a row it is the one after if `forward`, else before.
  [[nodiscard]] int piece(const T& time, bool forward) const {
    const auto* const next = forward ? std::upper_bound(times_.begin(), times_.end(), time)
                                     : std::lower_bound(times_.begin(), times_.end(), time);
    return std::clamp(static_cast<int>(next - times_.begin()) - 1, 0, rows() - 2);
  }

  /// The degree + 1 coefficients of a piece, in ascending powers of t - times()[piece].
  [[nodiscard]] Vector<T> coefficients(int piece) const {
    Vector<T> result(degree_ + 1, T(0));
    result[0] = values_[piece];
    if (degree_ == 0) return result;
    const int first = first_spline(piece);
    Vector<T> weights(weights_.begin() + first, weights_.begin() + first + order_), basis(order_);
    // A derivative is a spline of one order less, whose weights are divided differences.
    for (int k = 1; k < order_; ++k) {
      const int order = order_ - k;
      for (int j = order_ - 1; j >= k; --j) {
        weights[j] = (weights[j] - weights[j - 1]) * T(order) /
                     (T(k) * (knots_[first + j + order] - knots_[first + j]));
      }
      evaluate_basis(piece, order, basis.data());
      for (int j = 0; j < order; ++j) result[k] += weights[k + j] * basis[j];
    }
    return result;
  }

  /// On the piece that follows the time. From the last row on, degree 0 holds that row's value.
  [[nodiscard]] T derivative(const T& time, int order) const {
    if (degree_ == 0 && order == 0 && time >= times_.back()) return values_.back();
    const int at = piece(time, true);
    const Vector<T> powers = coefficients(at);
    T sum(0);
    for (int k = degree_; k >= order; --k) {
      T term = powers[k];
      for (int j = 0; j < order; ++j) term *= T(k - j);
      sum = sum * (time - times_[at]) + term;
    }
    return sum;
  }

 private:
  [[nodiscard]] int rows() const { return static_cast<int>(times_.size()); }

  /// The first of the `order_` B-splines that do not vanish after a row's time.
  [[nodiscard]] int first_spline(int row) const {
    return std::clamp(row + 1 - order_ / 2, 0, rows() - order_);
  }

  /// The B-splines of an order that do not vanish after a row's time, at that time, by Cox and de Boor.
  void evaluate_basis(int row, int order, T* basis) const {
    const int left = first_spline(row) + order_ - 1;
    basis[0] = T(1);
    for (int k = 1; k < order; ++k) {
      T carried(0);
      for (int j = 0; j < k; ++j) {
        const T &from = knots_[left + j + 1 - k], &to = knots_[left + j + 1];
        const T share = basis[j] / (to - from);
        basis[j] = carried + (to - times_[row]) * share;
        carried = (times_[row] - from) * share;
      }
      basis[k] = carried;
    }
  }

  /// The collocation matrix is banded and totally positive, so elimination needs no pivoting.
  void interpolate() {
    Vector<T> band(times_.size() * order_);
    const auto entry = [&](int row, int column) -> T& {
      return band[static_cast<std::size_t>(row) * order_ + (column - first_spline(row))];
    };
    weights_.reserve(times_.size());
    for (int i = 0; i < rows(); ++i) {
      evaluate_basis(i, order_, &entry(i, first_spline(i)));
      weights_.push_back(values_[i] - values_[0]);
      for (int k = first_spline(i); k < i; ++k) {
        const T factor = entry(i, k) / entry(k, k);
        for (int j = k + 1; j < first_spline(k) + order_; ++j) entry(i, j) -= factor * entry(k, j);
        weights_[i] -= factor * weights_[k];
      }
    }
    for (int i = rows() - 1; i >= 0; --i) {
      for (int j = i + 1; j < first_spline(i) + order_; ++j) weights_[i] -= entry(i, j) * weights_[j];
      weights_[i] /= entry(i, i);
    }
  }

  Vector<T> times_, values_;
  int degree_;
  int order_;  // One more than the degree that the rows allow.
  Vector<T> knots_;
  Vector<T> weights_;  // Of the values less the first, so that an offset costs the slopes no digits.
};

}  // namespace amenable::detail
