#pragma once

#include <amenable/steppers/radau/tolerances.hpp>

namespace amenable::detail {

/// A sign may change, or another branch come near, only under strict tolerances. These need a start that
/// satisfies the equations as strictly, which one step of transition provides.
template <Scalar T>
class BranchGuard {
 public:
  [[nodiscard]] bool is_off() const { return state_ == State::off; }
  [[nodiscard]] bool is_in_transition() const { return state_ == State::transition; }
  [[nodiscard]] bool is_strict() const { return state_ == State::strict; }

  void loosen(Tolerances<T>& tolerances) {
    state_ = State::off;
    tolerances.set_strict(false);
  }

  /// Up to a time at least.
  void tighten(Tolerances<T>& tolerances, const T& until) {
    until_ = until;
    tolerances.set_strict(true);
    state_ = tolerances.strictness() < T(1) ? State::transition : State::strict;
  }

  /// After a step that is kept.
  void advance(Tolerances<T>& tolerances, const T& time, const T& step, bool has_neighbour) {
    if (state_ == State::transition) {
      state_ = State::strict;
    } else if (state_ == State::strict && !has_neighbour && (time - until_) * step >= T(0)) {
      loosen(tolerances);
    }
  }

 private:
  enum class State { off, transition, strict };

  State state_ = State::off;
  T until_ = T(0);
};

}  // namespace amenable::detail
