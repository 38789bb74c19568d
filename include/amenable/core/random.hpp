#pragma once

#include <amenable/core/math.hpp>
#include <bit>
#include <concepts>
#include <cstdint>

namespace amenable {

inline constexpr std::uint64_t default_seed = 1;

namespace detail {

/// SplitMix64. The standard distributions differ between libraries, and take built-in types only.
class Random {
 public:
  explicit Random(std::uint64_t seed = default_seed) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  /// Makes all later draws depend on a number too.
  template <Scalar T>
  void stir(const T& x) {
    if constexpr (std::constructible_from<double, const T&>) {
      state_ ^= std::bit_cast<std::uint64_t>(static_cast<double>(x));
    } else if (x != T(0) && math::is_finite(x)) {
      const T mantissa = math::abs(x) * math::integer_power(T(2), -math::binary_exponent(x));
      state_ ^=
          static_cast<std::uint64_t>(math::floor_of_small<T>(mantissa * T(math::small_integer_bound / 2)));
    }
  }

  /// A value in [1/2, 1): generic, and never near zero.
  template <Scalar T>
  [[gnu::noinline]] T positive() {
    constexpr int half = 1 << 22;
    return math::ratio<T>(half + static_cast<int>(bits() % half), 2 * half);
  }

  /// The same with either sign.
  template <Scalar T>
  [[gnu::noinline]] T nonzero() {
    const T magnitude = positive<T>();
    return bits() % 2 == 0 ? magnitude : T(-magnitude);
  }

 private:
  std::uint64_t state_;
};

}  // namespace detail
}  // namespace amenable
