#pragma once

#include <algorithm>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/series_graph.hpp>
#include <array>
#include <limits>

namespace amenable::detail {

/// A series that is wanted: at stage k, its term k + offset.
struct SeriesGoal {
  int series, offset;
  bool is_corrected =
      false;  ///< Whether that term may change after the stage has run, which then runs again.
};

/// When each series is computed, and beside which others.
///
/// The offsets of the goals pass down to the operands. A series waits only for operands whose newest term it
/// needs.
template <Scalar T>
class SeriesSchedule {
 public:
  static constexpr int unused = std::numeric_limits<int>::min();

  Vector<int> offsets;
  Vector<bool> is_corrected;
  /// Series that go through the same arithmetic and do not wait for each other, in the order to run. In a
  /// batch they ascend by the length of their operands.
  Vector<Vector<int>> batches;

  SeriesSchedule(const Vector<Series<T>>& series, const Vector<SeriesGoal>& goals)
      : offsets(series.size(), unused), is_corrected(series.size(), false), depths_(series.size(), 0) {
    offsets[SeriesGraph<T>::one] = offsets[SeriesGraph<T>::time] = std::numeric_limits<int>::max();
    for (const SeriesGoal& goal : goals) {
      offsets[goal.series] = goal.offset;
      is_corrected[goal.series] = goal.is_corrected;
    }
    relax(series, true, [&](int /*user*/, int operand, int needed) {
      return std::exchange(offsets[operand], std::max(offsets[operand], needed)) < needed;
    });
    relax(series, false, [&](int user, int operand, int needed) {
      if (needed < offsets[operand]) return false;
      const bool changes =
          depths_[user] <= depths_[operand] || (is_corrected[operand] && !is_corrected[user]);
      depths_[user] = std::max(depths_[user], depths_[operand] + 1);
      if (is_corrected[operand]) is_corrected[user] = true;
      return changes;
    });
    fill_batches(series);
  }

  /// Term q of a series needs term q + shift of its operand a or b.
  static int shift(const Series<T>& series, bool of_b) {
    if (series.recurrence == Recurrence::function) return of_b ? -1 : 0;
    return series.recurrence == Recurrence::integral ? -series.order : series.order;
  }

 private:
  /// Visits each use of an operand, with the offset that it needs, until no visit changes anything. Operands
  /// are mostly older than their users, so a few sweeps do.
  template <class Visit>
  void relax(const Vector<Series<T>>& series, bool downwards, Visit visit) {
    const int count = static_cast<int>(series.size());
    for (bool changes = true; std::exchange(changes, false);) {
      for (int k = 0; k < count; ++k) {
        const int user = downwards ? count - 1 - k : k;
        if (offsets[user] == unused) continue;
        for (const bool of_b : {false, true}) {
          for (const auto& term : of_b ? series[user].b : series[user].a)
            changes = visit(user, term.first, offsets[user] + shift(series[user], of_b)) || changes;
        }
      }
    }
  }

  void fill_batches(const Vector<Series<T>>& series) {
    // A batch is a run of equal kinds. All given series are of one.
    const auto kind = [&](int id) {
      const Series<T>& s = series[id];
      if (s.recurrence == Recurrence::given) return std::array<int, 5>{};
      return std::array{depths_[id], static_cast<int>(s.recurrence), offsets[id], s.order,
                        is_corrected[id] ? 1 : 0};
    };
    Vector<int> ids;
    for (int id = 0; id < std::ssize(series); ++id) {
      if (offsets[id] != unused) ids.push_back(id);
    }
    sort_by(ids, [&](int id) { return std::tuple(kind(id), series[id].a.size(), series[id].b.size(), id); });
    for (const int id : ids) {
      if (batches.empty() || kind(batches.back()[0]) != kind(id)) batches.emplace_back();
      batches.back().push_back(id);
    }
  }

  Vector<int> depths_;
};

}  // namespace amenable::detail
