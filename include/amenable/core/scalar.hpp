#pragma once

#include <cmath>
#include <concepts>
#include <limits>

namespace amenable {

namespace detail::lookup {
using std::atan, std::cos, std::exp, std::log, std::sin, std::sqrt;

template <class T>
concept HasElementaryFunctions = requires(const T& x) {
  { sqrt(x) } -> std::convertible_to<T>;
  { exp(x) } -> std::convertible_to<T>;
  { log(x) } -> std::convertible_to<T>;
  { sin(x) } -> std::convertible_to<T>;
  { cos(x) } -> std::convertible_to<T>;
  { atan(x) } -> std::convertible_to<T>;
};
}  // namespace detail::lookup

/// A floating-point type that the library can compute in.
///
/// It needs ordered field arithmetic, construction from `int`, `epsilon()`, `min()` and `max()` in
/// `std::numeric_limits`, and sqrt, exp, log, sin, cos and atan by argument-dependent lookup. Outside their
/// domain these give a NaN and do not throw. Other functions, such as pow or tanh, and stream output are
/// used where the type has them and derived where it does not. No conversion to a built-in type is needed.
template <class T>
concept Scalar = std::numeric_limits<T>::is_specialized && !std::numeric_limits<T>::is_integer &&
                 std::semiregular<T> && std::constructible_from<T, int> &&
                 detail::lookup::HasElementaryFunctions<T> && requires(T y, const T& x) {
  { -x } -> std::convertible_to<T>;
  { x + x } -> std::convertible_to<T>;
  { x - x } -> std::convertible_to<T>;
  { (x * x) } -> std::convertible_to<T>;
  { x / x } -> std::convertible_to<T>;
  y += x;
  y -= x;
  y *= x;
  y /= x;
  { x == x } -> std::convertible_to<bool>;
  { x < x } -> std::convertible_to<bool>;
  { x <= x } -> std::convertible_to<bool>;
  { x > x } -> std::convertible_to<bool>;
  { x >= x } -> std::convertible_to<bool>;
};

}  // namespace amenable
