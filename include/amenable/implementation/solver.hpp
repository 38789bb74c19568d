#pragma once

// Analysis and integration, compiled once for double.

#include <amenable/solve/analysis_impl.hpp>
#include <amenable/solve/analyze_impl.hpp>
#include <amenable/solve/reduce_impl.hpp>
#include <amenable/solve/solver_impl.hpp>
#include <amenable/solve/stages_impl.hpp>

namespace amenable {

template void detail::use_events(OnUse<double>&);
template void detail::use_integrals(OnUse<double>&);
template class Stages<double>;
template class Solver<double>;
template class Solution<double>;
template Analysis analyze(const System<double>&, const double&, const double&, const Options<double>&);
template Reduction<double> reduce(const System<double>&, const double&, const double&,
                                  const Options<double>&);
template FirstOrderForm<double> first_order_form(const Reduction<double>&);
template std::ostream& operator<<(std::ostream&, const Analysis&);

}  // namespace amenable
