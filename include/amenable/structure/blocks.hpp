#pragma once

/// The decomposition of Dulmage and Mendelsohn, "Coverings of Bipartite Graphs".
///
/// Given a maximum matching, the overdetermined part is what alternating paths reach from unmatched rows, and
/// the underdetermined part is the same for the transpose. The rest is square, and its irreducible blocks are
/// strongly connected components. None of this depends on which matching was found.

#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/matching.hpp>
#include <amenable/linear/pattern.hpp>
#include <amenable/structure/strong_components.hpp>

#include <algorithm>
#include <utility>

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

struct BlockDecomposition {
  Vector<DiagonalBlock> overdetermined, square, underdetermined;
};

/// The rows, with the columns matched to them.
inline DiagonalBlock matched_block(Vector<int> rows, const Matching& matching) {
  DiagonalBlock block{std::move(rows), {}};
  for (const int row : block.rows) {
    if (const int column = matching.column_of_row[row]; column != unmatched) block.columns.push_back(column);
  }
  sort(block.rows);
  sort(block.columns);
  return block;
}

/// Marks the rows that alternating paths reach from the unmatched ones.
inline Vector<bool> overdetermined_rows(const Incidence& pattern, const Matching& matching) {
  Vector<bool> reached(pattern.rows.size(), false);
  Vector<int> pending;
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
inline Vector<DiagonalBlock> connected_blocks(const Incidence& pattern, const Incidence& transposed,
                                              Vector<bool> row_is_left) {
  Vector<bool> column_is_done(pattern.columns, false);
  Vector<DiagonalBlock> blocks;
  for (int seed = 0; seed < std::ssize(pattern.rows); ++seed) {
    if (!row_is_left[seed]) continue;
    row_is_left[seed] = false;
    auto& [rows, columns] = blocks.emplace_back(DiagonalBlock{{seed}, {}});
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
    sort(rows);
    sort(columns);
  }
  return blocks;
}

inline Vector<DiagonalBlock> overdetermined_blocks(const Incidence& pattern, const Incidence& transposed,
                                                   const Matching& matching) {
  return connected_blocks(pattern, transposed, overdetermined_rows(pattern, matching));
}

inline Vector<DiagonalBlock> underdetermined_blocks(const Incidence& pattern, const Incidence& transposed,
                                                    Matching matching) {
  std::swap(matching.column_of_row, matching.row_of_column);
  Vector<DiagonalBlock> blocks = overdetermined_blocks(transposed, pattern, matching);
  for (DiagonalBlock& block : blocks) std::swap(block.rows, block.columns);
  return blocks;
}

/// The parts that share no column. Columns without rows are left out.
inline Vector<DiagonalBlock> connected_blocks(const Incidence& pattern) {
  return connected_blocks(pattern, transpose(pattern), Vector<bool>(pattern.rows.size(), true));
}

inline BlockDecomposition decompose(const Incidence& pattern) {
  const Matching matching = match(pattern);
  BlockDecomposition parts;
  if (!matching.is_perfect()) {
    const Incidence transposed = transpose(pattern);
    parts.overdetermined = overdetermined_blocks(pattern, transposed, matching);
    parts.underdetermined = underdetermined_blocks(pattern, transposed, matching);
  }

  StrongComponents components(pattern, matching);
  for (const auto* part : {&parts.overdetermined, &parts.underdetermined}) {
    for (const DiagonalBlock& block : *part) {
      for (const int row : block.rows) components.exclude(row);
    }
  }
  for (auto& rows : std::move(components).find()) {
    parts.square.push_back(matched_block(std::move(rows), matching));
  }
  return parts;
}

inline Vector<DiagonalBlock> irreducible_blocks(const Incidence& pattern) {
  return decompose(pattern).square;
}

}  // namespace detail

/// Decomposes any pattern, square or not.
inline Decomposition dulmage_mendelsohn(const Pattern& pattern) {
  const auto [overdetermined, square, underdetermined] = detail::decompose(detail::incidence_of(pattern));
  return {public_blocks(overdetermined), public_blocks(square), public_blocks(underdetermined)};
}

/// The irreducible blocks of a structurally regular pattern, in solving order.
inline std::vector<Block> block_triangular_form(const Pattern& pattern) {
  return dulmage_mendelsohn(pattern).square;
}

}  // namespace amenable
