#pragma once

// Scales unknowns and equations by powers of 2, so that the logarithms of the coefficients are least in the
// mean square; see Morgan, "Solving Polynomial Systems Using Continuation for Engineering and Scientific
// Problems". The roots are then of size 1 as far as scaling can make them so.

#include <amenable/core/vector.hpp>
#include <amenable/witness/polynomial.hpp>
#include <cmath>
#include <vector>

namespace amenable::detail {

/// The binary exponents of the unknowns' scales, by coordinate descent.
template <Scalar T>
Vector<int> balancing_exponents(const std::vector<RealPolynomial<T>>& system, int unknowns) {
  constexpr int sweeps = 200;
  constexpr double ridge = 1e-3;  // Leaves at 1 what the coefficients do not determine.
  // The normal equations, with each equation's own factor eliminated by taking out its mean.
  Vector<double> normal(unknowns * unknowns, 0.0), right(unknowns, 0.0), scales(unknowns, 0.0);
  for (const RealPolynomial<T>& polynomial : system) {
    Vector<double> powers(unknowns, 0.0);
    double exponents = 0;
    for (const auto& [monomial, coefficient] : polynomial.terms()) {
      const int exponent = math::binary_exponent(coefficient);
      exponents += exponent;
      for (const int i : monomial) {
        ++powers[i];
        right[i] -= exponent;
        for (const int j : monomial) ++normal[i * unknowns + j];
      }
    }
    const auto terms = static_cast<double>(std::max<std::size_t>(polynomial.terms().size(), 1));
    for (int i = 0; i < unknowns; ++i) {
      right[i] += powers[i] * exponents / terms;
      for (int j = 0; j < unknowns; ++j) normal[i * unknowns + j] -= powers[i] * powers[j] / terms;
    }
  }
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int i = 0; i < unknowns; ++i) {
      double rest = right[i] - ridge * scales[i];
      for (int j = 0; j < unknowns; ++j) rest -= normal[i * unknowns + j] * scales[j];
      scales[i] += rest / (normal[i * unknowns + i] + ridge);
    }
  }
  Vector<int> rounded(unknowns);
  for (int i = 0; i < unknowns; ++i) rounded[i] = static_cast<int>(std::lround(scales[i]));
  return rounded;
}

/// Rewrites the system in y = x / scales, with greatest coefficients near 1, and gives the scales.
template <Scalar T>
Vector<T> equilibrate(std::vector<RealPolynomial<T>>& system, int unknowns) {
  const Vector<int> exponents = balancing_exponents(system, unknowns);
  const auto shift = [&](const std::vector<int>& monomial) {
    int sum = 0;
    for (const int index : monomial) sum += exponents[index];
    return sum;
  };
  for (RealPolynomial<T>& polynomial : system) {
    int greatest = std::numeric_limits<int>::min();
    for (const auto& [monomial, coefficient] : polynomial.terms())
      greatest = std::max(greatest, math::binary_exponent(coefficient) + shift(monomial));
    RealPolynomial<T> scaled;
    for (const auto& [monomial, coefficient] : polynomial.terms())
      scaled.add(monomial, coefficient * math::integer_power(T(2), shift(monomial) - greatest + 1));
    polynomial = std::move(scaled);
  }
  Vector<T> scales(unknowns);
  for (int j = 0; j < unknowns; ++j) scales[j] = math::integer_power(T(2), exponents[j]);
  return scales;
}

}  // namespace amenable::detail
