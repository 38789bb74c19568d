#pragma once

#include <algorithm>
#include <amenable/fit/least_squares.hpp>
#include <amenable/fit/linear_misfit.hpp>
#include <cmath>
#include <functional>
#include <limits>
#include <unsupported/Eigen/LevenbergMarquardt>
#include <utility>

namespace amenable::detail {

/// Eigen's Levenberg–Marquardt takes one step at a time, in the directions that the bounds leave free and the
/// residuals determine. Its own tests of convergence also pass where failures have shrunk the step, so the
/// verdict rests on the offset alone: the part of the residuals that a Gauss–Newton step would still remove.
template <std::floating_point Real>
class LeastSquaresSearch {
 public:
  LeastSquaresSearch(LeastSquaresProblem<Real>& problem, Misfits<Real> first, Real rtol)
      : problem_(problem),
        here_(std::move(first)),
        resolution_(std::max(rtol, Real(here_.residuals.size() + here_.places.size()) * epsilon)),
        errors_(Column::Constant(size(), resolution_)),
        scales_(Column::Zero(size())) {}

  LeastSquaresResult<Real> run() {
    for (check();;) {
      const std::optional<SearchEnd> end = advance();
      if (!end) continue;
      if (is_check_fresh_ || end == SearchEnd::stopped) {
        LeastSquaresResult<Real> found = result(*end);
        if (!escape(found.open_directions)) return is_stopped_ ? result(SearchEnd::stopped) : found;
      }
      check();
    }
  }

 private:
  using Linear = LinearMisfit<Real>;
  using Matrix = typename Linear::Matrix;
  using Column = typename Linear::Column;

  static constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
  /// The difference of two runs gives the order of magnitude of an error, and this makes it a bound.
  static constexpr Real margin = 10;

  /// What Eigen minimizes: a function with a given Jacobian at 0.
  struct Functor : Eigen::DenseFunctor<Real> {
    Matrix jacobian;
    std::function<bool(const Column&, Column&)> evaluate;

    int operator()(const Column& z, Column& residuals) const { return evaluate(z, residuals) ? 0 : -1; }
    int df(const Column&, Matrix& slopes) const {
      slopes = jacobian;
      return 0;
    }
  };

  static Column residuals_of(const Misfits<Real>& at) {
    return Eigen::Map<const Column>(at.residuals.data(), std::ssize(at.residuals));
  }
  static Matrix slopes_of(const Misfits<Real>& at) {
    return Eigen::Map<const Matrix>(at.slopes.data(), std::ssize(at.residuals), std::ssize(at.places));
  }
  static bool leaves(const typename Misfits<Real>::Place& place, Real step) {
    return (place.is_at_min && step <= 0) || (place.is_at_max && step >= 0);
  }

  [[nodiscard]] int size() const { return static_cast<int>(here_.places.size()); }
  [[nodiscard]] Real misfit() const { return residuals_of(here_).stableNorm(); }
  [[nodiscard]] Real scatter() const { return misfit() / std::sqrt(Real(here_.residuals.size())); }

  /// The norm of the errors of the residuals.
  [[nodiscard]] Real noise() const { return std::max({difference_, here_.rounding, epsilon * misfit()}); }

  /// Whether errors of this norm in the residuals could hide such a fall of the sum of squares.
  [[nodiscard]] bool hides(Real errors, Real fall) const { return fall <= errors * (2 * misfit() + errors); }

  /// Measures the errors of the runs. They change slowly, so this is done only first and before a verdict.
  void check() {
    stricter_ = problem_.try_stricter();
    is_check_fresh_ = true;
    radius_.reset();
    errors_.setConstant(resolution_);
    difference_ = 0;
    if (!stricter_) return;
    const Column change = residuals_of(*stricter_) - residuals_of(here_);
    difference_ = change.stableNorm();
    const Matrix slopes = slopes_of(here_), changes = slopes_of(*stricter_) - slopes;
    for (int j = 0; j < size(); ++j) {
      if (const Real norm = slopes.col(j).stableNorm(); norm > 0)
        errors_[j] = std::max(resolution_, margin * changes.col(j).stableNorm() / norm);
    }
  }

  /// An unknown stays on its bound if the steepest descent leads out, or else the step of those that remain.
  [[nodiscard]] Linear linearized(const Misfits<Real>& at) const {
    const Matrix slopes = slopes_of(at);
    const Column residuals = residuals_of(at);
    std::vector<bool> is_free(size());
    for (int j = 0; j < size(); ++j) is_free[j] = !leaves(at.places[j], -slopes.col(j).dot(residuals));
    for (;;) {
      Linear linear(slopes, errors_, is_free);
      const Column step = linear.step(residuals);
      int j = 0;
      while (j < size() && !(is_free[j] && leaves(at.places[j], step[j]))) ++j;
      if (j == size()) return linear;
      is_free[j] = false;
    }
  }

