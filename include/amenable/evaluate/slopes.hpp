#pragma once

// The table's derivatives in numbers.

#include <amenable/symbolic/lookup.hpp>
#include <array>

namespace amenable::detail {

/// The `Algebra` in which the table's formulas give numbers.
template <Scalar T>
struct Numeric {
  T value;

  Numeric(int whole) : value(T(whole)) {}  // NOLINT(google-explicit-constructor)
  explicit Numeric(T number) : value(std::move(number)) {}

  template <Op Which, std::convertible_to<Numeric>... Operands>
  static Numeric of(const Operands&... operands) {
    return Numeric(Operation<Which>::value(Numeric(operands).value...));
  }

  friend Numeric operator-(const Numeric& a) { return Numeric(T(-a.value)); }
  friend Numeric operator+(const Numeric& a, const Numeric& b) { return Numeric(T(a.value + b.value)); }
  friend Numeric operator-(const Numeric& a, const Numeric& b) { return Numeric(T(a.value - b.value)); }
  friend Numeric operator*(const Numeric& a, const Numeric& b) { return Numeric(T(a.value * b.value)); }
  friend Numeric operator/(const Numeric& a, const Numeric& b) { return Numeric(T(a.value / b.value)); }
  friend Numeric square(const Numeric& a) { return a * a; }
};

template <Op Which, class T>
concept HasSlope = requires(const Numeric<T>& x) {
  Operation<Which>::slope(0, x, x, x);
};

template <Op Which, Scalar T>
T entry_slope(int k, const Numeric<T>& a, const Numeric<T>& b, const Numeric<T>& y) {
  if constexpr (HasSlope<Which, T>) {
    return Operation<Which>::slope(k, a, b, y).value;
  } else {
    return entry_derivative<Which, Numeric<T>>(k, a, b, y, 1).value;
  }
}

template <Scalar T>
using SlopeFunction = T (*)(int, const Numeric<T>&, const Numeric<T>&, const Numeric<T>&);

template <Op Which, Scalar T>
inline constexpr SlopeFunction<T> slope_or_null = nullptr;
template <Op Which, Scalar T>
requires(traits(Which).family == Family::smooth || HasSlope<Which, T>)  //
    inline constexpr SlopeFunction<T> slope_or_null<Which, T> = &entry_slope<Which, T>;

template <Scalar T, std::size_t... K>
SlopeFunction<T> slope_function(Op op, std::index_sequence<K...> /*ops*/) {
  static constexpr std::array<SlopeFunction<T>, sizeof...(K)> functions{slope_or_null<Op{K}, T>...};
  return functions[static_cast<std::size_t>(op)];
}

/// ∂y/∂a and ∂y/∂b of y = op(a, b), for a smooth function or one that states its `slope`. Otherwise 0.
template <Scalar T>
std::array<T, 2> operand_slopes(Op op, const T& y, const T& a, const T& b) {
  const SlopeFunction<T> slope = slope_function<T>(op, EveryOp());
  if (slope == nullptr) return {T(0), T(0)};
  const Numeric<T> first(a), second(b), value(y);
  return {slope(0, first, second, value), arity(op) == 2 ? slope(1, first, second, value) : T(0)};
}

}  // namespace amenable::detail
