#pragma once

// The unknowns and the experiments of a fit, as a problem of least squares.

#include <amenable/core/function_ref.hpp>
#include <amenable/fit/experiment_runs.hpp>
#include <amenable/fit/fit_result.hpp>
#include <amenable/fit/least_squares.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <FitScalar T>
class FitProblem final : public LeastSquaresProblem<double> {
 public:
  FitProblem(const std::vector<Experiment<T>>& experiments, std::vector<Unknown<T>> unknowns,
             const FitOptions<T>& options)
      : experiments_(experiments), unknowns_(std::move(unknowns)), options_(options) {
    if (experiments.empty() || unknowns_.empty())
      throw Error(ErrorKind::unspecified, "a fit needs an experiment, and something to estimate");
    if (options.max_trials <= 0) throw Error(ErrorKind::unsupported, "max_trials must be positive");
    for (Unknown<T>& unknown : unknowns_) add(unknown);
    for (std::size_t e = 0; e < experiments.size(); ++e) {
      in_experiment(e,
                    [&] { runs_.emplace_back(experiments[e], unknowns_, unknowns_of(e), options.solver); });
      height_ += runs_.back().cells().size();
    }
  }

  /// At the first values, where a failure leaves nothing to retry.
  Misfits<double> begin() {
    try {
      ++trials_;
      return misfits_at(values_, false, warnings_);
    } catch (const Error& error) {
      throw Error(error.kind(), "the fit cannot begin with " + describe(values_) + ": " + error.what());
    }
  }

  std::optional<Misfits<double>> try_step(const std::vector<double>& step) override {
    ++trials_;
    tried_ = values_;
    for (std::size_t j = 0; j < step.size(); ++j) tried_[j] = within(unknowns_[j], tried_[j] + T(step[j]));
    try {
      return misfits_at(tried_, false, tried_warnings_);
    } catch (const Error& error) {
      ++failed_trials_;
      failure_.emplace(error.kind(), "with " + describe(tried_) + ": " + error.what());
      return std::nullopt;
    }
  }

  void accept() override {
    values_ = tried_;
    warnings_ = tried_warnings_;
  }

  std::optional<Misfits<double>> try_stricter() override {
    try {
      std::vector<std::string> ignored;
      return misfits_at(values_, true, ignored);
    } catch (const Error& error) {
      stricter_failure_ = error.what();
      return std::nullopt;
    }
  }

  bool may_go_on(double progress) override {
    return trials_ < options_.max_trials && (!options_.observer || options_.observer(progress));
  }

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const std::vector<T>& values() const { return values_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  [[nodiscard]] int trials() const { return trials_; }
  [[nodiscard]] int failed_trials() const { return failed_trials_; }
  [[nodiscard]] const std::optional<Error>& last_failure() const { return failure_; }
  [[nodiscard]] const std::string& stricter_failure() const { return stricter_failure_; }

  /// The norm of the weighted measurements.
  [[nodiscard]] double size_of_data() const {
    double size = 0;
    for (const ExperimentRuns<T>& runs : runs_) {
      for (const auto& cell : runs.cells())
        size = std::hypot(size, static_cast<double>(T(cell.weight * cell.value)));
    }
    return size;
  }

  [[nodiscard]] std::string describe(const std::vector<T>& values) const {
    std::vector<std::string> settings;
    for (std::size_t j = 0; j < values.size(); ++j)
      settings.push_back(names_[j] + " = " + format_number(values[j], 7));
    return format_list(settings);
  }

  [[nodiscard]] System<T> fitted_system(std::size_t e) const {
    System<T> system = experiments_[e].system;
    for (const std::size_t j : unknowns_of(e)) {
      const Expr<T>& target = unknowns_[j].target;
      is_parameter(system, target) ? system.set(target, values_[j]) : system.fix(target, values_[j]);
    }
    return system;
  }

  [[nodiscard]] std::vector<typename Fit<T>::Agreement> agreements(const Misfits<double>& misfits) const {
    std::vector<typename Fit<T>::Agreement> all;
    auto residual = misfits.residuals.begin();
    for (std::size_t e = 0; e < runs_.size(); ++e) {
      const std::size_t first = all.size();
      for (const Measured<T>& quantity : experiments_[e].measured)
        all.push_back({experiment_name(e), name_of(quantity), 0, T(0)});
      for (const auto& cell : runs_[e].cells()) {
        const T misfit = T(*residual++) / cell.weight;
        all[first + cell.quantity].rms += misfit * misfit;
        ++all[first + cell.quantity].count;
      }
    }
    for (auto& each : all) {
      if (each.count > 0) each.rms = math::sqrt<T>(each.rms / T(static_cast<int>(each.count)));
    }
    return all;
  }

 private:
  static T within(const Unknown<T>& unknown, const T& value) {
    if (unknown.min && value < *unknown.min) return *unknown.min;
    return unknown.max && value > *unknown.max ? *unknown.max : value;
  }

  [[nodiscard]] std::string experiment_name(std::size_t e) const {
    return experiments_[e].name.empty() ? "experiment " + std::to_string(e + 1) : experiments_[e].name;
  }

  [[nodiscard]] std::string place(std::size_t e) const {
    return experiments_.size() > 1 ? "in " + experiment_name(e) + ", " : "";
  }

  void in_experiment(std::size_t e, FunctionRef<void()> work) const {
    try {
      work();
    } catch (const Error& error) {
      throw Error(error.kind(), place(e) + error.what());
    }
  }

  [[nodiscard]] std::vector<std::size_t> unknowns_of(std::size_t e) const {
    std::vector<std::size_t> own;
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      if (unknowns_[j].experiment.value_or(e) == e) own.push_back(j);
    }
    return own;
  }

