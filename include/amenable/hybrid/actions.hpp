#pragma once

// What `when` clauses do besides assigning, and the assertions.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/hybrid/hybrid.hpp>
#include <string>

namespace amenable::detail {

template <Scalar T>
class Actions {
  using Kind = Action::Kind;

 public:
  explicit Actions(const Hybrid<T>& hybrid) : hybrid_(&hybrid), has_warned_(hybrid.effects.size(), false) {}

  /// Carries out the clauses that are due. Returns their new values for states.
  Vector<Demand<T>> carry_out(const Point<T>& point, EventReport<T>& report) {
    Vector<Demand<T>> resets;
    for (std::size_t k = 0; k < hybrid_->effects.size(); ++k) {
      const auto& [guard, action, place, name] = hybrid_->effects[k];
      if (guard == Effect::always || value(guard, point).value == T(0)) continue;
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
  void check_all(const Point<T>& point, EventReport<T>& report) {
    for (const int symbol : hybrid_->discrete) {
      if (!math::is_finite(point[{symbol, 0}].value)) throw not_finite(hybrid_->graph().name(symbol), point);
    }
    for (std::size_t k = 0; k < hybrid_->effects.size(); ++k) {
      if (hybrid_->effects[k].guard == Effect::always) check(k, point, report);
    }
  }

 private:
  [[nodiscard]] Noisy<T> value(NodeId e, const Point<T>& point) const {
    return evaluate(hybrid_->graph(), e, point);
  }

  static Error not_finite(const std::string& name, const Point<T>& point) {
    return {ErrorKind::integration_failed, name + " has no finite value " + at_time(point.time.value)};
  }

  void check(std::size_t effect, const Point<T>& point, EventReport<T>& report) {
    const auto& [guard, action, place, name] = hybrid_->effects[effect];
    if (has_warned_[effect] || value(action.value, point).value != T(0)) return;
    const std::string message = "an assertion" + (place.empty() ? "" : " in " + place) + " fails " +
                                at_time(point.time.value) + ": " + action.message;
    if (action.kind == Kind::require) throw Error(ErrorKind::integration_failed, message);
    report.warnings.push_back(message);
    has_warned_[effect] = true;
  }

  const Hybrid<T>* hybrid_;
  Vector<bool> has_warned_;
};

}  // namespace amenable::detail
