#pragma once

#include <amenable/core/error.hpp>
#include <amenable/core/random.hpp>
#include <amenable/core/team.hpp>
#include <amenable/core/text.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/regularize/method.hpp>
#include <amenable/steppers/integrator.hpp>
#include <amenable/symbolic/expr.hpp>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace amenable {

template <Scalar T>
class Solution;

namespace detail {
template <Scalar T>
T default_tolerance() {
  return math::max(math::ratio<T>(1, 1000000), T(1000) * math::epsilon<T>());
}
}  // namespace detail

template <Scalar T>
struct Options {
  /// The error of a step in a variable x stays within rtol·|x| + atol·nominal(x), between its ends too.
  T rtol = detail::default_tolerance<T>();
  T atol = detail::default_tolerance<T>();
  Regularization regularize = Regularization::automatic;
  Integrator integrator = Integrator::automatic;
  std::uint64_t seed = default_seed;  ///< Of the generic points at which ranks are taken.
  std::int64_t max_steps = 1'000'000;
  std::optional<T> max_step{};   ///< By default an eighth of the interval.
  bool separate_kernels = true;  ///< If not, every integral is taken over the stored past.

  // Of the search for branches.
  std::int64_t max_paths = 100'000;    ///< In one homotopy.
  std::int64_t max_boxes = 1'000'000;  ///< In one interval search.
  std::int64_t max_branches = 1000;

  /// Of the search for branches, and of an ensemble. 0 means one for each core. No result depends on it.
  int threads = 1;
  Team* team = nullptr;  ///< Processes that share that work.

  std::int64_t max_events = 1'000'000;
  /// Sees the solution so far after each step, and ends the run by returning false.
  std::function<bool(const Solution<T>&)> observer{};

  /// Parameters, and variables or derivatives whose starts are fixed: the solution gets its derivatives by
  /// them.
  std::vector<Expr<T>> sensitivities{};

  /// Whether to solve once more, with shorter steps, so that the solution can tell its `error`.
  bool estimate_error = false;

  /// With `least_norm`, redundant equations are left out, and the algebraic variables that they leave open
  /// get the least norm, in units of their nominal values.
  Undetermined undetermined = Undetermined::error;

  /// The bytes of a run that a gradient keeps at once. It computes the rest again, from checkpoints.
  std::int64_t max_journal = 16 << 20;
};

namespace detail {

template <Scalar T>
void check(const Options<T>& options) {
  const auto refusal = [](const std::string& name, const std::string& value, const std::string& range) {
    return Error(ErrorKind::unsupported, name + " is " + value + ", but must be " + range);
  };
  const T finest = T(8) * math::epsilon<T>();
  if (!(options.rtol >= finest && options.rtol < T(1))) {
    throw refusal("rtol", format_number(options.rtol),
                  "below 1 and, in this scalar type, at least " + format_number(finest, 2));
  }
  if (!(options.atol > T(0) && math::is_finite(options.atol)))
    throw refusal("atol", format_number(options.atol), "positive and finite");
  if (options.max_steps <= 0) throw refusal("max_steps", std::to_string(options.max_steps), "positive");
  if (options.max_events <= 0) throw refusal("max_events", std::to_string(options.max_events), "positive");
  if (options.max_step && !(*options.max_step > T(0)))
    throw refusal("max_step", format_number(*options.max_step), "positive");
}

/// Checks the options and the interval.
template <Scalar T>
Setting<T> setting_of(const T& start, const T& stop, const Options<T>& options) {
  check(options);
  if (math::is_finite<T>(stop - start))
    return {start, stop, options.seed, options.separate_kernels, options.undetermined};
  throw Error(ErrorKind::unsupported,
              "the interval from " + format_number(start) + " to " + format_number(stop) + " is not finite");
}

template <Scalar T>
void check_step_count(const Options<T>& options, const T& start, const T& stop) {
  const T most = static_cast<T>(
      static_cast<int>(std::min<std::int64_t>(options.max_steps, std::numeric_limits<int>::max())));
  if (!options.max_step || math::abs<T>(stop - start) / most <= *options.max_step) return;
  throw Error(ErrorKind::limit_exceeded, "with max_step " + format_number(*options.max_step) +
                                             " the run would pass its limit of " +
                                             format_count(options.max_steps, "step") + "; raise either");
}

/// Throws if an option is set that only a `Solver` takes.
template <Scalar T>
void refuse_options(const Options<T>& options, const std::string& taker, bool takes_observer) {
  const char* const option = options.observer && !takes_observer ? "observer"
                             : options.estimate_error            ? "estimate_error"
                             : !options.sensitivities.empty()    ? "sensitivities"
                                                                 : nullptr;
  if (option != nullptr)
    throw Error(ErrorKind::unsupported, taker + " does not take the option " + option + "; a Solver does");
}

/// For the run that another is measured against. Its error must be far smaller, also where `max_step` binds.
template <Scalar T>
Options<T> stricter(Options<T> options, const T& span) {
  const T factor = math::min<T>(T(1000), options.rtol / (T(32) * math::epsilon<T>()));
  if (factor < T(30)) {
    throw Error(ErrorKind::unsupported,
                "the error cannot be estimated at rtol " + format_number(options.rtol) +
                    ", for that takes a run at a far smaller one; loosen it, or use a wider scalar type");
  }
  options.rtol /= factor;
  options.atol /= factor;
  options.max_step = options.max_step.value_or(T(math::abs(span) / T(8))) / T(2);
  if (span == T(0)) options.max_step.reset();
  options.max_steps = std::min(options.max_steps, std::numeric_limits<std::int64_t>::max() / 8) * 8;
  options.estimate_error = false;
  options.observer = nullptr;
  options.sensitivities.clear();
  return options;
}

/// How far fixed values that repeat a constraint may miss it, relatively.
template <Scalar T>
T slack_of(const Options<T>& options) {
  return math::min(options.rtol, math::sqrt(math::epsilon<T>()));
}

}  // namespace detail
}  // namespace amenable
