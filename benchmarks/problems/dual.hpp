#pragma once

/// Exact Jacobians by forward differentiation, compiled, for the residuals that are too long to differentiate
/// by hand.

#include <array>
#include <cmath>

#include "problem.hpp"

namespace benchmarks {

/// `double` or a `Dual`.
template <class Scalar>
concept Differentiable = requires(const Scalar& x) {
  x + x* x - 2.0 * x;
};

/// A value with its slopes by N unknowns.
template <int N>
struct Dual {
  double value;
  std::array<double, static_cast<std::size_t>((N + 3) / 4) * 4> slopes;  // Whole registers.

  static Dual chain(double value, double by_a, const Dual& a) {
    Dual result{value, {}};
    for (std::size_t k = 0; k < a.slopes.size(); ++k) result.slopes[k] = by_a * a.slopes[k];
    return result;
  }
  static Dual chain(double value, double by_a, const Dual& a, double by_b, const Dual& b) {
    Dual result{value, {}};
    for (std::size_t k = 0; k < a.slopes.size(); ++k)
      result.slopes[k] = by_a * a.slopes[k] + by_b * b.slopes[k];
    return result;
  }

  friend Dual operator+(const Dual& a, const Dual& b) { return chain(a.value + b.value, 1, a, 1, b); }
  friend Dual operator-(const Dual& a, const Dual& b) { return chain(a.value - b.value, 1, a, -1, b); }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return chain(a.value * b.value, b.value, a, a.value, b);
  }
  friend Dual operator+(const Dual& a, double b) { return {a.value + b, a.slopes}; }
  friend Dual operator-(const Dual& a, double b) { return {a.value - b, a.slopes}; }
  friend Dual operator*(double a, const Dual& b) { return chain(a * b.value, a, b); }
  friend Dual operator/(double a, const Dual& b) { return chain(a / b.value, -a / (b.value * b.value), b); }
  friend Dual sin(const Dual& a) { return chain(std::sin(a.value), std::cos(a.value), a); }
  friend Dual cos(const Dual& a) { return chain(std::cos(a.value), -std::sin(a.value), a); }
  friend Dual sqrt(const Dual& a) { return chain(std::sqrt(a.value), 0.5 / std::sqrt(a.value), a); }
};

template <int N, void (*Function)(const double&, const Dual<N>*, const Dual<N>*, Dual<N>*)>
void jacobian_of(double t, const double* y, const double* dy, double shift, MatrixView matrix) {
  std::array<Dual<N>, N> values{}, derivatives{}, residuals;
  for (int j = 0; j < N; ++j) {
    values[j].value = y[j];
    values[j].slopes[j] = 1;
    derivatives[j].value = dy[j];
    derivatives[j].slopes[j] = shift;
  }
  Function(t, values.data(), derivatives.data(), residuals.data());
  for (int i = 0; i < N; ++i) {
    for (int j = 0; j < N; ++j) matrix(i, j) = residuals[i].slopes[j];
  }
}

}  // namespace benchmarks
