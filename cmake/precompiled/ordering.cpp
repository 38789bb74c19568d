// Eigen's ordering of sparse matrices, compiled once.

#include <amenable/linear/ordering_impl.hpp>

namespace amenable::detail {

template std::vector<int> minimum_degree_order(const Pattern&);

}  // namespace amenable::detail
