#pragma once

// The basis in which a step's polynomial is kept. With P_k the Legendre polynomials of 2θ − 1,
//
//   B_0 = θ,    B_k = (P_{k+1} − P_{k−1}) / 2,    so that    B_k' = (2k + 1) P_k.
//
// All but the first vanish at both ends and stay below 1, so the coefficients show how well a step is
// resolved.

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/lanes.hpp>

namespace amenable::detail {

template <Scalar T>
class Legendre {
 public:
  explicit Legendre(int most_terms = 0) {
    ratios_.reserve(most_terms + 1);
    for (int k = 0; k <= most_terms; ++k) ratios_.push_back(math::ratio<T>(k, k + 1));
  }

  /// Calls `visit(k, B_k(θ))` for each k < count, at one θ or a pack of them.
  template <class Value, std::invocable<int, Value> Visit>
  void basis(const Value& theta, int count, Visit visit) const {
    const Value x = theta + theta - T(1);
    Value before = x * T(0) + T(1);
    Value present = x;
    visit(0, theta);
    for (int k = 1; k < count; ++k) {
      const Value product = x * present;
      const Value next = product + (product - before) * ratios_[k];
      visit(k, Value((next - before) * ratios_[1]));
      before = present;
      present = next;
    }
  }

  /// The slope by θ of a sum of so many terms.
  [[nodiscard]] T slope(const T& theta, const T* terms, int count) const {
    const T x = theta + theta - T(1);
    T before(1), present = x, sum = terms[0];
    for (int k = 1; k < count; ++k) {
      sum += terms[k] * T(2 * k + 1) * present;
      const T product = x * present;
      before = std::exchange(present, T(product + (product - before) * ratios_[k]));
    }
    return sum;
  }

 private:
  Vector<T> ratios_;
};

/// P_0 to P_degree of 2θ − 1, differentiated by θ so many times.
template <Scalar T>
Vector<T> legendre_polynomials(const T& theta, int degree, int order = 0) {
  Vector<T> p(degree + 2, T(1));
  p[1] = theta + theta - T(1);
  for (int k = 1; k < degree; ++k) p[k + 1] = (T(2 * k + 1) * p[1] * p[k] - T(k) * p[k - 1]) / T(k + 1);
  for (; order > 0; --order) {
    Vector<T> slopes(p.size(), T(0));
    for (int k = 0; k < degree; ++k) slopes[k + 1] = (k > 0 ? slopes[k - 1] : T(0)) + T(4 * k + 2) * p[k];
    p = std::move(slopes);
  }
  p.pop_back();
  return p;
}

}  // namespace amenable::detail
