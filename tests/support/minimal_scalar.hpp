#pragma once

#include <cmath>
#include <compare>
#include <concepts>
#include <limits>

/// A scalar with exactly what the concept `Scalar` asks for. It has the precision of double, but cannot be
/// built from one, converted to one or written to a stream, so generic code that tries does not compile.
class MinimalScalar {
 public:
  constexpr MinimalScalar() = default;
  explicit constexpr MinimalScalar(int value) : value_(value) {}
  /// Without this, a double would be cut to an int in silence.
  template <std::floating_point Number>
  explicit MinimalScalar(Number) = delete;

  friend MinimalScalar operator-(MinimalScalar a) { return of(-a.value_); }
  friend MinimalScalar operator+(MinimalScalar a, MinimalScalar b) { return a += b; }
  friend MinimalScalar operator-(MinimalScalar a, MinimalScalar b) { return a -= b; }
  friend MinimalScalar operator*(MinimalScalar a, MinimalScalar b) { return a *= b; }
  friend MinimalScalar operator/(MinimalScalar a, MinimalScalar b) { return a /= b; }
  MinimalScalar& operator+=(MinimalScalar other) { return *this = of(value_ + other.value_); }
  MinimalScalar& operator-=(MinimalScalar other) { return *this = of(value_ - other.value_); }
  MinimalScalar& operator*=(MinimalScalar other) { return *this = of(value_ * other.value_); }
  MinimalScalar& operator/=(MinimalScalar other) { return *this = of(value_ / other.value_); }
  friend auto operator<=>(const MinimalScalar&, const MinimalScalar&) = default;

  friend MinimalScalar sqrt(MinimalScalar x) { return of(std::sqrt(x.value_)); }
  friend MinimalScalar exp(MinimalScalar x) { return of(std::exp(x.value_)); }
  friend MinimalScalar log(MinimalScalar x) { return of(std::log(x.value_)); }
  friend MinimalScalar sin(MinimalScalar x) { return of(std::sin(x.value_)); }
  friend MinimalScalar cos(MinimalScalar x) { return of(std::cos(x.value_)); }
  friend MinimalScalar atan(MinimalScalar x) { return of(std::atan(x.value_)); }

  /// The value, for a test to compare. The library does not know this name.
  friend constexpr double reveal(MinimalScalar x) { return x.value_; }

 private:
  friend struct std::numeric_limits<MinimalScalar>;

  static constexpr MinimalScalar of(double value) {
    MinimalScalar result;
    result.value_ = value;
    return result;
  }

  double value_ = 0;
};

/// The other members are those of the primary template, which know nothing of the type.
template <>
struct std::numeric_limits<MinimalScalar> : std::numeric_limits<MinimalScalar*> {
  static constexpr bool is_specialized = true;

  static constexpr MinimalScalar epsilon() { return MinimalScalar::of(numeric_limits<double>::epsilon()); }
  static constexpr MinimalScalar min() { return MinimalScalar::of(numeric_limits<double>::min()); }
  static constexpr MinimalScalar max() { return MinimalScalar::of(numeric_limits<double>::max()); }
};
