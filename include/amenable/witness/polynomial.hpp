#pragma once

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/math.hpp>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

namespace amenable {

/// A polynomial with real coefficients in numbered unknowns, expanded. A coefficient that cancels to within
/// rounding error is dropped, for it would raise the degree and add roots near infinity.
template <Scalar T>
class RealPolynomial {
 public:
  /// The unknowns of a term, ascending, each as often as its power: x₀²x₂ is {0, 0, 2}.
  using Monomial = std::vector<int>;

  RealPolynomial() = default;
  RealPolynomial(const T& constant) { add({}, constant); }  // NOLINT(google-explicit-constructor)
  template <std::same_as<int> Integer>
  RealPolynomial(Integer constant) : RealPolynomial(T(constant)) {}  // NOLINT(google-explicit-constructor)

  [[gnu::noinline]] static RealPolynomial unknown(int index) {
    if (index < 0) throw Error(ErrorKind::unsupported, "no unknown has the index " + std::to_string(index));
    RealPolynomial result;
    result.add({index}, T(1));
    return result;
  }

  [[nodiscard]] const std::map<Monomial, T>& terms() const { return terms_; }

  [[gnu::noinline]] void add(const Monomial& monomial, const T& coefficient) {
    const auto place = terms_.try_emplace(monomial, T(0)).first;
    place->second += coefficient;
    const T rounding = T(16) * detail::math::epsilon<T>() * detail::math::abs(coefficient);
    if (place->second == T(0) || detail::math::abs(place->second) < rounding) terms_.erase(place);
  }

  [[nodiscard, gnu::noinline]] int degree() const {
    std::size_t most = 0;
    for (const auto& term : terms_) most = std::max(most, term.first.size());
    return static_cast<int>(most);
  }

  /// One more than the highest index of an unknown.
  [[nodiscard]] int unknowns() const {
    int count = 0;
    for (const auto& term : terms_) count = std::max(count, term.first.empty() ? 0 : term.first.back() + 1);
    return count;
  }

  [[nodiscard, gnu::noinline]] RealPolynomial derivative(int index) const {
    RealPolynomial result;
    for (const auto& [monomial, coefficient] : terms_) {
      const auto [first, last] = std::equal_range(monomial.begin(), monomial.end(), index);
      if (first == last) continue;
      Monomial rest = monomial;
      rest.erase(rest.begin() + (first - monomial.begin()));
      result.add(rest, coefficient * T(static_cast<int>(last - first)));
    }
    return result;
  }

  [[nodiscard]] T operator()(const std::vector<T>& point) const {
    T sum(0);
    for (const auto& [monomial, coefficient] : terms_) {
      T term = coefficient;
      for (const int index : monomial) term *= point.at(index);
      sum += term;
    }
    return sum;
  }

  /// Σ |c| Π sizes: the scale of the rounding error at a point of these sizes.
  [[nodiscard]] T magnitude(const std::vector<T>& sizes) const {
    T sum(0);
    for (const auto& [monomial, coefficient] : terms_) {
      T term = detail::math::abs(coefficient);
      for (const int index : monomial) term *= sizes.at(index);
      sum += term;
    }
    return sum;
  }

  [[gnu::noinline]] RealPolynomial& operator+=(const RealPolynomial& other) {
    if (this == &other) return *this *= 2;
    for (const auto& [monomial, coefficient] : other.terms_) add(monomial, coefficient);
    return *this;
  }
  RealPolynomial& operator-=(const RealPolynomial& other) { return *this += -other; }
  RealPolynomial& operator*=(const RealPolynomial& other) { return *this = *this * other; }

  [[gnu::noinline]] friend RealPolynomial operator-(const RealPolynomial& a) { return a * -1; }
  [[gnu::noinline]] friend RealPolynomial operator+(const RealPolynomial& a, const RealPolynomial& b) {
    RealPolynomial sum = a;
    sum += b;
    return sum;
  }
  [[gnu::noinline]] friend RealPolynomial operator-(const RealPolynomial& a, const RealPolynomial& b) {
    return a + -b;
  }
  [[gnu::noinline]] friend RealPolynomial operator*(const RealPolynomial& a, const RealPolynomial& b) {
    RealPolynomial product;
    Monomial both;
    for (const auto& [left, p] : a.terms_) {
      for (const auto& [right, q] : b.terms_) {
        both.resize(left.size() + right.size());
        std::merge(left.begin(), left.end(), right.begin(), right.end(), both.begin());
        product.add(both, p * q);
      }
    }
    return product;
  }

 private:
  std::map<Monomial, T> terms_;
};

}  // namespace amenable
