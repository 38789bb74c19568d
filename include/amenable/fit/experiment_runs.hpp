#pragma once

// The misfits of one experiment, and their slopes, at any values of the unknowns.

#include <algorithm>
#include <amenable/evaluate/guesses.hpp>
#include <amenable/fit/experiment.hpp>
#include <amenable/fit/fit_options.hpp>
#include <amenable/fit/least_squares.hpp>
#include <amenable/solve/directions.hpp>
#include <amenable/solve/solver.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
std::string name_of(const Measured<T>& quantity) {
  return quantity.name.empty() ? to_string(quantity.output) : quantity.name;
}

/// The value of an expression in numbers and parameters.
template <Scalar T>
T given_value(const System<T>& system, const Expr<T>& e) {
  Point<T> point;
  set_parameters(
      system, Setting<T>{}, [](int, const Noisy<T>& value) { return value; }, point);
  return evaluate(system.graph(), e.node_in(system.graph()), point).value;
}

template <Scalar T>
class ExperimentRuns {
 public:
  /// A measurement whose weight is not 0.
  struct Cell {
    std::size_t quantity, row;
    T value, weight;
  };

  /// `own` are the places of the unknowns that hold in it.
  ExperimentRuns(const Experiment<T>& experiment, const std::vector<Unknown<T>>& unknowns,
                 std::vector<std::size_t> own, Options<T> options)
      : system_(experiment.system.detached()),
        own_(std::move(own)),
        start_(experiment.start),
        stop_(experiment.stop()) {
    read_cells(experiment);
    sampling_.outputs = rebound(sampling_.outputs, experiment.system, system_);
    options.sensitivities.clear();
    for (const std::size_t j : own_) options.sensitivities.push_back(unknowns[j].target);
    options.sensitivities = rebound(options.sensitivities, experiment.system, system_);
    for (const Expr<T>& target : options.sensitivities) parameters_.push_back(parameter_for(system_, target));
    options.estimate_error = false;
    solvers_.emplace_back(system_, options);
    solvers_.emplace_back(system_, with_smaller_errors(options));
  }

  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }

  /// Fills the residuals from `first` on, and their slopes. Returns the warnings of the run.
  template <std::floating_point Real>
  std::vector<std::string> run(const std::vector<T>& values, bool is_strict, std::size_t first,
                               Misfits<Real>& misfits) {
    Solver<T>& solver = solvers_[is_strict ? 1 : 0];
    for (std::size_t k = 0; k < own_.size(); ++k) solver.set(parameters_[k], values[own_[k]]);
    std::vector<Row<T>> rows;
    const Solution<T> solution =
        solver.stream(start_, stop_, sampling_, [&](const Row<T>& row) { rows.push_back(row); });
    if (solution.end_time() != stop_) {
      throw Error(ErrorKind::integration_failed, "the run ends at time " +
                                                     format_number(solution.end_time()) +
                                                     ", before the measurement at " + format_number(stop_) +
                                                     ": " + solution.termination().value_or(""));
    }
    const std::size_t width = sampling_.outputs.size(), height = misfits.residuals.size();
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      const Cell& cell = cells_[i];
      const Row<T>& row = rows[cell.row];
      const auto weighted = [&](const T& value) {
        const auto result = static_cast<Real>(T(cell.weight * value));
        if (math::is_finite(result * result)) return result;
        throw Error(ErrorKind::integration_failed, "the misfit of " + names_[cell.quantity] + " at time " +
                                                       format_number(row.time) +
                                                       ", or its slope, is too large or is not a number");
      };
      misfits.residuals[first + i] = weighted(row.values[cell.quantity] - cell.value);
      misfits.rounding = std::hypot(misfits.rounding, weighted(math::epsilon<T>() * cell.value));
      for (std::size_t k = 0; k < own_.size(); ++k)
        misfits.slopes[own_[k] * height + first + i] = weighted(row.values[(k + 1) * width + cell.quantity]);
    }
    return solution.warnings();
  }

 private:
  void read_cells(const Experiment<T>& experiment) {
    std::vector<T> times;
    for (const Measured<T>& quantity : experiment.measured) {
      check(quantity);
      times.insert(times.end(), quantity.times.begin(), quantity.times.end());
    }
    sort(times);
    times.erase(std::unique(times.begin(), times.end()), times.end());
    for (const Measured<T>& quantity : experiment.measured) {
      for (std::size_t i = 0; i < quantity.times.size(); ++i) {
        const T weight = quantity.weights.empty() ? T(1) : quantity.weights[i];
        const std::size_t row =
            std::lower_bound(times.begin(), times.end(), quantity.times[i]) - times.begin();
        if (weight > T(0)) cells_.push_back({names_.size(), row, quantity.values[i], weight});
      }
      names_.push_back(name_of(quantity));
      sampling_.outputs.push_back(quantity.output);
    }
    if (cells_.empty()) throw Error(ErrorKind::unspecified, "there is no measurement with a weight above 0");
    if (times.front() < start_ && start_ < times.back()) {
      throw Error(ErrorKind::unsupported, "the measurements from time " + format_number(times.front()) +
                                              " to " + format_number(times.back()) +
                                              " lie on both sides of the start at " + format_number(start_));
    }
    sampling_.times = std::move(times);
  }

  static void check(const Measured<T>& quantity) {
    const auto refuse = [&](const std::string& text) {
      throw Error(ErrorKind::unsupported, "the measurements of " + name_of(quantity) + " have " + text);
    };
    const std::string times = " for " + format_count(quantity.times.size(), "time");
    if (quantity.values.size() != quantity.times.size())
      refuse(format_count(quantity.values.size(), "value") + times);
    if (!quantity.weights.empty() && quantity.weights.size() != quantity.times.size())
      refuse(format_count(quantity.weights.size(), "weight") + times);
    for (const std::vector<T>* numbers : {&quantity.times, &quantity.values, &quantity.weights}) {
      for (const T& number : *numbers) {
        if (!math::is_finite(number)) refuse("a number that is not finite");
        if (numbers == &quantity.weights && number < T(0)) refuse("a negative weight");
      }
    }
  }

  /// A tenth of the errors is enough to show them. The longest step shrinks by an irrational factor, so that
  /// the steps differ also where it binds.
  [[nodiscard]] Options<T> with_smaller_errors(Options<T> options) const {
    const T factor = std::clamp<T>(options.rtol / (T(32) * math::epsilon<T>()), T(1), T(10));
    options.rtol /= factor;
    options.atol /= factor;
    if (stop_ != start_)
      options.max_step = options.max_step.value_or(T(math::abs<T>(stop_ - start_) / T(8))) / math::sqrt(T(2));
    options.max_steps = std::min(options.max_steps, std::numeric_limits<std::int64_t>::max() / 2) * 2;
    return options;
  }

  System<T> system_;
  std::vector<std::size_t> own_;
  T start_, stop_;
  std::vector<Cell> cells_;
  std::vector<std::string> names_;  // Of the quantities.
  Sampling<T> sampling_;
  std::vector<Expr<T>> parameters_;  // That stand for its unknowns.
  std::vector<Solver<T>> solvers_;   // As asked for, and stricter.
};

}  // namespace amenable::detail
