#pragma once

// The choice of pivots for `SparseLu`, and where its factors then have entries.

#include <amenable/core/optional.hpp>
#include <amenable/core/shared.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/lanes.hpp>
#include <amenable/linear/elimination.hpp>
#include <amenable/linear/matching.hpp>
#include <amenable/linear/ordering.hpp>
#include <functional>
#include <optional>
#include <queue>
#include <span>

namespace amenable::detail {

/// The form is D L U, with 1 on the diagonals of L and U. So once the right side is divided by D, both
/// substitutions are one flat list of updates.
struct LuOrder {
  /// A pivot's row. Its entries and its factors begin where those of the last one end.
  struct Step {
    int row;
    Place column;
    int last_entry, first_upper, last;
  };
  struct Entry {
    int index;
    Place column;
  };
  struct Update {
    Place target, source, factor;
  };

  Vector<Step> steps;
  Vector<Entry> entries;
  Vector<Place> columns;  ///< Of the factors off the diagonal.
  Vector<int> pivots;     ///< For each factor in L, the step that eliminates its column.
  Vector<Update> updates;
  std::int64_t products = 0;  ///< In one factorization.
  bool is_odd = false;        ///< Whether the pivots' permutation is.

  bool has_much_fill = false;

  [[nodiscard]] int first_lower(int step) const { return step == 0 ? 0 : steps[step - 1].last; }
};

/// Factors once, row by row, with the pattern of each row found as it is eliminated.
template <Scalar T>
class LuPlanner {
 public:
  /// Up to this size a matrix stays in the cache, and its pivots are worth a careful search.
  static constexpr int small = 256;

  LuPlanner(const Vector<Position>& entries, std::span<const T> values, std::span<const T> sizes)
      : entries_(entries),
        values_(values),
        sizes_(sizes),
        size_(static_cast<int>(sizes.size())),
        entries_of_(size_),
        step_of_(size_, -1),
        touched_by_(size_, -1),
        work_(size_) {
    for (int e = 0; e < std::ssize(entries); ++e) entries_of_[entries[e].row].push_back(e);
  }

  /// Nothing if the matrix is singular.
  Optional<LuOrder> plan() && {
    Vector<Position> wishes = size_ <= small ? searched_pivots() : ordered_pivots();
    if (std::ssize(wishes) < size_) return std::nullopt;
    Vector<int> wished_at(size_);
    for (int k = 0; k < size_; ++k) wished_at[wishes[k].column] = k;
    for (int k = 0; k < size_; ++k) {
      const int wished = wishes[k].column;
      const int taken = eliminate(wishes[k].row, wished);
      if (taken < 0) return std::nullopt;
      std::swap(wishes[k].column, wishes[wished_at[taken]].column);
      std::swap(wished_at[taken], wished_at[wished]);
    }
    list_updates();
    order_.has_much_fill = size_ > small && order_.products > 16 * std::ssize(order_.columns);
    Vector<int> image(size_);
    for (const auto [row, column] : wishes) image[row] = column;
    for (int i = 0; i < size_; ++i) {
      for (; image[i] != i; order_.is_odd = !order_.is_odd) std::swap(image[i], image[image[i]]);
    }
    return std::move(order_);
  }

 private:
  [[nodiscard]] T value(int entry) const { return math::is_finite(values_[entry]) ? values_[entry] : T(0); }

  /// Sums the entries of a row in `work_`.
  void gather(int row) {
    ++visit_;
    open_.clear();
    for (const int e : entries_of_[row]) touch(entries_[e].column) += value(e);
  }

  T& touch(int column) {
    if (std::exchange(touched_by_[column], visit_) == visit_) return work_[column];
    if (step_of_[column] < 0) open_.push_back(column);
    if (step_of_[column] >= 0) earlier_.push(step_of_[column]);
    return work_[column] = T(0);
  }

  [[nodiscard]] T weight(int column) const { return math::abs(work_[column]) * sizes_[column]; }
  [[nodiscard]] int heaviest() const {
    return std::ranges::max(open_, {}, [&](int column) { return weight(column); });
  }

  Vector<Position> searched_pivots() {
    NoisyMatrix<T> matrix = empty_matrix<T>(size_, size_);
    for (int row = 0; row < size_; ++row) {
      gather(row);
      for (const int column : open_) matrix.add(row, column, {work_[column]});
    }
    Scaling scaling = scaling_for_sizes(matrix, sizes_);
    const Elimination<T> elimination(std::move(matrix), {.scaling = std::move(scaling)});
    Vector<Position> pivots;
    for (const auto& step : elimination.steps()) pivots.push_back({step.row, step.column});
    return pivots;
  }

