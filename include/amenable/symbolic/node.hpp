#pragma once

#include <amenable/core/math.hpp>
#include <array>
#include <compare>
#include <cstdint>

namespace amenable {

/// A derivative of a variable; order 0 is the variable itself.
struct Jet {
  int variable = 0;
  int order = 0;

  friend auto operator<=>(const Jet&, const Jet&) = default;
};

namespace detail {

using NodeId = int;

/// Ordered by the number of operands. A truth value is the number 0 or 1.
enum class Op : std::uint8_t {
  // clang-format off
  constant, time, parameter, input, variable, past_time, past, initial,
  negate, sqrt, exp, log, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, abs, sign, floor,
  logical_not, integral, pre, no_event,
  add, subtract, multiply, divide, power, atan2, min, max, less, less_equal, logical_and, logical_or,
  homotopy, sample,
  select,
  // clang-format on
};

constexpr int arity(Op op) { return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::select ? 2 : 3; }

/// Whether the value or its slope jumps as the operands vary.
constexpr bool is_switch(Op op) {
  return op == Op::abs || op == Op::sign || op == Op::floor || op == Op::min || op == Op::max ||
         op == Op::less || op == Op::less_equal;
}

/// What a node's value varies with, as bits.
enum Dependence : std::uint8_t {
  on_parameters = 1,
  on_time = 2,
  on_unknowns = 4,
  on_past = 8,      ///< The time s in a kernel, or a value at s.
  on_history = 16,  ///< An integral, which varies with time too.
};

struct Node {
  Op op = Op::constant;
  std::uint8_t dependence = 0;
  /// The operands. A leaf holds its symbol, or its place among the constants, and then its order; a past
  /// value then holds its present leaf.
  std::array<int, 3> arguments{};

  [[nodiscard]] int symbol() const { return arguments[0]; }
  [[nodiscard]] Jet jet() const { return {arguments[0], arguments[1]}; }
  [[nodiscard]] bool varies() const { return (dependence & (on_time | on_unknowns | on_past)) != 0; }
};

/// The value of an operation between events. Operands past its arity are ignored.
template <Scalar T>
T apply(Op op, const T& a, const T& b, const T& c) {
  switch (op) {
    // clang-format off
    case Op::negate: return -a;
    case Op::sqrt: return math::sqrt(a);
    case Op::exp: return math::exp(a);
    case Op::log: return math::log(a);
    case Op::sin: return math::sin(a);
    case Op::cos: return math::cos(a);
    case Op::tan: return math::tan(a);
    case Op::asin: return math::asin(a);
    case Op::acos: return math::acos(a);
    case Op::atan: return math::atan(a);
    case Op::sinh: return math::sinh(a);
    case Op::cosh: return math::cosh(a);
    case Op::tanh: return math::tanh(a);
    case Op::abs: return math::abs(a);
    case Op::sign: return math::sign(a);
    case Op::floor: return math::floor(a);
    case Op::logical_not: return T(1) - a;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return math::pow(a, b);
    case Op::atan2: return math::atan2(a, b);
    case Op::min: case Op::logical_and: return b == b ? math::min(a, b) : b;
    case Op::max: case Op::logical_or: return b == b ? math::max(a, b) : b;
    case Op::less: return T(a < b ? 1 : 0);
    case Op::less_equal: return T(a <= b ? 1 : 0);
    case Op::sample: return T(0);
    case Op::select: return a == T(0) ? c : b;
    default: return a;
      // clang-format on
  }
}

}  // namespace detail
}  // namespace amenable
