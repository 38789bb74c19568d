#pragma once

#include <amenable/steppers/radau/tolerances.hpp>

namespace amenable::detail {

/// For what no `Bridge` takes: a divisor that changes its sign, a fold, a branch that runs alongside, and the
/// stored past. A sign may change, or another branch come near, only under strict tolerances. These need a
/// start that satisfies the equations as strictly, which one step of transition provides.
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
    before_ = state_;
    if (state_ == State::transition) {
      state_ = State::strict;
    } else if (state_ == State::strict && !has_neighbour && (time - until_) * step >= T(0)) {
      loosen(tolerances);
    }
  }

  /// Undoes `advance`.
  void take_back(Tolerances<T>& tolerances) {
    if (std::exchange(state_, before_) != before_) tolerances.set_strict(state_ != State::off);
  }

 private:
  enum class State { off, transition, strict };

  State state_ = State::off, before_ = State::off;
  T until_ = T(0);
};

}  // namespace amenable::detail
