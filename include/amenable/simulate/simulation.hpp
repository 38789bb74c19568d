#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/call_accuracy.hpp>
#include <amenable/simulate/compiled_model.hpp>
#include <amenable/simulate/listener.hpp>
#include <amenable/simulate/passage.hpp>
#include <amenable/simulate/points.hpp>
#include <amenable/simulate/recording.hpp>
#include <amenable/simulate/restart_policy.hpp>
#include <amenable/steppers/bridge/drowning.hpp>
#include <amenable/steppers/radau/collapse.hpp>
#include <optional>

namespace amenable::detail {

struct RunLimits {
  std::int64_t steps, events;
};

/// The whole state of a run, and the only code that takes it through steps and events. It is a value: a copy
/// goes on just as the original would, and shares nothing with it but the compiled model.
template <Scalar T>
class Simulation {
 public:
  Simulation(Counted<CompiledModel<T>> model, Counted<const Origin<T>> origin, Beginning<T> beginning)
      : model_(std::move(model)),
        phase_(std::move(beginning.phase)),
        events_(std::move(beginning.events)),
        recording_(std::move(origin), model_->options().is_driven) {
    output().enter(phase_.mode->system, phase_.point);
    recording_.add(beginning.report, time(), events_);
  }

  [[gnu::noinline]] Simulation(const Simulation&) = default;
  [[gnu::noinline]] Simulation& operator=(const Simulation&) = default;
  [[gnu::noinline]] ~Simulation() = default;

  [[nodiscard]] CompiledModel<T>& model() const { return *model_; }
  [[nodiscard]] const T& time() const { return output().trajectory.end(); }
  [[nodiscard]] const DenseOutput<T>& output() const { return recording_.output(); }
  [[nodiscard]] DenseOutput<T>& output() { return recording_.output(); }
  [[nodiscard]] Recording<T>& recording() { return recording_; }
  [[nodiscard]] const Recording<T>& recording() const { return recording_; }
  [[nodiscard]] const Events<T>& events() const { return *events_; }
  [[nodiscard]] bool has_arrived(const T& stop) const { return time() == stop || output().termination; }

  /// With the present values of the parameters and the discrete variables.
  [[nodiscard]] const Phase<T>& last_event() const { return phase_; }

  /// From now on only the last steps are kept, unless integrals need the past.
  void forget_past() {
    if (phase_.mode->repairer.integral_states().remembered.empty()) output().trajectory.forget();
  }

  /// The listener must outlive the steps of this run and of its copies.
  void tell(Listener<T>* listener) { listener_ = listener; }

  /// Copies a run at its start, into the memory of the last one if there is any. Large integrators are not
  /// kept twice: they move, and `aim` makes them again for the next copy.
  void copy_into(Optional<Simulation>& copy) {
    Optional<Integrators<T>> moved;
    if (integrators_ && integrators_->compiled()->is_large())
      moved = std::exchange(integrators_, std::nullopt);
    copy = *this;
    if (moved) copy->integrators_ = std::move(moved);
  }

  /// This comes before the steps towards each stop. The limits count from here.
  void aim(const TimeScale<T>& scale, const RunLimits& limits) {
    limits_ = limits;
    steps_before_ = output().statistics.steps;
    phase_.point.span = scale.span;
    integrators_ ? integrators_->rescale(scale) : make_integrators(scale);
  }

  /// Tries one step, which does not pass `stop`, and handles the event at its end if there is one. Returns
  /// whether the trajectory has grown. After an `Error` the run cannot go on, but its output stands.
  bool step(const T& stop) {
    try {
      return try_step(stop);
    } catch (const Error& error) {
      if (has_collapsed_) end_with(error);
      throw;
    }
  }

  /// Gives parameters and inputs other values from now on. The model must be driven.
  void assign(const Vector<NewValue<T>>& assignments) {
    const auto lock = model_->lock();
    for (const NewValue<T>& assignment : assignments) {
      int* const place = std::lower_bound(assigned_.begin(), assigned_.end(), assignment.symbol);
      if (place == assigned_.end() || *place != assignment.symbol) assigned_.insert(place, assignment.symbol);
    }
    if (try_without_event(assignments)) return;
    pass_event(is_at_event_ ? points().after_event() : point_before(time()), {{}, assignments});
  }

