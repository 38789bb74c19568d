#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/simulate/preparation.hpp>
#include <amenable/steppers/radau/collapse.hpp>
#include <amenable/trajectory/sampler.hpp>
#include <amenable/trajectory/solution_impl.hpp>
#include <functional>
#include <memory>
#include <optional>

namespace amenable::detail {

/// One integration from a prepared start to the stop.
template <Scalar T>
class Run {
 public:
  struct Supervision {
    std::int64_t max_steps, max_events;
    std::function<bool(const Solution<T>&)> observer;
    Sampler<T>* sampler = nullptr;  ///< With one, the trajectory is not kept.
    Reference<T> reference{};
    std::vector<std::string> warnings{};
  };

  Run(Preparation<T>& prepared, Supervision supervision)
      : prepared_(prepared),
        supervision_(std::move(supervision)),
        phase_(prepared.start),
        events_(prepared.events),
        integrators_(prepared.rewound()),
        output_(std::make_shared<DenseOutput<T>>(prepared.origin)) {
    output_->reference = std::move(supervision_.reference);
    output_->warnings = std::move(supervision_.warnings);
    record(prepared.notices);
    if (supervision_.sampler && !supervision_.sampler->needs_past() &&
        phase_.mode->repairer.integral_states().remembered.empty())
      output_->trajectory.forget();
  }

  Solution<T> integrate() && {
    while (output_->trajectory.end() != stop() && !output_->termination) {
      if (output_->statistics.steps == supervision_.max_steps) {
        fail({ErrorKind::limit_exceeded,
              "the run reached its limit of " + format_count(supervision_.max_steps, "step") + " " +
                  at_time(integrators_.time()) + "; raise max_steps, or loosen the tolerance"});
      }
      const Rejection rejection = integrators_.try_step(events_ ? events_->horizon() : stop(),
                                                        output_->trajectory, output_->statistics);
      if (rejection == Rejection::none && !go_on()) continue;
      if (rejection == Rejection::none && integrators_.wants_point()) probe();
      if (calls_for_renewal(rejection) && renew()) continue;
      if (futile_renewals_ > most_futile_renewals && !integrators_.leaves_taylor() && !switches_on())
        give_up(Rejection::drift);
      if (rejection != Rejection::none && integrators_.has_collapsed() && !switches_on()) give_up(rejection);
    }
    return finish();
  }

 private:
  [[nodiscard]] const Structure<T>& written() const { return phase_.mode->repairer.root().structure; }
  [[nodiscard]] const T& stop() const { return prepared_.origin->setting.stop; }

  /// Looks at the step that has just been made. False if the integrator does not simply go on from its end.
  bool go_on() {
    Trajectory<T>& trajectory = output_->trajectory;
    const auto [event, is_retaken] =
        events_ ? events_->inspect(trajectory) : typename EventHandler<T>::Finding{};
    if (is_retaken) {
      take_back();
      return false;
    }
    if (event) {
      const Point<T> before = point_before(event->time);
      if (event->time == trajectory.step(trajectory.steps() - 1).first) take_back();
      trajectory.cut(event->time);
      try {
        pass(before, event->relations);
      } catch (const Error& error) {
        fail(error);
      }
    }
    if (supervision_.sampler) supervision_.sampler->follow(*output_, sure_time());
    if (supervision_.observer && !output_->termination && !supervision_.observer(Solution<T>(output_)))
      output_->termination = "the observer ended the run";
    return !event;
  }

  void take_back() { integrators_.take_back(output_->trajectory, output_->statistics); }

  /// The values at a time in the last step.
  [[nodiscard]] Point<T> point_before(const T& time) const {
    const Trajectory<T>& trajectory = output_->trajectory;
    Point<T> point = blank_point(time);
    const auto read = [&](Jet jet) {
      const auto reading =
          trajectory.read(trajectory.steps() - 1, written().system.column(jet.variable), jet.order, time);
      point.set(jet, {reading.value}, Hold::guessed);
      for (int k = 0; k < std::ssize(point.tangents); ++k)
        point.tangents[k].at(jet) = {
            trajectory
                .read(trajectory.steps() - 1, written().system.column(jet.variable), jet.order, time, k + 1)
                .value};
      return reading.is_state;
    };
    for (const Jet jet : integrators_.formulation().jets) {
      if (written().system.column(jet.variable) >= 0) read(jet);
    }
    const Vector<Jet>& kept = events_->iteration.kept_jets;
    if (std::ranges::count_if(kept, read) == std::ssize(kept)) return point;
    // Derivatives beyond the states lose digits in the polynomials, so the equations give them where they
    // can.
    Point<T> settled = point;
    try {
      return settle(phase_.mode->reaching(phase_.mode->repairer.repair(settled), kept), settled, {})
                 ? point
                 : settled;
    } catch (const Error&) {
      return point;
    }
  }

