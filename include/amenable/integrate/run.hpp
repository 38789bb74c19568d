#pragma once

#include <amenable/integrate/collapse.hpp>
#include <amenable/integrate/preparation.hpp>
#include <amenable/integrate/solution_impl.hpp>
#include <memory>
#include <optional>

namespace amenable::detail {

/// One integration from a prepared start to the stop.
template <Scalar T>
class Run {
 public:
  explicit Run(Preparation<T>& prepared)
      : prepared_(prepared),
        radau_(prepared.integrator(*prepared.start.round)),
        output_(std::make_shared<DenseOutput<T>>(prepared.origin)),
        shortfalls_(written().signature.variables, T(0)) {
    output_->trajectory.use(radau_.formulation().chains);
  }

  Solution<T> integrate(std::int64_t max_steps) && {
    const T& stop = prepared_.origin->setting.stop;
    while (radau_.time() != stop) {
      if (output_->statistics.steps == max_steps) {
        fail({ErrorKind::limit_exceeded, "the run reached its limit of " + format_count(max_steps, "step") +
                                             " " + at_time(radau_.time()) +
                                             "; raise max_steps, or loosen the tolerance"});
      }
      const Rejection rejection = radau_.try_step(stop, output_->trajectory, output_->statistics);
      if (calls_for_renewal(rejection) && renew()) continue;
      if (futile_renewals_ > most_futile_renewals) give_up(Rejection::drift);
      if (math::abs(radau_.next_step()) < radau_.shortest_step() && rejection != Rejection::none)
        give_up(rejection);
    }
    return finish();
  }

 private:
  [[nodiscard]] const Structure<T>& written() const { return prepared_.repairer.root().structure; }

  /// An embedding nears the end of its validity as a system nears a singular point: signs change, or steps
  /// shrink.
  /// And when ever shorter steps all fail, the fault may lie in a start that is only roughly consistent.
  bool calls_for_renewal(Rejection rejection) {
    constexpr int many_failures = 6;
    if (radau_.time() == renewed_at_) return false;
    if (!prepared_.expires || radau_.failures() >= many_failures) return radau_.failures() >= many_failures;
    const T length = math::abs(radau_.next_step());
    longest_step_ = math::max(longest_step_, math::min(length, prepared_.control().max_step));
    return rejection == Rejection::sign_change || rejection == Rejection::drift ||
           T(8) * length < longest_step_;
  }

  /// Repairs the system again at the present point, and makes that point consistent. False if that finds
  /// nothing to go on with.
  bool renew() {
    const bool has_gained =
        math::abs<T>(radau_.time() - renewed_at_) > math::abs(prepared_.control().span) / T(10'000'000);
    futile_renewals_ = has_gained ? 0 : futile_renewals_ + 1;
    renewed_at_ = radau_.time();
    longest_step_ = T(0);
    Point<T> point = present_point();
    const Round<T>* round = nullptr;
    try {
      Round<T>& found = prepared_.repairer.repair(point);
      if (!settle(found.prolongation, point, {}) && found.dependencies_at(point).empty() &&
          !found.zero_divisor(point))
        round = &found;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) fail(error);
    }
    if (round == nullptr || round->structure.dof() != prepared_.start.round->structure.dof() ||
        has_moved(point))
      return false;
    note_shortfalls();
    const T step = radau_.next_step();
    radau_ = prepared_.integrator(*round);
    radau_.recall(output_->trajectory, prepared_.origin->setting.stop);
    radau_.restart(point, step);
    output_->trajectory.use(radau_.formulation().chains);
    ++output_->statistics.renewals;
    return true;
  }

  [[nodiscard]] Point<T> present_point() const {
    Point<T> point = prepared_.start.point;
    point.time = Rounding<T>().round({radau_.time()});
    for (const auto& variable : written().system.variables()) {
      point.declare(variable.symbol, T(point.nominal(variable.symbol)), Hold::unguessed);
    }
    point.history = history_for(written().system, residuals_of<T>(written().system.equations()),
                                output_->trajectory, radau_.time(), 2);
    const std::vector<Jet>& jets = radau_.formulation().jets;
    for (std::size_t k = 0; k < jets.size(); ++k) point.set(jets[k], {radau_.values()[k]}, Hold::guessed);
    return point;
  }

  [[nodiscard]] bool has_moved(const Point<T>& point) const {
    const Formulation& formulation = radau_.formulation();
    for (int column = 0; column < written().signature.variables; ++column) {
      for (int k = formulation.chains[column].first; k <= formulation.chains[column].top; ++k) {
        if (!(math::abs<T>(point[formulation.jets[k]].value - radau_.values()[k]) <=
              T(10) * radau_.tolerances().of_jets[k]))
          return true;
      }
    }
    return false;
  }

  /// The time of a singularity is only as accurate as the run, so the true solution may end a little before
  /// this one.
  [[noreturn]] void give_up(Rejection cause) {
    Trajectory<T>& trajectory = output_->trajectory;
    const Error error = collapse(written(), radau_, trajectory, cause, prepared_.control().rtol);
    const T doubt = math::min<T>(T(10) * prepared_.control().rtol, math::ratio<T>(1, 10));
    trajectory.cut(trajectory.end() - doubt * (trajectory.end() - trajectory.start()));
    throw IntegrationError<T>(error, Solution<T>(output_));
  }

  [[noreturn]] void fail(const Error& error) { throw IntegrationError<T>(error, finish()); }

  void note_shortfalls() {
    for (std::size_t column = 0; column < shortfalls_.size(); ++column) {
      shortfalls_[column] = math::max(shortfalls_[column], radau_.tolerances().shortfalls()[column]);
    }
  }

  Solution<T> finish() {
    note_shortfalls();
    std::vector<int> columns;
    T greatest(0);
    for (int column = 0; column < std::ssize(shortfalls_); ++column) {
      if (shortfalls_[column] > T(10)) columns.push_back(column);
      greatest = math::max(greatest, shortfalls_[column]);
    }
    if (!columns.empty()) {
      output_->warnings.push_back("rounding error in " +
                                  format_list(variable_names(written().system, columns)) +
                                  " may pass the tolerance, by a factor of up to " +
                                  format_number(greatest, 2) + "; a wider scalar type would avoid that");
    }
    return Solution<T>(output_);
  }

  Preparation<T>& prepared_;
  Radau<T> radau_;
  std::shared_ptr<DenseOutput<T>> output_;
  std::vector<T> shortfalls_;
  T renewed_at_ = radau_.time();
  static constexpr int most_futile_renewals = 1000;
  int futile_renewals_ = 0;  // In a row, each almost at the time of the last.
  T longest_step_ = T(0);    // Since the last renewal.
};

}  // namespace amenable::detail
