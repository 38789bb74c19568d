#pragma once

#include <vector>

namespace amenable {

/// Where a sparse matrix has entries: for each row, the list of its columns.
struct Pattern {
  int columns = 0;
  std::vector<std::vector<int>> rows;
};

struct Block {
  std::vector<int> rows, columns;  ///< Both ascending.

  bool operator==(const Block&) const = default;
};

inline Pattern transpose(const Pattern& pattern) {
  const int rows = static_cast<int>(pattern.rows.size());
  Pattern transposed{rows, std::vector<std::vector<int>>(pattern.columns)};
  for (int row = 0; row < rows; ++row) {
    for (const int column : pattern.rows[row]) transposed.rows[column].push_back(row);
  }
  return transposed;
}

}  // namespace amenable
