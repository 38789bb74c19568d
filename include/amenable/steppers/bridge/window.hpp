#pragma once

// Polynomials over an interval, from their values at the roots of a Chebyshev polynomial. See Trefethen,
// "Approximation Theory and Approximation Practice".

#include <amenable/core/math.hpp>
#include <amenable/core/vector.hpp>

namespace amenable::detail {

template <Scalar T>
class Window {
 public:
  T centre = T(0);
  T radius = T(1);  ///< With the sign of the run.

  /// An even number of nodes leaves the widest gap at the centre.
  explicit Window(int nodes) {
    for (int k = 0; k < nodes; ++k) {
      roots_.push_back(-math::cos<T>(math::pi<T>() * math::ratio<T>(2 * k + 1, 2 * nodes)));
      const Vector<T> basis = chebyshev(roots_.back(), nodes);
      for (int m = 0; m < nodes; ++m) transform_.push_back(basis[m] * math::ratio<T>(m == 0 ? 1 : 2, nodes));
    }
  }

  [[nodiscard]] int nodes() const { return static_cast<int>(roots_.size()); }
  [[nodiscard]] T node(int k) const { return centre + radius * roots_[k]; }

  /// The weights of the nodes in the coefficient of T_m.
  [[nodiscard]] Vector<T> coefficient_weights(int m) const {
    Vector<T> unit(roots_.size(), T(0));
    unit[m] = T(1);
    return weights_of(unit);
  }

  /// Their weights in the value at a time.
  [[nodiscard]] Vector<T> value_weights(const T& time) const {
    return weights_of(chebyshev((time - centre) / radius, nodes()));
  }

  /// Their weights in the integrals from a time to each node, row by row.
  [[nodiscard, gnu::noinline]] Vector<T> integral_weights(const T& from) const {
    const Vector<T> lower = antiderivatives((from - centre) / radius);
    Vector<T> all;
    for (const T& root : roots_) {
      Vector<T> integrals = antiderivatives(root);
      for (int m = 0; m < nodes(); ++m) integrals[m] = (integrals[m] - lower[m]) * radius;
      all.append(weights_of(integrals));
    }
    return all;
  }

 private:
  static Vector<T> chebyshev(const T& x, int count) {
    Vector<T> basis(count, T(1));
    basis[1] = x;
    for (int m = 2; m < count; ++m) basis[m] = T(2) * x * basis[m - 1] - basis[m - 2];
    return basis;
  }

  [[nodiscard]] Vector<T> antiderivatives(const T& x) const {
    const Vector<T> basis = chebyshev(x, nodes() + 1);
    Vector<T> result{x, x * x / T(2)};
    for (int m = 2; m < nodes(); ++m)
      result.push_back(basis[m + 1] / T(2 * m + 2) - basis[m - 1] / T(2 * m - 2));
    return result;
  }

  /// For a linear functional with these values on the Chebyshev polynomials.
  [[nodiscard, gnu::noinline]] Vector<T> weights_of(const Vector<T>& functional) const {
    Vector<T> weights(roots_.size(), T(0));
    const T* entry = transform_.data();
    for (T& weight : weights) {
      for (const T& value : functional) weight += *entry++ * value;
    }
    return weights;
  }

  Vector<T> roots_;
  Vector<T> transform_;  // By node and coefficient.
};

}  // namespace amenable::detail
