#pragma once

// LU factors for a matrix whose values change at every step and whose pattern does not. The pivots are chosen
// once and replayed, without a search and without allocation, until the caller finds them unsound.

#include <amenable/linear/complex.hpp>
#include <amenable/linear/elimination.hpp>
#include <set>
#include <span>
#include <vector>

namespace amenable::detail {

/// An order of pivots, and where the factors then have entries.
class LuPlan {
 public:
  LuPlan() = default;

  /// Entries at the same position add up. The first plan comes from `choose_pivots`.
  LuPlan(int size, std::vector<Position> entries) : size_(size), entries_(std::move(entries)) {}

  /// Plans for these values of the entries and unknowns of these sizes. A singular matrix changes nothing.
  template <Scalar T>
  bool choose_pivots(std::span<const T> values, std::span<const T> sizes) {
    NoisyMatrix<T> matrix = empty_matrix<T>(size_, size_);
    for (std::size_t e = 0; e < entries_.size(); ++e) {
      const auto [row, column] = entries_[e];
      auto& entries = matrix.rows[row];
      const auto same = std::ranges::find(entries, column, &NoisyMatrix<T>::Entry::column);
      if (same == entries.end()) {
        matrix.add(row, column, {values[e]});
      } else if (math::is_finite(values[e])) {
        same->number.value += values[e];
      }
    }
    Scaling scaling = scaling_for_sizes(matrix, sizes);
    const Elimination<T> elimination(std::move(matrix), {.scaling = std::move(scaling)});
    if (elimination.rank() < size_) return false;
    pivots_.clear();
    for (const auto& step : elimination.steps()) pivots_.push_back({step.row, step.column});
    find_fill();
    return true;
  }

  [[nodiscard]] bool is_ready() const { return !row_start_.empty(); }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const std::vector<Position>& entries() const { return entries_; }

 private:
  template <class Value>
  friend class SparseLu;

  void find_fill() {
    std::vector<int> step_of_row(size_);
    std::vector<int> step_of_column(size_);
    for (int k = 0; k < size_; ++k) step_of_row[pivots_[k].row] = step_of_column[pivots_[k].column] = k;
    std::vector<std::set<int>> rows(size_);
    for (const auto [row, column] : entries_) rows[step_of_row[row]].insert(step_of_column[column]);

    row_start_.assign(1, 0);
    diagonal_.clear();
    columns_.clear();
    for (int i = 0; i < size_; ++i) {
      for (const int k : rows[i]) {  // The set grows ahead of k.
        if (k == i) diagonal_.push_back(static_cast<int>(columns_.size()));
        if (k < i) rows[i].insert(columns_.begin() + diagonal_[k] + 1, columns_.begin() + row_start_[k + 1]);
        columns_.push_back(k);
      }
      row_start_.push_back(static_cast<int>(columns_.size()));
      rows[i].clear();
    }
    places_.clear();
    for (const auto [row, column] : entries_) {
      const auto first = columns_.begin() + row_start_[step_of_row[row]];
      const auto last = columns_.begin() + row_start_[step_of_row[row] + 1];
      places_.push_back(
          static_cast<int>(std::lower_bound(first, last, step_of_column[column]) - columns_.begin()));
    }

    std::vector<int> image(size_);
    for (const auto [row, column] : pivots_) image[row] = column;
    is_odd_ = false;
    for (int i = 0; i < size_; ++i) {
      for (; image[i] != i; is_odd_ = !is_odd_) std::swap(image[i], image[image[i]]);
    }
  }

