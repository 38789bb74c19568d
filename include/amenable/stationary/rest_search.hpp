#pragma once

// The search for a state of rest, from the start of a model whose time is held.
//
// Newton's method is trusted only while it contracts well, for from afar it finds negative concentrations.
// Until then the search follows the transient, with the integrators and their events, and tries again now and
// then. Where there are many states of rest side by side, only the transient knows which one it ends in, for
// a total may not be linear, or may hold in one mode only. A state that is not stable and far from the start,
// such as extinction, is seldom the one that is meant, so the transient goes on then too. If that never ends,
// implicit Euler steps damp it, and last of all Newton's method is damped.

#include <amenable/core/function_ref.hpp>
#include <amenable/stationary/drift.hpp>
#include <amenable/stationary/rest_equations.hpp>
#include <amenable/trajectory/solution.hpp>

namespace amenable::detail {

template <Scalar T>
struct FoundRest {
  Beginning<T> beginning;
  int totals;
  bool is_multiple;
  std::vector<std::string> kinks;  ///< The relations that are about to change there.
};

template <Scalar T>
class RestSearch {
  using Found = Optional<FoundRest<T>>;

 public:
  /// A model that `remembers` has discrete values that depend on the way.
  RestSearch(Simulation<T> start, const RunLimits& limits, bool remembers,
             std::function<bool(const Solution<T>&)> observer)
      : start_(std::move(start)),
        accuracy_{start_.model().options().control.rtol, start_.model().options().control.atol},
        limits_(limits),
        remembers_(remembers),
        observer_(std::move(observer)) {
    start_.forget_past();
  }

  FoundRest<T> find(const std::string& name, FunctionRef<bool(const FoundRest<T>&)> may_repel) && {
    Simulation<T> run = start_;
    std::string failure;
    Found fallback;
    try {
      do {
        Found found = by_newton(run, run.present(), false);
        if (found && distance(*found, run.present()) <= T(1)) return std::move(*found);
        if (!found || (fallback && distance(*found, fallback->beginning.exact) <= T(1))) continue;
        if (is_near_start(*found) || !may_repel(*found)) return std::move(*found);
        fallback = std::move(found);
      } while (
          follow_transient(run, fallback ? limits::transient_steps / impatience : limits::transient_steps));
    } catch (const Error& error) {
      failure = error.what();
    }
    if (is_ended_) throw Error(ErrorKind::limit_exceeded, "the observer ended the search for a steady state");
    if (fallback) return std::move(*fallback);
    for (const Simulation<T>* from : {&run, &start_}) {
      if (from == &run && !failure.empty()) continue;
      if (Found found = by_euler_steps(*from, run.time())) return std::move(*found);
      if (Found found = by_newton(*from, from->present(), true)) return std::move(*found);
    }
    const std::string course = drift_.describe(run, accuracy_);
    const std::string ending = failure.empty() ? "after a transient of " +
                                                     format_count(run.output().statistics.steps, "step") +
                                                     " and the time " + format_number(run.time(), 3)
                                               : "until the transient ends: " + failure;
    throw Error(ErrorKind::no_solution, "no steady state of " + name + " was found: " +
                                            (course.empty() ? "it is not at rest" : course) + " " + ending);
  }

 private:
  static constexpr int growth = 8;
  static constexpr int impatience = 16;  // Once there is a result to fall back on.

  T distance(const FoundRest<T>& found, const Point<T>& point) {
    return equations_of(found.beginning.phase.mode).distance(found.beginning.exact, point);
  }

  /// Within a quarter of each state's size, to which its nominal value is added.
  [[nodiscard]] bool is_near_start(const FoundRest<T>& found) const {
    const Point<T>&start = start_.last_event().point, &rest = found.beginning.exact;
    return std::ranges::all_of(start_.last_event().mode->states, [&](Jet jet) {
      const T &first = start.peek(jet).value, &last = rest.peek(jet).value;
      return jet.order > 0 || T(4) * math::abs<T>(last - first) <=
                                  math::max(math::abs(first), math::abs(last)) + start.nominal(jet.variable);
    });
  }

  RestEquations<T>& equations_of(const Counted<Mode<T>>& mode) {
    if (const auto known = equations_.find(mode.get())) return *known;
    return *equations_.add(mode.get(), make_counted<RestEquations<T>>(mode, accuracy_));
  }

