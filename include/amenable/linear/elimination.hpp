#pragma once

#include <algorithm>
#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/scaling.hpp>
#include <amenable/linear/sparse_matrix.hpp>
#include <array>
#include <optional>
#include <utility>

namespace amenable::detail {

struct Pivoting {
  /// Columns of a lower tier become pivots first. Empty means all alike.
  Vector<int> tiers{};
  /// Empty means `unit_free_scaling`.
  Optional<Scaling> scaling{};
  /// Take the entry that is known best, wherever it stands, and not the one that keeps the factors sparse.
  bool surest = false;
  int most_pivots = std::numeric_limits<int>::max();
};

/// Sparse Gaussian elimination that reveals the rank of a matrix of any shape.
///
/// No threshold on size is involved: an entry is zero if it is within its own rounding error, and that holds
/// in any units. Scaling only guides the choice among the pivots.
template <Scalar T>
class Elimination {
 public:
  using Row = typename NoisyMatrix<T>::Row;
  using Numbers = Vector<Noisy<T>>;

  struct Step {
    int row, column;
    Noisy<T> pivot;
    Row rest;  ///< The other entries of the pivot's row, when it was chosen.
    Vector<std::pair<int, Noisy<T>>> multipliers;
  };

  explicit Elimination(NoisyMatrix<T> matrix, Pivoting pivoting = {})
      : scaling_(pivoting.scaling ? std::move(*pivoting.scaling) : unit_free_scaling(matrix)),
        rows_(std::move(matrix.rows)),
        rows_of_(matrix.columns),
        tiers_(std::move(pivoting.tiers)),
        is_pivot_row_(rows_.size(), false),
        is_pivot_column_(matrix.columns, false),
        is_postponed_(matrix.columns, false) {
    tiers_.resize(matrix.columns, 0);
    for (int row = 0; row < std::ssize(rows_); ++row) {
      sort_by(rows_[row], [](const auto& entry) { return entry.column; });
      for (const auto& entry : rows_[row]) rows_of_[entry.column].push_back(row);
    }
    for (int column = 0; column < matrix.columns; ++column) queue_.insert(key(column));
    while (rank() < pivoting.most_pivots) {
      const auto pivot = pivoting.surest ? surest_pivot() : sparse_pivot();
      if (!pivot) break;
      eliminate(pivot->row, pivot->column);
    }
  }

  [[nodiscard]] int rank() const { return static_cast<int>(steps_.size()); }
  [[nodiscard]] const Vector<Step>& steps() const { return steps_; }
  [[nodiscard]] bool is_pivot_row(int row) const { return is_pivot_row_[row]; }
  [[nodiscard]] bool is_pivot_column(int column) const { return is_pivot_column_[column]; }

  /// Applies the row operations. What is left in the dependent rows, no choice of the unknowns can remove.
  void reduce(Numbers& right) {
    for (const Step& step : steps_) {
      for (const auto& [row, multiplier] : step.multipliers) {
        right[row] = rounding_.subtract(right[row], rounding_.multiply(multiplier, right[step.row]));
      }
    }
  }

  /// The right side of a step's row, less the terms of the unknowns as they stand.
  Noisy<T> remainder(const Step& step, const Numbers& reduced, const Numbers& unknowns) {
    Noisy<T> sum = reduced[step.row];
    for (const auto& [column, number] : step.rest)
      sum = rounding_.subtract(sum, rounding_.multiply(number, unknowns[column]));
    return sum;
  }

  /// Computes the pivot unknowns of the steps in [first, last) from the other unknowns.
  void substitute(int first, int last, const Numbers& reduced, Numbers& unknowns) {
    for (int k = last; k-- > first;) {
      unknowns[steps_[k].column] = rounding_.divide(remainder(steps_[k], reduced, unknowns), steps_[k].pivot);
    }
  }

  /// The solution of the pivot rows in which only pivot unknowns are not 0.
  Numbers solve(Numbers right) {
    Numbers unknowns(rows_of_.size());
    reduce(right);
    substitute(0, rank(), right, unknowns);
    return unknowns;
  }

  /// The rows that take part in a dependence: those where a generic left null vector is not 0. With
  /// a row that is no pivot, only those that it depends on, and itself.
  Vector<int> dependent_rows(std::optional<int> only = std::nullopt) {
    Random random;
    Numbers weights(rows_.size());
    for (int row = 0; row < std::ssize(rows_); ++row) {
      if (!is_pivot_row_[row] && row == only.value_or(row)) weights[row] = {random.positive<T>()};
    }
    for (int k = rank(); k-- > 0;) {
      Noisy<T>& sum = weights[steps_[k].row];
      for (const auto& [row, multiplier] : steps_[k].multipliers) {
        if (weights[row].significant())
          sum = rounding_.subtract(sum, rounding_.multiply(multiplier, weights[row]));
      }
    }
    Vector<int> support;
    for (int row = 0; row < std::ssize(rows_); ++row) {
      if (weights[row].significant()) support.push_back(row);
    }
    return support;
  }

 private:
  /// Longer rows and columns keep what is eliminated, for to erase it piece by piece would take quadratic
  /// time.
  static constexpr std::size_t long_line = 32;

  using Merit = std::array<int, 3>;  // The first that differs decides.

  struct Key {
    int tier;
    bool is_postponed;
    std::size_t length;
    int column;

    auto operator<=>(const Key&) const = default;
  };

  [[nodiscard]] Key key(int column) const {
    return {tiers_[column], is_postponed_[column], rows_of_[column].size(), column};
  }

