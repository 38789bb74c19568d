#pragma once

#include <amenable/model/system.hpp>
#include <amenable/solve/linearize.hpp>
#include <amenable/solve/options.hpp>

namespace amenable {

/// A state of rest, or a cycle.
template <Scalar T>
struct SteadyState {
  /// At rest it has no length. Of a cycle it is the last period that was run, a whole number of them after
  /// `time`.
  Solution<T> solution;
  T time;
  std::optional<T> period{};
  Stability stability = Stability::unknown;
  /// Those of the linear model; of a cycle, the factors by which disturbances change in a period. The least
  /// stable come first.
  std::vector<std::complex<T>> eigenvalues{};
  int totals = 0;   ///< How many are conserved. They have the values of the start.
  int periods = 0;  ///< How many were run to find the cycle.
  std::vector<std::string> warnings{};

  /// Any expression, at `time`.
  [[nodiscard]] T operator()(const Expr<T>& expression) const {
    return solution(expression, solution.start_time());
  }
  /// At any time.
  [[nodiscard]] T operator()(const Expr<T>& expression, const T& when) const {
    return solution(expression, in_solution(when));
  }

  /// The time of `solution` that has the same phase.
  [[nodiscard]] T in_solution(const T& when) const {
    if (!period) return solution.start_time();
    T phase = when - time;
    if (phase < T(0) || phase > *period) phase -= *period * detail::math::floor<T>(phase / *period);
    return std::clamp<T>(solution.start_time() + phase, solution.start_time(), solution.end_time());
  }
};

/// The state of rest near the start, or else the one that the start leads to. The time and the inputs are
/// held.
template <Scalar T>
SteadyState<T> steady_state(const System<T>& system, const std::type_identity_t<T>& time,
                            const Options<T>& options = {});

template <Scalar T>
SteadyState<T> steady_state(const System<T>& system, const Options<T>& options = {}) {
  return steady_state(system, T(0), options);
}

/// The cycle of a system that is driven with a period, from a start time on.
template <Scalar T>
SteadyState<T> periodic_steady_state(const System<T>& system, const std::type_identity_t<T>& start,
                                     const std::type_identity_t<T>& period, const Options<T>& options = {});

#ifdef AMENABLE_PRECOMPILED
extern template SteadyState<double> steady_state(const System<double>&, const double&,
                                                 const Options<double>&);
extern template SteadyState<double> periodic_steady_state(const System<double>&, const double&, const double&,
                                                          const Options<double>&);
#endif

/// The linear model at rest, or at the start of a cycle.
template <Scalar T>
LinearModel<T> linearize(const SteadyState<T>& steady,
                         const std::type_identity_t<std::vector<Expr<T>>>& inputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& outputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& states = {}) {
  return linearize(steady.solution, steady.solution.start_time(), inputs, outputs, states);
}

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/steady_state_impl.hpp>
#endif
