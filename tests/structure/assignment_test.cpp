#include <amenable/structure/assignment.hpp>

#include <algorithm>
#include <optional>
#include <random>

#include "support/catch.hpp"
#include "support/structures.hpp"

using namespace amenable;

namespace {

std::optional<int> best_of_all_permutations(const SignatureMatrix& sigma) {
  std::optional<int> best;
  auto permutation = structures::indices(sigma.variables);
  do {
    best = std::max(best, structures::value_of(sigma, permutation));
  } while (std::ranges::next_permutation(permutation).found);
  return best;
}

}  // namespace

TEST_CASE("The transversal has the highest value of all permutations") {
  std::mt19937 random(2);
  for (int trial = 0; trial < 2000; ++trial) {
    CAPTURE(trial);
    const int n = trial % 8;
    const auto sigma = structures::random_signature(random, n, n);
    const auto best = best_of_all_permutations(sigma);
    const auto transversal = highest_value_transversal(sigma);

    REQUIRE(transversal.has_value() == best.has_value());
    if (!transversal) continue;
    REQUIRE(std::ranges::is_permutation(*transversal, structures::indices(n)));
    REQUIRE(structures::value_of(sigma, *transversal) == best);
  }
}

TEST_CASE("A matrix that is not square has no transversal") {
  CHECK_FALSE(highest_value_transversal({2, {{{0, 0}, {1, 0}}}}));
  CHECK_FALSE(highest_value_transversal({1, {{{0, 0}}, {{0, 1}}}}));
}
