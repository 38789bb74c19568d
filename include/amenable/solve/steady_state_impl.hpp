#pragma once

#include <amenable/sensitivity/support.hpp>
#include <amenable/solve/linearize_impl.hpp>
#include <amenable/solve/preparation.hpp>
#include <amenable/solve/steady_state.hpp>
#include <amenable/stationary/rest_search.hpp>
#include <amenable/stationary/shooting.hpp>

namespace amenable {
namespace detail {

/// By the least stable of some eigenvalues, whose `growth` is positive if it is unstable. For each total, one
/// that is `neutral` within its error is passed over.
template <Scalar T, std::invocable<std::complex<T>> Growth>
Stability stability_of(const std::vector<Eigenvalue<T>>& spectrum, int totals, const T& neutral,
                       Growth growth) {
  Stability stability = Stability::stable;
  for (const auto& [value, error_bound] : spectrum) {
    if (growth(value) > error_bound) return Stability::unstable;
    if (growth(value) < -error_bound) continue;
    const bool is_total = math::abs<T>(value.real() - neutral) + math::abs<T>(value.imag()) <= error_bound;
    if (!is_total || totals-- <= 0) stability = Stability::marginal;
  }
  return stability;
}

/// Why the stability of so many states is not decided, if it is not.
inline std::optional<std::string> too_many_eigenvalues(int states) {
  if (states <= limits::eigenvalues) return std::nullopt;
  return "the stability is unknown, for " + format_count(states, "state") + " pass the limit of " +
         std::to_string(limits::eigenvalues);
}

template <Scalar T>
void judge_rest(SteadyState<T>& rest, int states, bool is_multiple) {
  if (const auto warning = too_many_eigenvalues(states)) return rest.warnings.push_back(*warning);
  try {
    const auto spectrum = spectrum_of<T>(linearize(rest, {}, {}).A, math::epsilon<T>());
    for (const Eigenvalue<T>& eigenvalue : spectrum) rest.eigenvalues.push_back(eigenvalue.value);
    rest.stability =
        stability_of(spectrum, rest.totals, T(0), [](const std::complex<T>& z) { return z.real(); });
    if (!is_multiple) return;
    // One more eigenvalue is 0 at the root itself, and the sign that it has beside that says nothing.
    auto others = spectrum;
    const auto size = [](const Eigenvalue<T>& e) {
      return math::abs<T>(e.value.real()) + math::abs<T>(e.value.imag());
    };
    for (int k = 0; k <= rest.totals && !others.empty(); ++k)
      others.erase(std::ranges::min_element(others, {}, size));
    const bool grows =
        std::ranges::any_of(others, [](const Eigenvalue<T>& e) { return e.value.real() > e.error_bound; });
    rest.stability = grows ? Stability::unstable : Stability::marginal;
  } catch (const Error& error) {
    rest.warnings.push_back(std::string("the stability is unknown: ") + error.what());
  }
}

template <Scalar T>
SteadyState<T> state_of_rest(const FoundRest<T>& found, const Simulation<T>& start, const System<T>& system,
                             const T& time) {
  Beginning<T> beginning{found.beginning.phase, found.beginning.exact};
  const System<T>& mode = *beginning.phase.mode->system;
  beginning.exact.time = {time};
  beginning.exact.origin = time;
  Origin<T> origin = *start.model().origin(system, time, beginning);
  origin.holds_time = true;
  const auto output = make_counted<DenseOutput<T>>(make_counted<const Origin<T>>(std::move(origin)));
  output->enter(beginning.phase.mode->system, beginning.exact);

  std::vector<std::string> warnings = start.output().warnings;
  warnings.insert(warnings.end(), found.beginning.report.warnings.begin(),
                  found.beginning.report.warnings.end());
  for (const auto& [jet, bound, opposite] : trespasses(mode, beginning.exact))
    warnings.push_back(print(mode.graph(), jet) + " rests beyond its bound " + format_number(bound));
  if (!found.kinks.empty()) {
    warnings.push_back("it rests where " + format_list(distinct(found.kinks)) +
                       " would change, so its stability and its linear model are those of one side");
  }
  SteadyState<T> rest{
      .solution = Solution<T>(output), .time = time, .totals = found.totals, .warnings = distinct(warnings)};
  judge_rest(rest, beginning.phase.round->structure.dof(), found.is_multiple);
  return rest;
}

template <Scalar T>
void judge_cycle(SteadyState<T>& steady, const Cycle<T>& cycle) {
  if (const auto warning = too_many_eigenvalues(static_cast<int>(cycle.monodromy.rows())))
    return steady.warnings.push_back(*warning);
  const auto size = [](const std::complex<T>& z) {
    return math::sqrt<T>(z.real() * z.real() + z.imag() * z.imag());
  };
  std::vector<Eigenvalue<T>> spectrum = spectrum_of(cycle.monodromy, cycle.tolerance);
  std::ranges::stable_sort(spectrum, {}, [&](const Eigenvalue<T>& e) { return T(-size(e.value)); });
  // The constraints add zeros.
  while (std::ssize(spectrum) > cycle.freedom) spectrum.pop_back();
  for (const Eigenvalue<T>& eigenvalue : spectrum) steady.eigenvalues.push_back(eigenvalue.value);
  steady.stability =
      stability_of(spectrum, cycle.totals, T(1), [&](const std::complex<T>& z) { return T(size(z) - T(1)); });
}

template <Scalar T>
void refuse_clocks(const System<T>& system) {
  for (const NodeId id : system.graph().reachable(expressions_of(system.parts()))) {
    if (system.graph()[id].op != Op::sample) continue;
    throw Error(ErrorKind::unsupported, system.name() + " has " + print(system.graph(), id, 60) +
                                            ", so its steady state is a cycle; give the period");
  }
}

template <Scalar T>
Simulation<T> run_at_start(const Task<T>& task, const System<T>& own) {
  Prepared<T> prepared = task.prepare(own);
  auto origin = prepared.model->origin(task.system, task.setting.stop, prepared.beginning);
  return {std::move(prepared.model), std::move(origin), std::move(prepared.beginning)};
}

template <Scalar T>
Simulation<T> held_run(const Task<T>& task, const System<T>& own, const T& time) {
  const std::string part = time_dependence(own);
  try {
    return run_at_start(task, with_time_held(own, time));
  } catch (const Error& error) {
    if (part.empty()) throw;
    throw Error(error.kind(), part + " depends on time, and with that held at " + format_number(time) + ", " +
                                  error.what());
  }
}

/// The unknowns of a cycle: the states that are left without the aliases, and the sampled values.
template <Scalar T>
Vector<Jet> cycle_unknowns(const System<T>& system) {
  const System<T> simplified = AliasRemoval<T>(system.detached()).simplify().system;
  Set<Jet> jets;
  for (const Jet jet : jets_in(simplified.graph(), residuals_of<T>(simplified.equations()))) {
    for (int order = 0; order < jet.order; ++order) jets.insert({jet.variable, order});
  }
  for (const int symbol : sampled_variables(system)) jets.insert({symbol, 0});
  if (std::ssize(jets) <= limits::dense_states) return {jets.begin(), jets.end()};
  throw Error(ErrorKind::limit_exceeded, system.name() + " has " + format_count(jets.size(), "state") +
                                             ", and a cycle at most " + std::to_string(limits::dense_states));
}

}  // namespace detail

template <Scalar T>
SteadyState<T> steady_state(const System<T>& system, const std::type_identity_t<T>& time,
                            const Options<T>& options) {
  detail::refuse_options(options, "a steady state", true);
  detail::Setting<T> setting = detail::setting_of<T>(time, time, options);
  detail::check_specified(system);
  detail::check_tables(system, time, time);
  detail::refuse_clocks(system);
  const System<T> plain = detail::memoryless(system.detached(), setting, "a steady state");
  // The transient has a time of its own, which is finest near 0.
  setting.start = T(0);
  setting.stop = T(1);
  setting.has_stop = false;
  setting.is_for_run = true;
  const detail::Simulation<T> start = detail::held_run<T>({system, setting, options}, plain, time);
  const auto describe = [&](const detail::FoundRest<T>& found) {
    return detail::state_of_rest(found, start, system, time);
  };
  std::optional<SteadyState<T>> judged;
  const auto may_repel = [&](const detail::FoundRest<T>& found) {
    const Stability stability = judged.emplace(describe(found)).stability;
    if (stability == Stability::unstable || stability == Stability::marginal) judged.reset();
    return !judged;
  };
  detail::RestSearch<T> search(start, {options.max_steps, options.max_events}, detail::remembers(plain),
                               options.observer);
  const detail::FoundRest<T> found = std::move(search).find(system.name(), may_repel);
  SteadyState<T> rest = judged ? std::move(*judged) : describe(found);
  if (const std::string part = detail::time_dependence(plain); !part.empty())
    rest.warnings.push_back(part + " depends on time, which is held at " + detail::format_number(time));
  return rest;
}

template <Scalar T>
SteadyState<T> periodic_steady_state(const System<T>& system, const std::type_identity_t<T>& start,
                                     const std::type_identity_t<T>& period, const Options<T>& options) {
  detail::refuse_options(options, "a steady state", true);
  detail::Setting<T> setting = detail::setting_of<T>(start, start + period, options);
  if (!(setting.stop > start))
    throw Error(ErrorKind::unsupported,
                "the period is " + detail::format_number(period) + ", but must be positive");
  detail::check_specified(system);
  detail::check_tables(system, start, setting.stop);
  detail::check_step_count(options, start, setting.stop);
  System<T> own = detail::with_tables_repeated(
      detail::memoryless(system.detached(), setting, "a steady state"), start, period, limits::periods + 2);
  const detail::Vector<Jet> unknowns = detail::cycle_unknowns(own);
  int count = 0;
  for (const Jet jet : unknowns) {
    const int symbol = own.graph()[own.parameter(own.free_name("cycle", count), T(0)).id()].symbol();
    setting.directions.push_back(
        {"the start of " + detail::print(own.graph(), jet), symbol, -1, jet.variable});
  }
  detail::enter(setting.sensitivity);
  setting.has_stop = false;
  setting.is_for_run = true;
  // The error of one period comes back as many times as a disturbance takes periods to decay.
  Options<T> strict = options;
  const T finest = detail::math::pow(detail::math::epsilon<T>(), detail::math::ratio<T>(3, 4));
  strict.rtol = detail::math::min<T>(options.rtol, detail::math::max<T>(options.rtol / T(10'000), finest));
  strict.atol *= strict.rtol / options.rtol;
  const detail::Simulation<T> first = detail::run_at_start<T>({system, setting, strict}, own);
  const detail::Cycle<T> cycle = detail::Shooting<T>({system,
                                                      unknowns,
                                                      start,
                                                      period,
                                                      {options.rtol, options.atol},
                                                      {options.max_steps, options.max_events},
                                                      options.observer})
                                     .find(first);
  std::vector<std::string> warnings = first.output().warnings;
  for (const auto* more : {&cycle.output->warnings, &cycle.warnings})
    warnings.insert(warnings.end(), more->begin(), more->end());
  SteadyState<T> steady{.solution = Solution<T>(cycle.output),
                        .time = start,
                        .period = period,
                        .totals = cycle.totals,
                        .periods = cycle.periods,
                        .warnings = detail::distinct(warnings)};
  detail::judge_cycle(steady, cycle);
  return steady;
}

}  // namespace amenable
