#pragma once

// The outputs of a routine as functions that the graph can call.

#include <amenable/modelica/functions/routine_machine.hpp>
#include <mutex>
#include <span>
#include <vector>

namespace amenable::detail::flat {

/// Computes all outputs at once, and keeps them for the calls that ask for the others.
template <Scalar T>
class RoutineRunner {
 public:
  RoutineRunner(Counted<const Routines<T>> routines, int routine)
      : routines_(std::move(routines)), routine_(routine) {}

  T evaluate(int output, std::span<const T> at, std::span<const int> by) const {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock) return derivatives(at, by, shared_)[output];
    Workspace own;
    return derivatives(at, by, own)[output];
  }

  /// A sample of the rounding error of an output.
  T rounding_error(int output, std::span<const T> at) const {
    return evaluate(output, at, {&by_rounding, 1});
  }

  [[nodiscard]] std::uint64_t path(std::span<const T> at) const {
    RoutineMachine<T> machine;
    machine.path = 0;
    std::vector<T> numbers(at.begin(), at.end());
    machine.run(*routines_, routine_, 1, numbers);
    return *machine.path;
  }

 private:
  /// Enough for the derivatives that an integrator asks for at all the stages of a step.
  static constexpr std::size_t kept_calls = 64;

  /// In place of the number of an argument.
  static constexpr int by_rounding = -1;

  struct Known {
    std::vector<T> at, outputs;
    std::vector<int> by;
  };

  struct Workspace {
    RoutineMachine<T> machine;
    std::vector<Known> known;
    std::size_t calls = 0;
    std::vector<T> numbers;
  };

  /// The reference holds until the next call.
  const std::vector<T>& derivatives(std::span<const T> at, std::span<const int> by, Workspace& space) const {
    for (std::size_t age = 1; age <= space.known.size(); ++age) {
      const Known& known = space.known[(space.calls - age) % kept_calls];
      if (std::ranges::equal(known.at, at) && std::ranges::equal(known.by, by)) return known.outputs;
    }
    const int width = 1 << by.size();
    space.numbers.assign(at.size() * width, T(0));
    for (std::size_t k = 0; k < at.size(); ++k) space.numbers[k * width] = at[k];
    const bool is_noise = !by.empty() && by[0] == by_rounding;
    space.machine.rounding = is_noise ? std::optional(Random()) : std::nullopt;
    for (std::size_t k = 0; k < by.size() && !is_noise; ++k) space.numbers[by[k] * width + (1 << k)] = T(1);
    space.machine.run(*routines_, routine_, width, space.numbers);
    Known found{{at.begin(), at.end()}, {}, {by.begin(), by.end()}};
    for (std::size_t k = width - 1; k < space.numbers.size(); k += width)
      found.outputs.push_back(space.numbers[k]);
    if (!by.empty() && !is_noise && space.machine.has_iterated()) compare_with_differences(found, space);
    if (space.known.size() < kept_calls) space.known.emplace_back();
    return (space.known[space.calls++ % kept_calls] = std::move(found)).outputs;
  }

  /// The derivative of an iteration need not be that of its limit: bisection has none but 0. The true one
  /// lies between the quotients to either side. Where ours does not, their mean takes its place.
  void compare_with_differences(Known& found, Workspace& space) const {
    const std::span<const int> lower = std::span(found.by).first(found.by.size() - 1);
    std::vector<T> at = found.at;
    T& x = at[found.by.back()];
    const T here = x, epsilon = math::epsilon<T>();
    // This balances the errors of truncation and of rounding in a central difference.
    const T step = math::pow(epsilon, math::ratio<T>(1, 3)) * (here == T(0) ? T(1) : math::abs(here));
    const std::vector<T> middle = derivatives(at, lower, space);
    x = here - step;
    const std::vector<T> before = derivatives(at, lower, space);
    x = here + step;
    const std::vector<T>& after = derivatives(at, lower, space);
    for (std::size_t k = 0; k < middle.size(); ++k) {
      const T left = (middle[k] - before[k]) / step, right = (after[k] - middle[k]) / step;
      const T mean = (left + right) / T(2), rounding = T(4) * epsilon * math::abs(middle[k]) / step;
      if (math::abs(found.outputs[k] - mean) > math::abs(right - left) + rounding) found.outputs[k] = mean;
    }
  }

  Counted<const Routines<T>> routines_;
  int routine_;
  mutable std::mutex mutex_;
  mutable Workspace shared_;
};

template <Scalar T>
class RoutineOutput final : public Callee<T> {
 public:
  RoutineOutput(const Routine& code, Counted<const RoutineRunner<T>> runner, int output,
                const Vector<Counted<const CalleeBase>>& its_meshes)
      : Callee<T>(code.name, code.inputs, Hyperdual<T>::highest_order),
        runner_(std::move(runner)),
        output_(output) {
    this->may_switch = true;
    this->exact_order = 0;  // For rounding errors, a difference is good enough, and cheaper.
    this->meshes = its_meshes;
  }

  /// A derivative is taken to lose as many digits as the value does.
  [[nodiscard]] Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const override {
    const T value = evaluate(at, by), least = math::epsilon<T>() * math::abs(value);
    const T sample = math::abs(runner_->rounding_error(output_, at));
    const T error = by.empty() ? sample : T(sample * math::abs<T>(value / evaluate(at, {})));
    const T most = by.empty() ? error : T(math::sqrt(math::epsilon<T>()) * math::abs(value));
    return {value, math::is_finite(error) ? T(least + math::min(error, most)) : least};
  }

  [[nodiscard]] std::uint64_t branch(std::span<const T> at) const override { return runner_->path(at); }

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    return runner_->evaluate(output_, at, by);
  }

 private:
  Counted<const RoutineRunner<T>> runner_;
  int output_;
};

}  // namespace amenable::detail::flat
