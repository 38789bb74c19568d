#pragma once

// Powers of two for the rows and columns of a matrix, so that its entries can be compared.

#include <algorithm>
#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_matrix.hpp>
#include <limits>
#include <span>

namespace amenable::detail {

/// Entry (i, j) has the scaled size |a_ij| · 2^(−rows[i] − columns[j]).
struct Scaling {
  Vector<int> rows, columns;
};

/// Brings the entries as near to 1 as least squares on their logarithms can: Curtis and Reid, "On the
/// Automatic Scaling of Matrices for Gaussian Elimination". The sweeps start from a spanning forest of
/// entries made 1, so the scaled matrix is the same in any units, however few sweeps there are.
template <Scalar T>
Scaling unit_free_scaling(const NoisyMatrix<T>& matrix) {
  constexpr int resolution = 16;  // Logarithms are in fixed point.
  constexpr int sweeps = 8;
  struct Edge {
    int other;
    int logarithm;
  };
  const int rows = static_cast<int>(matrix.rows.size());
  Vector<Vector<Edge>> edges(rows + matrix.columns);
  for (int row = 0; row < rows; ++row) {
    for (const auto& [column, number] : matrix.rows[row]) {
      if (!number.significant()) continue;
      const int logarithm = resolution * math::binary_exponent(number.value);
      edges[row].push_back({rows + column, logarithm});
      edges[rows + column].push_back({row, logarithm});
    }
  }

  Vector<int> shift(edges.size(), 0);
  Vector<bool> reached(edges.size(), false);
  Vector<int> order;
  for (int root = 0, next = 0; root < std::ssize(edges); ++root) {
    if (!reached[root]) order.push_back(root);
    reached[root] = true;
    for (; next < std::ssize(order); ++next) {
      for (const auto [other, logarithm] : edges[order[next]]) {
        if (reached[other]) continue;
        reached[other] = true;
        shift[other] = logarithm - shift[order[next]];
        order.push_back(other);
      }
    }
  }
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (std::size_t at = 0; at < edges.size(); ++at) {
      std::int64_t sum = 0;
      for (const auto [other, logarithm] : edges[at]) sum += logarithm - shift[other];
      if (!edges[at].empty()) shift[at] = static_cast<int>(sum / std::ssize(edges[at]));
    }
  }
  for (int& exponent : shift) exponent /= resolution;
  return {{shift.begin(), shift.begin() + rows}, {shift.begin() + rows, shift.end()}};
}

/// For unknowns of known sizes: the largest term of each row becomes 1.
template <Scalar T>
Scaling scaling_for_sizes(const NoisyMatrix<T>& matrix, std::span<const T> sizes) {
  Scaling scaling;
  for (const T& size : sizes) scaling.columns.push_back(-math::binary_exponent(size));
  for (const auto& row : matrix.rows) {
    int largest = std::numeric_limits<int>::min() / 2;
    for (const auto& [column, number] : row) {
      if (number.significant())
        largest = std::max(largest, math::binary_exponent(number.value) - scaling.columns[column]);
    }
    scaling.rows.push_back(largest);
  }
  return scaling;
}

}  // namespace amenable::detail
