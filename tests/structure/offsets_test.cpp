#include <amenable/structure/assignment.hpp>
#include <amenable/structure/offsets.hpp>

#include <algorithm>
#include <random>
#include <stdexcept>
#include <vector>

#include "support/catch.hpp"
#include "support/structures.hpp"

using namespace amenable;

namespace {

/// Pryce's iteration. It raises an offset only when it must, and so ends at the smallest.
Offsets fixed_point_offsets(const SignatureMatrix& sigma, const std::vector<int>& transversal,
                            const std::vector<int>& least_d) {
  Offsets offsets{std::vector<int>(sigma.variables, 0), least_d};
  for (std::vector<int> previous; previous != offsets.c;) {
    previous = offsets.c;
    for (int i = 0; i < sigma.equations(); ++i) {
      for (const auto [j, order] : sigma.rows[i]) offsets.d[j] = std::max(offsets.d[j], offsets.c[i] + order);
    }
    for (int i = 0; i < sigma.equations(); ++i) {
      offsets.c[i] = offsets.d[transversal[i]] - sigma.at(i, transversal[i]).value();
    }
  }
  return offsets;
}

Offsets offsets_of(const SignatureMatrix& sigma) {
  return smallest_offsets(sigma, highest_value_transversal(sigma).value());
}

}  // namespace

TEST_CASE("The pendulum has Pryce's offsets") {
  const auto sigma = structures::pendulum();
  const Offsets offsets = offsets_of(sigma);
  CHECK(offsets.c == std::vector{0, 0, 2});
  CHECK(offsets.d == std::vector{2, 2, 0});
  CHECK(offsets.value() == 2);
  CHECK(offsets.structural_index() == 3);
  CHECK(jacobian_pattern(sigma, offsets).rows == sigma.pattern().rows);
}

TEST_CASE("An ODE has index 0 and a diagonal system Jacobian") {
  const SignatureMatrix sigma{2, {{{0, 1}, {1, 0}}, {{0, 0}, {1, 1}}}};
  const Offsets offsets = offsets_of(sigma);
  CHECK(offsets.structural_index() == 0);
  CHECK(jacobian_pattern(sigma, offsets).rows == std::vector<std::vector<int>>{{0}, {1}});
}

TEST_CASE("The offsets are the smallest above their bounds") {
  const bool bounded = GENERATE(false, true);
  std::mt19937 random(3);
  for (int trial = 0; trial < 3000; ++trial) {
    CAPTURE(bounded, trial);
    const int n = trial % 12;
    const auto sigma = structures::random_signature(random, n, n);
    const auto transversal = highest_value_transversal(sigma);
    if (!transversal) continue;

    std::vector<int> least_d(n, 0);
    if (bounded) std::ranges::generate(least_d, [&] { return structures::draw(random, 0, 4); });
    const Offsets offsets = smallest_offsets(sigma, *transversal, bounded ? least_d : std::vector<int>{});
    const Offsets expected = fixed_point_offsets(sigma, *transversal, least_d);
    REQUIRE(offsets.c == expected.c);
    REQUIRE(offsets.d == expected.d);
    REQUIRE(offsets.value() == structures::value_of(sigma, *transversal));
  }
}

TEST_CASE("Offsets are refused for a transversal of lower value") {
  const SignatureMatrix sigma{2, {{{0, 1}, {1, 0}}, {{0, 0}, {1, 1}}}};
  CHECK_THROWS_AS(smallest_offsets(sigma, {1, 0}), std::invalid_argument);
}

TEST_CASE("A long chain of differentiators has an index as high as its length") {
  const int length = 200'000;
  const Offsets offsets = offsets_of(structures::differentiator_chain(length));
  CHECK(std::ranges::equal(offsets.c, structures::indices(length)));
  CHECK(offsets.value() == 0);
  CHECK(offsets.structural_index() == length);
}

TEST_CASE("The offsets of a large band or mesh prove its transversal optimal", "[slow]") {
  const int width = GENERATE(1, 4, 200);
  std::mt19937 random(4);
  const auto sigma = structures::random_mesh(random, width, 40'000 / width);
  const auto transversal = highest_value_transversal(sigma).value();
  const Offsets offsets = smallest_offsets(sigma, transversal);

  const Pattern violations = sigma.pattern_where([&](int i, SignatureMatrix::Entry entry) {
    return offsets.d[entry.variable] - offsets.c[i] < entry.order;
  });
  CHECK(std::ranges::all_of(violations.rows, &std::vector<int>::empty));
  CHECK(offsets.value() == structures::value_of(sigma, transversal));
}
