#pragma once

// The library's own forms of `Pattern` and `Block`, in vectors that it can recycle.

#include <amenable/core/vector.hpp>
#include <amenable/linear/pattern.hpp>

namespace amenable::detail {

/// An incidence matrix: for each row, the list of its columns.
struct Incidence {
  int columns = 0;
  Vector<Vector<int>> rows;
};

struct DiagonalBlock {
  Vector<int> rows, columns;  ///< Both ascending.

  bool operator==(const DiagonalBlock&) const = default;
};

inline Incidence transpose(const Incidence& pattern) {
  const int rows = static_cast<int>(pattern.rows.size());
  Incidence transposed{rows, Vector<Vector<int>>(pattern.columns)};
  for (int row = 0; row < rows; ++row) {
    for (const int column : pattern.rows[row]) transposed.rows[column].push_back(row);
  }
  return transposed;
}

inline Incidence incidence_of(const Pattern& pattern) {
  Incidence incidence{pattern.columns, {}};
  incidence.rows.reserve(pattern.rows.size());
  for (const std::vector<int>& row : pattern.rows) incidence.rows.emplace_back(row);
  return incidence;
}

inline std::vector<Block> public_blocks(const Vector<DiagonalBlock>& blocks) {
  std::vector<Block> result;
  result.reserve(blocks.size());
  for (const auto& [rows, columns] : blocks) result.push_back({rows.to_std(), columns.to_std()});
  return result;
}

}  // namespace amenable::detail
