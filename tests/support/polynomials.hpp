#pragma once

// Standard polynomial systems, whose numbers of roots are published.

#include <amenable/witness/polynomial.hpp>
#include <cstdlib>
#include <vector>

namespace polynomials {

/// The cyclic n-roots of Björck and Fröberg.
template <class T = double>
std::vector<amenable::RealPolynomial<T>> cyclic(int n) {
  using Polynomial = amenable::RealPolynomial<T>;
  std::vector<Polynomial> system(n);
  for (int length = 1; length <= n; ++length) {
    for (int first = 0; first < (length < n ? n : 1); ++first) {
      Polynomial product = 1;
      for (int k = 0; k < length; ++k) product *= Polynomial::unknown((first + k) % n);
      system[length - 1] += product;
    }
  }
  system.back() -= 1;
  return system;
}

/// Katsura's problem from magnetism, with n + 1 unknowns and 2^n roots.
template <class T = double>
std::vector<amenable::RealPolynomial<T>> katsura(int n) {
  using Polynomial = amenable::RealPolynomial<T>;
  const auto u = [n](int k) { return std::abs(k) <= n ? Polynomial::unknown(std::abs(k)) : Polynomial(); };
  std::vector<Polynomial> system(n + 1);
  for (int m = 0; m <= n; ++m) {
    for (int k = -n; k <= n; ++k) system[m] += m < n ? u(k) * u(m - k) : u(k);
    system[m] -= m < n ? u(m) : Polynomial(1);
  }
  return system;
}

}  // namespace polynomials
