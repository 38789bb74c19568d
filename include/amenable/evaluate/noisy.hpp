#pragma once

// Arithmetic that knows its own rounding error, and so tells a small number from a cancelled one.
//
// A number carries a few samples of its error, to first order. Samples have signs, so errors that cancel in
// fact cancel here too, where a running bound would grow exponentially along an elimination.

#include <amenable/core/random.hpp>
#include <amenable/evaluate/slopes.hpp>
#include <amenable/symbolic/callee.hpp>
#include <amenable/symbolic/node.hpp>
#include <array>

namespace amenable::detail {

template <Scalar T>
struct Noisy {
  static constexpr int samples = 4;
  /// All samples fall short of the true error by this factor about once in 10^7 times.
  static constexpr int safety = 64;

  T value = T(0);
  std::array<T, samples> error{T(0), T(0), T(0), T(0)};

  [[nodiscard]] T noise() const {
    T largest(0);
    for (const T& sample : error) largest = math::max(largest, math::abs(sample));
    return largest;
  }

  /// Whether the value is more than rounding error. A NaN is not.
  [[nodiscard]] bool significant() const { return math::abs(value) > T(safety) * noise(); }

  /// Whether it is so near to underflow that its errors are lost, as in a field that decays from cell to
  /// cell.
  [[nodiscard]] bool is_faint() const {
    return math::abs(value) * math::epsilon<T>() < (std::numeric_limits<T>::min)();
  }

  friend Noisy operator-(Noisy a) {
    a.value = -a.value;
    for (T& sample : a.error) sample = -sample;
    return a;
  }
};

/// Such values are exact, and have no slope.
constexpr bool has_whole_values(Op op) {
  return op == Op::less || op == Op::less_equal || op == Op::sign || op == Op::floor ||
         op == Op::logical_not || op == Op::logical_and || op == Op::logical_or;
}

/// The operations on `Noisy` numbers, with the random source of their new errors.
template <Scalar T>
class Rounding {
  using Number = Noisy<T>;

 public:
  explicit Rounding(std::uint64_t seed = default_seed) : random_(seed) {}

  /// The number with one more error, of the given relative size.
  Number blur(const Number& x, const T& relative) { return widen(x, relative * math::abs(x.value)); }

  /// The same for an absolute size. The samples depend on the values: two computations that drew the same
  /// ones would cancel each other's errors, and a remainder of rounding would pass for exact.
  [[gnu::noinline]] Number widen(Number x, const T& size) {
    random_.stir(x.value);
    std::uint64_t bits = random_.bits();
    for (T& sample : x.error) {
      const int magnitude = 32 + static_cast<int>(bits & 31U),
                sign = 1 - static_cast<int>((bits & 32U) >> 4U);
      sample += size * T(sign * magnitude) * sixty_fourth_;
      bits >>= 6U;
    }
    return x;
  }

  Number round(const Number& x) { return blur(x, epsilon_); }

  Number add(const Number& a, const Number& b) { return combine(a.value + b.value, T(1), a, T(1), b); }
  Number subtract(const Number& a, const Number& b) { return combine(a.value - b.value, T(1), a, T(-1), b); }

  /// The product of the errors counts too, for it is all that is left where both factors have cancelled.
  Number multiply(const Number& a, const Number& b) {
    Number result{without_underflow(a.value * b.value, a.value == T(0) || b.value == T(0))};
    for (int k = 0; k < Number::samples; ++k)
      result.error[k] = (b.value + b.error[k]) * a.error[k] + a.value * b.error[k];
    return round(result);
  }

  Number divide(const Number& a, const Number& b) {
    const T quotient = without_underflow(a.value / b.value, a.value == T(0));
    return combine(quotient, T(1) / b.value, a, -quotient / b.value, b);
  }

  Number apply(Op op, const Number& a, const Number& b, const Number& c) {
    switch (op) {
      // clang-format off
      case Op::negate: return -a;
      case Op::pre: case Op::no_event: case Op::homotopy: return a;
      case Op::add: return add(a, b);
      case Op::subtract: return subtract(a, b);
      case Op::multiply: return multiply(a, b);
      case Op::divide: return divide(a, b);
      case Op::select: return a.value == T(0) ? c : b;
      case Op::less: return {Operation<Op::less>::value(a.value, b.value)};
      case Op::less_equal: return {Operation<Op::less_equal>::value(a.value, b.value)};
      default: break;
        // clang-format on
    }
    T value = detail::apply(op, a.value, b.value, c.value);
    if (has_whole_values(op)) return {value};
    if (op == Op::min || op == Op::max) return value == a.value ? a : b;
    if (traits(op).may_underflow) value = without_underflow(value, a.value == T(0));
    const auto [by_a, by_b] = operand_slopes(op, value, a.value, b.value);
    Number result{value};
    for (int k = 0; k < Number::samples; ++k) {
      result.error[k] = carry(by_a, a.error[k]) + (math::is_finite(by_b) ? T(by_b * b.error[k]) : T(0));
    }
    return round(result);
  }