  /// Goes through an event, and starts again after it.
  void pass(const Point<T>& before, const Vector<int>& crossed) {
    Notices notices;
    phase_ = events_->handle(*phase_.mode, before, crossed, notices);
    record(notices);
    if (std::ssize(output_->events) > supervision_.max_events) {
      throw Error(ErrorKind::limit_exceeded, "the run passed its limit of " +
                                                 format_count(supervision_.max_events, "event") + " " +
                                                 at_time(before.time.value) + ", where " +
                                                 output_->events.back().cause + "; raise max_events");
    }
    if (output_->termination || before.time.value == stop()) {
      output_->closing = phase_.point;
      return;
    }
    // A step that a time event has cut short says nothing about the next.
    const T span = prepared_.control().span;
    usual_step_ = integrators_.failures() > 0
                      ? T(0)
                      : math::max<T>(math::abs(integrators_.next_step()) / T(2), usual_step_ / T(16));
    // A rebound may be far smaller than the error of a long step.
    const T length =
        math::min(usual_step_, events_->pace().value_or(usual_step_)) / T(notices.has_reset ? 4096 : 1);
    restart(phase_, length > T(0)
                        ? std::optional<T>(math::max<T>(length, T(64) * integrators_.shortest_step()) *
                                           math::sign(span))
                        : std::nullopt);
  }

  /// Tries an event as the way out of a collapse.
  bool switches_on() {
    if (!events_) return false;
    Point<T> point = present_point();
    const auto crossed = events_->way_on(point);
    if (!crossed) return false;
    try {
      pass(point, *crossed);
      futile_renewals_ = 0;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::integration_failed) fail(error);
      return false;
    }
    return true;
  }

  /// Of the events at one instant, the first is listed.
  void record(const Notices& notices) {
    output_->enter(phase_.mode->system, phase_.point);
    output_->warnings.insert(output_->warnings.end(), notices.warnings.begin(), notices.warnings.end());
    output_->termination = notices.termination;
    std::vector<Event<T>>& events = output_->events;
    const T& time = phase_.point.time.value;
    if (!notices.causes.empty() && (events.empty() || !coincide(events.back().time, time)))
      events.push_back({time, format_list(notices.causes)});
  }

  void restart(const Phase<T>& phase, const std::optional<T>& step) {
    integrators_.restart(prepared_.compiled(phase), phase.point, step, output_->trajectory);
    renewed_at_ = integrators_.time();
    longest_step_ = T(0);
  }

  /// An embedding nears the end of its validity as a system nears a singular point: signs change, or steps
  /// shrink. And when ever shorter steps all fail, the fault may lie in a start that is only roughly
  /// consistent.
  bool calls_for_renewal(Rejection rejection) {
    constexpr int many_failures = 6;
    if (integrators_.time() == renewed_at_) return false;
    if (!integrators_.expires() || integrators_.failures() >= many_failures)
      return integrators_.failures() >= many_failures;
    const T length = math::abs(integrators_.next_step());
    longest_step_ = math::max(longest_step_, math::min(length, prepared_.control().max_step));
    return rejection == Rejection::sign_change || rejection == Rejection::neighbour ||
           rejection == Rejection::drift || T(8) * length < longest_step_;
  }

  /// False if it finds nothing to go on with.
  bool renew() {
    const bool has_gained =
        math::abs<T>(integrators_.time() - renewed_at_) > math::abs(prepared_.control().span) / T(10'000'000);
    futile_renewals_ = has_gained ? 0 : futile_renewals_ + 1;
    renewed_at_ = integrators_.time();
    longest_step_ = T(0);
    const std::optional<Phase<T>> phase = present_phase();
    if (!phase) return false;
    restart(*phase, integrators_.next_step());
    integrators_.resume();
    ++output_->statistics.renewals;
    return true;
  }