  /// Takes a step, or says why there is none.
  std::optional<SearchEnd> advance() {
    const Linear linear = linearized(here_);
    const Real offset = linear.offset(residuals_of(here_));
    const Real goal = resolution_ * scatter();
    if (offset <= goal) return SearchEnd::converged;
    note_progress(offset, std::max(goal, noise()));
    const bool is_near = hides(margin * noise(), offset * offset);
    if (is_near) {
      if (!may_go_on()) return SearchEnd::stopped;
      if (polish(linear, offset)) return std::nullopt;
      if (offset <= margin * noise()) return SearchEnd::converged;
    }
    const std::optional<SearchEnd> end = descend(linear);
    return is_near && end == SearchEnd::stalled ? SearchEnd::converged : end;
  }

  /// The share of the decades from the first offset to the last.
  void note_progress(Real offset, Real last) {
    first_offset_ = std::max(first_offset_, offset);
    if (offset > last)
      progress_ = std::max(progress_, std::log(first_offset_ / offset) / std::log(first_offset_ / last));
  }

  /// Where the sum of squares is too flat to judge a step, the offset still can.
  bool polish(const Linear& linear, Real offset) {
    std::optional<Misfits<Real>> trial = try_step(linear.step(residuals_of(here_)));
    if (!trial) return false;
    const Column residuals = residuals_of(*trial);
    if (residuals.stableNorm() > misfit() + margin * noise()) return false;
    if (linearized(*trial).offset(residuals) >= offset / 2) return false;
    accept(std::move(*trial));
    return true;
  }

  /// One step of Levenberg–Marquardt. As there, the scale of an unknown is the greatest norm of its column.
  std::optional<SearchEnd> descend(const Linear& linear) {
    const Matrix slopes = slopes_of(here_);
    const Column residuals = residuals_of(here_);
    const Real norm = misfit();
    Column sizes(size());
    for (int j = 0; j < size(); ++j) {
      scales_[j] = std::max(scales_[j], slopes.col(j).stableNorm());
      sizes[j] = scales_[j] * here_.places[j].value;
    }
    const Matrix basis = linear.basis(scales_);
    Functor functor{{linear.rank(), static_cast<int>(residuals.size())}, slopes * basis, {}};
    std::optional<Misfits<Real>> trial;
    SearchEnd end = SearchEnd::stalled;
    const Real radius = radius_.value_or(std::max(sizes.stableNorm(), norm));
    Real promise = 0;
    bool is_rescaled = false;
    int calls = 0;
    // Eigen sees residuals of norm 1.
    functor.evaluate = [&](const Column& z, Column& scaled) {
      scaled = residuals / norm;
      if (calls++ == 0) return true;
      const Column change = functor.jacobian * z;
      promise = -norm * norm * change.dot(2 * scaled + change);
      if (!std::isfinite(promise) || (calls > 2 && hides(noise(), promise))) return false;
      if (!may_go_on()) return false;
      const Column step = basis * z;
      trial = try_step(norm * step);
      is_rescaled = trial && rein_in(*trial, radius);
      if (is_rescaled) return false;
      // A failure is given a hundredfold misfit. From tenfold on, Eigen retries with a tenth of the step.
      scaled = trial ? Column(residuals_of(*trial) / norm) : Column(100 * scaled);
      if (!trial) end = SearchEnd::runs_fail;
      return true;
    };
    Eigen::LevenbergMarquardt<Functor> method(functor);
    method.setExternalScaling(true);
    method.diag() = Column::Ones(linear.rank());
    method.setFtol(0);
    method.setFactor(radius / norm);  // From 0, the radius.
    Column z = Column::Zero(linear.rank());
    if (method.minimizeInit(z) != Eigen::LevenbergMarquardtSpace::NotStarted) return end;
    method.minimizeOneStep(z);
    if (is_rescaled) return std::nullopt;
    if (method.iterations() == 1 || !trial) return is_stopped_ ? SearchEnd::stopped : end;
    accept(std::move(*trial));
    // Eigen keeps its next radius to itself. This is its rule.
    const Real ratio = (norm - misfit()) * (norm + misfit()) / promise;
    radius_ = norm * z.stableNorm() * (4 * ratio <= 1 ? Real(0.5) : 4 * ratio < 3 ? 1 : 2);
    return std::nullopt;
  }

