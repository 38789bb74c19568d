#pragma once

// LU factors for a matrix whose values change at every step and whose pattern does not. The pivots are chosen
// once and replayed, without a search and without allocation, until the caller finds them unsound.

#include <amenable/core/arrays.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/panels.hpp>
#include <array>

namespace amenable::detail {

/// A factorization that is about to be made, of the matrix whose entry e is `entry(e)`.
template <class Value, std::invocable<int> Entry>
struct Factoring {
  Value *reciprocals, *work, *factors;
  Entry entry;
  Value zero, held = zero;

  // clang-format off
  [[gnu::always_inline]] void add(const LuOrder::Entry& e) { e.column.in(work) = e.column.in(work) + entry(e.index); }
  [[gnu::always_inline]] void hold(Place column) { held = column.in(work); }
  [[gnu::always_inline]] void subtract(Place column, std::ptrdiff_t at) { subtract_product(column.in(work), held, factors[at]); }
  [[gnu::always_inline]] void invert(Place pivot) { *reciprocals++ = held = reciprocal(pivot.in(work)); pivot.in(work) = zero; }
  [[gnu::always_inline]] void keep(Place column, std::ptrdiff_t at) { factors[at] = column.in(work) * held; column.in(work) = zero; }
  // clang-format on
};

/// Each pivot waits for a division, so two matrices together take little longer than one. A zero pivot shows
/// as a solution that is not finite.
template <class... Factorings>
[[gnu::always_inline]] inline void factor_together(const LuOrder& order, Factorings... each) {
  if (order.has_much_fill) [[unlikely]] {
    (PanelFactoring(order, each.entry, each.zero, each.reciprocals, each.factors).run(), ...);
    return;
  }
  const Place* const columns = order.columns.data();
  const int* pivot = order.pivots.data();
  const LuOrder::Entry* next = order.entries.data();
  std::ptrdiff_t first = 0;
  for (const LuOrder::Step& step : order.steps) {
    for (const auto* const end = order.entries.data() + step.last_entry; next != end; ++next)
      (each.add(*next), ...);
    for (std::ptrdiff_t at = first; at < step.first_upper; ++at) {
      (each.hold(columns[at]), ...);
      const LuOrder::Step& above = order.steps[*pivot++];
      for (std::ptrdiff_t k = above.first_upper, last = above.last; k < last; ++k)
        (each.subtract(columns[k], k), ...);
    }
    (each.invert(step.column), ...);
    for (; first < step.last; ++first) (each.keep(columns[first], first), ...);
  }
}

/// The factors under a plan. `Value` is a scalar, a pack or a `Complex`.
template <class Value>
class SparseLu {
 public:
  /// For `factor_together`.
  template <std::invocable<int> Entry>
  [[gnu::always_inline]] Factoring<Value, Entry> of(const LuOrder& order, Entry entry, const Value& zero) {
    const std::size_t size = order.steps.size();
    if (values_.size() != 2 * size + order.columns.size()) [[unlikely]]
      values_.assign(2 * size + order.columns.size(), Value(zero));
    return {values_.data(), values_.data() + size, values_.data() + 2 * size, entry, zero};
  }

  /// The right side comes as `right(row)`, and must not be read from the solution. That is by columns.
  template <std::invocable<int> Right>
  [[gnu::always_inline]] void solve(const LuOrder& order, Right right, Value* solution) const {
    const Value* reciprocal = values_.data();
    const Value* const factors = reciprocal + 2 * order.steps.size();
    for (const LuOrder::Step& step : order.steps) step.column.in(solution) = right(step.row) * *reciprocal++;
    for (const auto [target, source, at] : order.updates)
      subtract_product(target.in(solution), at.in(factors), source.in(solution));
  }

  /// The same for a few right sides, of which `right(row)` gives an array. The solutions are interleaved.
  /// Their sums hide each other's latency, so each row can be finished in registers.
  template <int Count, std::invocable<int> Right>
  [[gnu::always_inline]] void solve_together(const LuOrder& order, Right right, Value* solutions) const {
    if constexpr (Count == 1)
      return solve(
          order, [&](int row) { return right(row)[0]; }, solutions);
    const std::ptrdiff_t size = std::ssize(order.steps);
    const LuOrder::Step* const steps = order.steps.data();
    const Place* const columns = order.columns.data();
    const Value* const reciprocals = values_.data();
    const Value* const factors = reciprocals + 2 * size;
    for (std::ptrdiff_t i = 0, first = 0; i < size; first = steps[i++].last) {
      std::array<Value, Count> sums = right(steps[i].row);
#pragma GCC unroll 5
      for (int k = 0; k < Count; ++k) sums[k] = sums[k] * reciprocals[i];
      substitute<Count>(sums, columns, factors, first, steps[i].first_upper, solutions, steps[i].column);
    }
    for (std::ptrdiff_t i = size; i-- > 0;) {
      const auto [row, column, last_entry, first_upper, last] = steps[i];
      if (first_upper == last) continue;
      std::array<Value, Count> sums = array_from<Count>(solutions + column.index() * Count);
      substitute<Count>(sums, columns, factors, first_upper, last, solutions, column);
    }
  }

