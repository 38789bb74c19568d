#pragma once

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/ordering.hpp>

namespace amenable::detail {

/// `Eigen::AMDOrdering` would make the pattern symmetric itself, by sparse algebra that is slow to compile.
template <std::integral Index>
Vector<Index> minimum_degree_order(const Incidence& pattern) {
  const Index size = pattern.columns;
  Incidence symmetric = transpose(pattern);
  Vector<Index> starts{0}, entries;
  for (Index k = 0; k < size; ++k) {
    Vector<int>& neighbours = symmetric.rows[k];
    neighbours.append(pattern.rows[k]);
    neighbours.push_back(k);
    sort(neighbours);
    for (const int* next = neighbours.begin(); next != neighbours.end(); ++next) {
      if (next == neighbours.begin() || *next != next[-1]) entries.push_back(*next);
    }
    starts.push_back(static_cast<Index>(entries.size()));
  }
  Eigen::SparseMatrix<char, Eigen::ColMajor, Index> matrix(size, size);
  matrix.resizeNonZeros(starts.back());
  std::copy(starts.begin(), starts.end(), matrix.outerIndexPtr());
  std::copy(entries.begin(), entries.end(), matrix.innerIndexPtr());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index> order;
  Eigen::internal::minimum_degree_ordering(matrix, order);
  return {order.indices().data(), order.indices().data() + size};
}

}  // namespace amenable::detail
