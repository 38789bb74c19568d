#pragma once

#include <Eigen/OrderingMethods>
#include <amenable/linear/ordering.hpp>

namespace amenable::detail {

template <std::integral Index>
std::vector<Index> minimum_degree_order(const Pattern& pattern) {
  std::vector<Eigen::Triplet<float, Index>> entries;
  for (Index row = 0; row < pattern.columns; ++row) {
    entries.emplace_back(row, row, 1);
    for (const Index column : pattern.rows[row]) entries.emplace_back(row, column, 1);
  }
  Eigen::SparseMatrix<float, Eigen::ColMajor, Index> matrix(pattern.columns, pattern.columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  typename Eigen::AMDOrdering<Index>::PermutationType order;
  Eigen::AMDOrdering<Index>()(matrix, order);
  return {order.indices().data(), order.indices().data() + pattern.columns};
}

}  // namespace amenable::detail
