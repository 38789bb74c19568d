#include <amenable/linear/least_change.hpp>
#include <amenable/linear/sparse_lu.hpp>

#include <cmath>
#include <numeric>
#include <random>

#include "support/catch.hpp"

using namespace amenable;
using namespace amenable::detail;

namespace {

using Dense = Vector<Vector<double>>;

NoisyMatrix<double> rounded(const Dense& dense) {
  Rounding<double> rounding;
  NoisyMatrix<double> matrix = empty_matrix<double>(dense.size(), dense[0].size());
  for (int i = 0; i < std::ssize(dense); ++i) {
    for (int j = 0; j < matrix.columns; ++j) {
      if (dense[i][j] != 0) matrix.add(i, j, rounding.round({dense[i][j]}));
    }
  }
  return matrix;
}

/// A product of two triangular factors of small integers, so that its rank is certain.
Dense of_rank(std::mt19937& random, int rows, int columns, int rank) {
  const auto entry = [&](int i, int k) {
    return i < k ? 0 : i == k ? 1 + static_cast<int>(random() % 3) : static_cast<int>(random() % 5) - 2;
  };
  Dense product(rows, Vector<double>(columns, 0));
  for (int k = 0; k < rank; ++k) {
    Vector<int> right(columns);
    for (int j = 0; j < columns; ++j) right[j] = entry(j, k);
    for (int i = 0; i < rows; ++i) {
      const int left = entry(i, k);
      for (int j = 0; j < columns; ++j) product[i][j] += left * right[j];
    }
  }
  std::shuffle(product.begin(), product.end(), random);
  return product;
}

double determinant(const Dense& a) {
  double sum = a.empty() ? 1 : 0;
  for (std::size_t j = 0; j < a.size(); ++j) {
    Dense minor(a.begin() + 1, a.end());
    for (auto& row : minor) row.erase(row.begin() + j);
    sum += (j % 2 == 0 ? 1 : -1) * a[0][j] * determinant(minor);
  }
  return sum;
}

}  // namespace

TEST_CASE("The rank of a matrix is the same in any units") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> exponent(-12, 12);
  for (int trial = 0; trial < 300; ++trial) {
    const int rows = 1 + trial % 9, columns = 1 + trial % 11;
    const int rank = static_cast<int>(random() % (std::min(rows, columns) + 1));
    Dense matrix = of_rank(random, rows, columns, rank);
    Vector<double> units(columns);
    for (double& unit : units) unit = std::pow(10, exponent(random));
    for (auto& row : matrix) {
      const double unit = std::pow(10, exponent(random));
      for (int j = 0; j < columns; ++j) row[j] *= unit * units[j];
    }
    CHECK(reveal_rank(rounded(matrix)).rank() == rank);
  }
}

TEST_CASE("Only the rows that take part in a dependence are named") {
  detail::Elimination<double> elimination(rounded({{0.1, 0.2, 0}, {1, 0, 5}, {0.3, 0.6, 0}}));
  CHECK(elimination.dependent_rows() == Vector{0, 2});
  CHECK(reveal_rank(rounded({{0.1, 0.2}, {0.3, 0.6 + 1e-11}})).rank() == 2);
}

TEST_CASE("The least change moves the higher tiers as little as it can") {
  const auto solve = [](const Vector<int>& tiers, const Vector<double>& scales) {
    Vector<Noisy<double>> right{{6}, {12}};
    return LeastChange<double>(rounded({{1, 1, 2}, {2, 2, 4}}), tiers, scales).solve(right);
  };
  const auto check = [](const Vector<Noisy<double>>& x, const Vector<double>& truth) {
    for (std::size_t j = 0; j < truth.size(); ++j) CHECK_THAT(x[j].value, WithinAbs(truth[j], 1e-14));
  };
  check(solve({0, 0, 0}, {1, 1, 1}), {1, 1, 2});
  check(solve({0, 0, 1}, {1, 1, 1}), {3, 3, 0});
  check(solve({0, 0, 1}, {1, 2, 1}), {1.2, 4.8, 0});
  check(solve({1, 0, 1}, {1, 1, 1}), {0, 6, 0});
}