  /// The present value of a jet of the system that is integrated, if that is at hand.
  [[nodiscard]] std::optional<T> value_of(Jet jet, int column) const {
    if (is_at_event_) {
      if (phase_.round->prolongation.level(jet) > 0) return std::nullopt;
      return (is_at_start_ ? output().origin().start : phase_.point)[jet].value;
    }
    const auto [first, top, has_derivative] = formulation().chains[column];
    const bool is_exact = passage_.is_under_way() || integrators_->has_exact_derivatives();
    const int last = has_derivative && is_exact ? top + 1 : top;
    return first + jet.order <= last ? std::optional(values()[first + jet.order]) : std::nullopt;
  }

  /// The present values, and their tangents. After an event they are consistent, and else as the steps have
  /// them.
  [[nodiscard]] Point<T> present() const {
    if (is_at_event_) return points().after_event();
    return passage_.is_under_way() ? passage_.bridge().point() : points().present(*integrators_);
  }

  /// The beginning of another run, which has the discrete past of this one, and the states of a point.
  [[nodiscard]] Beginning<T> moved_to(Point<T> point) const {
    const auto lock = model_->lock();
    Mode<T>& mode = *phase_.mode;
    point.origin = point.time.value;
    for (const Jet jet : mode.states) point.set(jet, {point[jet].value}, Hold::demanded);
    Beginning<T> beginning{.events = events_};
    Point<T> settled = point;
    Expected<Round<T>*> round = mode.settle_anew(settled);
    if (round) mode.continue_tangents(round.value()->prolongation, point = std::move(settled));
    // The new values may have no solution in this mode, but one in another.
    beginning.phase = events_ ? beginning.events->move_to(std::move(point), beginning.report)
                              : Phase<T>{phase_.mode, round.value(), std::move(point)};
    beginning.exact = beginning.phase.point;
    return beginning;
  }

  /// Another run of the same model.
  [[nodiscard]] Simulation successor(Beginning<T> beginning, const System<T>& user_system,
                                     const T& stop) const {
    auto origin = model_->origin(user_system, stop, beginning);
    return {model_, std::move(origin), std::move(beginning)};
  }

  /// Lets the output give the values after an event at the present time.
  void complete_output() {
    if (!is_at_event_ || is_at_start_) return;
    output().enter(phase_.mode->system, phase_.point);
    output().closing = points().after_event();
  }

  /// The time of a singularity is only as accurate as the run, so the true solution may end a little before
  /// this one.
  [[nodiscard]] T sure_time() const {
    const T share = math::min<T>(T(10) * model_->options().control.rtol, math::ratio<T>(1, 10));
    return time() - share * (time() - output().trajectory.start());
  }

  /// How the steps have left the start or the last event. Null before the first of Radau IIA.
  [[nodiscard]] const Opening<T>* opening() const {
    return integrators_ && !integrators_->is_taylor() ? &integrators_->radau().opening() : nullptr;
  }

  /// Says where the run may have missed the tolerance so far.
  [[nodiscard, gnu::noinline]] std::vector<std::string> accuracy_warnings() const {
    std::vector<std::string> warnings;
    for (const auto& warning : {rounding_warning(), opening_warning()}) {
      if (warning) warnings.push_back(*warning);
    }
    return warnings;
  }

 private:
  /// Says so if a rough start has been longer than a usual first step.
  [[nodiscard]] std::optional<std::string> opening_warning() const {
    const T length = opening() ? opening()->longest() : T(0);
    if (length == T(0) || T(step_cuts::first_of_span) * length < math::abs(integrators_->scale().span))
      return std::nullopt;
    return "the solution leaves its start or an event like a root of time, and rounding error allows no "
           "steps short enough for that; "
           "it may miss the tolerance for up to " +
           format_number(length, 2) + " afterwards";
  }

  /// Says where rounding error has passed the tolerance so far, unless the steps have collapsed.
  [[nodiscard, gnu::noinline]] std::optional<std::string> rounding_warning() const {
    Vector<int> columns;
    T greatest(0);
    const Structure<T>& written = points().written();
    for (int column = 0; integrators_ && !has_collapsed_ && column < written.signature.variables; ++column) {
      if (written.system.channels().is_integral(written.system.variables()[column].symbol)) continue;
      const T shortfall = math::max(integrators_->shortfall(column), passage_.shortfall(column));
      if (shortfall > T(10)) columns.push_back(column);
      greatest = math::max(greatest, shortfall);
    }
    const T of_variations =
        opening() && !has_collapsed_ ? integrators_->radau().shortfall_of_variations() : T(0);
    if (columns.empty() && !(of_variations > T(10))) return std::nullopt;
    const auto lock = model_->lock();
    std::vector<std::string> names = variable_names(written.system, columns);
    if (of_variations > T(10)) names.emplace_back("the sensitivities");
    return "rounding error in " + format_list(names) + " may pass the tolerance, by a factor of up to " +
           format_number(math::max(greatest, of_variations), 2) + "; a wider scalar type would avoid that";
  }

