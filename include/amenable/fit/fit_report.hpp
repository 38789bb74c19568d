#pragma once

// The parts of a fit's report for people.

#include <algorithm>
#include <amenable/fit/fit_result.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// The standard error, or why there is none.
template <Scalar T>
std::string error_text(const Fit<T>& fit, const typename Fit<T>::Estimate& estimate) {
  if (estimate.standard_error) return format_number(*estimate.standard_error, 2);
  if (estimate.is_at_bound) return "at its bound";
  for (const auto& combination : fit.undetermined) {
    if (std::ranges::count(combination.names, estimate.name) > 0) return "not determined";
  }
  return "unknown";
}

}  // namespace amenable::detail