  /// Solves with the transposed matrix, and calls `store(row, value)`. The right side is by columns, and is
  /// spoilt.
  template <std::invocable<int, Value> Store>
  void solve_transposed(const LuOrder& order, Value* right, Store store) const {
    const Value* reciprocal = values_.data();
    const Value* const factors = reciprocal + 2 * order.steps.size();
    for (std::size_t k = order.updates.size(); k-- > 0;) {
      const auto [target, source, at] = order.updates[k];
      subtract_product(source.in(right), at.in(factors), target.in(right));
    }
    for (const LuOrder::Step& step : order.steps) store(step.row, step.column.in(right) * *reciprocal++);
  }

  /// 1 or −1; or 0 if a pivot is zero or not a number.
  [[nodiscard]] int determinant_sign(const LuOrder& order) const requires Scalar<Value> {
    int sign = order.is_odd ? -1 : 1;
    for (std::size_t k = 0; k < order.steps.size(); ++k) {
      if (!math::is_finite(values_[k])) return 0;
      if (values_[k] < Value(0)) sign = -sign;
    }
    return sign;
  }

  [[nodiscard]] const Value& reciprocal_pivot(std::size_t step) const { return values_[step]; }

 private:
  /// Takes some factors times their solutions off the sums, which then are the solutions of a column.
  template <int Count>
  [[gnu::always_inline]] static void substitute(std::array<Value, Count>& sums, const Place* columns,
                                                const Value* factors, std::ptrdiff_t at, std::ptrdiff_t end,
                                                Value* solutions, Place column) {
    for (; at < end; ++at) {
      const Value* const known = solutions + columns[at].index() * Count;
#pragma GCC unroll 5
      for (int k = 0; k < Count; ++k) subtract_product(sums[k], factors[at], known[k]);
    }
#pragma GCC unroll 5
    for (int k = 0; k < Count; ++k) solutions[column.index() * Count + k] = sums[k];
  }

  Vector<Value> values_;  // The reciprocals of D, a row of zeros to work in, and L and U by rows.
};

/// A real matrix with its plan and its factors.
template <Scalar T>
class RealLu {
 public:
  Vector<T> values;  ///< Of the entries, in their order.
  Vector<T> sizes;   ///< Of the unknowns, to guide the choice of pivots.

  [[gnu::noinline]] RealLu() = default;
  [[gnu::noinline]] RealLu(const RealLu&) = default;
  [[gnu::noinline]] RealLu(RealLu&&) noexcept = default;
  [[gnu::noinline]] RealLu& operator=(const RealLu&) = default;
  [[gnu::noinline]] RealLu& operator=(RealLu&&) noexcept = default;
  [[gnu::noinline]] ~RealLu() = default;

  [[gnu::noinline]] RealLu(int size, Vector<Position> entries)
      : values(entries.size(), T(0)), sizes(size, T(1)), plan_(std::move(entries)) {}

  /// Factors with the pivots at hand, or with new ones if those fail. False if the matrix is singular.
  bool factor() { return (plan_.is_ready() && replay()) || factor_afresh(); }
  [[gnu::noinline]] bool factor_afresh() { return plan_.choose_pivots<T>(values, sizes) && replay(); }

  /// Turns a right side, by rows, into the solution, by columns.
  void solve(Vector<T>& vector) {
    right_ = vector;
    factors_.solve(
        plan_.order(), [&](int row) -> const T& { return right_[row]; }, vector.data());
  }
  [[nodiscard]] int determinant_sign() const {
    return !plan_.is_ready() ? 0 : factors_.determinant_sign(plan_.order());
  }
  [[nodiscard]] const T& reciprocal_pivot(std::size_t step) const { return factors_.reciprocal_pivot(step); }
  [[nodiscard]] bool has_pivots() const { return plan_.is_ready(); }

 private:
  bool replay() {
    const auto entry = [&](int e) -> const T& { return values[e]; };
    factor_together(plan_.order(), factors_.of(plan_.order(), entry, T(0)));
    return determinant_sign() != 0;
  }

  LuPlan plan_;
  SparseLu<T> factors_;
  Vector<T> right_;
};

}  // namespace amenable::detail