  bool try_step(const T& stop) {
    DenseOutput<T>& out = output();
    if (out.statistics.steps - steps_before_ == limits_.steps) throw too_many_steps();
    if (!events_ && out.trajectory.steps() == 0 && phase_.point.time.value != time())
      return leave_singular_start();
    if (is_at_event_ || integrators_->must_adapt()) prepare_step();
    const T limit = events_ ? events_->step_limit(stop) : stop;
    if (passage_.is_under_way()) return step_on_bridge(limit);
    if (integrators_->time() != time()) {
      integrators_->record_hop(limit, out.trajectory);
      return true;
    }
    passage_.lookout().prepare(*integrators_);
    const Rejection rejection =
        integrators_->try_step(passage_.lookout().limit(limit), out.trajectory, out.statistics);
    if (rejection == Rejection::none) passage_.lookout().note_step(*integrators_);
    const auto outlook =
        passage_.lookout().is_due(rejection)
            ? passage_.look(*model_, points(), *integrators_, out, rejection == Rejection::none, listener_)
            : Passage<T>::Outcome::clear;
    if (outlook == Passage<T>::Outcome::taken_back) return false;
    if (rejection == Rejection::none && listener_) listener_->note_step(phase_, *integrators_);
    if (rejection == Rejection::none && events_) {
      if (const auto kind = inspect_step(); kind != Inspection<T>::Kind::keep)
        return kind == Inspection<T>::Kind::event;
    }
    if (rejection == Rejection::none) {
      integrators_->count_step();
      if (integrators_->is_probe_due()) probe_taylor();
    }
    reselection_.note_step(*integrators_);
    const bool is_due =
        outlook == Passage<T>::Outcome::expiring || reselection_.is_due(*integrators_, rejection);
    if (is_due || reselection_.is_futile() || rejection != Rejection::none) recover(rejection, is_due);
    return rejection == Rejection::none;
  }

  /// From a singular start. The integrators then begin again, for now they have a past.
  [[gnu::cold]] bool leave_singular_start() {
    record_series(points().written(), output().origin().start, phase_.point.time.value, output().trajectory);
    ++output().statistics.steps;
    is_at_event_ = true;
    return true;
  }

  [[nodiscard]] Points<T> points() const { return {phase_, output().trajectory}; }

  [[nodiscard]] const Formulation& formulation() const {
    return passage_.is_under_way() ? passage_.bridge().formulation() : integrators_->formulation();
  }
  [[nodiscard]] const Vector<T>& values() const {
    return passage_.is_under_way() ? passage_.bridge().values() : integrators_->values();
  }

  [[nodiscard]] Point<T> point_before(const T& time) const {
    return points().in_last_step(time, formulation().jets, events_->kept_jets());
  }

  [[nodiscard, gnu::noinline]] Error too_many_steps() const {
    return {ErrorKind::limit_exceeded, "the run reached its limit of " + format_count(limits_.steps, "step") +
                                           " " + at_time(time()) +
                                           "; raise max_steps, or loosen the tolerance"};
  }

  void take_back() {
    DenseOutput<T>& out = output();
    passage_.is_under_way() ? passage_.bridge().take_back(out.trajectory, out.statistics)
                            : integrators_->take_back(out.trajectory, out.statistics);
  }

  typename Inspection<T>::Kind inspect_step() {
    const Inspection<T> inspection = events_->inspect(output().trajectory);
    if (inspection.kind == Inspection<T>::Kind::retake) take_back();
    if (inspection.kind == Inspection<T>::Kind::event) cut_at_event(inspection);
    return inspection.kind;
  }

  [[gnu::noinline]] bool step_on_bridge(const T& limit) {
    DenseOutput<T>& out = output();
    if (passage_.bridge().needs_window()) {
      const auto lock = model_->lock();
      if (passage_.plan(*phase_.mode, *integrators_, out) == BridgeStatus::drowned)
        give_up(drowning(points().written(), passage_.compiled()->round(), passage_.bridge()));
      if (!passage_.is_under_way()) return false;
    }
    passage_.bridge().step(limit, integrators_->scale().max_step, out.trajectory, out.statistics);
    return !events_ || inspect_step() != Inspection<T>::Kind::retake;
  }

