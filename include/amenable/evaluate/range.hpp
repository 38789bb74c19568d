#pragma once

// The range of an operation over intervals, by Boost's interval arithmetic.

#include <algorithm>
#include <amenable/symbolic/lookup.hpp>
#include <array>
#include <boost/numeric/interval.hpp>
#include <cmath>
#include <concepts>
#include <limits>

namespace amenable::detail {

/// Rounds to nearest and then steps outwards. Boost's own policies switch the processor's rounding mode,
/// under which the C library's functions promise nothing, and which compilers ignore without special flags.
template <std::floating_point R>
struct OutwardRounding {
  using unprotected_rounding = OutwardRounding;

  static R down(R x) {
    x = std::min(x, (std::numeric_limits<R>::max)());
    return x - (4 * math::epsilon<R>() * std::abs(x) + (std::numeric_limits<R>::min)());
  }
  static R up(R x) { return -down(-x); }

  // clang-format off
  template <class Number> static R conv_down(Number x) { return static_cast<R>(x); }
  template <class Number> static R conv_up(Number x) { return static_cast<R>(x); }
  static R add_down(R x, R y) { return down(x + y); }     static R add_up(R x, R y) { return up(x + y); }
  static R sub_down(R x, R y) { return down(x - y); }     static R sub_up(R x, R y) { return up(x - y); }
  static R mul_down(R x, R y) { return down(x * y); }     static R mul_up(R x, R y) { return up(x * y); }
  static R div_down(R x, R y) { return down(x / y); }     static R div_up(R x, R y) { return up(x / y); }
  static R sqrt_down(R x) { return down(std::sqrt(x)); }  static R sqrt_up(R x) { return up(std::sqrt(x)); }
  static R exp_down(R x) { return down(std::exp(x)); }    static R exp_up(R x) { return up(std::exp(x)); }
  static R log_down(R x) { return down(std::log(x)); }    static R log_up(R x) { return up(std::log(x)); }
  static R cos_down(R x) { return down(std::cos(x)); }    static R cos_up(R x) { return up(std::cos(x)); }
  static R atan_down(R x) { return down(std::atan(x)); }  static R atan_up(R x) { return up(std::atan(x)); }
  static R int_down(R x) { return std::floor(x); }        static R int_up(R x) { return std::ceil(x); }
  static R median(R x, R y) { return x / 2 + y / 2; }
  // clang-format on
};

template <std::floating_point R>
using Interval =
    boost::numeric::interval<R, boost::numeric::interval_lib::policies<
                                    OutwardRounding<R>, boost::numeric::interval_lib::checking_base<R>>>;

/// From the traits alone: a monotone function has its extremes at the ends.
template <IntervalType I>
Enclosed<I> range_by_shape(Op op, const I& x) {
  using R = typename I::base_type;
  const auto interval = [](Extent extent) { return I(R(extent.lower), R(extent.upper)); };
  const Shape shape = traits(op).shape;
  const I domain = interval(traits(op).domain), image = interval(traits(op).image);
  if (shape == Shape::unknown) return {image, false};
  const I part = shape == Shape::even ? abs(intersect(x, domain)) : intersect(x, domain);
  R least = apply(op, part.lower(), R(0), R(0)), most = apply(op, part.upper(), R(0), R(0));
  if (shape == Shape::decreasing) std::swap(least, most);
  return {intersect(I(OutwardRounding<R>::down(least), OutwardRounding<R>::up(most)), image),
          subset(x, domain)};
}

template <Op Which, IntervalType I>
Enclosed<I> entry_range(const I& a, [[maybe_unused]] const I& b, [[maybe_unused]] const I& c) {
  using Entry = Operation<Which>;
  if constexpr (requires { Entry::range(a); }) {
    return Entry::range(a);
  } else if constexpr (requires { Entry::range(a, b); }) {
    return Entry::range(a, b);
  } else if constexpr (requires { Entry::range(a, b, c); }) {
    return Entry::range(a, b, c);
  } else {
    return range_by_shape(Which, a);
  }
}

template <IntervalType I, std::size_t... K>
auto range_function(Op op, std::index_sequence<K...> /*ops*/) {
  static constexpr std::array functions{&entry_range<Op{K}, I>...};
  return functions[static_cast<std::size_t>(op)];
}

/// Bounds on an operation that is neither a leaf nor a call. They are empty if it is defined nowhere.
/// Operands past its arity are ignored.
template <IntervalType I>
Enclosed<I> enclose(Op op, const I& a, const I& b, const I& c) {
  const Extent domain = traits(op).domain;
  if (empty(a) || a.upper() < domain.lower || a.lower() > domain.upper || (arity(op) == 2 && empty(b)))
    return {I::empty()};
  const Enclosed<I> result = range_function<I>(op, EveryOp())(a, b, c);
  // A branch may be undefined. Any other empty result is one of overflow, which proves nothing.
  return empty(result.values) && op != Op::select ? Enclosed<I>{I::whole(), false} : result;
}

}  // namespace amenable::detail
