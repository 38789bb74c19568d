// The templates that are slow to compile, once for double.

#include <amenable/amenable.hpp>

namespace amenable {

template class Solver<double>;
template class Solution<double>;
template Analysis analyze(const System<double>&, const double&, const double&, const Options<double>&);

}  // namespace amenable
