#pragma once

/// Maximum matching of rows to columns, after Pothen and Fan, "Computing the DiagonalBlock Triangular Form of
/// a Sparse Matrix".
///
/// An alternating path goes from a row to any of its columns, and from a column to the row matched to it. If
/// it joins an unmatched row to an unmatched column, moving each row on to the next column matches one more.
/// A matching without such an augmenting path is maximum.

#include <amenable/core/vector.hpp>
#include <amenable/linear/incidence.hpp>

#include <algorithm>
#include <utility>

namespace amenable {

inline constexpr int unmatched = -1;

namespace detail {

/// Pairs of a row and a column, seen from both sides.
struct Matching {
  Vector<int> column_of_row, row_of_column;

  Matching(int rows, int columns) : column_of_row(rows, unmatched), row_of_column(columns, unmatched) {}

  void match(int row, int column) {
    column_of_row[row] = column;
    row_of_column[column] = row;
  }

  bool is_perfect() const {
    return column_of_row.size() == row_of_column.size() && std::ranges::count(column_of_row, unmatched) == 0;
  }
};

/// Depth-first searches for augmenting paths, in sweeps over the unmatched rows. The searches of one sweep
/// share their marks, so that a sweep takes linear time however many paths it finds.
class AugmentingSearch {
 public:
  AugmentingSearch(const Incidence& pattern, Matching& matching)
      : pattern_(pattern),
        matching_(matching),
        visited_in_sweep_(pattern.columns, 0),
        known_taken_(pattern.rows.size(), 0) {}

  /// Tells whether the matching grew.
  bool sweep() {
    ++sweep_;
    bool grew = false;
    for (int row = 0; row < std::ssize(pattern_.rows); ++row) {
      if (matching_.column_of_row[row] == unmatched && augment_from(row)) grew = true;
    }
    return grew;
  }

 private:
  struct Visit {
    int row;
    int columns_tried = 0;
  };

  bool augment_from(int root) {
    path_.assign(1, {root});
    while (!path_.empty()) {
      if (const int column = free_column(path_.back().row); column != unmatched) {
        shift_path_to(column);
        return true;
      }
      advance_or_retreat();
    }
    return false;
  }

  /// A matched column stays matched, so no entry has to be looked at twice.
  int free_column(int row) {
    const auto& columns = pattern_.rows[row];
    for (int& k = known_taken_[row]; k < std::ssize(columns); ++k) {
      if (matching_.row_of_column[columns[k]] == unmatched) return columns[k];
    }
    return unmatched;
  }

  /// Sweeps read the rows forwards and backwards in turn, lest each should lose itself in the same region.
  void advance_or_retreat() {
    Visit& visit = path_.back();
    const auto& columns = pattern_.rows[visit.row];
    while (visit.columns_tried < std::ssize(columns)) {
      const int k = visit.columns_tried++;
      const int column = sweep_ % 2 == 1 ? columns[k] : columns.rbegin()[k];
      if (std::exchange(visited_in_sweep_[column], sweep_) != sweep_) {
        path_.push_back({matching_.row_of_column[column]});
        return;
      }
    }
    path_.pop_back();
  }

  void shift_path_to(int column) {
    for (; !path_.empty(); path_.pop_back()) {
      const int row = path_.back().row;
      const int vacated = matching_.column_of_row[row];
      matching_.match(row, column);
      column = vacated;
    }
  }

  const Incidence& pattern_;
  Matching& matching_;
  int sweep_ = 0;
  Vector<int> visited_in_sweep_;  ///< For each column, the last sweep that passed through it.
  Vector<int> known_taken_;       ///< For each row, how many of its leading columns are matched.
  Vector<Visit> path_;
};

/// Enlarges a matching within the pattern until it is maximum.
inline Matching maximize(Matching matching, const Incidence& pattern) {
  AugmentingSearch search(pattern, matching);
  while (search.sweep()) {
  }
  return matching;
}

inline Matching match(const Incidence& pattern) {
  return maximize(Matching(static_cast<int>(pattern.rows.size()), pattern.columns), pattern);
}

}  // namespace detail

/// The column of each row, or `unmatched`, in a matching of as many rows as possible.
inline std::vector<int> maximum_matching(const Pattern& pattern) {
  return detail::match(detail::incidence_of(pattern)).column_of_row.to_std();
}

}  // namespace amenable