  void leave_event() {
    if (events_) output().trajectory.keep(events_->longest_delay());
    output().enter(phase_.mode->system, phase_.point);
    output().closing.reset();
    is_at_event_ = is_at_start_ = false;
    passage_.lookout().note_restart();
    reselection_.note_restart(time());
  }

  [[gnu::noinline]] void make_integrators(const TimeScale<T>& scale) {
    const auto lock = model_->lock();
    integrators_.emplace(model_->compiled(phase_), phase_.point, scale, model_->options().integrator);
    leave_event();
  }

  [[gnu::noinline]] void prepare_step() {
    const auto lock = model_->lock();
    if (is_at_event_) {
      integrators_->vary(assigned_);
      output().trajectory.set_variables(points().written().signature.variables);
      if (passage_.is_under_way()) passage_.restart(phase_, time());
      if (!passage_.is_under_way())
        integrators_->restart(compiled(), phase_.point, first_step_, output().trajectory);
      leave_event();
    }
    if (!passage_.is_under_way() && integrators_->must_adapt()) integrators_->adapt();
  }

  [[nodiscard]] Counted<CompiledRound<T>> compiled() const {
    const auto& at_hand = passage_.is_under_way() ? passage_.compiled() : integrators_->compiled();
    return !is_at_event_ || &at_hand->round() == phase_.round ? at_hand : model_->compiled(phase_);
  }

  [[gnu::noinline]] void cut_at_event(const Inspection<T>& inspection) {
    const auto lock = model_->lock();
    Trajectory<T>& trajectory = output().trajectory;
    Point<T> before = point_before(inspection.time);
    if (inspection.time == trajectory.step(trajectory.steps() - 1).first) take_back();
    trajectory.cut(inspection.time);
    pass_event(std::move(before), {inspection.crossed});
  }

  /// The integrator starts again only when the next step is wanted, for more may happen at this instant.
  [[gnu::noinline]] void pass_event(Point<T> before, const Trigger<T>& trigger) {
    EventReport<T> report;
    if (listener_) listener_->note_trigger(*events_, phase_, before, trigger);
    phase_ = events_->handle(*phase_.mode, output().trajectory, std::move(before), trigger, report);
    if (listener_) listener_->note_event(phase_, report);
    is_at_event_ = true;
    is_at_start_ = false;
    recording_.add(report, time(), events_);
    if (trigger.assignments.empty() && recording_.events() > limits_.events) {
      throw Error(ErrorKind::limit_exceeded,
                  "the run passed its limit of " + format_count(limits_.events, "event") + " " +
                      at_time(time()) + ", where " + events_->describe(recording_.last_causes()) +
                      "; raise max_events");
    }
    if (integrators_)
      first_step_ = step_after_event_.choose(*integrators_, events_->shortest_dwell_time(), report);
  }

  /// Most assignments change only the highest derivatives, in a way that needs no analysis.
  bool try_without_event(const Vector<NewValue<T>>& assignments) {
    if (!integrators_) return false;
    const Counted<CompiledRound<T>> round = compiled();
    for (const NewValue<T>& assignment : assignments) {
      if (!round->jumps_linearly(assignment.symbol)) return false;
    }
    if (leading_round_ != round) leading_ = (leading_round_ = round)->leading_jets();
    trial_ = phase_.point;
    points().clear(trial_, time());
    const Vector<Jet>& jets = round->round().prolongation.jets();
    for (std::size_t k = 0; k < jets.size(); ++k)
      trial_.at(jets[k]) = {is_at_event_ ? phase_.point[jets[k]].value : values()[k]};
    for (const auto& [symbol, value] : assignments) trial_.at({symbol, 0}) = given(value);
    const Control<T>& control = model_->options().control;
    if (!leading_.solve(trial_, control.rtol, control.atol) ||
        !events_->pass_over(assignments, phase_.point, trial_))
      return false;
    std::swap(phase_.point, trial_);
    if (!std::exchange(is_at_event_, true)) first_step_ = integrators_->next_step();
    return true;
  }

  [[gnu::noinline]] void probe_taylor() {
    const auto lock = model_->lock();
    if (integrators_->compiled()->shares_jets()) return integrators_->probe_here();
    const Optional<Phase<T>> phase = points().repaired(*integrators_);
    integrators_->probe(phase ? model_->compiled(*phase) : nullptr, phase ? phase->point : phase_.point);
  }

  /// The ways on when steps fail or shrink, from the mildest.
  [[gnu::noinline]] void recover(Rejection rejection, bool is_reselection_due) {
    const auto lock = model_->lock();
    if (is_reselection_due && try_reselection()) return;
    if (reselection_.is_futile()) {
      if (!integrators_->is_taylor()) return escape_collapse(Rejection::drift);
      integrators_->leave_taylor();
    }
    if (rejection != Rejection::none && integrators_->has_collapsed()) escape_collapse(rejection);
  }

