#pragma once

// Eigen's ordering of sparse matrices, compiled once.

#include <amenable/linear/ordering_impl.hpp>

namespace amenable::detail {

template Vector<int> minimum_degree_order(const Incidence&);

}  // namespace amenable::detail
