#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_lu.hpp>

namespace amenable::detail {

/// A `RealLu` whose determinant and pivots are watched from step to step.
template <Scalar T>
class MonitoredLu {
 public:
  Vector<T> values;  ///< Of the entries, in their order.
  Vector<T> sizes;   ///< Of the unknowns, to guide the choice of pivots.

  MonitoredLu() = default;

  [[gnu::noinline]] MonitoredLu(int size, Vector<Position> entries)
      : values(entries.size(), T(0)), sizes(size, T(1)), plan_(std::move(entries)) {}

  /// Factors with the pivots at hand, or with new ones if those fail. False if the matrix is singular.
  bool factor() { return (plan_.is_ready() && replay()) || factor_afresh(); }
  [[gnu::noinline]] bool factor_afresh() { return plan_.choose_pivots<T>(values, sizes) && replay(); }

  /// Turns a right side, by rows, into the solution, by columns.
  void solve(Vector<T>& vector) {
    right_ = vector;
    factors_.solve(
        plan_.order(), Once(), [&](int, int row) -> const T& { return right_[row]; }, vector.data());
  }

  [[nodiscard]] int determinant_sign() const {
    return !plan_.is_ready() ? 0 : factors_.determinant_sign(plan_.order());
  }

  /// For other values of the entries. It leaves the factors alone.
  [[nodiscard]] int determinant_sign_of(Vector<T> other) const {
    MonitoredLu trial = *this;
    trial.values = std::move(other);
    return trial.factor() ? trial.determinant_sign() : 0;
  }

  /// log |det|.
  [[nodiscard]] T log_determinant() const {
    const std::size_t size = plan_.order().steps.size();
    T product(1);
    for (std::size_t k = 0; k < size; ++k) product *= factors_.reciprocal_pivot(k);
    if (const T whole = math::log(math::abs(product)); math::is_finite(whole)) return -whole;
    T sum(0);
    for (std::size_t k = 0; k < size; ++k) sum -= math::log(math::abs(factors_.reciprocal_pivot(k)));
    return sum;
  }

  /// Whether a pivot is far below the least that it was at any call of `note_pivots`.
  [[nodiscard]] bool has_new_low() const {
    for (std::size_t k = 0; plan_.is_ready() && k < sizes.size(); ++k) {
      if (lows_.empty() || math::abs(factors_.reciprocal_pivot(k)) > lows_[k]) return true;
    }
    return false;
  }

  void note_pivots() {
    lows_.resize(sizes.size(), T(0));
    for (std::size_t k = 0; plan_.is_ready() && k < sizes.size(); ++k)
      lows_[k] = math::max<T>(lows_[k], T(4) * math::abs(factors_.reciprocal_pivot(k)));
  }

 private:
  bool replay() {
    const auto entry = [&](int e) -> const T& { return values[e]; };
    factor_together(plan_.order(), factors_.of(plan_.order(), entry, T(0)));
    return determinant_sign() != 0;
  }

  LuPlan plan_;
  SparseLu<T> factors_;
  Vector<T> right_;
  Vector<T> lows_;  // As bounds on the reciprocals.
};

}  // namespace amenable::detail
