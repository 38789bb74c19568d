#pragma once

// The commands `branches` and `solve --all`.

#include <amenable/modelica/read_model.hpp>
#include <amenable/solve/branches.hpp>
#include <iostream>
#include <string>

#include "branches_report.hpp"
#include "output.hpp"
#include "request.hpp"
#include "schedule.hpp"

namespace driver {

template <amenable::Scalar T>
void branches_command(const Request& request, const amenable::Model<T>& model,
                      const amenable::Options<T>& options, Output& output) {
  constexpr int table_digits = 6;
  const auto branches = amenable::find_branches(model.system, model.start_time, model.stop_time, options);
  BranchesReport report{model.system.name(), {}, branches.coverage};
  for (const amenable::Branch<T>& branch : branches) {
    BranchesReport::Row& row = report.rows.emplace_back(BranchesReport::Row{branch.dof, branch.rank, {}, {}});
    for (const amenable::RepairStep& step : branch.steps) row.repairs.emplace_back(to_string(step.method));
    for (const auto& [jet, value] : branch.point) {
      if (jet.order > 0 && !request.json && !branch.point.contains({jet.variable, jet.order + 1})) continue;
      const T unsigned_zero = value == T(0) ? T(0) : value;
      row.point.emplace_back(amenable::detail::print(model.system.graph(), jet),
                             request.json ? amenable::detail::format_number(unsigned_zero)
                                          : amenable::detail::format_number(unsigned_zero, table_digits));
    }
  }
  (request.json ? write_branches_json : write_branches_table)(output.stream(), report);
}

inline void warn_of_gaps(const amenable::Coverage& coverage) {
  for (const std::string& reason : coverage.reasons)
    std::cerr << "warning: the search is " << to_string(coverage.completeness) << ": " << reason << '\n';
}

/// Hands each solution to `write` with the number of its branch, also if some fail.
template <amenable::Scalar T, std::invocable<const amenable::Solution<T>&, int> Write>
void solve_each_branch(const amenable::System<T>& system, const Schedule<T>& schedule,
                       const amenable::Options<T>& options, Write write) {
  try {
    const auto solutions = amenable::solve_all(system, schedule.start(), schedule.stop(), options);
    for (int k = 0; k < std::ssize(solutions); ++k) write(solutions[k], k);
    warn_of_gaps(solutions.branches.coverage);
  } catch (const amenable::BranchError<T>& error) {
    for (int k = 0; k < std::ssize(error.runs()); ++k) {
      if (const auto& solution = error.runs()[k].solution) write(*solution, k);
    }
    warn_of_gaps(error.branches().coverage);
    throw;
  }
}

}  // namespace driver
