#pragma once

#include <amenable/trajectory/solution.hpp>
#include <functional>
#include <string>

#include "interruption.hpp"
#include "progress.hpp"

namespace driver {

/// An observer that moves the bar.
template <amenable::Scalar T>
std::function<bool(const amenable::Solution<T>&)> showing(Progress& progress, const T& start, const T& stop) {
  return [&progress, start, stop](const amenable::Solution<T>& solution) {
    progress.show("solving", static_cast<double>(T((solution.end_time() - start) / (stop - start))));
    return true;
  };
}

/// One that also ends the run at Ctrl-C, where its part so far is of use.
template <amenable::Scalar T>
std::function<bool(const amenable::Solution<T>&)> watching(Progress& progress, const T& start,
                                                           const T& stop) {
  return [show = showing(progress, start, stop)](const amenable::Solution<T>& solution) {
    return show(solution) && !Interruption::is_wanted();
  };
}

template <amenable::Scalar T>
std::string termination_text(const T& time, const std::string& text) {
  return "terminated at time " + amenable::detail::format_number(time) + (text.empty() ? "" : ": ") + text;
}

/// Of a solution that has a termination.
template <amenable::Scalar T>
std::string ending_of(const amenable::Solution<T>& solution) {
  return termination_text(solution.end_time(),
                          Interruption::has_happened() ? "Ctrl-C" : solution.termination().value_or(""));
}

}  // namespace driver
