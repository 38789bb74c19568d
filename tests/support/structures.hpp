#pragma once

/// Signature matrices and patterns to test with, and slow, plainly correct answers about them.

#include <amenable/linear/pattern.hpp>
#include <amenable/structure/signature_matrix.hpp>

#include <algorithm>
#include <bit>
#include <numeric>
#include <optional>
#include <random>
#include <vector>

namespace structures {

inline int draw(std::mt19937& random, int least, int most) {
  return least + static_cast<int>(random() % static_cast<unsigned>(most - least + 1));
}

/// 0, 1, …, count − 1.
inline std::vector<int> indices(int count) {
  std::vector<int> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

/// A matrix of random density, with orders from −1 to 2.
inline amenable::SignatureMatrix random_signature(std::mt19937& random, int equations, int variables) {
  const int percent_finite = draw(random, 15, 80);
  amenable::SignatureMatrix sigma{variables, {}};
  sigma.rows.resize(equations);
  for (auto& row : sigma.rows) {
    for (int variable = 0; variable < variables; ++variable) {
      if (draw(random, 1, 100) <= percent_finite) row.push_back({variable, draw(random, -1, 2)});
    }
  }
  return sigma;
}

/// Up to six rows and, independently, up to six columns.
inline amenable::Pattern random_pattern(std::mt19937& random) {
  const int rows = draw(random, 0, 6), columns = draw(random, 0, 6);
  return random_signature(random, rows, columns).pattern();
}

/// x'' + xλ = 0, y'' + yλ + g = 0, x² + y² = 1.
inline amenable::SignatureMatrix pendulum() {
  return {3, {{{0, 2}, {2, 0}}, {{1, 2}, {2, 0}}, {{0, 0}, {1, 0}}}};
}

/// x_i = x_{i+1}' for all but the last variable, which is prescribed. The index equals the length.
inline amenable::SignatureMatrix differentiator_chain(int length) {
  amenable::SignatureMatrix sigma{length, {}};
  for (int i = 0; i + 1 < length; ++i) sigma.rows.push_back({{i, 0}, {i + 1, 1}});
  sigma.rows.push_back({{length - 1, 0}});
  return sigma;
}

/// A five-point stencil with orders from 0 to 2, its equations in random order.
inline amenable::SignatureMatrix random_mesh(std::mt19937& random, int width, int height) {
  const int nodes = width * height;
  amenable::SignatureMatrix sigma{nodes, {}};
  for (int node = 0; node < nodes; ++node) {
    auto& row = sigma.rows.emplace_back();
    const auto couple = [&](int neighbour) { row.push_back({neighbour, draw(random, 0, 2)}); };
    if (node >= width) couple(node - width);
    if (node % width > 0) couple(node - 1);
    couple(node);
    if (node % width + 1 < width) couple(node + 1);
    if (node + width < nodes) couple(node + width);
  }
  std::shuffle(sigma.rows.begin(), sigma.rows.end(), random);
  return sigma;
}

/// The sum of the chosen entries, or nothing for −∞.
inline std::optional<int> value_of(const amenable::SignatureMatrix& sigma,
                                   const std::vector<int>& transversal) {
  int value = 0;
  for (int equation = 0; equation < sigma.equations(); ++equation) {
    const auto order = sigma.at(equation, transversal[equation]);
    if (!order) return std::nullopt;
    value += *order;
  }
  return value;
}

/// The size of a maximum matching by the Hall–Ore formula: all rows, less the greatest excess of a set of
/// rows over the columns that they use.
inline int structural_rank(const amenable::Pattern& pattern) {
  const int rows = static_cast<int>(pattern.rows.size());
  int excess = 0;
  for (unsigned subset = 0; subset < 1U << rows; ++subset) {
    unsigned used = 0;
    for (int row = 0; row < rows; ++row) {
      if ((subset >> row & 1U) == 0) continue;
      for (const int column : pattern.rows[row]) used |= 1U << column;
    }
    excess = std::max(excess, std::popcount(subset) - std::popcount(used));
  }
  return rows - excess;
}

}  // namespace structures
