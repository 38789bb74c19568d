#pragma once

// Bounds on formulas over a box, by Boost's interval arithmetic.

#include <amenable/core/vector.hpp>
#include <amenable/witness/formulas.hpp>
#include <boost/numeric/interval.hpp>
#include <cmath>
#include <optional>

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
  static R tan_down(R x) { return down(std::tan(x)); }    static R tan_up(R x) { return up(std::tan(x)); }
  static R asin_down(R x) { return down(std::asin(x)); }  static R asin_up(R x) { return up(std::asin(x)); }
  static R acos_down(R x) { return down(std::acos(x)); }  static R acos_up(R x) { return up(std::acos(x)); }
  static R atan_down(R x) { return down(std::atan(x)); }  static R atan_up(R x) { return up(std::atan(x)); }
  static R sinh_down(R x) { return down(std::sinh(x)); }  static R sinh_up(R x) { return up(std::sinh(x)); }
  static R cosh_down(R x) { return down(std::cosh(x)); }  static R cosh_up(R x) { return up(std::cosh(x)); }
  static R tanh_down(R x) { return down(std::tanh(x)); }  static R tanh_up(R x) { return up(std::tanh(x)); }
  static R int_down(R x) { return std::floor(x); }        static R int_up(R x) { return std::ceil(x); }
  static R median(R x, R y) { return x / 2 + y / 2; }
  // clang-format on
};

template <std::floating_point R>
using Interval =
    boost::numeric::interval<R, boost::numeric::interval_lib::policies<
                                    OutwardRounding<R>, boost::numeric::interval_lib::checking_base<R>>>;

template <std::floating_point R>
class Enclosure {
  using I = Interval<R>;

 public:
  /// Whether all was defined and continuous on the whole of the last box, as the mean value theorem needs.
  bool is_continuous = true;

  /// Constants count as uncertain by the relative `slack`.
  Enclosure(const Formulas<R>& formulas, R slack) : formulas_(formulas), values_(formulas.nodes.size()) {
    for (std::size_t id = 0; id < values_.size(); ++id) {
      const R value = formulas.constants[id];
      values_[id] = I(value - slack * std::abs(value), value + slack * std::abs(value));
    }
  }

  /// A value is empty if it is defined nowhere in the box.
  void evaluate(const Vector<I>& box) {
    is_continuous = true;
    for (NodeId id = 0; id < std::ssize(values_); ++id) {
      const Node& node = formulas_.nodes[id];
      if (node.op == Op::variable) values_[id] = box[node.symbol()];
      if (arity(node.op) > 0) values_[id] = enclose(node);
    }
  }

  [[nodiscard]] const I& operator[](NodeId id) const { return values_[id]; }

 private:
  I enclose(const Node& node) {
    const I& a = values_[node.arguments[0]];
    const I& b = values_[node.arguments[1]];
    const I& c = values_[node.arguments[2]];
    if (node.op == Op::select && !empty(a)) {
      if (a.lower() > R(0.5) || a.upper() < R(0.5)) return a.lower() > R(0.5) ? b : c;
      return jump(hull(b, c));
    }
    if (empty(a) || (arity(node.op) == 2 && empty(b))) return I::empty();
    const std::optional<I> result = operate(node, a, b);
    // An empty result here is one of overflow, which proves nothing.
    return !result ? I::empty() : empty(*result) ? jump(I::whole()) : *result;
  }

  I jump(const I& value) {
    is_continuous = false;
    return value;
  }

  I truth(bool always, bool never) { return always || never ? I(always ? 1 : 0) : jump(I(0, 1)); }

  /// A function of the part of `a` that is in its domain.
  template <class Function>
  std::optional<I> within(const I& a, const I& domain, Function function) {
    if (!overlap(a, domain)) return std::nullopt;
    is_continuous = is_continuous && subset(a, domain);
    return function(intersect(a, domain));
  }

  std::optional<I> power(const I& a, const I& b, NodeId exponent) {
    const std::optional<int> whole = formulas_.is_constant(exponent)
                                         ? math::as_small_integer(formulas_.constants[exponent])
                                         : std::nullopt;
    if (whole == 0) return I(1);
    if (whole) return *whole < 0 && zero_in(a) ? jump(I::whole()) : pow(a, *whole);
    if (a.lower() < 0 && !formulas_.is_constant(exponent)) return jump(I::whole());
    return within(a, I(0, infinity), [&](const I& base) { return exp(b * log(base)); });
  }

  std::optional<I> operate(const Node& node, const I& a, const I& b) {
    const bool is_wide = !(width(a) < R(7));
    switch (node.op) {
      // clang-format off
      case Op::negate: return -a;
      case Op::add: return a + b;
      case Op::subtract: return a - b;
      case Op::multiply: return node.arguments[0] == node.arguments[1] ? square(a) : a * b;
      case Op::divide: return zero_in(b) ? jump(a / b) : a / b;
      case Op::power: return power(a, b, node.arguments[1]);
      case Op::sqrt: return within(a, I(0, infinity), [](const I& x) { return sqrt(x); });
      case Op::log: return within(a, I(0, infinity), [](const I& x) { return log(x); });
      case Op::asin: return within(a, I(-1, 1), [](const I& x) { return asin(x); });
      case Op::acos: return within(a, I(-1, 1), [](const I& x) { return acos(x); });
      case Op::exp: return exp(a);
      case Op::sin: return is_wide ? I(-1, 1) : sin(a);
      case Op::cos: return is_wide ? I(-1, 1) : cos(a);
      case Op::tan: return is_wide || zero_in(cos(a)) ? jump(I::whole()) : sin(a) / cos(a);
      case Op::atan: return atan(a);
      case Op::sinh: return sinh(a);
      case Op::cosh: return cosh(a);
      case Op::tanh: return tanh(a);
      case Op::atan2: return angle(a, b);
      case Op::abs: return abs(a);
      case Op::sign: return zero_in(a) ? jump(I(-1, 1)) : I(math::sign(a.lower()));
      case Op::logical_not: return I(1 - a.upper(), 1 - a.lower());
      case Op::min: case Op::logical_and: return (boost::numeric::min)(a, b);
      case Op::max: case Op::logical_or: return (boost::numeric::max)(a, b);
      case Op::less: case Op::less_equal: return truth(a.upper() < b.lower(), a.lower() > b.upper());
      default: return jump(I::whole());
        // clang-format on
    }
  }

  I angle(const I& y, const I& x) {
    const I pi = boost::numeric::interval_lib::pi<I>();
    if (x.lower() > 0) return atan(y / x);
    if (zero_in(y)) return jump(hull(-pi, pi));
    return pi * (math::sign(y.lower()) / 2) - atan(x / y);
  }

  static constexpr R infinity = std::numeric_limits<R>::infinity();

  const Formulas<R>& formulas_;
  Vector<I> values_;
};

}  // namespace amenable::detail
