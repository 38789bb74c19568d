#pragma once

// The lengths of Radau's steps, where the estimate of the error has no say.

#include <amenable/compile/formulation.hpp>
#include <amenable/steppers/control.hpp>

namespace amenable::detail {

/// These numbers are tuned on the benchmarks. They decide how much work a run takes, and not its accuracy.
namespace step_cuts {

/// The first step is at most this part of the run, and changes no variable by more than this part of its
/// size.
inline constexpr int first_of_span = 1000, first_of_size = 10;
/// A step grows by this at most.
inline constexpr int most_growth = 8;
/// A failure that gives no estimate divides the step by this. Before any step is kept, its length is a guess.
inline constexpr int after_failure = 2, after_first_failure = 10;
/// Newton's rate grows with the step. Beyond one in this, more iterations cost more than more steps.
inline constexpr int best_contraction = 5;

}  // namespace step_cuts

template <Scalar T>
T first_step(const Formulation& formulation, const Point<T>& point, const T& rtol, const T& atol,
             const TimeScale<T>& scale) {
  const T parts(step_cuts::first_of_size);
  T length = math::abs(scale.span) / T(step_cuts::first_of_span);
  for (const Chain& chain : formulation.chains) {
    const Jet jet = formulation.jets[chain.first];
    const T size = math::abs(point[jet].value) + atol * point.nominal(jet.variable) / rtol;
    const T speed = math::abs(point[{jet.variable, 1}].value);
    if (speed * length > size / parts) length = size / (parts * speed);
  }
  return math::max<T>(length, T(16) * scale.shortest_step(point.time.value)) * math::sign(scale.span);
}

/// Where a step of about this length ends, so that it leaves no sliver before the `limit`. Where factors are
/// dear, equal steps up to there need no others.
template <Scalar T>
T end_of_step(const T& time, const T& step, const T& limit, const TimeScale<T>& scale, bool keeps_factors) {
  const T shortest = scale.shortest_step(time);
  const T length = math::max(math::min(math::abs(step), scale.max_step), shortest);
  const T rest = math::abs<T>(limit - time);
  if (rest <= length) return limit;
  if (keeps_factors) {
    const T count = -math::floor<T>(math::ratio<T>(1, 4096) - rest / length);
    return count <= T(1) ? limit : T(time + (limit - time) / count);
  }
  return time + math::min<T>(length, math::max<T>(rest / T(2), shortest)) * math::sign(step);
}

}  // namespace amenable::detail