  /// The change of an operation's value for changes of its operands. One that does not change needs no slope.
  Number differentiate(Op op, const Number& value, const Number& a, const Number& b,
                       const std::array<Number, 3>& changes) {
    const auto& [da, db, dc] = changes;
    const auto times = [&](const Number& slope, const Number& change) {
      return change.value == T(0) && !math::is_finite(slope.value) ? Number{} : multiply(slope, change);
    };
    switch (op) {
      // clang-format off
      case Op::negate: return -da;
      case Op::pre: case Op::no_event: case Op::homotopy: return da;
      case Op::add: return add(da, db);
      case Op::subtract: return subtract(da, db);
      case Op::multiply: return add(times(b, da), times(a, db));
      case Op::divide: return divide(subtract(da, times(value, db)), b);
      case Op::select: return a.value == T(0) ? dc : db;
      case Op::min: case Op::max: return value.value == a.value ? da : db;
      default: break;
        // clang-format on
    }
    const auto [by_a, by_b] = operand_slopes(op, value.value, a.value, b.value);
    const Number first = times({by_a}, da);
    return arity(op) == 1 || (op == Op::power && value.value == T(0)) ? first : add(first, times({by_b}, db));
  }

  /// The value of a call, whose arguments are places among the `numbers`.
  [[gnu::noinline]] Number apply(const Call& call, const Number* numbers) {
    const Callee<T>& function = call.function<T>();
    Vector<T> at = values_of(call, numbers);
    const Estimate<T> own = function.estimate(at, call.by);
    Number result{own.value};
    for (int k = 0; k < std::ssize(at); ++k) {
      const Number& argument = numbers[call.arguments[k]];
      if (argument.noise() == T(0)) continue;
      const T slope = call.order() < function.exact_order && call.has_derivative()
                          ? function.evaluate(at, call.by_also(k))
                          : difference_quotient(call, at, k, result.value, argument.noise());
      for (int i = 0; i < Number::samples; ++i) result.error[i] += carry(slope, argument.error[i]);
    }
    return widen(result, own.error);
  }

  /// The change of a call's value for `changes` of the `numbers`.
  [[gnu::noinline]] Number differentiate(const Call& call, const Number* numbers, const Number* changes) {
    const Callee<T>& function = call.function<T>();
    const Vector<T> at = values_of(call, numbers);
    Number sum;
    for (int k = 0; k < std::ssize(at); ++k) {
      const Number& change = changes[call.arguments[k]];
      if (change.value == T(0) && change.noise() == T(0)) continue;
      const Estimate<T> slope = function.estimate(at, call.by_also(k));
      sum = add(sum, multiply(widen({slope.value}, slope.error), change));
    }
    return sum;
  }

 private:
  [[gnu::noinline]] static Vector<T> values_of(const Call& call, const Number* numbers) {
    Vector<T> values;
    values.reserve(call.arguments.size());
    for (const int place : call.arguments) values.push_back(numbers[place].value);
    return values;
  }

  /// Good enough to carry an error, where the function gives no further derivative, or only at a cost.
  T difference_quotient(const Call& call, Vector<T>& at, int k, const T& value, const T& noise) const {
    const T here = at[k];
    const T step = math::max<T>(math::sqrt(epsilon_) * math::abs(here), noise);
    const auto slope_over = [&](const T& change) -> T {
      at[k] = here + change;
      const T beside = call.function<T>().evaluate(at, call.by);
      at[k] = here;
      return (beside - value) / change;
    };
    const T forward = slope_over(step);
    return math::is_finite(forward) ? forward : slope_over(-step);
  }

  Number combine(const T& value, const T& by_a, const Number& a, const T& by_b, const Number& b) {
    Number result{value};
    for (int k = 0; k < Number::samples; ++k) result.error[k] = by_a * a.error[k] + by_b * b.error[k];
    return round(result);
  }

  /// What underflows has not cancelled.
  static T without_underflow(const T& value, bool truly_zero) {
    return value == T(0) && !truly_zero ? (std::numeric_limits<T>::min)() : value;
  }

  /// An infinite slope is that of a root at the edge of its domain.
  static T carry(const T& slope, const T& error) {
    return math::is_finite(slope) ? T(slope * error) : T(math::sign(error) * math::sqrt(math::abs(error)));
  }

  Random random_;
  T epsilon_ = math::epsilon<T>();
  T sixty_fourth_ = math::ratio<T>(1, 64);
};

}  // namespace amenable::detail
