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
  detail::check_interval(start, stop);
  detail::check_step_count(options_, start, stop);
  detail::check_solvable(system_);
  const detail::Setting<T> setting{start, stop, options_.seed, options_.separate_kernels};
  const detail::Control<T> control{options_.rtol, options_.atol, setting.span(),
                                   options_.max_step.value_or(T(detail::math::abs(setting.span()) / T(8)))};
  detail::with_witness_fallback<T>(system_, setting, [&](const System<T>* guessed) {
    prepared_ = std::make_shared<detail::Preparation<T>>(system_, setting, control, options_.regularize,
                                                         detail::slack_of(options_), guessed);
  });
}

template <Scalar T>
Solution<T> Solver<T>::solve(const T& start, const T& stop) {
  prepare(start, stop);
  return detail::Run<T>(*prepared_).integrate(options_.max_steps);
}

}  // namespace amenable
