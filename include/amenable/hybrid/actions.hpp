#pragma once

// What `when` clauses do besides assigning, and the assertions.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/hybrid/logic.hpp>
#include <string>

namespace amenable::detail {

template <Scalar T>
class Actions {
  using Kind = Action::Kind;

 public:
  explicit Actions(const Hybrid<T>& hybrid) : hybrid_(&hybrid), has_warned_(hybrid.effects.size(), false) {
    Vector<NodeId> guards;
    for (const Effect& effect : hybrid.effects)
      guards.push_back(effect.guard == Effect::always ? effect.action.value : effect.guard);
    guards_ = Probe<T>(hybrid.graph(), guards);
  }

  /// Carries out the clauses that are due. Returns their new values for states.
  Vector<Demand<T>> carry_out(const Point<T>& point, EventReport<T>& report) {
    Vector<Demand<T>> resets;
    guards_.update(point);
    for (std::size_t k = 0; k < hybrid_->effects.size(); ++k) {
      const auto& [guard, action, place, name] = hybrid_->effects[k];
      if (guard == Effect::always || guards_[k].value == T(0)) continue;
      if (action.kind == Kind::terminate) report.termination = action.message;
      if (action.kind == Kind::require || action.kind == Kind::warn) check(k, point, report);
      if (action.kind != Kind::reinit) continue;
      const Noisy<T> next = value(action.value, point);
      if (!math::is_finite(next.value)) throw not_finite(name.text(), point);
      for (const Demand<T>& other : resets) {
        if (other.jet != action.target || other.value.value == next.value) continue;
        throw Error(ErrorKind::no_solution,
                    name.text() + " contradicts " + other.name.text() + " " + at_time(point.time.value));
      }
      report.has_reset = true;
      resets.push_back({name, action.target, next}).tangents =
          tangents_of(hybrid_->graph(), action.value, point);
    }
    return resets;
  }

  /// What must hold at the end of each event.
  void check_all(const Point<T>& point, Logic<T>& logic, EventReport<T>& report) {
    for (const int symbol : hybrid_->discrete) {
      if (!math::is_finite(point[{symbol, 0}].value)) throw not_finite(hybrid_->graph().name(symbol), point);
    }
    guards_.update(point);
    expired_ = -1;
    for (int k = 0; k < std::ssize(hybrid_->effects); ++k) {
      const Effect& effect = hybrid_->effects[k];
      if (effect.guard != Effect::always || guards_[k].value != T(0) || has_warned_[k]) continue;
      Point<T> present = point;
      logic.stand_still(present);
      if (effect.action.kind == Kind::require && value(effect.action.value, present).value != T(0)) {
        expired_ = k;
      } else {
        check(k, point, report);
      }
    }
  }

  /// A requirement that holds up to the last event, as time <= 1 does, fails only if the run goes on.
  void check_going_on(const T& time) const {
    if (expired_ >= 0) throw Error(ErrorKind::integration_failed, failure_of(expired_, time));
  }

 private:
  [[nodiscard]] Noisy<T> value(NodeId e, const Point<T>& point) const {
    return evaluate(hybrid_->graph(), e, point);
  }

  static Error not_finite(const std::string& name, const Point<T>& point) {
    return {ErrorKind::integration_failed, name + " has no finite value " + at_time(point.time.value)};
  }

  [[nodiscard]] std::string failure_of(std::size_t effect, const T& time) const {
    const auto& [guard, action, place, name] = hybrid_->effects[effect];
    return "an assertion" + (place.empty() ? "" : " in " + place) + " fails " + at_time(time) + ": " +
           action.message;
  }

  void check(std::size_t effect, const Point<T>& point, EventReport<T>& report) {
    const Action& action = hybrid_->effects[effect].action;
    if (has_warned_[effect] || value(action.value, point).value != T(0)) return;
    const std::string message = failure_of(effect, point.time.value);
    if (action.kind == Kind::require) throw Error(ErrorKind::integration_failed, message);
    report.warnings.push_back(message);
    has_warned_[effect] = true;
  }

  const Hybrid<T>* hybrid_;
  Probe<T> guards_;  // And the requirements that have none.
  Vector<bool> has_warned_;
  int expired_ = -1;
};

}  // namespace amenable::detail
