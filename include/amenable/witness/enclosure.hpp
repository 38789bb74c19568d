#pragma once

// Bounds on formulas over a box.

#include <algorithm>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/range.hpp>
#include <amenable/witness/formulas.hpp>
#include <cmath>
#include <optional>

namespace amenable::detail {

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
      if (arity(node.op) > 0) values_[id] = range_of(node);
    }
  }

  [[nodiscard]] const I& operator[](NodeId id) const { return values_[id]; }

 private:
  I range_of(const Node& node) {
    const auto [a, b, c] = node.arguments;
    const Enclosed<I> range = node.op == Op::power && formulas_.is_constant(b) ? constant_power(values_[a], b)
                              : node.op == Op::multiply && a == b
                                  ? Enclosed<I>{square(values_[a])}
                                  : enclose(node.op, values_[a], values_[b], values_[c]);
    is_continuous = is_continuous && range.is_continuous;
    return range.values;
  }

  /// A constant exponent is known to be whole, or else to allow no negative base.
  [[nodiscard]] Enclosed<I> constant_power(const I& base, NodeId exponent) const {
    const std::optional<int> whole = math::as_small_integer(formulas_.constants[exponent]);
    if (empty(base) || empty(values_[exponent])) return {I::empty()};
    if (whole == 0) return {I(1)};
    if (whole)
      return *whole < 0 && zero_in(base) ? Enclosed<I>{I::whole(), false} : Enclosed<I>{pow(base, *whole)};
    if (base.upper() < 0) return {I::empty()};
    const I part(std::max(base.lower(), R(0)), base.upper());
    const Enclosed<I> range = enclose(Op::power, part, values_[exponent], I(0));
    return {range.values, range.is_continuous && base.lower() >= 0};
  }

  const Formulas<R>& formulas_;
  Vector<I> values_;
};

}  // namespace amenable::detail
