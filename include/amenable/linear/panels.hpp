#pragma once

// The factorization of a matrix with much fill. Its factors do not fit in the cache, so a few rows are
// eliminated together, and each earlier row is read once for all of them.

#include <amenable/core/vector.hpp>
#include <amenable/linear/complex.hpp>
#include <amenable/linear/lu_plan.hpp>
#include <array>

namespace amenable::detail {

template <class Value, std::invocable<int> Entry>
class PanelFactoring {
 public:
  PanelFactoring(const LuOrder& order, Entry entry, const Value& zero, Value* reciprocals, Value* factors)
      : order_(order),
        entry_(entry),
        zero_(zero),
        reciprocals_(reciprocals),
        factors_(factors),
        places_(order.steps.size()),
        placed_for_(order.steps.size(), -1) {}

  [[gnu::noinline]] void run() && {
    const int size = static_cast<int>(order_.steps.size());
    for (int first = 0; first < size; first += panel) eliminate(first, std::min(panel, size - first));
  }

 private:
  static constexpr int panel = 4;

  /// What is left of a row's list of the steps that it needs, which ascends.
  struct Needs {
    const int *next = nullptr, *end = nullptr;
  };

  Value* work(Place column) { return work_.data() + places_[column.index()]; }

  void eliminate(int first, int rows) {
    gather(first, rows);
    std::array<Needs, panel> needs{};
    for (int r = 0; r < rows; ++r) {
      needs[r].next = pivots_;
      needs[r].end = pivots_ += order_.steps[first + r].first_upper - order_.first_lower(first + r);
    }
    subtract_until(first, needs);
    for (int r = 0; r < rows; ++r) {
      const LuOrder::Step& step = order_.steps[first + r];
      const Value inverse = reciprocals_[first + r] = reciprocal(work(step.column)[r]);
      for (int at = order_.first_lower(first + r); at < step.last; ++at)
        factors_[at] = work(order_.columns[at])[r] * inverse;
      subtract_until(first + r + 1, needs);
    }
  }

  void gather(int first, int rows) {
    int count = 0;
    const auto place = [&](Place column) {
      if (std::exchange(placed_for_[column.index()], first) != first)
        places_[column.index()] = panel * count++;
    };
    for (int k = first + rows; k-- > first;) {
      for (int at = order_.first_lower(k); at < order_.steps[k].last; ++at) place(order_.columns[at]);
      place(order_.steps[k].column);
    }
    work_.assign(panel * count, zero_);
    for (int r = 0; r < rows; ++r) {
      for (; next_entry_ < order_.steps[first + r].last_entry; ++next_entry_) {
        Value& sum = work(order_.entries[next_entry_].column)[r];
        sum = sum + entry_(order_.entries[next_entry_].index);
      }
    }
  }

  /// Eliminates the columns of the steps before `limit` from the rows that have them.
  void subtract_until(int limit, std::array<Needs, panel>& needs) {
    for (;;) {
      int step = limit;
      for (const auto [next, end] : needs) step = next == end ? step : std::min(step, *next);
      if (step == limit) return;
      const LuOrder::Step& above = order_.steps[step];
      std::array<Value, panel> held;
      int users = 0, user = 0;
      for (int r = 0; r < panel; ++r) {
        const bool uses = needs[r].next != needs[r].end && *needs[r].next == step;
        held[r] = uses ? work(above.column)[r] : zero_;
        if (!uses) continue;
        ++needs[user = r].next;
        ++users;
      }
      users == 1 ? subtract<1>(above, {held[user]}, user) : subtract<panel>(above, held, 0);
    }
  }

  template <int Rows>
  void subtract(const LuOrder::Step& above, const std::array<Value, Rows> held, int first_row) {
    Value* const rows = work_.data() + first_row;
    const int* const places = places_.data();
    const Place* const columns = order_.columns.data();
    const Value* const factors = factors_;
    for (int at = above.first_upper, last = above.last; at < last; ++at) {
      Value* const targets = rows + places[columns[at].index()];
      const Value factor = factors[at];
#pragma GCC unroll 4
      for (int r = 0; r < Rows; ++r) subtract_product(targets[r], held[r], factor);
    }
  }

  const LuOrder& order_;
  Entry entry_;
  Value zero_;
  Value *reciprocals_, *factors_;
  Vector<int> places_;  // Of each column in `work_`, where the rows alternate.
  Vector<int> placed_for_;
  Vector<Value> work_;
  const int* pivots_ = order_.pivots.data();
  int next_entry_ = 0;
};

}  // namespace amenable::detail
