#pragma once

#include <amenable/evaluate/lanes.hpp>

namespace amenable::detail {

/// A complex number in each lane of a pack. `std::complex` is defined for built-in types only.
template <Scalar T, int Width = 1>
struct Complex {
  using Real = Pack<T, Width>;

  Real re = broadcast<Width>(T(0));
  Real im = broadcast<Width>(T(0));

  friend Complex operator+(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
  friend Complex operator-(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
  friend Complex operator*(const Complex& a, const T& b) { return {a.re * b, a.im * b}; }
  friend Complex operator*(const Complex& a, const Complex& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }

  /// In four fused operations.
  [[gnu::always_inline]] friend void subtract_product(Complex& sum, const Complex& a, const Complex& b) {
    sum = {sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
  }

  /// Scaled first, so that the squares neither overflow nor underflow.
  [[gnu::always_inline]] friend Complex reciprocal(const Complex& a) {
    const Real scale = T(1) / (lanewise_abs(a.re) + lanewise_abs(a.im));
    const Real x = a.re * scale;
    const Real y = a.im * scale;
    const Real factor = scale / (x * x + y * y);
    return {x * factor, -y * factor};
  }
};

template <class Real>
[[gnu::always_inline]] inline void subtract_product(Real& sum, const Real& a, const Real& b) {
  sum -= a * b;
}

template <Scalar T>
T reciprocal(const T& x) {
  return T(1) / x;
}
template <Scalar T, int Width>
Simd<T, Width> reciprocal(const Simd<T, Width>& x) {
  return T(1) / x;
}

}  // namespace amenable::detail
