#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <amenable/trajectory/solution.hpp>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace amenable {

namespace detail {
template <Scalar T>
class DrivenRun;
template <Scalar T>
struct StepperCore;
}  // namespace detail

/// A run with no stop time, which its user takes forward piece by piece, as a controller does a plant.
///
/// Once the modes have been met, `set`, `advance_to` and reading a known expression allocate nothing. A copy
/// goes on by itself, and may do so on another thread.
template <Scalar T>
class Stepper {
 public:
  /// All of a run at one time. A cheap value that does not change.
  class State {
   public:
    [[nodiscard]] const T& time() const { return time_; }

   private:
    friend class Stepper;
    State(detail::Counted<const detail::DrivenRun<T>> run, const T& time)
        : run_(std::move(run)), time_(time) {}

    detail::Counted<const detail::DrivenRun<T>> run_;
    T time_;
  };

  /// Finds the start; or, if some inputs have no table, it does so once all of those have been `set`.
  Stepper(const System<T>& system, const std::type_identity_t<T>& start, const Options<T>& options = {});

  Stepper(const Stepper& other);
  Stepper(Stepper&& other) noexcept;
  Stepper& operator=(const Stepper& other);
  Stepper& operator=(Stepper&& other) noexcept;
  ~Stepper();

  /// Gives a parameter or an input another value from now on. Parameters that are bound to it follow. All
  /// that is set before the next read or advance makes one event.
  void set(const Expr<T>& target, const T& value);

  /// Integrates through any events on the way, and through those at this time too. The first call chooses the
  /// direction of the run. A failure is an `IntegrationError`, after which only `restore` leads on.
  void advance_to(const T& time);

  /// Where the last advance has ended. After a `terminate` or a failure, that is short of its aim.
  [[nodiscard]] T time() const;

  /// The present value of any expression of the system, with derivatives of any order.
  [[nodiscard]] T operator()(const Expr<T>& expression) const;

  [[nodiscard]] State state() const;

  /// Goes back, or forward, to a state of this stepper or of a copy. What follows repeats to the last bit.
  void restore(const State& state);

  /// Those of the last advance, with those that `set` has caused before it.
  [[nodiscard]] std::vector<Event<T>> events() const;

  // Of the whole run.
  [[nodiscard]] Statistics statistics() const;
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// The text of a `terminate` that has ended it.
  [[nodiscard]] std::optional<std::string> termination() const;

 private:
  [[nodiscard]] detail::StepperCore<T>& core() const;

  std::unique_ptr<detail::StepperCore<T>> core_;
};

#ifdef AMENABLE_PRECOMPILED
extern template class Stepper<double>;
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/stepper_impl.hpp>
#endif
