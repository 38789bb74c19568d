#pragma once

// Steady states, linear models and gradients, compiled once for double.

#include <amenable/solve/gradient_impl.hpp>
#include <amenable/solve/linearize_impl.hpp>
#include <amenable/solve/steady_state_impl.hpp>

namespace amenable {

template class Adjoint<double>;
template LinearModel<double> linearize(const Solution<double>&, const double&,
                                       const std::vector<Expr<double>>&, const std::vector<Expr<double>>&,
                                       const std::vector<Expr<double>>&);
template SteadyState<double> steady_state(const System<double>&, const double&, const Options<double>&);
template SteadyState<double> periodic_steady_state(const System<double>&, const double&, const double&,
                                                   const Options<double>&);

}  // namespace amenable
