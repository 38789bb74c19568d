#pragma once

// Least squares within bounds, for misfits that come from runs which may fail and have errors of their own.
// Only steps are computed here. The values stay with the problem, in its own scalar type.

#include <concepts>
#include <optional>
#include <vector>

namespace amenable::detail {

/// What the runs give at some values of the unknowns.
template <std::floating_point Real>
struct Misfits {
  struct Place {
    Real value;
    bool is_at_min, is_at_max;
  };

  std::vector<Place> places{};    ///< Of the unknowns.
  std::vector<Real> residuals{};  ///< Weighted.
  std::vector<Real> slopes{};     ///< Of all residuals by the first unknown, then by the second, and so on.
  Real rounding = 0;              ///< The norm of the rounding errors of the residuals.
};

template <std::floating_point Real>
class LeastSquaresProblem {
 public:
  virtual ~LeastSquaresProblem() = default;

  /// At the present values plus a step, cut off at the bounds. Nothing if a run fails.
  virtual std::optional<Misfits<Real>> try_step(const std::vector<Real>& step) = 0;

  /// Makes the values of the last trial the present ones.
  virtual void accept() = 0;

  /// At the present values, by more accurate runs with other steps.
  virtual std::optional<Misfits<Real>> try_stricter() = 0;

  /// Asked before each trial, with a guess at the share of the work that is done.
  virtual bool may_go_on(Real progress) = 0;
};

enum class SearchEnd { converged, runs_fail, stalled, stopped };

/// What holds at the last values that were accepted.
template <std::floating_point Real>
struct LeastSquaresResult {
  struct Unknown {
    bool is_held = false;                  ///< By a bound.
    std::optional<Real> standard_error{};  ///< From the scatter of the residuals.
    Real shift = 0;                        ///< The step that the stricter runs would still take.
  };

  SearchEnd end = SearchEnd::stopped;
  Misfits<Real> misfits{};
  std::vector<Unknown> unknowns{};
  std::vector<std::vector<Real>> open_directions{};  ///< Changes of the unknowns that change no residual.
  int freedom = 0;                                   ///< The residuals, less what they determine.
  std::optional<Real> run_errors{};  ///< Their norm in the residuals, unless a stricter run has failed.
};

/// `first` belongs to the present values, and `rtol` is the relative accuracy that was asked of the runs.
template <std::floating_point Real>
LeastSquaresResult<Real> least_squares(LeastSquaresProblem<Real>& problem, Misfits<Real> first, Real rtol);

#ifdef AMENABLE_PRECOMPILED
extern template LeastSquaresResult<double> least_squares(LeastSquaresProblem<double>&, Misfits<double>,
                                                         double);
#endif

}  // namespace amenable::detail

#ifndef AMENABLE_PRECOMPILED
#include <amenable/fit/least_squares_impl.hpp>
#endif
