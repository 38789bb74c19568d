#include <amenable/structure/blocks.hpp>

#include <algorithm>
#include <random>
#include <vector>

#include "support/catch.hpp"
#include "support/structures.hpp"

using namespace amenable;

namespace {

bool holds(const std::vector<int>& indices, int index) { return std::ranges::count(indices, index) > 0; }

/// The rows and columns of all the blocks, ascending.
Block join(const std::vector<Block>& blocks) {
  Block all;
  for (const Block& block : blocks) {
    all.rows.insert(all.rows.end(), block.rows.begin(), block.rows.end());
    all.columns.insert(all.columns.end(), block.columns.begin(), block.columns.end());
  }
  std::ranges::sort(all.rows);
  std::ranges::sort(all.columns);
  return all;
}

Pattern entries_within(const Pattern& pattern, const Block& block) {
  Pattern part{pattern.columns, {}};
  for (const int row : block.rows) {
    std::erase_if(part.rows.emplace_back(pattern.rows[row]),
                  [&](int column) { return !holds(block.columns, column); });
  }
  return part;
}

/// A row is overdetermined exactly if the rank stays the same without it.
std::vector<int> dispensable_rows(const Pattern& pattern) {
  std::vector<int> rows;
  for (int row = 0; row < std::ssize(pattern.rows); ++row) {
    Pattern without = pattern;
    without.rows[row].clear();
    if (structures::structural_rank(without) == structures::structural_rank(pattern)) rows.push_back(row);
  }
  return rows;
}

/// A square block is irreducible exactly if every minor of one order less is structurally regular.
bool is_irreducible(const Pattern& pattern, const Block& block) {
  for (const int row : block.rows) {
    for (const int column : block.columns) {
      Block minor = block;
      std::erase(minor.rows, row);
      std::erase(minor.columns, column);
      if (structures::structural_rank(entries_within(pattern, minor)) < std::ssize(minor.rows)) return false;
    }
  }
  return block.rows.size() == block.columns.size();
}

}  // namespace

TEST_CASE("The ill-posed parts hold the rows and columns that the rank can do without") {
  std::mt19937 random(5);
  for (int trial = 0; trial < 2000; ++trial) {
    CAPTURE(trial);
    const Pattern pattern = structures::random_pattern(random);
    const auto [over, square, under] = dulmage_mendelsohn(pattern);

    REQUIRE(join(over).rows == dispensable_rows(pattern));
    REQUIRE(join(under).columns == dispensable_rows(transpose(pattern)));
    for (const Block& block : over) REQUIRE(block.rows.size() > block.columns.size());
    for (const Block& block : under) REQUIRE(block.rows.size() < block.columns.size());

    const Block all = join({join(over), join(square), join(under)});
    REQUIRE(all.rows == structures::indices(static_cast<int>(pattern.rows.size())));
    REQUIRE(all.columns == structures::indices(pattern.columns));
  }
}

TEST_CASE("The square blocks are irreducible and in solving order") {
  std::mt19937 random(6);
  for (int trial = 0; trial < 2000; ++trial) {
    CAPTURE(trial);
    const Pattern pattern = structures::random_pattern(random);
    const Decomposition parts = dulmage_mendelsohn(pattern);

    Block solved = join(parts.overdetermined);
    for (const Block& block : parts.square) {
      REQUIRE(block == join({block}));
      REQUIRE(is_irreducible(pattern, block));
      solved = join({solved, block});
      for (const int row : block.rows) REQUIRE(std::ranges::includes(solved.columns, pattern.rows[row]));
    }
  }
}

TEST_CASE("The ill-posed parts are split into connected blocks") {
  const Pattern pattern{8, {{0}, {}, {0, 1}, {1}, {2}, {2}, {0, 3}, {3, 4, 5}, {2, 5, 6}}};
  const Decomposition parts = dulmage_mendelsohn(pattern);
  CHECK(parts.overdetermined == std::vector<Block>{{{0, 2, 3}, {0, 1}}, {{1}, {}}, {{4, 5}, {2}}});
  CHECK(parts.square == std::vector<Block>{{{6}, {3}}});
  CHECK(parts.underdetermined == std::vector<Block>{{{7, 8}, {4, 5, 6}}, {{}, {7}}});
}

TEST_CASE("A long chain is solved from its end, unless it is closed into a ring") {
  const int length = 200'000;
  Pattern pattern = structures::differentiator_chain(length).pattern();
  const auto blocks = block_triangular_form(pattern);
  REQUIRE(std::ssize(blocks) == length);
  CHECK(std::ranges::is_sorted(blocks, [](const Block& a, const Block& b) { return a.rows > b.rows; }));

  pattern.rows.back().push_back(0);
  CHECK(block_triangular_form(pattern).size() == 1);
}
