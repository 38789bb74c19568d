#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_lu.hpp>

namespace amenable::detail {

/// A `RealLu` whose determinant and pivots are watched from step to step.
template <Scalar T>
class MonitoredLu : public RealLu<T> {
 public:
  using RealLu<T>::RealLu;

  /// For other values of the entries. It leaves the factors alone.
  [[nodiscard]] int determinant_sign_of(Vector<T> other) const {
    RealLu<T> trial = *this;
    trial.values = std::move(other);
    return trial.factor() ? trial.determinant_sign() : 0;
  }

  /// log |det|, once the matrix is factored.
  [[nodiscard]] T log_determinant() const {
    T product(1);
    for (std::size_t k = 0; k < pivots(); ++k) product *= this->reciprocal_pivot(k);
    if (const T whole = math::log(math::abs(product)); math::is_finite(whole)) return -whole;
    T sum(0);
    for (std::size_t k = 0; k < pivots(); ++k) sum -= math::log(math::abs(this->reciprocal_pivot(k)));
    return sum;
  }

  /// Whether a pivot is far below the least that it was at any call of `note_pivots`.
  [[nodiscard]] bool has_new_low() const {
    for (std::size_t k = 0; k < pivots(); ++k) {
      if (lows_.empty() || math::abs(this->reciprocal_pivot(k)) > lows_[k]) return true;
    }
    return false;
  }

  void note_pivots() {
    lows_.resize(this->sizes.size(), T(0));
    for (std::size_t k = 0; k < pivots(); ++k)
      lows_[k] = math::max<T>(lows_[k], T(4) * math::abs(this->reciprocal_pivot(k)));
  }

 private:
  [[nodiscard]] std::size_t pivots() const { return this->has_pivots() ? this->sizes.size() : 0; }

  Vector<T> lows_;  // As bounds on the reciprocals.
};

}  // namespace amenable::detail
