#pragma once

#include <amenable/hybrid/events.hpp>
#include <amenable/simulate/integrators.hpp>

namespace amenable::detail {

/// Is told what a run does, in more detail than its trajectory keeps.
template <Scalar T>
class Listener {
 public:
  virtual ~Listener() = default;

  /// The integrators have kept a step. An event may yet cut it short, or have it taken back.
  virtual void note_step(const Phase<T>& last_event, const Integrators<T>& integrators) = 0;
  /// A singular point lies ahead, or in the step at hand. A run with a listener takes no bridge over it.
  virtual void note_singular_point(const T& time) = 0;
  /// An event is about to be handled.
  virtual void note_trigger(const Events<T>& events, const Phase<T>& last_event, const Point<T>& before,
                            const Trigger<T>& trigger) = 0;
  /// It has been.
  virtual void note_event(const Phase<T>& after, const EventReport<T>& report) = 0;
};

}  // namespace amenable::detail
