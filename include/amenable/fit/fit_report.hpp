#pragma once

// The parts of a fit's report for people.

#include <algorithm>
#include <amenable/fit/fit_result.hpp>
#include <array>
#include <ostream>
#include <string>
#include <vector>

namespace amenable::detail {

using ReportRow = std::array<std::string, 3>;

inline void write_aligned(std::ostream& out, const std::vector<ReportRow>& rows) {
  std::array<std::size_t, 2> widths{};
  for (const ReportRow& row : rows) {
    for (std::size_t k = 0; k < widths.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  for (const ReportRow& row : rows) {
    for (std::size_t k = 0; k < widths.size(); ++k)
      out << row[k] << std::string(widths[k] + 2 - row[k].size(), ' ');
    out << row.back() << '\n';
  }
}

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