  /// An unknown with little effect takes long steps, and may land where it has none and cannot return. It
  /// then gets a scale under which it moves by no more than its size.
  bool rein_in(const Misfits<Real>& trial, Real radius) {
    const Matrix before = slopes_of(here_), after = slopes_of(trial);
    bool is_lost = false;
    for (int j = 0; j < size(); ++j) {
      const Real value = std::abs(here_.places[j].value);
      if (value == 0 || std::abs(trial.places[j].value) <= margin * value) continue;
      if (after.col(j).stableNorm() * std::abs(trial.places[j].value) >=
          resolution_ * before.col(j).stableNorm() * value)
        continue;
      scales_[j] = std::max(scales_[j], radius / value);
      radius_ = radius;
      is_lost = true;
    }
    return is_lost;
  }

  /// Slopes also vanish on a plateau and at a saddle. So this looks for a lower misfit along each direction
  /// that seems open, and along their sum: near by, half way to where an unknown is 0, and nearly there.
  bool escape(const std::vector<std::vector<Real>>& directions) {
    std::vector<Column> ways;
    Column sum = Column::Zero(size());
    for (const std::vector<Real>& direction : directions) {
      const Eigen::Map<const Column> way(direction.data(), size());
      Real rate = 0;  // The greatest relative change.
      for (int j = 0; j < size(); ++j) {
        const Real value = here_.places[j].value;
        if (value != 0 && std::abs(way[j] / value) > std::abs(rate)) rate = way[j] / value;
      }
      sum += ways.emplace_back(way / (rate == 0 ? way.stableNorm() : rate));
    }
    if (ways.size() > 1) ways.push_back(sum);
    const Real clearly_less = std::max(misfit() - margin * noise(), misfit() / margin);
    for (const Column& way : ways) {
      for (const int sixteenths : {1, -1, -8, -15}) {
        if (!may_go_on()) return false;
        std::optional<Misfits<Real>> trial = try_step(way * Real(sixteenths) / 16);
        if (!trial || residuals_of(*trial).stableNorm() >= clearly_less) continue;
        accept(std::move(*trial));
        return true;
      }
    }
    return false;
  }

  bool may_go_on() {
    is_stopped_ = !problem_.may_go_on(progress_);
    return !is_stopped_;
  }

  std::optional<Misfits<Real>> try_step(const Column& step) {
    return problem_.try_step({step.data(), step.data() + step.size()});
  }

  void accept(Misfits<Real> trial) {
    problem_.accept();
    here_ = std::move(trial);
    is_check_fresh_ = false;
  }

  [[nodiscard]] LeastSquaresResult<Real> result(SearchEnd end) const {
    LeastSquaresResult<Real> found{end, here_};
    found.unknowns.resize(size());
    if (stricter_) found.run_errors = difference_;
    if (end != SearchEnd::converged) return found;
    const Matrix slopes = slopes_of(here_);
    const Column residuals = residuals_of(here_);
    const Real offset = linearized(here_).offset(residuals);
    std::vector<bool> is_free(size());
    for (int j = 0; j < size(); ++j) {
      // A bound holds only against a pull that errors cannot explain.
      const Real pull = -slopes.col(j).dot(residuals);
      const Real doubt = slopes.col(j).stableNorm() * (errors_[j] * misfit() + margin * noise() + offset);
      found.unknowns[j].is_held = leaves(here_.places[j], pull) && std::abs(pull) > doubt;
      is_free[j] = !found.unknowns[j].is_held;
    }
    const Linear linear(slopes, errors_, is_free);
    found.open_directions = linear.open_directions();
    found.freedom = static_cast<int>(residuals.size()) - linear.rank();
    const Column shifts = linear.step(stricter_ ? residuals_of(*stricter_) : residuals);
    for (int j = 0; j < size() && found.freedom > 0; ++j) {
      const auto moves = [j](const std::vector<Real>& direction) { return direction[j] != 0; };
      if (!is_free[j] || std::ranges::any_of(found.open_directions, moves)) continue;
      // The covariance is s² (JᵀJ)⁺, with s² the sum of squares over the degrees of freedom.
      found.unknowns[j].standard_error = linear.spread(j) * misfit() / std::sqrt(Real(found.freedom));
      found.unknowns[j].shift = shifts[j];
    }
    return found;
  }

  LeastSquaresProblem<Real>& problem_;
  Misfits<Real> here_;
  Real resolution_;  // The least relative error of a column: that of the runs, or of the sums here.
  Column errors_;    // Of the columns, relative.
  Column scales_;
  std::optional<Real> radius_;
  std::optional<Misfits<Real>> stricter_;
  Real difference_ = 0;  // Of its residuals.
  bool is_check_fresh_ = false, is_stopped_ = false;
  Real first_offset_ = 0, progress_ = 0;
};

template <std::floating_point Real>
LeastSquaresResult<Real> least_squares(LeastSquaresProblem<Real>& problem, Misfits<Real> first, Real rtol) {
  return LeastSquaresSearch<Real>(problem, std::move(first), rtol).run();
}

}  // namespace amenable::detail
