#pragma once

#include <amenable/fit/fit.hpp>
#include <amenable/fit/fit_problem.hpp>
#include <amenable/fit/fit_report.hpp>
#include <amenable/fit/least_squares.hpp>
#include <cmath>
#include <string>
#include <vector>

namespace amenable {
namespace detail {

/// The errors of the runs add to those of the data. They earn a warning if they are the greater, and spoil
/// more than half of the digits that were asked for.
template <FitScalar T>
void add_estimates(const FitProblem<T>& problem, const LeastSquaresResult<double>& found, double rtol,
                   Fit<T>& fit) {
  std::vector<std::string> blurred;
  for (std::size_t j = 0; j < found.unknowns.size(); ++j) {
    const auto& [is_held, error, shift] = found.unknowns[j];
    fit.estimates.push_back({problem.names()[j], problem.values()[j], std::nullopt, is_held});
    if (!error) continue;
    fit.estimates.back().standard_error = T(std::hypot(*error, shift));
    if (std::abs(shift) > std::max(*error, std::sqrt(rtol) * std::abs(found.misfits.places[j].value)))
      blurred.push_back(problem.names()[j]);
  }
  if (blurred.empty()) return;
  fit.warnings.push_back("the errors of the runs limit the accuracy of " + format_list(blurred) +
                         " more than the data do; tighten the tolerances, or state nominal values");
}

template <FitScalar T>
void add_combinations(const LeastSquaresResult<double>& found, Fit<T>& fit) {
  for (const std::vector<double>& direction : found.open_directions) {
    auto& [names, changes] = fit.undetermined.emplace_back();
    std::vector<std::string> proportions;
    double first = 0;
    for (std::size_t j = 0; j < direction.size(); ++j) {
      if (direction[j] == 0) continue;
      if (names.empty()) first = direction[j];
      names.push_back(fit.estimates[j].name);
      changes.push_back(T(direction[j] / first));
      proportions.push_back(names.back() + " by " + format_number(direction[j] / first, 4));
    }
    fit.warnings.push_back("near these values, the data do not determine " + format_list(names) +
                           (names.size() == 1 ? ", which has no effect on the misfits"
                                              : " separately: changes in the proportion of " +
                                                    format_list(proportions) + " cancel"));
  }
}

template <FitScalar T>
Error failure_to_converge(const FitProblem<T>& problem, SearchEnd end, int max_trials) {
  const std::string lead = "the fit has not converged: at " + problem.describe(problem.values()) + ", ";
  const std::optional<Error>& failure = problem.last_failure();
  if (end == SearchEnd::runs_fail && failure) {
    return {failure->kind(), lead + "runs fail on the way to a better fit; set bounds, or begin elsewhere. " +
                                 "The last failed " + failure->what()};
  }
  if (end == SearchEnd::stalled) {
    return {ErrorKind::no_solution,
            lead + "no step lowers the misfit, although its slopes say that one should. It may be flat, or " +
                "have a jump or a corner, as where an event passes a measurement; begin elsewhere"};
  }
  if (problem.trials() < max_trials) return {ErrorKind::limit_exceeded, lead + "the observer ended it"};
  return {ErrorKind::limit_exceeded, lead + "it has reached its limit of " +
                                         format_count(max_trials, "trial") +
                                         (failure ? ", of which " + std::to_string(problem.failed_trials()) +
                                                        " failed, the last " + failure->what()
                                                  : "; raise that, set bounds, or begin nearer")};
}

}  // namespace detail

template <FitScalar T>
Fit<T> fit(const std::vector<Experiment<T>>& experiments, const std::vector<Unknown<T>>& unknowns,
           const FitOptions<T>& options) {
  detail::FitProblem<T> problem(experiments, unknowns, options);
  const auto rtol = static_cast<double>(options.solver.rtol);
  const auto found = detail::least_squares<double>(problem, problem.begin(), rtol);
  Fit<T> result{.has_converged = found.end == detail::SearchEnd::converged,
                .agreements = problem.agreements(found.misfits),
                .trials = problem.trials(),
                .failed_trials = problem.failed_trials()};
  for (const double residual : found.misfits.residuals) result.sum_of_squares += T(residual) * T(residual);
  for (std::size_t e = 0; e < experiments.size(); ++e) {
    result.systems.push_back(problem.fitted_system(e));
    for (const std::string& warning : experiments[e].warnings) result.warnings.push_back(warning);
  }
  for (const std::string& warning : problem.warnings()) result.warnings.push_back(warning);
  detail::add_estimates(problem, found, rtol, result);
  if (!result.has_converged)
    throw FitError<T>(detail::failure_to_converge(problem, found.end, options.max_trials), std::move(result));
  detail::add_combinations(found, result);
  if (found.freedom == 0)
    result.warnings.emplace_back(
        "there are no standard errors, for no measurement is left over to show them");
  if (!found.run_errors) {
    result.warnings.push_back("the accuracy of the runs is not known, for a stricter one has failed: " +
                              problem.stricter_failure());
  } else if (const double size = problem.size_of_data();
             size > 0 && *found.run_errors > std::sqrt(rtol) * size) {
    result.warnings.push_back("the errors of the runs are " +
                              detail::format_number(*found.run_errors / size, 2) +
                              " times the size of the data; tighten the tolerances, or state nominal values");
  }
  return result;
}

template <FitScalar T>
std::ostream& operator<<(std::ostream& out, const Fit<T>& fit) {
  out << (fit.has_converged ? "Converged" : "NOT CONVERGED") << " after "
      << detail::format_count(fit.trials, "trial")
      << (fit.failed_trials > 0 ? ", of which " + std::to_string(fit.failed_trials) + " failed" : "")
      << (fit.undetermined.empty() ? "" : ", but not to a unique answer") << ". The sum of squares is "
      << detail::format_number(fit.sum_of_squares, 4) << ".\n\n";
  std::vector<std::vector<std::string>> rows{{"Estimate", "Value", "Standard error"}};
  for (const auto& estimate : fit.estimates)
    rows.push_back(
        {estimate.name, detail::format_number(estimate.value, 7), detail::error_text(fit, estimate)});
  detail::write_aligned(out, rows);
  out << '\n';
  rows = {{"Measured", "Values", "RMS misfit"}};
  for (const auto& [experiment, name, count, rms] : fit.agreements) {
    rows.push_back({fit.systems.size() > 1 ? std::string(experiment).append(":").append(name) : name,
                    std::to_string(count), detail::format_number(rms, 2)});
  }
  detail::write_aligned(out, rows);
  return out;
}

}  // namespace amenable
