#pragma once

#include <Eigen/OrderingMethods>
#include <amenable/core/vector.hpp>
#include <amenable/linear/ordering.hpp>

namespace amenable::detail {

template <std::integral Index>
Vector<Index> minimum_degree_order(const Incidence& pattern) {
  Vector<Eigen::Triplet<float, Index>> entries;
  for (Index row = 0; row < pattern.columns; ++row) {
    entries.emplace_back(row, row, 1.0F);
    for (const Index column : pattern.rows[row]) entries.emplace_back(row, column, 1.0F);
  }
  Eigen::SparseMatrix<float, Eigen::ColMajor, Index> matrix(pattern.columns, pattern.columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  typename Eigen::AMDOrdering<Index>::PermutationType order;
  Eigen::AMDOrdering<Index>()(matrix, order);
  return {order.indices().data(), order.indices().data() + pattern.columns};
}

}  // namespace amenable::detail
