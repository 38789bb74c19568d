#pragma once

// Takes the slopes of a cost back over the steps between two events.
//
// The steps of the run need not resolve the adjoint: at rest they are long, whatever a disturbance would do.
// So each is divided until the polynomials of a transposed step are smooth, or until it agrees with two of
// half its length. The latter passes a stiff transient that no polynomial follows.

#include <amenable/sensitivity/restriction.hpp>
#include <amenable/sensitivity/transposed_step.hpp>

namespace amenable::detail {

/// What lasts from one leg to the next.
template <Scalar T>
struct AdjointControl {
  T rtol;
  std::int64_t steps_left;
  T peak = T(0);                               ///< The greatest slope times tolerance so far.
  T length = (std::numeric_limits<T>::max)();  ///< Of the next step.
  std::optional<T> unresolved{};               ///< A time at which no step was short enough.
};

/// For one round.
template <Scalar T>
class AdjointFlow {
 public:
  /// `sample` has the nominal values.
  AdjointFlow(const Leg<T>& leg, const Vector<int>& moving, Point<T> sample)
      : mode_(leg.mode),
        compiled_(leg.compiled),
        formulation_(leg.formulation),
        moving_(moving),
        parameters_(parameters_of(*leg.mode, leg.compiled->round())),
        step_(compiled_->round().prolongation.graph(), *formulation_, moving,
              usual_stages(compiled_->control().rtol)),
        point_(std::move(sample)) {
    const Round<T>& round = compiled_->round();
    if (!formulation_->constraints.empty()) {
      restriction_.emplace(*mode_, round.prolongation);
    } else if (round.structure.dof() < std::ssize(mode_->states)) {
      impulse_removal_.emplace(round.prolongation.graph(), *formulation_);
    }
  }

  /// The covector is on the written states, before and after.
  void take_back(const Leg<T>& leg, AdjointControl<T>& control, Covector<T>& covector) {
    if (leg.steps.empty()) return;
    for (std::size_t k = 0; k < parameters_.size(); ++k) {
      const Jet jet{parameters_[k], 0};
      if (point_.peek(jet).value != leg.parameters[k]) point_.at(jet) = given(leg.parameters[k]);
    }
    step_.load(point_);
    const Vector<Jet>& jets = formulation_->jets;
    if (impulse_removal_) {
      const JournalStep<T>& last = leg.steps.back();
      move_to(last.end, step_.values_at(last, last.end));
      impulse_removal_->apply(point_, moving_, covector);
    }
    for (std::size_t k = leg.steps.size(); k > 0;) {
      costate_.by_constants.assign(step_.constants(), T(0));
      costate_.by_jets.clear();
      for (const Jet jet : jets) costate_.by_jets.push_back(covector[jet]);
      const std::size_t last = restriction_ ? k - std::min(k, steps_to_restrict) : 0;
      while (k > last) take_back(leg.steps[--k], control);
      for (std::size_t j = 0; j < jets.size(); ++j) covector.at(jets[j]) = costate_.by_jets[j];
      step_.add_parameters(costate_.by_constants, moving_, covector);
      if (!restriction_) continue;
      move_to(leg.steps[k].start, leg.steps[k].first);
      restriction_->apply(point_, moving_, covector);
    }
  }

 private:
  /// The slopes across the constraints grow like a power of the time, and would set the scale of the error.
  static constexpr std::size_t steps_to_restrict = 16;

  void move_to(const T& time, const Vector<T>& values) {
    point_.time = {time};
    for (std::size_t j = 0; j < values.size(); ++j) point_.at(formulation_->jets[j]) = {values[j]};
  }

