#pragma once

#include <algorithm>
#include <amenable/core/math.hpp>
#include <amenable/steppers/cost_model.hpp>
#include <amenable/steppers/integrator.hpp>
#include <cstdint>

namespace amenable::detail {

/// When to change between Taylor series and Radau IIA. It counts work and reads no clock, so results repeat.
///
/// Taylor series give way when stability seems to bound their steps. Radau's steps then show whether that was
/// so: now and then a series is computed as a probe, and the method with the longer step for its work goes
/// on.
template <Scalar T>
class MethodChoice {
 public:
  /// A step, and the work that it takes.
  struct Speed {
    T length;
    std::int64_t work;
  };

  explicit MethodChoice(Integrator wanted) : wanted_(wanted) {}

  [[nodiscard]] Integrator wanted() const { return wanted_; }

  /// After a number of Taylor steps in a row that look stiff. A change must have the time to pay.
  [[nodiscard]] bool suspects_stiffness(int flat_steps, const Speed& taylor, std::int64_t radau_work,
                                        const T& rest) const {
    return wanted_ == Integrator::automatic && flat_steps >= patience_ &&
           !is_faster(taylor, {rest, steps_to_pay * radau_work}, 2);
  }

  /// Radau IIA is on trial, or else it must pass a place that no series reaches.
  void begin_radau(bool is_trial, std::int64_t taylor_steps) {
    detour_ =
        is_trial || taylor_steps > shortest_stint ? shortest_stint : std::min(2 * detour_, most_patience);
    wait_ = detour_;
    is_trial_ = is_trial;
  }

  void count_radau_step() { --wait_; }
  [[nodiscard]] bool is_probe_due() const { return wanted_ != Integrator::radau && wait_ <= 0; }

  [[nodiscard]] bool prefers_taylor(const Speed& taylor, const Speed& radau) const {
    return wanted_ != Integrator::automatic || is_faster(taylor, radau, 3);
  }

  /// After a probe that they have won. Where they win back a trial, the next must wait longer.
  void begin_taylor() { patience_ = is_trial_ ? std::min(8 * patience_, most_patience) : least_patience; }

  /// Probes take a hundredth of the work, and a little more at first if they are dear.
  void postpone(std::int64_t probe_work, std::int64_t radau_work) {
    is_trial_ = false;
    detour_ = std::min(2 * detour_, most_patience);
    const std::int64_t usual = std::max<std::int64_t>(shortest_stint, 100 * probe_work / radau_work);
    wait_ = wanted_ == Integrator::taylor ? detour_ : std::min(usual, std::int64_t{64} * detour_);
  }

  /// By a factor of so many halves.
  static bool is_faster(const Speed& a, const Speed& b, int halves) {
    const std::int64_t unit = std::max(a.work, b.work) / math::small_integer_bound + 1;
    return a.length * T(static_cast<int>(2 * b.work / unit)) >
           b.length * T(static_cast<int>(halves * a.work / unit));
  }

 private:
  static constexpr int least_patience = 3, most_patience = 1 << 24;
  static constexpr int shortest_stint = 8;

  Integrator wanted_;
  int patience_ = least_patience;  // Flat steps before a trial.
  int detour_ = shortest_stint / 2;
  std::int64_t wait_ = 0;  // Radau's steps before a probe.
  bool is_trial_ = false;
};

}  // namespace amenable::detail