  /// Until the steps have doubled, or the time has grown by a factor. Far longer steps than the model needs
  /// would add rounding error to its totals. False at the limit.
  bool follow_transient(Simulation<T>& run, int most_steps) {
    const std::int64_t most = std::min<std::int64_t>(limits_.steps, most_steps);
    const std::int64_t& steps = run.output().statistics.steps;
    const std::int64_t due = std::min(2 * steps + growth, most);
    const T later = T(growth) * run.time();
    if (steps >= most || run.time() * math::integer_power(math::epsilon<T>(), 4) > T(1)) return false;
    while (steps < due && (later == T(0) || run.time() < later)) {
      if (run.output().termination)
        throw Error(ErrorKind::no_solution, "it terminates, with " + *run.output().termination);
      if (run.time() == target_) {
        target_ = math::max<T>(T(growth) * target_, T(1));
        run.aim({target_, run.model().options().max_step.value_or(T(target_ / T(8))), T(0), T(2) * target_},
                limits_);
      }
      if (!run.step(target_)) continue;
      drift_.follow(run);
      is_ended_ = observer_ && !observer_(Solution<T>(run.recording().share()));
      if (is_ended_) return false;
    }
    return true;
  }

  /// Nothing if the model has no consistent point there, or ends.
  Optional<Beginning<T>> jump(const Simulation<T>& run, const Point<T>& to) {
    try {
      Beginning<T> beginning = run.moved_to(equations_of(run.last_event().mode).at_rest(to, run.present()));
      if (!beginning.report.termination) return beginning;
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): a trial may lead anywhere
    }
    return std::nullopt;
  }

  /// A root of one mode may lie in another, and then Newton's method goes on there.
  Found by_newton(const Simulation<T>& run, const Point<T>& guess, bool is_last_resort) {
    constexpr int most_switches = 8;
    const T least_damping = is_last_resort ? math::sqrt(math::epsilon<T>()) : T(1);
    const Point<T> anchor = run.present();
    Optional<Beginning<T>> first = is_last_resort ? jump(run, guess) : std::nullopt;
    const Counted<Mode<T>> mode = first ? first->phase.mode : run.last_event().mode;
    Optional<Rest<T>> rest =
        equations_of(mode).newton(first ? first->phase.point : guess, anchor, least_damping);
    for (int switches = 0; rest && switches < most_switches; ++switches) {
      Optional<Beginning<T>> there = jump(run, rest->point);
      if (!there) break;
      Phase<T>& phase = there->phase;
      RestEquations<T>& equations = equations_of(phase.mode);
      Optional<Rest<T>> again =
          equations.newton(phase.point, equations.at_rest(phase.point, phase.point), least_damping);
      if (again && equations.distance(again->point, rest->point) <= T(1)) {
        again->nullity = std::max(again->nullity, rest->nullity);
        std::vector<std::string> kinks =
            there->events ? there->events->on_the_verge(again->point) : std::vector<std::string>();
        if (!is_trusted(*again, !kinks.empty(), phase.mode, run, is_last_resort)) break;
        there->exact = phase.point = again->point;
        const int totals = again->nullity == 0 ? 0 : equations.totals(phase.point);
        return FoundRest<T>{std::move(*there), totals, rest->is_multiple || again->is_multiple,
                            std::move(kinks)};
      }
      if (remembers_ && !is_last_resort) break;
      rest = std::move(again);
    }
    return std::nullopt;
  }

  /// Beyond a kink there may be more states of rest, as there are where friction sticks.
  bool is_trusted(const Rest<T>& rest, bool has_kink, const Counted<Mode<T>>& mode, const Simulation<T>& run,
                  bool is_last_resort) {
    const Point<T> anchor = run.present();
    RestEquations<T>& equations = equations_of(mode);
    if (equations.distance(rest.point, anchor) <= T(1)) return true;
    if (!is_last_resort)
      return rest.nullity == 0 && !has_kink &&
             trespasses(mode->repairer.root().structure.system, rest.point).empty();
    return rest.nullity == 0 || (mode == run.last_event().mode && equations.has_linear_totals(rest, anchor));
  }

  /// Pseudo-transient continuation: each step is as long as the equations are about linear over it.
  Found by_euler_steps(const Simulation<T>& run, const T& length) {
    const int most_steps = -4 * math::binary_exponent(math::epsilon<T>());
    Phase<T> phase{run.last_event().mode, nullptr, run.present()};
    T rate = length > T(0) ? T(T(1) / math::min(length, T(1))) : T(1);
    for (int step = 0; step < most_steps; ++step) {
      RestEquations<T>& equations = equations_of(phase.mode);
      const Optional<Point<T>> next = equations.euler_step(phase.point, rate);
      Optional<Beginning<T>> there = next ? jump(run, *next) : std::nullopt;
      rate = there ? T(rate / T(4)) : T(rate * T(growth));
      if (!there) continue;
      const bool has_slowed = equations.distance(there->phase.point, phase.point) <= T(1);
      phase = std::move(there->phase);
      if (Found found = has_slowed ? by_newton(run, phase.point, true) : std::nullopt) return found;
    }
    return std::nullopt;
  }

  Simulation<T> start_;
  Accuracy<T> accuracy_;
  RunLimits limits_;
  bool remembers_, is_ended_ = false;
  std::function<bool(const Solution<T>&)> observer_;
  T target_ = T(0);
  Drift<T> drift_;
  Cache<const void*, RestEquations<T>> equations_;
};

}  // namespace amenable::detail
