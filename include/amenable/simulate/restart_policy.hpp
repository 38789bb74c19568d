#pragma once

// When a run starts its integrator again, and with what step. The numbers are tuned on the benchmarks and the
// tests. The control of the error guards the result, whatever they are.

#include <amenable/hybrid/events.hpp>
#include <amenable/simulate/integrators.hpp>
#include <optional>

namespace amenable::detail {

/// The first step after an event.
template <Scalar T>
class StepAfterEvent {
 public:
  /// Nothing if the steps before give no hint.
  std::optional<T> choose(const Integrators<T>& integrators, const std::optional<T>& dwell_time,
                          const EventReport<T>& report) {
    const T next = math::abs(integrators.next_step());
    usual_ = integrators.failures() > 0 ? T(0) : math::max<T>(next / T(cut), usual_ / T(fading));
    const T stay = dwell_time.value_or(usual_);
    const T length = report.restitution && dwell_time
                         ? math::min<T>(usual_, stay * *report.restitution / T(cut))
                         : T(math::min(usual_, stay) / T(report.has_reset ? cut_after_reset : 1));
    if (!(length > T(0))) return std::nullopt;
    return math::max<T>(length, T(least_multiple) * integrators.shortest_step()) *
           math::sign(integrators.scale().span);
  }

 private:
  static constexpr int cut = 2;
  /// A step that a time event has cut short says nothing about the next, so earlier ones count, less by this
  /// at each event.
  static constexpr int fading = 16;
  /// A rebound of unknown speed may be far smaller than the error of a long step.
  static constexpr int cut_after_reset = 4096;
  /// Of the shortest step, so that some failures may follow before the run gives up.
  static constexpr int least_multiple = 64;

  T usual_ = T(0);
};

/// When to repair the system again at the present point, which chooses new pivots and constants. For dummy
/// derivatives that is known as dynamic state selection.
///
/// An embedding nears the end of its validity as a system nears a singular point: signs change, or steps
/// shrink. And when ever shorter steps all fail, the fault may lie in a start that is only roughly
/// consistent.
template <Scalar T>
class Reselection {
 public:
  void note_restart(const T& time) {
    restarted_at_ = time;
    longest_step_ = T(0);
  }

  void note_step(const Integrators<T>& integrators) {
    if (integrators.expires() && integrators.time() != restarted_at_ &&
        integrators.failures() < many_failures)
      longest_step_ = math::max(longest_step_,
                                math::min(math::abs(integrators.next_step()), integrators.scale().max_step));
  }

  [[nodiscard]] bool is_due(const Integrators<T>& integrators, Rejection rejection) const {
    if (integrators.time() == restarted_at_) return false;
    if (integrators.failures() >= many_failures) return true;
    return integrators.expires() && (rejection == Rejection::sign_change ||
                                     rejection == Rejection::neighbour || rejection == Rejection::drift ||
                                     T(shrinking) * math::abs(integrators.next_step()) < longest_step_);
  }

  void note_attempt(const Integrators<T>& integrators) {
    const T gain = math::abs<T>(integrators.time() - restarted_at_);
    futile_ = gain > math::abs(integrators.scale().span) / T(least_gain) ? 0 : futile_ + 1;
    note_restart(integrators.time());
  }

  [[nodiscard]] bool is_futile() const { return futile_ > most_futile; }
  void note_progress() { futile_ = 0; }

 private:
  static constexpr int many_failures = 6;  // In a row.
  static constexpr int shrinking = 8;      // Of the steps since the last restart.
  /// So many attempts in a row, each less than this part of the run after the last, lead nowhere.
  static constexpr int most_futile = 100, least_gain = 10'000'000;

  T restarted_at_ = T(0), longest_step_ = T(0);
  int futile_ = 0;
};

}  // namespace amenable::detail
