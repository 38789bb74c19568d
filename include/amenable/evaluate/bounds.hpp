#pragma once

// Interval arithmetic in any scalar type, after Moore, "Interval Analysis". It rounds to nearest, so its
// bounds may be off by rounding error: they serve to compare sizes. For proofs there is range.hpp.

#include <amenable/symbolic/lookup.hpp>
#include <limits>

namespace amenable::detail {

/// By default, all numbers.
template <Scalar T>
struct Bounds {
  T lower = -(std::numeric_limits<T>::max)(), upper = (std::numeric_limits<T>::max)();

  /// In either order. A NaN bounds nothing.
  static Bounds between(const T& a, const T& b) {
    return a <= b ? Bounds{a, b} : b < a ? Bounds{b, a} : Bounds{};
  }

  [[nodiscard]] T width() const { return lower == upper ? T(0) : T(upper - lower); }
  [[nodiscard]] bool holds(const T& x) const { return lower <= x && x <= upper; }
  [[nodiscard]] T nearest(const T& x) const { return math::min(math::max(lower, x), upper); }

  /// The greatest and the least |x|.
  [[nodiscard]] T magnitude() const { return math::max<T>(-lower, upper); }
  [[nodiscard]] T mignitude() const { return math::abs(nearest(T(0))); }

  [[nodiscard]] Bounds hull(const Bounds& other) const {
    return {math::min(lower, other.lower), math::max(upper, other.upper)};
  }

  /// What lies within the other too, or else the nearest end. A NaN there cuts nothing off.
  [[nodiscard]] Bounds cut_to(const Bounds& other) const {
    return {math::min(math::max(lower, other.lower), upper), math::max(math::min(upper, other.upper), lower)};
  }
};

/// An overflow stands for a number, so 0 times it is 0.
template <Scalar T>
T product_of_bounds(const T& a, const T& b) {
  return a == T(0) || b == T(0) ? T(0) : T(a * b);
}

template <Scalar T>
Bounds<T> operator*(const Bounds<T>& a, const Bounds<T>& b) {
  const auto scaled = [&](const T& factor) {
    return Bounds<T>::between(product_of_bounds(a.lower, factor), product_of_bounds(a.upper, factor));
  };
  return scaled(b.lower).hull(scaled(b.upper));
}

template <Scalar T>
Bounds<T> reciprocal(const Bounds<T>& x) {
  return x.holds(T(0)) ? Bounds<T>{} : Bounds<T>::between(T(1) / x.lower, T(1) / x.upper);
}

template <Scalar T>
Bounds<T> power_bounds(const Bounds<T>& x, const T& exponent) {
  const auto at = [&](const T& base) { return math::pow(base, exponent); };
  const bool is_whole = math::floor(exponent) == exponent;
  if (!x.holds(T(0))) return Bounds<T>::between(at(x.lower), at(x.upper));
  if (exponent < T(0)) return {};
  return Bounds<T>::between(at(is_whole ? x.lower : T(0)), at(x.upper)).hull({T(0), T(0)});
}

/// Of the sine or the cosine.
template <Scalar T>
Bounds<T> wave_bounds(Op op, const Bounds<T>& x) {
  const T half_turn = math::pi<T>(), shift = math::ratio<T>(op == Op::sin ? 1 : 0, 2);
  // The extremes are numbered, and the maxima are the even ones.
  const T last = math::floor<T>(x.upper / half_turn - shift);
  const T count = last - math::floor<T>(x.lower / half_turn - shift);
  if (!(count < T(2))) return {T(-1), T(1)};
  const Bounds<T> ends =
      Bounds<T>::between(apply(op, x.lower, x.lower, x.lower), apply(op, x.upper, x.upper, x.upper));
  const T extreme(math::floor<T>(last / T(2)) * T(2) == last ? 1 : -1);
  return count == T(0) ? ends : ends.hull({extreme, extreme});
}

/// Of a function of one operand, where it is defined; or of a power with this exponent.
template <Scalar T>
Bounds<T> function_bounds(Op op, Bounds<T> x, const T& exponent) {
  const Traits& own = traits(op);
  if (op == Op::power) return power_bounds(x, exponent);
  if (own.peak == Peak::periodic) return wave_bounds(op, x);
  if (own.shape == Shape::unknown) return {};
  if (own.shape == Shape::even) x = {x.mignitude(), x.magnitude()};
  if (own.domain.lower > -Extent::infinity) x = x.cut_to({.lower = T(static_cast<int>(own.domain.lower))});
  if (own.peak == Peak::unit) x = x.cut_to({T(-1), T(1)});
  return Bounds<T>::between(apply(op, x.lower, exponent, exponent), apply(op, x.upper, exponent, exponent));
}

/// The values of an expression over an interval of time, and how much of them samples may miss: it differs by
/// no more than `unseen` from a function that they resolve.
template <Scalar T>
struct Envelope {
  Bounds<T> values{};
  T unseen = T(0);

