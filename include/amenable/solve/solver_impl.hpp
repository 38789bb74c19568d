#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/solve/directions.hpp>
#include <amenable/solve/preparation.hpp>
#include <amenable/solve/solver.hpp>
#include <amenable/trajectory/sampler.hpp>
#include <amenable/trajectory/solution_impl.hpp>

namespace amenable {

namespace detail {

/// A far more accurate run, against which the error of another is measured.
template <Scalar T>
struct StricterRun {
  Reference<T> reference{};
  std::vector<std::string> warnings{};
};

/// What no bound looks into, such as a user's function, shows only where a stage falls. So the
/// second run takes steps in no rational proportion to those of the first, by powers of the golden ratio, and
/// some hundreds at least. That many would only add rounding error where the user has bounded the steps, or
/// has asked for Taylor series, which such a model lacks.
template <Scalar T>
Options<T> with_other_steps(Options<T> options, bool is_bounded) {
  constexpr int dense_cuts = 7;  // They make 465 steps of 16.
  constexpr std::int64_t dense_steps = 1024;
  const bool is_dense = !is_bounded && options.integrator != Integrator::taylor;
  const T golden = (T(1) + math::sqrt(T(5))) / T(2);
  if (options.max_step) *options.max_step /= math::integer_power(golden, is_dense ? dense_cuts : 1);
  options.max_steps = std::max(options.max_steps, dense_steps);
  return options;
}

template <Scalar T>
[[gnu::cold]] StricterRun<T> stricter_run(const System<T>& system, const T& start, const T& stop,
                                          const Options<T>& options) {
  StricterRun<T> result;
  Solver<T> solver(system,
                   with_other_steps(stricter<T>(options, stop - start), options.max_step.has_value()));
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

/// Takes a run to its stop. With a sampler, the trajectory is not kept.
template <Scalar T>
Solution<T> run_to(const T& stop, Simulation<T>& run, const std::function<bool(const Solution<T>&)>& observer,
                   Sampler<T>* sampler) {
  DenseOutput<T>& output = run.output();
  if (sampler && !sampler->needs_past()) run.forget_past();
  std::optional<Error> failure;
  while (!run.has_arrived(stop)) {
    try {
      if (!run.step(stop)) continue;
    } catch (const Error& error) {
      failure = error;
      break;
    }
    if (sampler) sampler->follow(output, run.sure_time());
    if (observer && !output.termination && !observer(Solution<T>(run.recording().share())))
      output.termination = "the observer ended the run";
  }
  run.complete_output();
  for (std::string& warning : run.accuracy_warnings()) output.warnings.push_back(std::move(warning));
  if (sampler) sampler->finish(output);
  Solution<T> solution(run.recording().release());
  if (failure) throw IntegrationError<T>(*failure, std::move(solution));
  return solution;
}

}  // namespace detail

template <Scalar T>
Solver<T>::Solver(System<T> system, const Options<T>& options)
    : system_(std::move(system)), options_(options) {
  detail::check(options_);
}

template <Scalar T>
void Solver<T>::set(const Expr<T>& parameter, const Expr<T>& value) {
  require_idle("set");
  const std::size_t unknowns = system_.behaviour().unknown_parameters.size();
  system_.set(parameter, value);
  const int symbol = system_.graph()[parameter.id()].symbol();
  if (value.graph() || system_.behaviour().unknown_parameters.size() != unknowns)
    prepared_ = reusable_ = nullptr;
  auto* place = values_.begin();
  while (place != values_.end() && place->symbol < symbol) ++place;
  if (place != values_.end() && place->symbol == symbol) place = values_.erase(place);
  if (!value.graph()) values_.insert(place, {symbol, value.number()});
}

template <Scalar T>
void Solver<T>::prepare(const T& start, const T& stop) {
  require_idle("prepare or solve");
  if (prepared_ && prepared_->is_for(start, stop, values_)) return;
  const detail::Setting<T> setting = detail::setting_of(start, stop, options_);
  detail::check_step_count(options_, start, stop);
  detail::check_specified(system_);
  detail::check_tables(system_, start, stop);
  const detail::Task<T> task{system_, setting, options_};
  if (reusable_ && reusable_->try_restart(task, values_)) {
    prepared_ = reusable_;
  } else if (!prepared_ || prepared_ == reusable_ || !prepared_->try_restart(task, values_)) {
    prepare_anew(setting);
  }
}

template <Scalar T>
void Solver<T>::prepare_anew(detail::Setting<T> setting) {
  using Preparation = detail::Preparation<T>;
  prepared_ = nullptr;
  setting.is_for_run = true;
  System<T> own = system_.detached();
  detail::add_directions(own, detail::rebound(options_.sensitivities, system_, own), setting);
  setting.sensitivity = detail::sensitivity_support<T>();
  if (setting.sensitivity == nullptr) setting.directions.clear();  // Nothing could read them.
  detail::Setting<T> generic = setting;
  for (const auto& assignment : values_) generic.varied.push_back(assignment.symbol);
  detail::sort(generic.varied);
  generic.varied.erase(std::unique(generic.varied.begin(), generic.varied.end()), generic.varied.end());
  if (!values_.empty() && !(reusable_ && reusable_->varies(generic.varied))) {
    try {
      const detail::Task<T> task{system_, generic, options_};
      const auto prepared = detail::make_counted<Preparation>(task.prepare_from(own), task, values_);
      if (prepared->is_generic()) prepared_ = reusable_ = prepared;
    } catch (const Error& error) {  // These values may be special, or need other guesses.
      if (error.kind() == ErrorKind::limit_exceeded) throw;
    }
    if (prepared_) return;
  }
  const detail::Task<T> task{system_, setting, options_};
  const auto prepared = detail::make_counted<Preparation>(task.prepare(own), task, values_);
  if (!setting.directions.empty() && !prepared->is_generic())
    throw detail::special_values(setting.directions);
  prepared_ = prepared;
}

template <Scalar T>
Solution<T> Solver<T>::run(const T& start, const T& stop, detail::Sampler<T>* sampler) {
  prepare(start, stop);
  detail::StricterRun<T> stricter;
  if (options_.estimate_error) stricter = detail::stricter_run(system_, start, stop, options_);
  // The observer may even assign to this solver, so the run holds what it needs.
  const detail::Counted<detail::Preparation<T>> prepared = prepared_;
  const detail::Counted<const bool> running = detail::make_counted<const bool>(true);
  const auto observer = options_.observer;
  running_ = running;
  detail::Simulation<T>& simulation = prepared->rewind();
  std::vector<std::string>& warnings = simulation.output().warnings;
  warnings.insert(warnings.begin(), stricter.warnings.begin(), stricter.warnings.end());
  simulation.output().reference = std::move(stricter.reference);
  return detail::run_to(T(stop), simulation, observer, sampler);
}

template <Scalar T>
void Solver<T>::require_idle(const char* action) const {
  if (running_.expired()) return;
  throw Error(ErrorKind::unsupported,
              "a solver of " + system_.name() + " cannot " + action +
                  " from within its own run; to change values on the way, use a Stepper");
}

template <Scalar T>
Solution<T> Solver<T>::solve(const T& start, const T& stop) {
  return run(start, stop, nullptr);
}

template <Scalar T>
Solution<T> Solver<T>::stream(const T& start, const T& stop, const Sampling<T>& sampling,
                              const std::function<void(const Row<T>&)>& receive) {
  static_cast<void>(detail::Registration<detail::SensitivitySupport<T>>::is_done);
  detail::RowSampler<T> sampler(sampling, receive, detail::setting_of(start, stop, options_));
  return run(start, stop, &sampler);
}

}  // namespace amenable
