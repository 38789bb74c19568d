#pragma once

// Fits of parameters and starts to measurements.

#include <amenable/fit/experiment.hpp>
#include <amenable/fit/fit_options.hpp>
#include <amenable/fit/fit_result.hpp>
#include <ostream>
#include <vector>

namespace amenable {

/// Finds a local minimum of the sum of the squares of the weighted misfits, or throws a `FitError`.
template <FitScalar T>
Fit<T> fit(const std::vector<Experiment<T>>& experiments, const std::vector<Unknown<T>>& unknowns,
           const FitOptions<T>& options = {});

template <FitScalar T>
Fit<T> fit(const Experiment<T>& experiment, const std::vector<Unknown<T>>& unknowns,
           const FitOptions<T>& options = {}) {
  return fit(std::vector{experiment}, unknowns, options);
}

/// A report for people, without the warnings.
template <FitScalar T>
std::ostream& operator<<(std::ostream& out, const Fit<T>& fit);

#ifdef AMENABLE_PRECOMPILED
extern template Fit<double> fit(const std::vector<Experiment<double>>&, const std::vector<Unknown<double>>&,
                                const FitOptions<double>&);
extern template std::ostream& operator<<(std::ostream&, const Fit<double>&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/fit/fit_impl.hpp>
#endif
