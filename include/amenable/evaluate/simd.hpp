#pragma once

// Fixed groups of numbers in SIMD registers, on the vector types of GCC and Clang. Eigen's arrays would do,
// but would double the time to compile a program against the precompiled library.

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace amenable::detail {

#if defined(__AVX512F__)
inline constexpr int register_bytes = 64;
#elif defined(__AVX__)
inline constexpr int register_bytes = 32;
#elif defined(__GNUC__)
inline constexpr int register_bytes = 16;
#else
inline constexpr int register_bytes = 0;
#endif

template <class T>
concept Vectorizable = register_bytes >
0 && (std::same_as<T, float> || std::same_as<T, double>);

/// `Width` is a power of 2, and may take several registers.
template <Vectorizable T, int Width>
struct Simd {
  static constexpr int per_register = std::min<int>(Width, register_bytes / sizeof(T));
  static constexpr int registers = Width / per_register;
  using Integer = std::conditional_t<sizeof(T) == 8, std::int64_t, std::int32_t>;
  using Register [[gnu::vector_size(per_register * sizeof(T))]] = T;
  using Bits [[gnu::vector_size(per_register * sizeof(T))]] = Integer;

  Register parts[registers];

  Simd() = default;
  [[gnu::always_inline]] Simd(T value) {  // NOLINT(google-explicit-constructor)
#pragma GCC unroll 4
    for (Register& part : parts) part = value - Register{};
  }

  // A vector may be read through its element type.
  T& operator[](int index) { return reinterpret_cast<T*>(parts)[index]; }
  const T& operator[](int index) const { return reinterpret_cast<const T*>(parts)[index]; }

  /// Applies a function of registers.
  template <class Function, std::same_as<Simd>... Operands>
  [[gnu::always_inline]] static Simd map(Function function, const Operands&... operands) {
    Simd result;
#pragma GCC unroll 4
    for (int k = 0; k < registers; ++k) result.parts[k] = function(operands.parts[k]...);
    return result;
  }

  /// Combines all lanes by a function that takes two registers or two numbers.
  template <class Function>
  [[nodiscard, gnu::always_inline]] T fold(Function function) const {
    if constexpr (Width == 2) {
      return function(parts[0][0], parts[0][1]);
    } else {
      Simd<T, Width / 2> halves[2];
      __builtin_memcpy(static_cast<void*>(halves), parts, sizeof halves);
      return Simd<T, Width / 2>::map(function, halves[0], halves[1]).fold(function);
    }
  }

  // clang-format off
  friend Simd operator-(const Simd& a) { return map([](Register x) { return -x; }, a); }
  friend Simd operator+(const Simd& a, const Simd& b) { return map([](Register x, Register y) { return x + y; }, a, b); }
  friend Simd operator-(const Simd& a, const Simd& b) { return map([](Register x, Register y) { return x - y; }, a, b); }
  friend Simd operator*(const Simd& a, const Simd& b) { return map([](Register x, Register y) { return x * y; }, a, b); }
  friend Simd operator/(const Simd& a, const Simd& b) { return map([](Register x, Register y) { return x / y; }, a, b); }
  // clang-format on
  Simd& operator+=(const Simd& other) { return *this = *this + other; }
  Simd& operator-=(const Simd& other) { return *this = *this - other; }

  [[nodiscard]] Simd abs() const {
    return map([](Register x) { return Register(Bits(x) & std::numeric_limits<Integer>::max()); }, *this);
  }

  /// Within two units in the last place: exp x = 2^n exp r, with |r| ≤ log √2.
  [[nodiscard]] Simd exp() const {
    return map(
        [](Register x) {
          constexpr T far = T(std::numeric_limits<T>::max_exponent);
          x = x > far ? far - Register{} : x;
          x = x < -far ? -far - Register{} : x;
          const Register shifted = x * T(1.44269504088896340736) + rounder;
          const Register n = shifted - rounder;
          const Register r = x - n * T(0.693145751953125) - n * T(1.42860682030941723212e-6);
          const Register series = T(1) + (r + r * r * (tail<2, 1>(r * r) + r * tail<3, 1>(r * r)));
          const Bits whole = Bits(shifted) - Bits(rounder - Register{});
          return series * power_of_two(whole >> 1) * power_of_two(whole - (whole >> 1));
        },
        *this);
  }

 private:
  static constexpr int mantissa_bits = std::numeric_limits<T>::digits - 1;
  /// Adding this rounds to an integer, and leaves it in the low bits.
  static constexpr T rounder = T(Integer{3} << (mantissa_bits - 1));

  static constexpr double inverse_factorial(int k) { return k == 0 ? 1 : inverse_factorial(k - 1) / k; }

  /// Σ (Sign · square)^j / (First + 2j)!, as far as T needs for arguments up to π/4.
  template <int First, int Sign>
  [[gnu::always_inline]] static Register tail(Register square) {
    constexpr T term = T(inverse_factorial(First));
    if constexpr (First + 2 > (sizeof(T) == 8 ? (Sign > 0 ? 13 : 17) : (Sign > 0 ? 7 : 10))) {
      return term - Register{};
    } else {
      return term + T(Sign) * square * tail<First + 2, Sign>(square);
    }
  }

  static Register power_of_two(Bits exponent) {
    return Register((exponent + (std::numeric_limits<T>::max_exponent - 1)) << mantissa_bits);
  }
};

}  // namespace amenable::detail