  /// Matches the heaviest entries first, and orders that diagonal by minimum degree.
  Vector<Position> ordered_pivots() {
    Matching matching(size_, size_);
    Incidence pattern{size_, Vector<Vector<int>>(size_)};
    for (const int share : {3072, 512, 4, 0}) {
      if (share > 0 && matching.is_perfect()) continue;
      for (int row = 0; row < size_; ++row) {
        gather(row);
        const T least = open_.empty() ? T(0) : T(weight(heaviest()) * math::ratio<T>(share, 4096));
        pattern.rows[row] = open_;
        erase_if(pattern.rows[row], [&](int column) { return weight(column) < least; });
      }
      matching = maximize(std::move(matching), pattern);
    }
    if (!matching.is_perfect()) return {};
    for (Vector<int>& columns : pattern.rows) {
      for (int& column : columns) column = matching.row_of_column[column];
    }
    Vector<Position> pivots;
    for (const int row : minimum_degree_order(pattern)) pivots.push_back({row, matching.column_of_row[row]});
    return pivots;
  }

  /// Returns the column of the pivot, or −1.
  int eliminate(int row, int wished) {
    gather(row);
    for (const int e : entries_of_[row]) order_.entries.push_back({e, Place(entries_[e].column)});
    while (!earlier_.empty()) {
      const int k = earlier_.top();
      earlier_.pop();
      const LuOrder::Step& above = order_.steps[k];
      const T multiplier = work_[above.column.index()];
      for (int at = above.first_upper; at < above.last; ++at)
        touch(order_.columns[at].index()) -= multiplier * factors_[at];
      order_.columns.push_back(above.column);
      order_.pivots.push_back(k);
      order_.products += above.last - above.first_upper;
    }
    if (open_.empty()) return -1;
    const int best = heaviest();
    const bool will_do = touched_by_[wished] == visit_ && weight(wished) > T(0) &&
                         (size_ <= small || T(32) * weight(wished) >= weight(best));
    const int pivot = will_do ? wished : best;
    if (!(math::abs(work_[pivot]) > T(0))) return -1;
    factors_.resize(order_.columns.size(), T(0));
    const int first_upper = static_cast<int>(factors_.size());
    for (const int column : open_) {
      if (column == pivot) continue;
      order_.columns.emplace_back(column);
      factors_.push_back(work_[column] / work_[pivot]);
    }
    step_of_[pivot] = static_cast<int>(order_.steps.size());
    order_.steps.push_back({row, Place(pivot), static_cast<int>(order_.entries.size()), first_upper,
                            static_cast<int>(factors_.size())});
    return pivot;
  }

  /// A large matrix goes by rows, as it lies in memory. A small one goes by the sources, so that an update
  /// seldom waits for the one before it.
  void list_updates() {
    Vector<LuOrder::Update>& updates = order_.updates;
    updates.reserve(order_.columns.size());
    const auto list = [&](const LuOrder::Step& step, int first, int last) {
      for (int at = first; at < last; ++at) updates.push_back({step.column, order_.columns[at], Place(at)});
    };
    for (int k = 1; k < size_; ++k)
      list(order_.steps[k], order_.steps[k - 1].last, order_.steps[k].first_upper);

    for (int k = size_; k-- > 0;) list(order_.steps[k], order_.steps[k].first_upper, order_.steps[k].last);
    if (size_ > small) return;
    const auto by_source = [&](const LuOrder::Update& update) {
      const int step = step_of_[update.source.index()];
      const int target = step_of_[update.target.index()];
      return step < target ? std::pair(step, target) : std::pair(2 * size_ - step, -target);
    };
    sort_by(updates, by_source);
  }

  const Vector<Position>& entries_;
  std::span<const T> values_, sizes_;
  int size_;
  Vector<Vector<int>> entries_of_;    // By row.
  Vector<int> step_of_, touched_by_;  // By column.
  Vector<T> work_, factors_;
  int visit_ = 0;
  // Of the row at hand: the columns that have no pivot yet, and the steps of the others.
  Vector<int> open_;
  std::priority_queue<int, Vector<int>, std::greater<>> earlier_;
  LuOrder order_;
};

/// A pattern, with the pivots that were last chosen for it.
class LuPlan {
 public:
  LuPlan() = default;

  /// Entries at the same position add up.
  explicit LuPlan(Vector<Position> entries) : entries_(std::move(entries)) {}

  /// Plans for these values of the entries and unknowns of these sizes. A singular matrix changes nothing.
  template <Scalar T>
  bool choose_pivots(std::span<const T> values, std::span<const T> sizes) {
    Optional<LuOrder> order = LuPlanner<T>(*entries_, values, sizes).plan();
    if (!order) return false;
    order_ = Shared<LuOrder>(std::move(*order));
    return is_ready_ = true;
  }

  [[nodiscard]] bool is_ready() const { return is_ready_; }

  /// It has no steps unless the plan is ready.
  [[nodiscard]] const LuOrder& order() const { return *order_; }

 private:
  Shared<Vector<Position>> entries_;
  Shared<LuOrder> order_;
  bool is_ready_ = false;
};

}  // namespace amenable::detail
