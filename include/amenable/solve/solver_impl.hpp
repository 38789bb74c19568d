#pragma once

#include <amenable/integrate/run.hpp>

#include <amenable/solve/branches_fallback.hpp>
#include <amenable/solve/solver.hpp>

namespace amenable {

template <Scalar T>
Solver<T>::Solver(System<T> system, const Options<T>& options)
    : system_(std::move(system)), options_(options) {
  detail::check(options_);
}

template <Scalar T>
void Solver<T>::prepare(const T& start, const T& stop) {
  if (prepared_ && prepared_->origin->setting.start == start && prepared_->origin->setting.stop == stop)
    return;
  const detail::Setting<T> setting = detail::setting_of(start, stop, options_);
  detail::check_step_count(options_, start, stop);
  detail::check_specified(system_);
  const detail::Control<T> control{options_.rtol, options_.atol, setting.span(),
                                   options_.max_step.value_or(T(detail::math::abs(setting.span()) / T(8)))};
  const auto prepare_as = [&](const detail::Simplified<T>& solved) {
    prepared_ =
        std::make_shared<detail::Preparation<T>>(system_, solved, setting, control, options_.regularize,
                                                 options_.integrator, detail::slack_of(options_));
  };
  const System<T> own = system_.detached();
  if (const auto simplified = detail::AliasRemoval<T>(own).simplify(); !simplified.aliases.empty()) {
    try {
      return prepare_as(simplified);
    } catch (const Error& error) {
      // Otherwise it recurs below, where it names the equations as they are written.
      if (error.kind() == ErrorKind::limit_exceeded) throw;
    }
  }
  if (detail::is_hybrid(own)) return prepare_as({own});
  detail::with_witness_fallback<T>(own, setting,
                                   [&](const System<T>* guessed) { prepare_as({guessed ? *guessed : own}); });
}

template <Scalar T>
Solution<T> Solver<T>::solve(const T& start, const T& stop) {
  prepare(start, stop);
  return detail::Run<T>(*prepared_, {options_.max_steps, options_.max_events, options_.observer}).integrate();
}

}  // namespace amenable
