#pragma once

#include <amenable/amenable.hpp>

#include <optional>
#include <vector>

#include "problem.hpp"

namespace benchmarks {

/// Amenable with its default options. It gets the equations and the start values, and nothing more.
class AmenableSolver {
 public:
  AmenableSolver(const Problem& problem, double rtol)
      : stop_(problem.stop),
        dae_(write_system(problem, variables_)),
        solver_(dae_, {.rtol = rtol, .atol = rtol * problem.atol_per_rtol}) {
    solver_.prepare(0.0, stop_);
  }

  std::optional<Outcome> solve() {
    try {
      const auto solution = solver_.solve(0.0, stop_);
      Outcome outcome{{}, static_cast<long>(solution.statistics().steps)};
      for (const Expr& variable : variables_) outcome.end_values.push_back(solution(variable, stop_));
      return outcome;
    } catch (const amenable::Error&) {
      return std::nullopt;
    }
  }

 private:
  using Expr = amenable::Expr<double>;

  static amenable::System<double> write_system(const Problem& problem, std::vector<Expr>& variables) {
    amenable::System<double> dae(problem.name);
    std::vector<Expr> derivatives, residuals(problem.unknowns.size());
    for (const Unknown& unknown : problem.unknowns) {
      const Expr variable = dae.variable(unknown.name);
      if (unknown.fixed) {
        dae.fix(variable, unknown.start);
      } else {
        dae.guess(variable, unknown.start);
      }
      variables.push_back(variable);
      derivatives.push_back(der(variable));
    }
    problem.symbolic_residual(dae.time(), variables.data(), derivatives.data(), residuals.data());
    for (const Expr& residual : residuals) dae.equation(residual);
    return dae;
  }

  double stop_;
  std::vector<Expr> variables_;
  amenable::System<double> dae_;
  amenable::Solver<double> solver_;
};

}  // namespace benchmarks