  /// Checks an unknown, and finds its name and its first value.
  void add(const Unknown<T>& unknown) {
    const std::string target = to_string(unknown.target);
    const auto refuse = [&](const std::string& reason) {
      throw Error(ErrorKind::unsupported, target + " cannot be estimated" + reason);
    };
    const std::size_t home = unknown.experiment.value_or(0);
    if (home >= experiments_.size())
      refuse(" in the experiment at place " + std::to_string(home) + " of " +
             std::to_string(experiments_.size()) + "; count from 0");
    for (const Unknown<T>& earlier : std::span(unknowns_).first(names_.size())) {
      const bool is_apart = earlier.experiment && unknown.experiment && earlier.experiment != home;
      if (!is_apart && to_string(earlier.target) == target) refuse(" twice");
    }
    for (const std::optional<T>& bound : {unknown.min, unknown.max}) {
      if (bound && *bound != *bound) refuse(", for a bound is not a number");
    }
    if (unknown.min && unknown.max && *unknown.min > *unknown.max)
      refuse(" between " + format_number(*unknown.min) + " and the smaller " + format_number(*unknown.max));
    const System<T>& system = experiments_[home].system;
    name_of_varied(system, unknown.target);
    check_specified(system, false);
    Expr<T> first = unknown.target;
    if (!is_parameter(system, unknown.target)) {
      const auto start = system.starts().find(system.jet(unknown.target));
      if (start == system.starts().end() || !start->second.fixed)
        refuse(", for its start is not fixed; fix it at a first guess");
      first = start->second.value;
    } else if (system.behaviour().unknown_parameters.contains(system.graph()[first.id()].symbol())) {
      refuse(", for the initial equations are to give it; set it to a first guess");
    }
    names_.push_back((unknown.experiment ? experiment_name(home) + ":" : "") + target);
    values_.push_back(within(unknown, given_value(system, first)));
  }

  Misfits<double> misfits_at(const std::vector<T>& values, bool is_strict,
                             std::vector<std::string>& warnings) {
    Misfits<double> misfits{{}, std::vector<double>(height_), std::vector<double>(height_ * values.size())};
    for (std::size_t j = 0; j < values.size(); ++j) {
      misfits.places.push_back({static_cast<double>(values[j]), unknowns_[j].min == std::optional(values[j]),
                                unknowns_[j].max == std::optional(values[j])});
    }
    warnings.clear();
    for (std::size_t e = 0, first = 0; e < runs_.size(); first += runs_[e++].cells().size()) {
      in_experiment(e, [&] {
        for (const std::string& warning : runs_[e].run(values, is_strict, first, misfits))
          warnings.push_back(place(e) + warning);
      });
    }
    return misfits;
  }

  const std::vector<Experiment<T>>& experiments_;
  std::vector<Unknown<T>> unknowns_;
  const FitOptions<T>& options_;
  std::vector<ExperimentRuns<T>> runs_;
  std::size_t height_ = 0;  // The number of residuals.
  std::vector<std::string> names_;
  std::vector<T> values_, tried_;
  std::vector<std::string> warnings_, tried_warnings_;  // Of the runs there.
  int trials_ = 0, failed_trials_ = 0;
  std::optional<Error> failure_;
  std::string stricter_failure_;
};

}  // namespace amenable::detail