  /// What takes no more time than rounding error changes nothing.
  void take_back(const JournalStep<T>& step, AdjointControl<T>& control) {
    const T shortest = T(64) * math::epsilon<T>() * math::max(math::abs(step.end), math::abs(step.length));
    for (T end = step.end; math::abs<T>(end - step.start) > shortest;) {
      if (--control.steps_left < 0)
        throw Error(ErrorKind::limit_exceeded, "the adjoint reached the limit of steps " + at_time(end) +
                                                   "; raise max_steps, or loosen the tolerance");
      const T rest = math::abs<T>(end - step.start);
      control.length = math::max(control.length, shortest);
      const bool is_last = rest - rest / T(8) <= control.length;
      const T start = is_last ? step.start : T(end - math::sign(step.length) * control.length);
      const T length = math::abs<T>(end - start);
      const std::optional<T> error = try_step(step, start, end, control);
      if (!error && length <= T(2) * shortest)
        throw Error(ErrorKind::singular_point,
                    "there is no gradient, for the linearized equations are singular " + at_time(end));
      const T factor =
          error ? math::pow<T>(*error + math::epsilon<T>(), math::ratio<T>(-1, 2 * step_.stages())) : T(0);
      if (!(error && *error <= T(1)) && length > T(2) * shortest) {
        control.length = length * std::clamp(factor, math::ratio<T>(1, 4), math::ratio<T>(2, 3));
        continue;
      }
      if (*error > T(1)) control.unresolved = end;
      const T next = length * math::min<T>(factor * math::ratio<T>(9, 10), T(8));
      control.length = is_last ? math::max(control.length, next) : next;
      std::swap(costate_, earlier_);
      control.peak = math::max(control.peak, size_of(costate_, step));
      end = start;
    }
  }

  /// By how much the tolerance of one state can move the cost.
  [[nodiscard]] static T size_of(const Costate<T>& costate, const JournalStep<T>& step) {
    T size(0);
    for (std::size_t j = 0; j < costate.by_jets.size(); ++j)
      size = math::max<T>(size, math::abs(costate.by_jets[j]) * step.tolerances[j]);
    return size;
  }

  /// Leaves the costate at the start in `earlier_`, and returns a bound on its error in tolerances.
  std::optional<T> try_step(const JournalStep<T>& step, const T& start, const T& end,
                            const AdjointControl<T>& control) {
    const T middle = start + (end - start) / T(2);
    const T precision = tolerance_of(control) / T(16);
    earlier_ = costate_;
    if (!step_.take_back(step, start, end, precision, earlier_)) return std::nullopt;
    if (const T bound = in_tolerances(step_.last_terms(), step, control); bound <= T(1))
      return bound * bound * tolerance_of(control);  // The quadrature has twice the order of the polynomial.
    difference_ = std::exchange(earlier_, costate_);
    if (!step_.take_back(step, middle, end, precision, earlier_) ||
        !step_.take_back(step, start, middle, precision, earlier_))
      return std::nullopt;
    for (std::size_t j = 0; j < earlier_.by_jets.size(); ++j) difference_.by_jets[j] -= earlier_.by_jets[j];
    for (std::size_t k = 0; k < step_.constants(); ++k)
      difference_.by_constants[k] -= earlier_.by_constants[k];
    return in_tolerances(difference_, step, control);
  }

  static T tolerance_of(const AdjointControl<T>& control) {
    return math::max<T>(control.rtol, T(1024) * math::epsilon<T>());
  }

  /// An error in a slope counts by what it adds to the cost, if its state or constant changes by its own
  /// size.
  [[nodiscard]] T in_tolerances(const Costate<T>& errors, const JournalStep<T>& step,
                                const AdjointControl<T>& control) const {
    const T rtol = tolerance_of(control);
    // Slopes that have decayed by the tolerance need not be followed to the same relative accuracy.
    const T size = std::max({size_of(costate_, step), size_of(earlier_, step), T(rtol * control.peak),
                             T((std::numeric_limits<T>::min)() / rtol)});
    T error = size_of(errors, step) / size;
    for (std::size_t k = 0; k < step_.constants(); ++k) {
      const T tolerance = control.rtol * (step_.constant(k) == T(0) ? T(1) : math::abs(step_.constant(k)));
      error = math::max<T>(error, math::abs(errors.by_constants[k]) * tolerance /
                                      (size + math::abs(earlier_.by_constants[k]) * tolerance));
    }
    return error / rtol;
  }

  Counted<Mode<T>> mode_;
  Counted<CompiledRound<T>> compiled_;
  Counted<const Formulation> formulation_;
  Vector<int> moving_, parameters_;
  TransposedStep<T> step_;
  Optional<Restriction<T>> restriction_;
  Optional<ImpulseRemoval<T>> impulse_removal_;
  Point<T> point_;
  Costate<T> costate_, earlier_, difference_;
};

}  // namespace amenable::detail
