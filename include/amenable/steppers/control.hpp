#pragma once

// What all methods of integration are told, and what they answer.

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/trajectory/statistics.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <concepts>
#include <optional>

namespace amenable::detail {

/// What the user asks of all runs of a model.
template <Scalar T>
struct Control {
  T rtol, atol;
  Vector<Direction> directions{};  ///< Of the sensitivities.
  const SensitivitySupport<T>* sensitivity = nullptr;
};

/// What a run knows of its own length. That may change as it goes.
template <Scalar T>
struct TimeScale {
  T span = T(1);      ///< With its sign.
  T max_step = T(1);  ///< Positive.
  /// An error in a derivative matters only if it can grow into one in the state below. It has the reciprocal
  /// of this for time.
  T slowest_rate = T(1);
  T horizon = T(1);  ///< Where the run is expected to end.

  /// Below this, the times within a step run together. Near time 0 that alone would be no bound.
  [[nodiscard]] T shortest_step(const T& time) const {
    return resolution * math::max(math::abs(time), earliest);
  }

  T resolution = T(16) * math::epsilon<T>();
  T earliest = math::max<T>(math::integer_power(math::epsilon<T>(), 3) * math::abs(span),
                            (std::numeric_limits<T>::min)() / math::epsilon<T>());
};

/// Why an attempt at a step was given up.
enum class Rejection {
  none,
  error,
  divergence,
  undefined,
  kernel,
  sign_change,
  neighbour,
  drift,
  sensitivity
};

/// A method that makes one step at a time. It is a value: a copy goes on just as the original would.
template <class Method, class T>
concept OneStepMethod = std::copyable<Method> &&
    requires(Method method, const Method& constant, const Point<T>& point, const std::optional<T>& step,
             const TimeScale<T>& scale, const T& limit, Trajectory<T>& trajectory, Statistics& statistics) {
  method.rescale(scale);
  method.restart(point, step);
  { method.try_step(limit, trajectory, statistics) } -> std::same_as<Rejection>;
  method.take_back(trajectory);
  { constant.formulation() } -> std::same_as<const Formulation&>;
  { constant.time() } -> std::convertible_to<T>;
  { constant.next_step() } -> std::convertible_to<T>;
  { constant.failures() } -> std::same_as<int>;
  { constant.values() } -> std::same_as<const Vector<T>&>;
};

}  // namespace amenable::detail
