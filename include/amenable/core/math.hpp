#pragma once

// Functions of a scalar: the type's own where it has one, else built from the six that `Scalar` asks for.

#include <amenable/core/scalar.hpp>
#include <cmath>
#include <limits>
#include <optional>
#include <type_traits>

namespace amenable::detail {

namespace lookup {
using std::acos, std::asin, std::atan2, std::cosh, std::floor, std::frexp, std::pow, std::sinh, std::tan,
    std::tanh;

// clang-format off
template <class T> concept HasTrigonometry = requires(const T& x) { tan(x); asin(x); acos(x); atan2(x, x); };
template <class T> concept HasHyperbolics = requires(const T& x) { sinh(x); cosh(x); tanh(x); };
template <class T> concept HasFloor = requires(const T& x) { floor(x); };
template <class T> concept HasPow = requires(const T& x) { pow(x, x); };
template <class T> concept HasFrexp = requires(const T& x, int* exponent) { frexp(x, exponent); };
// clang-format on
}  // namespace lookup

namespace math {

template <Scalar T>
T epsilon() {
  return std::numeric_limits<T>::epsilon();
}

/// A constant as a quotient of integers, so that it is never rounded through another type.
template <Scalar T>
T ratio(int numerator, int denominator) {
  return T(numerator) / T(denominator);
}

template <Scalar T>
T abs(const T& x) {
  if constexpr (std::floating_point<T>) return std::abs(x);
  return x < T(0) ? T(-x) : x;
}

template <Scalar T>
T sign(const T& x) {
  return x > T(0) ? T(1) : x < T(0) ? T(-1) : x;
}

template <Scalar T>
T max(const T& a, const std::type_identity_t<T>& b) {
  return a < b ? b : a;
}

template <Scalar T>
T min(const T& a, const std::type_identity_t<T>& b) {
  return b < a ? b : a;
}

template <Scalar T>
bool is_finite(const T& x) {
  return abs(x) <= (std::numeric_limits<T>::max)();
}

// clang-format off
template <Scalar T> T sqrt(const T& x) { using std::sqrt; return sqrt(x); }
template <Scalar T> T exp(const T& x) { using std::exp; return exp(x); }
template <Scalar T> T log(const T& x) { using std::log; return log(x); }
template <Scalar T> T sin(const T& x) { using std::sin; return sin(x); }
template <Scalar T> T cos(const T& x) { using std::cos; return cos(x); }
template <Scalar T> T atan(const T& x) { using std::atan; return atan(x); }
// clang-format on

template <Scalar T>
T pi() {
  return T(4) * math::atan(T(1));
}

template <Scalar T>
T integer_power(T base, int exponent) {
  T result(1);
  for (int bits = exponent < 0 ? -exponent : exponent; bits != 0; bits /= 2) {
    if (bits % 2 != 0) result *= base;
    if (bits > 1) base = base * base;
  }
  return exponent < 0 ? T(T(1) / result) : result;
}

template <Scalar T>
T floor(const T& x) {
  if constexpr (lookup::HasFloor<T>) {
    using std::floor;
    return floor(x);
  } else {
    const T rounder = math::sign(x) / epsilon<T>();  // From here on, all numbers are whole.
    if (!(math::abs(x) < math::abs(rounder))) return x;
    const T nearest = T(x + rounder) - rounder;
    return nearest > x ? T(nearest - T(1)) : nearest;
  }
}

/// Integers of smaller magnitude are exact in every scalar type.
inline constexpr int small_integer_bound = 1 << 20;

/// The floor of x, for 0 <= x < small_integer_bound.
template <Scalar T>
int floor_of_small(const T& x) {
  if constexpr (std::floating_point<T>)
    return x >= T(0) ? static_cast<int>(std::min(x, T(small_integer_bound - 1))) : 0;
  int floor = 0;
  for (int bit = small_integer_bound / 2; bit != 0; bit /= 2) {
    if (T(floor + bit) <= x) floor += bit;
  }
  return floor;
}

template <Scalar T>
std::optional<int> as_small_integer(const T& x) {
  const int magnitude = floor_of_small(math::abs(x));
  if (!(T(magnitude) == math::abs(x))) return std::nullopt;
  return x < T(0) ? -magnitude : magnitude;
}

/// About log2 |x|, for finite x other than zero.
template <Scalar T>
int binary_exponent(const T& x) {
  if constexpr (lookup::HasFrexp<T>) {
    using std::frexp;
    int exponent = 0;
    [[maybe_unused]] const T mantissa = frexp(x, &exponent);
    return exponent;
  } else {
    const T logarithm = math::log(math::abs(x)) / math::log(T(2));
    return logarithm < T(0) ? -floor_of_small<T>(-logarithm) : floor_of_small(logarithm) + 1;
  }
}

template <Scalar T>
T pow(const T& base, const std::type_identity_t<T>& exponent) {
  if constexpr (lookup::HasPow<T>) {
    using std::pow;
    return pow(base, exponent);
  } else {
    if (const auto whole = as_small_integer(exponent)) return integer_power(base, *whole);
    if (base == T(0) && exponent > T(0)) return base;
    return math::exp<T>(exponent * math::log(base));
  }
}

template <Scalar T>
T atan2(const T& y, const T& x) {
  if constexpr (lookup::HasTrigonometry<T>) {
    using std::atan2;
    return atan2(y, x);
  } else {
    if (math::abs(y) > math::abs(x)) return math::sign(y) * pi<T>() / T(2) - math::atan<T>(x / y);
    if (x == T(0)) return y;
    const T angle = math::atan<T>(y / x);
    return x > T(0) ? angle : T(y < T(0) ? T(angle - pi<T>()) : T(angle + pi<T>()));
  }
}

template <Scalar T>
T tan(const T& x) {
  if constexpr (lookup::HasTrigonometry<T>) {
    using std::tan;
    return tan(x);
  } else {
    return math::sin(x) / math::cos(x);
  }
}

template <Scalar T>
T asin(const T& x) {
  if constexpr (lookup::HasTrigonometry<T>) {
    using std::asin;
    return asin(x);
  } else {
    return math::atan2<T>(x, math::sqrt<T>((T(1) - x) * (T(1) + x)));
  }
}

template <Scalar T>
T acos(const T& x) {
  if constexpr (lookup::HasTrigonometry<T>) {
    using std::acos;
    return acos(x);
  } else {
    return math::atan2<T>(math::sqrt<T>((T(1) - x) * (T(1) + x)), x);
  }
}

template <Scalar T>
T cosh(const T& x) {
  if constexpr (lookup::HasHyperbolics<T>) {
    using std::cosh;
    return cosh(x);
  } else {
    return (math::exp(x) + math::exp<T>(-x)) / T(2);
  }
}

template <Scalar T>
T sinh(const T& x) {
  if constexpr (lookup::HasHyperbolics<T>) {
    using std::sinh;
    return sinh(x);
  } else {
    if (!(math::abs(x) < T(1))) return (math::exp(x) - math::exp<T>(-x)) / T(2);
    T sum = x;  // The difference above cancels near zero; the series does not.
    T term = x;
    for (int k = 2; math::abs(term) > epsilon<T>() * math::abs(sum); k += 2) {
      term *= x * x / T(k * (k + 1));
      sum += term;
    }
    return sum;
  }
}

template <Scalar T>
T tanh(const T& x) {
  if constexpr (lookup::HasHyperbolics<T>) {
    using std::tanh;
    return tanh(x);
  } else {
    const T denominator = math::cosh(x);
    return is_finite(denominator) ? T(math::sinh(x) / denominator) : math::sign(x);
  }
}

}  // namespace math
}  // namespace amenable::detail