  bool try_reselection() {
    reselection_.note_attempt(*integrators_);
    const Optional<Phase<T>> phase = points().repaired(*integrators_);
    if (!phase) return false;
    integrators_->restart(model_->compiled(*phase), phase->point, integrators_->next_step(),
                          output().trajectory);
    integrators_->resume();
    passage_.lookout().note_restart();
    ++output().statistics.renewals;
    return true;
  }

  /// By an event, or else not at all.
  void escape_collapse(Rejection cause) {
    if (events_ && try_event()) return reselection_.note_progress();
    give_up(collapse(points().written(), integrators_->radau(), output().trajectory, cause,
                     model_->options().control.rtol));
  }

  [[noreturn]] void give_up(const Error& error) {
    has_collapsed_ = true;
    const Prolongation<T>& all = phase_.round->prolongation;
    throw Error(error.kind(),
                error.what() + note_on_differences(all.graph(), residuals_of(all.constraints())));
  }

  /// Whether a run that has collapsed would go on if its repairs were not of a forced method. A copy tries
  /// that, for twice as long as the time of a true singularity is uncertain.
  [[gnu::cold]] bool is_method_at_fault() const {
    constexpr int most_steps = 1000;
    const CompiledRound<T>& round =
        passage_.is_under_way() ? *passage_.compiled() : *integrators_->compiled();
    if (model_->options().method == Regularization::automatic || !round.round().expires()) return false;
    Simulation trial = *this;
    trial.tell(nullptr);
    const T stop = time() + T(2) * (time() - sure_time());
    try {
      trial.restart_unforced();
      for (int k = 0; k < most_steps && trial.time() != stop; ++k) trial.try_step(stop);
    } catch (const Error&) {
      return false;
    }
    return trial.time() == stop;
  }

  void restart_unforced() {
    const auto lock = model_->lock();
    Point<T> point = present();
    const auto mode = make_counted<Mode<T>>(*phase_.mode->system, phase_.mode->repairer.setting(),
                                            Regularization::automatic);
    Round<T>* const round = mode->repairer.repair(point).value();
    if (const Failure failure = settle(round->prolongation, point, {})) throw no_solution(failure, time());
    mode->continue_tangents(round->prolongation, point);
    phase_ = {mode, round, std::move(point)};
    events_ = {};
    passage_ = {};
    reselection_ = {};
    first_step_.reset();
    is_at_event_ = true;
    has_collapsed_ = false;
  }

  /// The end of a run that has collapsed.
  [[noreturn, gnu::noinline]] void end_with(const Error& error) {
    const bool is_forced = is_method_at_fault();
    const std::string when = format_number(time());
    output().trajectory.cut(sure_time());
    if (!is_forced) throw Error(error);
    throw Error(ErrorKind::unsupported,
                "the regularization '" + std::string(to_string(model_->options().method)) +
                    "' does not apply past time " + when +
                    ": its pivots and constants expire there, and it finds none that last. Use 'auto'");
  }

  bool try_event() {
    Point<T> point = points().present(*integrators_);
    const std::optional<Trigger<T>> trigger = events_->trigger_at_collapse(point);
    try {
      if (trigger) pass_event(std::move(point), *trigger);
    } catch (const Error& error) {  // The collapse itself says more, unless an assertion has failed.
      if (error.kind() == ErrorKind::integration_failed) throw;
      return false;
    }
    return trigger.has_value();
  }

  Counted<CompiledModel<T>> model_;
  Phase<T> phase_;  // At the last event.
  Polymorphic<Events<T>> events_;
  Recording<T> recording_;
  Optional<Integrators<T>> integrators_;  // From the first `aim` on.
  RunLimits limits_{};
  std::int64_t steps_before_ = 0;
  bool is_at_event_ = true;  // Whether the integrators have yet to start from `phase_`.
  bool is_at_start_ = true, has_collapsed_ = false;
  std::optional<T> first_step_;
  StepAfterEvent<T> step_after_event_;
  Reselection<T> reselection_;
  Passage<T> passage_;
  Listener<T>* listener_ = nullptr;

  // For `assign`.
  Vector<int> assigned_;  // Ascending.
  Counted<CompiledRound<T>> leading_round_;
  LeadingJets<T> leading_;
  Point<T> trial_;
};

}  // namespace amenable::detail