  typename Row::value_type* find(int row, int column) {
    return std::ranges::lower_bound(rows_[row], column, {}, &NoisyMatrix<T>::Entry::column);
  }

  [[nodiscard]] int scaled_exponent(int row, int column, const Noisy<T>& number) const {
    return math::binary_exponent(number.value) - scaling_.rows[row] - scaling_.columns[column];
  }

  /// The bits of a number that are right. Nearly all counts as all.
  [[nodiscard]] int sure_bits(const Noisy<T>& number) const {
    const T noise = number.noise();
    if (noise == T(0)) return all_bits_;
    return std::min(all_bits_, math::binary_exponent(number.value) - math::binary_exponent(noise));
  }

  /// In the shortest column, the shortest row among those with a large entry.
  std::optional<Position> sparse_pivot() {
    constexpr int threshold_bits = 2;
    while (!queue_.empty()) {
      const int column = queue_.begin()->column;
      queue_.erase(queue_.begin());
      Vector<std::pair<int, int>> candidates;  // Scaled exponent and row.
      erase_if(rows_of_[column], [&](int row) { return is_pivot_row_[row]; });
      for (const int row : rows_of_[column]) {
        const Noisy<T>& number = find(row, column)->number;
        if (number.significant()) candidates.emplace_back(scaled_exponent(row, column, number), row);
      }
      if (candidates.empty()) {
        for (const int row : std::exchange(rows_of_[column], {})) rows_[row].erase(find(row, column));
        continue;
      }
      const int least = std::ranges::max(candidates).first - threshold_bits;
      const int row = std::ranges::min(candidates, {}, [&](const auto& candidate) {
                        return Merit{candidate.first < least ? 1 : 0,
                                     static_cast<int>(rows_[candidate.second].size()), -candidate.first};
                      }).second;
      // A doubtful pivot spreads its doubt over all that follows, so it waits.
      if (is_postponed_[column] || 2 * sure_bits(find(row, column)->number) >= all_bits_)
        return Position{row, column};
      is_postponed_[column] = true;
      queue_.insert(key(column));
    }
    return std::nullopt;
  }

  std::optional<Position> surest_pivot() {
    std::optional<Position> best;
    Merit best_merit{};
    for (int row = 0; row < std::ssize(rows_); ++row) {
      for (const auto& [column, number] : rows_[row]) {
        if (is_pivot_column_[column] || !number.significant()) continue;
        const Merit merit{-tiers_[column], sure_bits(number), scaled_exponent(row, column, number)};
        if (best && merit <= best_merit) continue;
        best = Position{row, column};
        best_merit = merit;
      }
    }
    return best;
  }

  void eliminate(int pivot_row, int pivot_column) {
    const auto pivot = find(pivot_row, pivot_column);
    Step step{pivot_row, pivot_column, pivot->number, {}, {}};
    rows_[pivot_row].erase(pivot);
    step.rest = std::exchange(rows_[pivot_row], {});
    erase_if(step.rest, [&](const auto& entry) { return is_pivot_column_[entry.column]; });
    for (const auto& entry : step.rest) {
      queue_.erase(key(entry.column));
      if (rows_of_[entry.column].size() <= long_line) erase_value(rows_of_[entry.column], pivot_row);
    }
    for (const int row : std::exchange(rows_of_[pivot_column], {})) {
      if (row == pivot_row || is_pivot_row_[row]) continue;
      const auto entry = find(row, pivot_column);
      step.multipliers.emplace_back(row, rounding_.divide(entry->number, step.pivot));
      if (rows_[row].size() <= long_line) rows_[row].erase(entry);
      subtract(row, step.multipliers.back().second, step.rest);
    }
    for (const auto& entry : step.rest) queue_.insert(key(entry.column));
    is_pivot_row_[pivot_row] = true;
    is_pivot_column_[pivot_column] = true;
    steps_.push_back(std::move(step));
  }

  void subtract(int row, const Noisy<T>& multiplier, const Row& other) {
    for (const auto& [column, number] : other) {
      const Noisy<T> term = rounding_.multiply(multiplier, number);
      const auto entry = find(row, column);
      if (entry != rows_[row].end() && entry->column == column) {
        entry->number = rounding_.subtract(entry->number, term);
        continue;
      }
      if (entry != rows_[row].begin() && is_pivot_column_[entry[-1].column]) {
        entry[-1] = {column, -term};
      } else {
        rows_[row].insert(entry, {column, -term});
      }
      rows_of_[column].push_back(row);
    }
  }

  Scaling scaling_;
  Vector<Row> rows_;             // What is not eliminated yet, sorted by column.
  Vector<Vector<int>> rows_of_;  // The same by columns.
  Vector<int> tiers_;
  Vector<bool> is_pivot_row_, is_pivot_column_, is_postponed_;
  Set<Key> queue_;
  Vector<Step> steps_;
  Rounding<T> rounding_;
  int all_bits_ = -math::binary_exponent(math::epsilon<T>()) * 7 / 8;
};

/// The elimination that finds the most pivots. A poor order can drown a true pivot in rounding error, but
/// none can invent one, so a deficiency gets a second opinion.
template <Scalar T>
Elimination<T> reveal_rank(const NoisyMatrix<T>& matrix) {
  constexpr int most_rows_for_full_search = 500;
  Elimination<T> first(matrix);
  const int rows = static_cast<int>(matrix.rows.size());
  if (first.rank() == std::min(rows, matrix.columns) || rows > most_rows_for_full_search) return first;
  Elimination<T> second(matrix, {.surest = true});
  return second.rank() > first.rank() ? std::move(second) : std::move(first);
}

}  // namespace amenable::detail
