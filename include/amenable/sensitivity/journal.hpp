#pragma once

// What the way back needs of a part of a run.

#include <amenable/simulate/listener.hpp>

namespace amenable::detail {

template <Scalar T>
struct JournalStep {
  T start, length;
  T end;  ///< An event may have cut it short.
  const Tableau<T>* tableau;
  Vector<T> first, tolerances;  ///< By jet.
  StageTable<T> stages;
};

/// Steps on one formulation, with the same parameters.
template <Scalar T>
struct Leg {
  Counted<Mode<T>> mode;
  Counted<CompiledRound<T>> compiled;
  Counted<const Formulation> formulation;
  Vector<T> parameters;  ///< Those of `parameters_of` the round.
  Vector<JournalStep<T>> steps{};
};

/// An event that may change the derivatives, with all that it takes to go through it again.
template <Scalar T>
struct JournalEvent {
  Polymorphic<Events<T>> events;
  Counted<Mode<T>> mode;
  Point<T> before;
  Trigger<T> trigger;
  Phase<T> after{};
};

/// One of the three, in the order of the run.
template <Scalar T>
struct JournalEntry {
  Optional<Leg<T>> leg{};
  Optional<JournalEvent<T>> event{};
  Vector<std::pair<Jet, T>> slopes{};  ///< Of a term of the cost.
};

/// Those of a mode, and the constants of its repairs.
template <Scalar T>
Vector<int> parameters_of(const Mode<T>& mode, const Round<T>& round) {
  Vector<int> symbols = mode.parameters;
  for (const StandIn& stand_in : round.all_stand_ins) {
    if (!stand_in.is_unknown) symbols.push_back(stand_in.symbol);
  }
  return symbols;
}

template <Scalar T>
class Journal final : public Listener<T> {
 public:
  /// An event in time alone is left out, unless it resets a state or changes a constraint; but only if
  /// `has_quiet_clocks`: no such event moves with the parameters, or gives a real discrete value.
  explicit Journal(bool has_quiet_clocks) : has_quiet_clocks_(has_quiet_clocks) {}

  [[nodiscard]] std::int64_t bytes() const { return bytes_; }
  Vector<JournalEntry<T>> release() {
    bytes_ = 0;
    is_leg_open_ = false;
    return std::exchange(entries_, {});
  }

  void add_slopes(Vector<std::pair<Jet, T>> slopes) {
    count(slopes.size() * sizeof(slopes[0]));
    entries_.push_back({.slopes = std::move(slopes)});
    is_leg_open_ = false;
  }

  /// After each try at a step, with the time that the run has reached.
  void commit(const T& time) {
    if (step_ && singular_time_ && (time - *singular_time_) * step_->length >= T(0)) {
      throw Error(ErrorKind::unsupported, "a gradient cannot pass the singular point near time " +
                                              format_number(*singular_time_, 6) + "; sensitivities can");
    }
    if (has_event_) singular_time_.reset();
    if (step_ && step_->start != time) {
      step_->end = time;
      count(sizeof(T) * step_->first.size() * (3 + step_->tableau->stages) + sizeof(JournalStep<T>));
      entries_.back().leg->steps.push_back(std::move(*step_));
    }
    if (has_event_ && event_) {
      // It has a few copies of the values of the discrete part.
      count(4 * sizeof(Noisy<T>) * event_->mode->system->graph().size());
      entries_.push_back({.event = std::move(event_)});
    }
    is_leg_open_ = is_leg_open_ && !has_event_;
    step_.reset();
    event_.reset();
    has_event_ = false;
  }

  void note_step(const Phase<T>& last_event, const Integrators<T>& integrators) override {
    const Point<T>& start = integrators.start();
    const Radau<T>& radau = integrators.radau();
    if (!is_leg_open_ || restarted_at_ != start.time.value ||
        entries_.back().leg->compiled != integrators.compiled()) {
      Leg<T> leg{last_event.mode, integrators.compiled(), radau.shared_formulation(), {}};
      for (const int symbol : parameters_of(*leg.mode, leg.compiled->round()))
        leg.parameters.push_back(start.peek({symbol, 0}).value);
      count(sizeof(T) * leg.parameters.size());
      entries_.push_back({.leg = std::move(leg)});
      restarted_at_ = start.time.value;
      is_leg_open_ = true;
    }
    const Collocation<T>& collocation = radau.collocation();
    StageTable<T> stages(static_cast<int>(radau.values().size()), collocation.stages());
    for (int p = 0; p < collocation.packs(); ++p)
      std::copy_n(collocation.slots().pack(p), stages.rows(), stages.pack(p));
    step_ = JournalStep<T>{collocation.time(),     collocation.step(),  radau.time(),
                           &collocation.tableau(), radau.last_values(), radau.tolerances().asked(),
                           std::move(stages)};
  }

  void note_singular_point(const T& time) override { singular_time_ = time; }

  void note_trigger(const Events<T>& events, const Phase<T>& last_event, const Point<T>& before,
                    const Trigger<T>& trigger) override {
    event_ = JournalEvent<T>{Polymorphic<Events<T>>(events.clone()), last_event.mode, before, trigger};
    round_before_ = last_event.round;
  }

  void note_event(const Phase<T>& after, const EventReport<T>& report) override {
    has_event_ = true;
    event_->after = after;
    const Trigger<T>& trigger = event_->trigger;
    if (has_quiet_clocks_ && trigger.crossed.empty() && trigger.collapses == 0 && !report.has_reset &&
        event_->mode->states == after.mode->states && keeps_constraints(after))
      event_.reset();
  }

 private:
  void count(std::size_t bytes) { bytes_ += static_cast<std::int64_t>(bytes + sizeof(JournalEntry<T>)); }

  static Vector<NodeId> constraints_of(const Round<T>& round) {
    Vector<NodeId> roots;
    for (const Constraint& constraint : round.prolongation.constraints()) {
      if (constraint.level < 0) roots.push_back(constraint.residual);
    }
    return roots;
  }

  /// Where they change, a neighbour of the run may have to jump, though the run itself does not.
  [[nodiscard]] bool keeps_constraints(const Phase<T>& after) const {
    const Vector<NodeId> roots = constraints_of(*after.round);
    if (after.round != round_before_) return roots.empty() && constraints_of(*round_before_).empty();
    return std::ranges::all_of(parameters_in(after.round->prolongation.graph(), roots), [&](int symbol) {
      return after.point.has_same({symbol, 0}, event_->before);
    });
  }

  bool has_quiet_clocks_;
  Vector<JournalEntry<T>> entries_;
  std::int64_t bytes_ = 0;
  bool is_leg_open_ = false;
  T restarted_at_ = T(0);
  std::optional<T> singular_time_;  // An event may yet lead away from it.
  // Of the try at hand.
  Optional<JournalStep<T>> step_;
  Optional<JournalEvent<T>> event_;
  const Round<T>* round_before_ = nullptr;
  bool has_event_ = false;
};

}  // namespace amenable::detail
