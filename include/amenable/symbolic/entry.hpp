#pragma once

// What an entry in the table of operations consists of. The table itself is in operations.hpp.

#include <amenable/core/math.hpp>
#include <concepts>
#include <cstdint>
#include <limits>

namespace amenable::detail {

enum class Op : std::uint8_t;

/// An entry has its `traits`, and those of these functions that apply, of operands x or a and b:
///
///     value(x)                    y, in any scalar type
///     derivative(x, y, dx)        dy
///     derivative(k, a, b, y, d)   dy of several operands, where operand k changes by d
///     slope(k, a, b, y)           ∂y/∂(operand k) for rounding errors, where `derivative` does not serve
///     series(a, b)                y in other operations, from which its Taylor series is to be taken
///     range(x)                    bounds over intervals, only where `Traits::shape` does not give them
///
/// Without a `derivative`, an operation is piecewise constant. The derivative also carries rounding errors,
/// and gives a function of one operand its series, by y' = f'(x) x'. For that, differentiating again and
/// again must lead to finitely many functions.
template <Op Which>
struct Operation;

enum class Family : std::uint8_t {
  leaf,
  arithmetic,  ///< Each evaluator has its own fast code for these.
  smooth,      ///< The elementary functions. No evaluator needs to know them.
  switching,   ///< The value or its slope jumps as the operands vary.
  logical,     ///< A truth value is the number 0 or 1.
  temporal,    ///< It speaks of events or of the past.
  call,        ///< The call of a `Callee`, and its parts.
};

/// How tightly an operator binds. Leaves and functions bind tightest.
enum class Precedence : std::uint8_t {
  conditional,
  disjunction,
  conjunction,
  denial,
  relation,
  sum,
  product,
  raising,
  atom
};

/// How a continuous function of one operand runs over its domain.
enum class Shape : std::uint8_t {
  unknown,
  increasing,
  decreasing,
  even,  ///< And increasing with |x|.
};

/// Where an operation can change far faster than its operands. evaluate/peaks.hpp has a test for each kind.
enum class Peak : std::uint8_t {
  none,
  periodic,     ///< Nowhere, but samples of it can alias.
  exponential,  ///< At the top of its operand, or without a flat tail, of its magnitude.
  gaussian,     ///< As exp(−x²) does.
  power,        ///< As its exponent makes it.
  origin,       ///< Near a pole or a branch point at 0 or where its domain begins,
  unit,         ///< at ±1,
  imaginary,    ///< or at ±i or beyond.
  threshold,    ///< Where it switches.
  mesh,         ///< Anywhere, over a change of 1.
};

/// A closed set of real numbers.
struct Extent {
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  double lower = -infinity, upper = infinity;
};

/// All that is known of an operation without a scalar type.
struct Traits {
  Family family = Family::leaf;
  int arity = 0;
  const char* text = "";  ///< The function's name or the operator's sign, in model text.
  Precedence precedence = Precedence::atom;
  const char* cpp = "";  ///< In operands $0, $1 and $2. If empty, the same operator, or std:: and the name.
  Shape shape = Shape::unknown;
  Extent domain{}, image{};
  Peak peak = Peak::none;
  bool is_exact = false;       ///< It takes integers to integers.
  bool may_underflow = false;  ///< It is 0 only where its first operand is, but may round to 0 elsewhere.
  bool saturates = false;      ///< Far out, it holds an exponential that swallows the terms beside it.
  bool has_flat_tail = false;  ///< Far out, its series is too small to announce the rise ahead.
};

/// What the formulas of derivatives and series compute with: nodes of the graph, or numbers.
template <class N>
concept Algebra = std::convertible_to<int, N> && requires(const N& x) {
  { square(x) } -> std::same_as<N>;
  { -x + x* x - x / x } -> std::same_as<N>;
};

/// Any operation of the table, in a formula.
template <Op Which, Algebra N, std::convertible_to<N>... Others>
N of(const N& first, const Others&... others) {
  return N::template of<Which>(first, others...);
}

/// An interval with the interface of Boost's, whose functions are found by argument-dependent lookup.
template <class I>
concept IntervalType = requires(const I& x) {
  { I::whole() } -> std::same_as<I>;
  { hull(x, x) } -> std::same_as<I>;
  x.lower() <= x.upper();
};

/// Whether an angle's interval is wider than 2π, or is not finite.
template <IntervalType I>
bool spans_a_turn(const I& angle) {
  return !(width(angle) < 7);
}

/// The values of an operation over some intervals.
template <IntervalType I>
struct Enclosed {
  I values;
  bool is_continuous = true;  ///< And defined all over them, as the mean value theorem needs.
};

}  // namespace amenable::detail
