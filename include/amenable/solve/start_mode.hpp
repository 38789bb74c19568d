#pragma once

#include <amenable/hybrid/iteration.hpp>
#include <amenable/solve/options.hpp>

namespace amenable::detail {

/// A model with events as the smooth system that it is just after its start. If it has no start, its guesses
/// choose the mode.
template <Scalar T>
System<T> start_mode(const System<T>& system, const Setting<T>& setting, const Options<T>& options) {
  const Hybrid<T> hybrid(system, setting, limits::spline_degree);
  Modes<T> modes(hybrid, setting, options.regularize);
  EventIteration<T> iteration(hybrid, modes, setting, {options.rtol, options.atol});
  const Point<T> guesses = iteration.first_guess();
  try {
    Notices notices;
    const Point<T> point = iteration.start(slack_of(options), notices).point;
    System<T> mode = modes.system_at(point);
    for (const auto& variable : mode.variables()) {
      for (Jet jet{variable.symbol, 0}; jet.order < point.orders(jet.variable); ++jet.order) {
        if (jet.order == 0 || point[jet].significant())
          mode.guess(der(variable.expression, jet.order), point[jet].value);
      }
    }
    return mode;
  } catch (const Error&) {
    return modes.system_at(guesses);
  }
}

}  // namespace amenable::detail
