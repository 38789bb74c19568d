#pragma once

// The further functions of <cmath>. They are in the table of operations, which every program compiles for its
// scalar. So a type that is not built in gets them from these short formulas, and not from a library.

#include <amenable/core/math.hpp>
#include <cmath>
#include <concepts>

namespace amenable::detail::math {

template <Scalar T>
T expm1(const T& x) {
  if constexpr (std::floating_point<T>) return std::expm1(x);
  if (!(math::abs(x) < T(1))) return math::exp(x) - T(1);
  T sum = x, term = x;
  for (int k = 2; math::abs(term) > epsilon<T>() * math::abs(sum); ++k) sum += (term *= x / T(k));
  return sum;
}

/// By Kahan's quotient, in which the rounding of 1 + x cancels.
template <Scalar T>
T log1p(const T& x) {
  if constexpr (std::floating_point<T>) return std::log1p(x);
  const T sum = T(1) + x;
  if (!(math::abs(x) < T(1))) return math::log(sum);
  return sum == T(1) ? x : T(math::log(sum) * (x / (sum - T(1))));
}

template <Scalar T>
T cbrt(const T& x) {
  if constexpr (std::floating_point<T>) return std::cbrt(x);
  if (x == T(0) || !is_finite(x)) return x;
  const T root = math::sign(x) * math::exp<T>(math::log(math::abs(x)) / T(3));
  return root - (root - x / (root * root)) / T(3);
}

template <Scalar T>
T hypot(const T& a, const T& b) {
  if constexpr (std::floating_point<T>) return std::hypot(a, b);
  const T size = math::max(math::abs(a), math::abs(b));
  if (size == T(0) || !is_finite(size)) return math::abs(a) + math::abs(b);
  const T p = a / size, q = b / size;
  return size * math::sqrt<T>(p * p + q * q);
}

template <Scalar T>
T asinh(const T& x) {
  if constexpr (std::floating_point<T>) return std::asinh(x);
  const T size = math::abs(x);
  if (size * epsilon<T>() > T(1)) return math::sign(x) * (math::log(size) + math::log(T(2)));
  return math::sign(x) * math::log1p<T>(size + size * size / (T(1) + math::hypot(size, T(1))));
}

template <Scalar T>
T acosh(const T& x) {
  if constexpr (std::floating_point<T>) return std::acosh(x);
  return math::asinh<T>(math::sqrt<T>(x - T(1)) * math::sqrt<T>(x + T(1)));
}

template <Scalar T>
T atanh(const T& x) {
  if constexpr (std::floating_point<T>) return std::atanh(x);
  return (math::log1p(x) - math::log1p<T>(-x)) / T(2);
}

/// For |x| < 1, by the series 2x/√π exp(−x²) Σ (2x²)ⁿ / (2n + 1)!!, whose terms are positive.
template <Scalar T>
T erf_near_zero(const T& x) {
  T sum(1), term(1);
  for (int k = 3; term > epsilon<T>(); k += 2) sum += (term *= T(2) * x * x / T(k));
  return T(2) * x * math::exp<T>(-x * x) * sum / math::sqrt(pi<T>());
}

/// Beyond 1, by Laplace's continued fraction. Its error after n terms is about exp(−2x √(2n)) while n > x²,
/// and each of the earlier ones gains a factor of e or more.
template <Scalar T>
T erfc(const T& x) {
  if constexpr (std::floating_point<T>) return std::erfc(x);
  if (x <= T(-1)) return T(2) - math::erfc<T>(-x);
  if (!(x >= T(1))) return T(1) - erf_near_zero(x);
  const T digits = -math::log(epsilon<T>());
  T divisor = x;
  for (int k = floor_of_small<T>(digits * digits / (T(8) * x * x) + digits); k > 0; --k)
    divisor = x + ratio<T>(k, 2) / divisor;
  return math::exp<T>(-x * x) / (math::sqrt(pi<T>()) * divisor);
}

template <Scalar T>
T erf(const T& x) {
  if constexpr (std::floating_point<T>) return std::erf(x);
  return math::abs(x) < T(1) ? erf_near_zero(x) : T(math::sign(x) * (T(1) - math::erfc(math::abs(x))));
}

}  // namespace amenable::detail::math
