#pragma once

/// Strongly connected components, after Tarjan, "Depth-First Search and Linear Graph Algorithms", with the
/// path on the heap because it can be as long as the model.

#include <amenable/core/vector.hpp>
#include <amenable/linear/matching.hpp>
#include <amenable/linear/pattern.hpp>

#include <algorithm>
#include <limits>
#include <utility>

namespace amenable::detail {

/// Groups rows that need each other, where a row needs the rows that are matched to its columns.
class StrongComponents {
 public:
  StrongComponents(const Incidence& pattern, const Matching& matching)
      : pattern_(pattern), matching_(matching), lowest_(pattern.rows.size(), unvisited) {}

  /// Leaves a row out of the graph.
  void exclude(int row) { lowest_[row] = finished; }

  /// The components, each after all that it needs. The rows that remain must have only matched columns.
  Vector<Vector<int>> find() && {
    for (int root = 0; root < std::ssize(lowest_); ++root) {
      if (lowest_[root] == unvisited) enter(root);
      while (!path_.empty()) step();
    }
    return std::move(components_);
  }

 private:
  static constexpr int unvisited = -1;
  static constexpr int finished = std::numeric_limits<int>::max();

  struct Visit {
    int row;
    int position;  ///< Of the row in `open_rows_`.
    int columns_done = 0;
  };

  void enter(int row) {
    lowest_[row] = static_cast<int>(open_rows_.size());
    path_.push_back({row, lowest_[row]});
    open_rows_.push_back(row);
  }

  void step() {
    Visit& visit = path_.back();
    const auto& columns = pattern_.rows[visit.row];
    for (; visit.columns_done < std::ssize(columns); ++visit.columns_done) {
      const int needed = matching_.row_of_column[columns[visit.columns_done]];
      if (lowest_[needed] == unvisited) return enter(needed);
      lowest_[visit.row] = std::min(lowest_[visit.row], lowest_[needed]);
    }
    if (lowest_[visit.row] == visit.position) close_component(visit.position);
    path_.pop_back();
  }

  void close_component(int position) {
    components_.emplace_back(open_rows_.begin() + position, open_rows_.end());
    open_rows_.resize(position);
    for (const int row : components_.back()) lowest_[row] = finished;
  }

  const Incidence& pattern_;
  const Matching& matching_;
  Vector<int> open_rows_;  ///< Visited, but in no component yet.
  Vector<int> lowest_;     ///< For each open row, the lowest position that it is known to reach.
  Vector<Visit> path_;
  Vector<Vector<int>> components_;
};

}  // namespace amenable::detail
