#pragma once

#include <amenable/simulate/run.hpp>

#include <amenable/solve/branches_fallback.hpp>
#include <amenable/solve/directions.hpp>
#include <amenable/solve/solver.hpp>

namespace amenable {

namespace detail {

template <Scalar T>
void use_events(OnUse<T>& /*on_use*/) {}
template <Scalar T>
void use_integrals(OnUse<T>& /*on_use*/) {}

/// `own` is the user's system on a graph of its own, perhaps with other guesses.
template <Scalar T>
std::shared_ptr<Preparation<T>> preparation(const System<T>& system, const System<T>& own,
                                            const Setting<T>& setting, const Options<T>& options) {
  const typename Preparation<T>::Wishes wishes{
      {options.rtol, options.atol, setting.span(),
       options.max_step.value_or(T(math::abs(setting.span()) / T(8))), setting.directions},
      options.regularize,
      options.integrator,
      slack_of(options)};
  if (auto simplified = AliasRemoval<T>(own).simplify(); !simplified.aliases.empty()) {
    try {
      return std::make_shared<Preparation<T>>(system, std::move(simplified), setting, wishes);
    } catch (const Error& error) {
      // Otherwise it recurs below, where it names the equations as they are written.
      if (error.kind() == ErrorKind::limit_exceeded) throw;
    }
  }
  return std::make_shared<Preparation<T>>(system, Simplified<T>{own}, setting, wishes);
}

/// Makes the stricter run first, if the error is to be estimated.
template <Scalar T>
typename Run<T>::Supervision supervision(const System<T>& system, const T& start, const T& stop,
                                         const Options<T>& options, Sampler<T>* sampler = nullptr) {
  typename Run<T>::Supervision result{options.max_steps, options.max_events, options.observer, sampler};
  if (!options.estimate_error) return result;
  Solver<T> solver(system, stricter<T>(options, stop - start));
  const std::string lead = "in the stricter run that estimates the error, ";
  std::optional<Solution<T>> better;
  try {
    better = solver.solve(start, stop);
    for (const std::string& warning : better->warnings()) result.warnings.push_back(lead + warning);
  } catch (const IntegrationError<T>& error) {
    better = error.solution();
    result.warnings.push_back(lead + error.what());
  } catch (const Error& error) {
    result.warnings.push_back(lead + error.what());
  }
  result.reference = [better](const std::vector<Expr<T>>& expressions, const T& time) {
    if (!better || !(better->covers(time) || better->termination())) return std::vector<T>();
    return (*better)(expressions, better->covers(time) ? time : better->end_time());
  };
  return result;
}

}  // namespace detail

template <Scalar T>
Solver<T>::Solver(System<T> system, const Options<T>& options)
    : system_(std::move(system)), options_(options) {
  detail::check(options_);
}

template <Scalar T>
void Solver<T>::prepare(const T& start, const T& stop) {
  const auto suits = [&](const auto& prepared) {
    return prepared && prepared->origin->setting.start == start && prepared->origin->setting.stop == stop;
  };
  if (suits(prepared_)) return;
  prepared_.reset();
  if (suits(reusable_) && reusable_->restart(values_)) {
    prepared_ = reusable_;
    return;
  }
  detail::Setting<T> setting = detail::setting_of(start, stop, options_);
  detail::check_step_count(options_, start, stop);
  detail::check_specified(system_);
  System<T> own = system_.detached();
  detail::add_directions(own, detail::rebound(options_.sensitivities, system_, own), setting);
  if (!suits(reusable_) && !values_.empty() && !detail::is_hybrid(system_)) {
    detail::Setting<T> generic = setting;
    for (const auto& entry : values_) generic.varied.push_back(entry.first);
    std::ranges::sort(generic.varied);
    try {
      prepared_ = detail::preparation(system_, own, generic, options_);
      if (prepared_->is_generic()) {
        reusable_ = prepared_;
        return;
      }
    } catch (const Error& error) {  // These values may be special, or need other guesses.
      if (error.kind() == ErrorKind::limit_exceeded) throw;
    }
    prepared_.reset();
  }
  const auto prepare_from = [&](const System<T>* guessed) {
    prepared_ = detail::preparation(system_, guessed ? *guessed : own, setting, options_);
  };
  detail::is_hybrid(system_) ? prepare_from(nullptr)
                             : detail::with_witness_fallback<T>(own, setting, prepare_from);
  if (setting.directions.empty() || prepared_->is_generic()) return;
  prepared_.reset();
  std::vector<std::string> names;
  for (const auto& direction : setting.directions) names.push_back(direction.name);
  throw Error(ErrorKind::singular_point, "there are no sensitivities at these values of " +
                                             detail::format_list(names) +
                                             ", for any change would alter the degrees of freedom");
}

template <Scalar T>
Solution<T> Solver<T>::solve(const T& start, const T& stop) {
  prepare(start, stop);
  return detail::Run<T>(*prepared_, detail::supervision(system_, start, stop, options_)).integrate();
}

template <Scalar T>
Solution<T> Solver<T>::stream(const T& start, const T& stop, const Sampling<T>& sampling,
                              const std::function<void(const Row<T>&)>& receive) {
  detail::Sampler<T> sampler(sampling, receive, detail::setting_of(start, stop, options_));
  prepare(start, stop);
  return detail::Run<T>(*prepared_, detail::supervision(system_, start, stop, options_, &sampler))
      .integrate();
}

}  // namespace amenable