  int size_ = 0;
  std::vector<Position> entries_, pivots_;
  std::vector<int> row_start_, diagonal_,
      columns_;              // Of L and U together, by rows, in the order of the pivots.
  std::vector<int> places_;  // Of the entries among them.
  bool is_odd_ = false;      // Whether the pivots' permutation is.
};

/// The factors under a plan. `Value` is a scalar or a `Complex`.
template <class Value>
class SparseLu {
 public:
  /// Factors the matrix whose entry e is `entry(e)`. A zero pivot shows as a solution that is not finite.
  template <std::invocable<int> Entry>
  void factor(const LuPlan& plan, Entry entry, const Value& zero) {
    values_.assign(plan.columns_.size(), zero);
    work_.resize(plan.size_, zero);
    for (int e = 0; e < std::ssize(plan.places_); ++e)
      values_[plan.places_[e]] = values_[plan.places_[e]] + entry(e);
    const int* const columns = plan.columns_.data();
    for (int i = 0; i < plan.size_; ++i) {
      const int first = plan.row_start_[i];
      const int diagonal = plan.diagonal_[i];
      const int last = plan.row_start_[i + 1];
      if (first < diagonal) {
        for (int at = first; at < last; ++at) work_[columns[at]] = values_[at];
        for (int at = first; at < diagonal; ++at) {
          const int k = columns[at];
          const Value multiplier = values_[at] = work_[k] * values_[plan.diagonal_[k]];
          for (int above = plan.diagonal_[k] + 1; above < plan.row_start_[k + 1]; ++above) {
            work_[columns[above]] = work_[columns[above]] - multiplier * values_[above];
          }
        }
        for (int at = diagonal; at < last; ++at) values_[at] = work_[columns[at]];
      }
      values_[diagonal] = reciprocal(values_[diagonal]);
    }
  }

  /// Turns a right side, by rows, into the solution, by columns.
  void solve(const LuPlan& plan, Value* vector) {
    const int* const columns = plan.columns_.data();
    for (int i = 0; i < plan.size_; ++i) {
      Value sum = vector[plan.pivots_[i].row];
      for (int at = plan.row_start_[i]; at < plan.diagonal_[i]; ++at)
        sum = sum - values_[at] * work_[columns[at]];
      work_[i] = sum;
    }
    for (int i = plan.size_; i-- > 0;) {
      Value sum = work_[i];
      for (int at = plan.row_start_[i + 1]; --at > plan.diagonal_[i];)
        sum = sum - values_[at] * work_[columns[at]];
      vector[plan.pivots_[i].column] = work_[i] = sum * values_[plan.diagonal_[i]];
    }
  }

  /// 1 or −1; or 0 if a pivot is zero or not a number.
  [[nodiscard]] int determinant_sign(const LuPlan& plan) const requires Scalar<Value> {
    int sign = plan.is_odd_ ? -1 : 1;
    for (const int at : plan.diagonal_) {
      if (!math::is_finite(values_[at])) return 0;
      if (values_[at] < Value(0)) sign = -sign;
    }
    return sign;
  }

 private:
  std::vector<Value> values_;  // The diagonal holds reciprocals.
  std::vector<Value> work_;
};

/// A real matrix with its plan and its factors.
template <Scalar T>
class RealLu {
 public:
  std::vector<T> values;  ///< Of the entries, in their order.
  std::vector<T> sizes;   ///< Of the unknowns, to guide the choice of pivots.

  RealLu() = default;
  RealLu(int size, std::vector<Position> entries)
      : values(entries.size(), T(0)), sizes(size, T(1)), plan_(size, std::move(entries)) {}

  /// Factors with the pivots at hand, or with new ones if those fail. False if the matrix is singular.
  bool factor() { return (plan_.is_ready() && replay()) || factor_afresh(); }
  bool factor_afresh() { return plan_.choose_pivots<T>(values, sizes) && replay(); }

  void solve(std::vector<T>& vector) { factors_.solve(plan_, vector.data()); }
  [[nodiscard]] int determinant_sign() const { return factors_.determinant_sign(plan_); }

 private:
  bool replay() {
    factors_.factor(
        plan_, [&](int e) -> const T& { return values[e]; }, T(0));
    return determinant_sign() != 0;
  }

  LuPlan plan_;
  SparseLu<T> factors_;
};

}  // namespace amenable::detail
