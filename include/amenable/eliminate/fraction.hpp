#pragma once

#include <amenable/eliminate/work.hpp>
#include <utility>

namespace amenable::detail::exact {

/// A quotient of polynomials in lowest terms. The denominator's leading coefficient is positive.
struct Fraction {
  Polynomial numerator, denominator;

  Fraction(Polynomial whole)  // NOLINT(google-explicit-constructor)
      : numerator(std::move(whole)), denominator(numerator.ring(), 1) {}
  Fraction(Polynomial above, Polynomial below) : numerator(std::move(above)), denominator(std::move(below)) {}

  [[nodiscard]] bool is_number() const { return numerator.is_constant() && denominator.is_constant(); }
  [[nodiscard]] bool is_whole() const {
    return fmpz_mpoly_is_one(denominator.raw(), denominator.context()) != 0;
  }
  [[nodiscard]] int sign() const { return numerator.is_zero() ? 0 : fmpz_sgn(numerator.raw()->coeffs); }

  bool operator==(const Fraction&) const = default;
  Fraction operator-() const { return {-numerator, denominator}; }

  /// The numerator must not be zero.
  [[nodiscard]] Fraction reciprocal() const {
    return sign() < 0 ? Fraction(-denominator, -numerator) : Fraction(denominator, numerator);
  }
};

inline Fraction lowest_terms(Fraction f, Work& work) {
  if (f.is_whole()) return f;
  const Polynomial common = work.gcd(f.numerator, f.denominator);
  return {work.divided(f.numerator, common), work.divided(f.denominator, common)};
}

inline Fraction sum(const Fraction& a, const Fraction& b, Work& work) {
  if (a.denominator == b.denominator)
    return lowest_terms({work.sum(a.numerator, b.numerator), a.denominator}, work);
  return lowest_terms(
      {work.sum(work.product(a.numerator, b.denominator), work.product(b.numerator, a.denominator)),
       work.product(a.denominator, b.denominator)},
      work);
}

inline Fraction product(const Fraction& a, const Fraction& b, Work& work) {
  return lowest_terms({work.product(a.numerator, b.numerator), work.product(a.denominator, b.denominator)},
                      work);
}

/// Σ c_k·(a/b)^k times the power of b that clears it, by Horner's rule.
inline Polynomial cleared_value(const std::vector<Polynomial>& c, const Polynomial& a, const Polynomial& b,
                                Work& work) {
  Polynomial value = c.back(), power(a.ring(), 1);
  for (std::size_t k = c.size() - 1; k-- > 0;) {
    power = work.product(power, b);
    value = work.sum(work.product(value, a), work.product(c[k], power));
  }
  return value;
}

}  // namespace amenable::detail::exact
