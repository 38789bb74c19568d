#pragma once

// Fixed groups of numbers in SIMD registers, on the vector types of GCC and Clang. Eigen's arrays would do,
// but would double the time to compile a program against the precompiled library.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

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

  // GCC would copy the array in halves of registers, and the next load would wait for both.
  [[gnu::always_inline]] Simd(const Simd& other) noexcept { *this = other; }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  [[gnu::always_inline]] Simd& operator=(const Simd& other) noexcept {
#pragma GCC unroll 4
    for (int k = 0; k < registers; ++k) parts[k] = other.parts[k];
    return *this;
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
    Register all = parts[0];
#pragma GCC unroll 4
    for (int k = 1; k < registers; ++k) all = function(all, parts[k]);
    if constexpr (per_register == 2) {
      return function(all[0], all[1]);
#if __has_builtin(__builtin_shufflevector)
    } else if constexpr (sizeof(Register) == 64 && per_register == 8) {  // GCC would split it through memory.
      Simd<T, 4> half;
      half.parts[0] = function(__builtin_shufflevector(all, all, 0, 1, 2, 3),
                               __builtin_shufflevector(all, all, 4, 5, 6, 7));
      return half.fold(function);
#endif
    } else {
      Simd<T, per_register / 2> low, high;
      __builtin_memcpy(low.parts, &all, sizeof low);
      __builtin_memcpy(high.parts, reinterpret_cast<const char*>(&all) + sizeof low, sizeof high);
      return Simd<T, per_register / 2>::map(function, low, high).fold(function);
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
          const Register r = x - n * log_2_head - n * log_2_tail;
          const Register series = T(1) + (r + r * r * (tail<2, 1>(r * r) + r * tail<3, 1>(r * r)));
          const Bits whole = Bits(shifted) - Bits(rounder - Register{});
          return series * power_of_two(whole >> 1) * power_of_two(whole - (whole >> 1));
        },
        *this);
  }

  [[nodiscard]] Simd sqrt() const {
    return map(
        [](Register x) {
#ifdef __AVX__  // The compiler keeps to one lane at a time, for the sake of errno.
          if constexpr (sizeof(T) == 8) {
            __asm__("vsqrtpd %0, %0" : "+v"(x));
          } else {
            __asm__("vsqrtps %0, %0" : "+v"(x));
          }
#else
          for (int l = 0; l < per_register; ++l) x[l] = std::sqrt(x[l]);
#endif
          return x;
        },
        *this);
  }

  /// Within two units in the last place: x = 2^n m with m near 1, and log m = 2 atanh((m − 1) / (m + 1)).
  [[nodiscard]] Simd log() const {
    Simd result;
    if (!lies_within((std::numeric_limits<T>::min)(), (std::numeric_limits<T>::max)())) {
      for (int l = 0; l < Width; ++l) result[l] = std::log((*this)[l]);
      return result;
    }
    return map(
        [](Register x) {
          const Bits whole = (Bits(x) - Bits(T(0.70710678118654752440) - Register{})) >> mantissa_bits;
          const Register n = Register(whole + Bits(rounder - Register{})) - rounder;
          const Register f = Register(Bits(x) - (whole << mantissa_bits)) - T(1);
          const Register s = f / (f + T(2));
          Register series{};
#pragma GCC unroll 10
          for (int k = sizeof(T) == 8 ? 21 : 9; k > 1; k -= 2) series = (series + T(2) / T(k)) * (s * s);
          return n * log_2_head + (f - (s * (f - series) - n * log_2_tail));
        },
        *this);
  }

  /// Within two units in the last place, or of ε² x beside a root: x = n π/2 + r, with |r| ≤ π/4.
  [[nodiscard]] std::pair<Simd, Simd> sin_cos() const {
    constexpr bool is_double = sizeof(T) == 8;
    constexpr T far = is_double ? 1000000 : 1000;  // Up to here, n times the first two parts of π/2 is exact.
    Simd sine, cosine;
    if (!lies_within(-far, far)) {
      for (int l = 0; l < Width; ++l) {
        sine[l] = std::sin((*this)[l]);
        cosine[l] = std::cos((*this)[l]);
      }
      return {sine, cosine};
    }
#pragma GCC unroll 4
    for (int k = 0; k < registers; ++k) {
      const Register shifted = parts[k] * T(0.63661977236758134308) + rounder;
      const Register n = shifted - rounder;
      const Register r = parts[k] - n * T(is_double ? 0x1.921fb544p0 : 0x1.922p0) -
                         n * T(is_double ? 0x1.0b4611a6p-34 : -0x1.2afp-18) -
                         n * T(is_double ? 0x1.3198a2e037073p-69 : 0x1.0b4612p-34);
      const Register s = r - r * (r * r) * tail<3, -1>(r * r);
      const Register c = T(1) - r * r * tail<2, -1>(r * r);
      const Bits quadrant = Bits(shifted);
      const auto signed_by = [](Register x, Bits turn) {
        return Register(Bits(x) ^ ((turn & 2) << (8 * sizeof(T) - 2)));
      };
      sine.parts[k] = signed_by((quadrant & 1) == 0 ? s : c, quadrant);
      cosine.parts[k] = signed_by((quadrant & 1) == 0 ? c : s, quadrant + 1);
    }
    return {sine, cosine};
  }

 private:
  static constexpr T log_2_head = T(0.693145751953125), log_2_tail = T(1.42860682030941723212e-6);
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

  /// A NaN does not.
  [[nodiscard, gnu::always_inline]] bool lies_within(T least, T most) const {
    const auto outside = [&](Register x) {
      return ((x >= least) & (x <= most)) != 0 ? Register{} : T(1) - Register{};
    };
    return map(outside, *this).fold([](auto x, auto y) { return x + y; }) == T(0);
  }

  static Register power_of_two(Bits exponent) {
    return Register((exponent + (std::numeric_limits<T>::max_exponent - 1)) << mantissa_bits);
  }
};

}  // namespace amenable::detail
