#include <amenable/linear/matching.hpp>

#include <algorithm>
#include <random>
#include <set>

#include "support/catch.hpp"
#include "support/structures.hpp"

using namespace amenable;

TEST_CASE("A maximum matching is as large as Hall's theorem allows") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 3000; ++trial) {
    CAPTURE(trial);
    const Pattern pattern = structures::random_pattern(random);
    const auto matching = maximum_matching(pattern);
    REQUIRE(matching.size() == pattern.rows.size());

    std::set<int> taken;
    for (int row = 0; row < std::ssize(matching); ++row) {
      if (matching[row] == unmatched) continue;
      REQUIRE(std::ranges::count(pattern.rows[row], matching[row]) == 1);
      REQUIRE(taken.insert(matching[row]).second);
    }
    REQUIRE(std::ssize(taken) == structures::structural_rank(pattern));
  }
}

TEST_CASE("An augmenting path may be as long as the model") {
  // Each row first takes its left column, until the last one needs column 0 and moves them all.
  const int n = 300'000;
  Pattern pattern{n, {}};
  for (int row = 0; row + 1 < n; ++row) pattern.rows.push_back({row, row + 1});
  pattern.rows.push_back({0});

  auto expected = structures::indices(n);
  std::rotate(expected.begin(), expected.begin() + 1, expected.end());
  CHECK(std::ranges::equal(maximum_matching(pattern), expected));
}
