#pragma once

/// The decomposition of Dulmage and Mendelsohn, "Coverings of Bipartite Graphs".
///
/// Given a maximum matching, the overdetermined part is what alternating paths reach from unmatched rows, and
/// the underdetermined part is the same for the transpose. The rest is square, and its irreducible blocks are
/// strongly connected components. None of this depends on which matching was found.

#include <amenable/linear/matching.hpp>
#include <amenable/linear/pattern.hpp>
#include <amenable/structure/strong_components.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace amenable {

struct Decomposition {
  /// Connected blocks with more rows than columns. An empty row is one of them.
  std::vector<Block> overdetermined;
  /// Irreducible blocks in solving order: beside its own columns, a block uses only those of earlier blocks
  /// and of the overdetermined part.
  std::vector<Block> square;
  /// Connected blocks with more columns than rows. An unused column is one of them.
  std::vector<Block> underdetermined;
};

namespace detail {

/// The rows, with the columns matched to them.
inline Block matched_block(std::vector<int> rows, const Matching& matching) {
  Block block{std::move(rows), {}};
  for (const int row : block.rows) {
    if (const int column = matching.column_of_row[row]; column != unmatched) block.columns.push_back(column);
  }
  std::ranges::sort(block.rows);
  std::ranges::sort(block.columns);
  return block;
}

/// Marks the rows that alternating paths reach from the unmatched ones.
inline std::vector<bool> overdetermined_rows(const Pattern& pattern, const Matching& matching) {
  std::vector<bool> reached(pattern.rows.size(), false);
  std::vector<int> pending;
  const auto reach = [&](int row) {
    if (!reached[row]) pending.push_back(row);
    reached[row] = true;
  };
  for (int row = 0; row < std::ssize(pattern.rows); ++row) {
    if (matching.column_of_row[row] == unmatched) reach(row);
  }
  while (!pending.empty()) {
    const int row = pending.back();
    pending.pop_back();
    for (const int column : pattern.rows[row]) reach(matching.row_of_column[column]);
  }
  return reached;
}

/// Splits the marked rows into groups that share no column.
inline std::vector<Block> connected_blocks(const Pattern& pattern, const Pattern& transposed,
                                           std::vector<bool> row_is_left) {
  std::vector<bool> column_is_done(pattern.columns, false);
  std::vector<Block> blocks;
  for (int seed = 0; seed < std::ssize(pattern.rows); ++seed) {
    if (!row_is_left[seed]) continue;
    row_is_left[seed] = false;
    auto& [rows, columns] = blocks.emplace_back(Block{{seed}, {}});
    for (int k = 0; k < std::ssize(rows); ++k) {
      for (const int column : pattern.rows[rows[k]]) {
        if (column_is_done[column]) continue;
        column_is_done[column] = true;
        columns.push_back(column);
        for (const int row : transposed.rows[column]) {
          if (row_is_left[row]) rows.push_back(row);
          row_is_left[row] = false;
        }
      }
    }
    std::ranges::sort(rows);
    std::ranges::sort(columns);
  }
  return blocks;
}

inline std::vector<Block> overdetermined_blocks(const Pattern& pattern, const Pattern& transposed,
                                                const Matching& matching) {
  return connected_blocks(pattern, transposed, overdetermined_rows(pattern, matching));
}

inline std::vector<Block> underdetermined_blocks(const Pattern& pattern, const Pattern& transposed,
                                                 Matching matching) {
  std::swap(matching.column_of_row, matching.row_of_column);
  std::vector<Block> blocks = overdetermined_blocks(transposed, pattern, matching);
  for (Block& block : blocks) std::swap(block.rows, block.columns);
  return blocks;
}

/// The parts that share no column. Columns without rows are left out.
inline std::vector<Block> connected_blocks(const Pattern& pattern) {
  return connected_blocks(pattern, transpose(pattern), std::vector<bool>(pattern.rows.size(), true));
}

}  // namespace detail

/// Decomposes any pattern, square or not.
inline Decomposition dulmage_mendelsohn(const Pattern& pattern) {
  const detail::Matching matching = detail::match(pattern);
  Decomposition parts;
  if (!matching.is_perfect()) {
    const Pattern transposed = transpose(pattern);
    parts.overdetermined = detail::overdetermined_blocks(pattern, transposed, matching);
    parts.underdetermined = detail::underdetermined_blocks(pattern, transposed, matching);
  }

  detail::StrongComponents components(pattern, matching);
  for (const auto* part : {&parts.overdetermined, &parts.underdetermined}) {
    for (const Block& block : *part) {
      for (const int row : block.rows) components.exclude(row);
    }
  }
  for (auto& rows : std::move(components).find()) {
    parts.square.push_back(detail::matched_block(std::move(rows), matching));
  }
  return parts;
}

/// The irreducible blocks of a structurally regular pattern, in solving order.
inline std::vector<Block> block_triangular_form(const Pattern& pattern) {
  return dulmage_mendelsohn(pattern).square;
}

}  // namespace amenable
