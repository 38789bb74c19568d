#pragma once

// The search for all branches, compiled once for double.

#include <amenable/solve/branches_impl.hpp>

namespace amenable {

template Branches<double> find_branches(const System<double>&, const double&, const double&,
                                        const Options<double>&);
template Solutions<double> solve_all(const System<double>&, const double&, const double&,
                                     const Options<double>&);

}  // namespace amenable
