#pragma once

// Fits, compiled once for double, and their search for all scalar types.

#include <amenable/fit/fit_impl.hpp>
#include <amenable/fit/least_squares_impl.hpp>

namespace amenable {

template detail::LeastSquaresResult<double> detail::least_squares(LeastSquaresProblem<double>&,
                                                                  Misfits<double>, double);
template Fit<double> fit(const std::vector<Experiment<double>>&, const std::vector<Unknown<double>>&,
                         const FitOptions<double>&);
template std::ostream& operator<<(std::ostream&, const Fit<double>&);

}  // namespace amenable