// A grid, with its rows shuffled and scaled, and in the second case with no diagonal in every third row.
TEST_CASE("A large matrix gets pivots that are stable, with little fill") {
  constexpr int side = 40, n = side * side;
  const bool is_saddle = GENERATE(false, true);
  std::mt19937 random(3);
  std::uniform_real_distribution<double> value(0.5, 1);
  Vector<int> rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::shuffle(rows, random);
  Vector<Position> entries;
  Vector<double> values, vector(n, 0);
  for (int k = 0; k < n; ++k) {
    const double scale = std::pow(10.0, k % 25 - 12);
    for (const int column : {k, k - 1, k + 1, k - side, k + side}) {
      if (column < 0 || column >= n || (is_saddle && column == k && k % 3 == 0)) continue;
      entries.push_back({rows[k], column});
      values.push_back(scale * (column == k ? 4 : -value(random)));
      vector[rows[k]] += values.back() * (1 + column % 7);
    }
  }
  RealLu<double> lu(n, entries);
  lu.values = values;
  REQUIRE(lu.factor());
  lu.solve(vector);
  double worst = 0;
  for (int j = 0; j < n; ++j) worst = std::max(worst, std::abs(vector[j] - (1 + j % 7)));
  CHECK(worst < 1e-8);
  const std::size_t band = 2 * side * n;
  if (!is_saddle) CHECK(2 * LuPlanner<double>(entries, values, lu.sizes).plan()->columns.size() < band);
}

TEST_CASE("A matrix with much fill is factored in panels") {
  const int n = GENERATE(401, 402, 404);
  Random random(n);
  Vector<Position> entries;
  for (int row = 0; row < n; ++row) {
    entries.push_back({row, row});
    for (int k = 0; k < 8; ++k) entries.push_back({row, static_cast<int>(random.bits() % n)});
  }
  RealLu<double> lu(n, entries);
  Vector<double> vector(n);
  for (std::size_t e = 0; e < entries.size(); ++e) {
    lu.values[e] = e % 9 == 0 ? 10 : random.nonzero<double>();
    vector[entries[e].row] += lu.values[e] * entries[e].column;
  }
  REQUIRE(LuPlanner<double>(entries, lu.values, lu.sizes).plan()->has_much_fill);
  REQUIRE(lu.factor());
  lu.solve(vector);
  for (int j = 0; j < n; ++j) REQUIRE_THAT(vector[j], WithinAbs(j, 1e-10));
}

TEST_CASE("Replayed pivots solve a system and give the sign of its determinant") {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> value(-1, 1);
  for (int trial = 0; trial < 60; ++trial) {
    const int n = 1 + trial % 6;
    Vector<Position> entries;
    for (int k = 0; k < n * n; ++k) {
      if ((k / n + trial) % n == k % n || random() % 3 == 0) entries.push_back({k / n, k % n});
    }
    RealLu<double> lu(n, entries);
    for (double& entry : lu.values) entry = value(random);
    REQUIRE(lu.factor_afresh());

    Dense dense(n, Vector<double>(n, 0));
    Vector<double> vector(n, 0);
    for (std::size_t e = 0; e < entries.size(); ++e) {
      dense[entries[e].row][entries[e].column] = lu.values[e] *= 1 + value(random) / 10;
      vector[entries[e].row] += lu.values[e] * (1 + entries[e].column);
    }
    REQUIRE(lu.factor());
    lu.solve(vector);
    for (int j = 0; j < n; ++j) CHECK_THAT(vector[j], WithinAbs(1 + j, 1e-9));
    CHECK(lu.determinant_sign() * determinant(dense) > 0);
  }
}