  /// Of which samples say nothing.
  static Envelope unresolved(const Bounds<T>& values) { return {values, values.width()}; }
};

template <Scalar T>
Envelope<T> operator*(const Envelope<T>& a, const Envelope<T>& b) {
  return {a.values * b.values, product_of_bounds(a.unseen, b.values.magnitude()) +
                                   product_of_bounds(b.unseen, a.values.magnitude())};
}

template <Scalar T>
Envelope<T> reciprocal(const Envelope<T>& x) {
  const Bounds<T> values = reciprocal(x.values);
  return {values, product_of_bounds<T>(x.unseen, values.magnitude() * values.magnitude())};
}

/// Each function of the table is steepest at an end of an interval or nearest to 0, but for the waves.
template <Scalar T>
Envelope<T> function_envelope(Op op, const Envelope<T>& x, const T& exponent) {
  Envelope<T> result{function_bounds(op, x.values, exponent), x.unseen};
  if (x.unseen == T(0) || traits(op).peak == Peak::periodic) return result;
  result.unseen = T(0);
  for (const T& at : {x.values.lower, x.values.nearest(T(0)), x.values.upper}) {
    const Bounds<T> around = Bounds<T>::between(at - x.unseen, at + x.unseen);
    result.unseen = math::max(result.unseen, function_bounds(op, around, exponent).width());
  }
  return result;
}

/// Of an operation that is itself resolved. An exponent must be constant.
template <Scalar T>
[[gnu::noinline]] Envelope<T> envelope_of(Op op, const Envelope<T>& a, const Envelope<T>& b,
                                          const Envelope<T>& c) {
  const Bounds<T>&x = a.values, &y = b.values;
  const T both = arity(op) == 1 ? a.unseen : T(a.unseen + b.unseen);
  const auto jumping = [&](const Bounds<T>& values) {
    return Envelope<T>{values, both == T(0) ? both : values.width()};
  };
  const auto at = [&](const T& first, const T& second) { return apply(op, first, second, second); };
  switch (op) {
    // clang-format off
    case Op::negate: return {{-x.upper, -x.lower}, both};
    case Op::add: return {Bounds<T>::between(x.lower + y.lower, x.upper + y.upper), both};
    case Op::subtract: return {Bounds<T>::between(x.lower - y.upper, x.upper - y.lower), both};
    case Op::multiply: return &a == &b ? Envelope<T>{power_bounds(x, T(2)), (a * a).unseen} : a * b;
    case Op::divide: return a * reciprocal(b);
    case Op::atan2: return jumping({-math::pi<T>(), math::pi<T>()});
    case Op::hypot: return {{at(x.mignitude(), y.mignitude()), at(x.magnitude(), y.magnitude())}, both};
    case Op::abs: return {{x.mignitude(), x.magnitude()}, both};
    case Op::min: case Op::max: return {{at(x.lower, y.lower), at(x.upper, y.upper)}, both};
    case Op::less: case Op::less_equal: return jumping({at(x.upper, y.lower), at(x.lower, y.upper)});
    case Op::sign: case Op::floor: case Op::logical_not: case Op::logical_and: case Op::logical_or:
      return jumping(Bounds<T>::between(at(x.lower, y.lower), at(x.upper, y.upper)));
    case Op::pre: case Op::no_event: case Op::homotopy: return a;
    // clang-format on
    case Op::select:
      if (x.width() == T(0)) return x.lower == T(0) ? c : b;
      return a.unseen == T(0) ? Envelope<T>{y.hull(c.values), b.unseen + c.unseen}
                              : Envelope<T>::unresolved(y.hull(c.values));
    default:
      return traits(op).family == Family::smooth ? function_envelope(op, a, y.lower) : jumping({});
  }
}

}  // namespace amenable::detail