  void probe() {
    const std::optional<Phase<T>> phase = present_phase();
    integrators_.probe(phase ? prepared_.compiled(*phase) : nullptr, phase ? phase->point : phase_.point);
  }

  /// Repairs the system again at the present point, and makes that point consistent.
  std::optional<Phase<T>> present_phase() {
    Point<T> point = present_point();
    Round<T>* round = nullptr;
    try {
      Round<T>& found = phase_.mode->repairer.repair(point);
      if (!settle(found.prolongation, point, {}) && found.dependencies_at(point).empty() &&
          !found.zero_divisor(point))
        round = &found;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) fail(error);
    }
    if (round == nullptr || round->structure.dof() != phase_.round->structure.dof() || has_moved(point))
      return std::nullopt;
    continue_tangents(round->prolongation, phase_.mode->states, prepared_.origin->setting, point);
    return Phase<T>{phase_.mode, round, std::move(point)};
  }

  /// The parameters and the discrete values.
  [[nodiscard]] Point<T> blank_point(const T& time) const {
    Point<T> point = phase_.point;
    point.time = Rounding<T>().round({time});
    for (const auto& variable : written().system.variables()) {
      point.declare(variable.symbol, T(point.nominal(variable.symbol)), Hold::unguessed);
    }
    point.history = history_for(written().system, output_->trajectory, time);
    return point;
  }

  [[nodiscard]] Point<T> present_point() const {
    Point<T> point = blank_point(integrators_.time());
    const Vector<Jet>& jets = integrators_.formulation().jets;
    for (std::size_t k = 0; k < jets.size(); ++k)
      point.set(jets[k], {integrators_.values()[k]}, Hold::guessed);
    if (!point.tangents.empty()) integrators_.radau().store_tangents(point);
    return point;
  }

  [[nodiscard]] bool has_moved(const Point<T>& point) const {
    const Formulation& formulation = integrators_.formulation();
    for (int column = 0; column < written().signature.variables; ++column) {
      for (int k = integrators_.states()[column].first; k <= integrators_.states()[column].top; ++k) {
        if (!(math::abs<T>(point[formulation.jets[k]].value - integrators_.values()[k]) <=
              T(10) * integrators_.tolerances()[k]))
          return true;
      }
    }
    return false;
  }

  /// The time of a singularity is only as accurate as the run, so the true solution may end a little before
  /// this one.
  [[nodiscard]] T sure_time() const {
    const Trajectory<T>& trajectory = output_->trajectory;
    const T doubt = math::min<T>(T(10) * prepared_.control().rtol, math::ratio<T>(1, 10));
    return trajectory.end() - doubt * (trajectory.end() - trajectory.start());
  }

  [[noreturn]] void give_up(Rejection cause) {
    const Error error =
        collapse(written(), integrators_.radau(), output_->trajectory, cause, prepared_.control().rtol);
    output_->trajectory.cut(sure_time());
    throw IntegrationError<T>(error, hand_over());
  }

  Solution<T> hand_over() {
    if (supervision_.sampler) supervision_.sampler->finish(*output_);
    return Solution<T>(output_);
  }

  [[noreturn]] void fail(const Error& error) { throw IntegrationError<T>(error, finish()); }

  Solution<T> finish() {
    Vector<int> columns;
    T greatest(0);
    for (int column = 0; column < written().signature.variables; ++column) {
      if (integrators_.shortfall(column) > T(10)) columns.push_back(column);
      greatest = math::max(greatest, integrators_.shortfall(column));
    }
    if (!columns.empty()) {
      output_->warnings.push_back("rounding error in " +
                                  format_list(variable_names(written().system, columns)) +
                                  " may pass the tolerance, by a factor of up to " +
                                  format_number(greatest, 2) + "; a wider scalar type would avoid that");
    }
    return hand_over();
  }

  Preparation<T>& prepared_;
  Supervision supervision_;
  Phase<T> phase_;  // At the last event.
  std::optional<EventHandler<T>> events_;
  Integrators<T>& integrators_;
  std::shared_ptr<DenseOutput<T>> output_;
  T renewed_at_ = integrators_.time();
  static constexpr int most_futile_renewals = 100;
  int futile_renewals_ = 0;  // In a row, each almost at the time of the last.
  T usual_step_ = T(0);
  T longest_step_ = T(0);  // Since the last renewal.
};

}  // namespace amenable::detail
