#pragma once

#include <amenable/sensitivity/adjoint_run.hpp>
#include <amenable/sensitivity/support.hpp>
#include <amenable/solve/directions.hpp>
#include <amenable/solve/gradient.hpp>
#include <amenable/solve/gradient_check.hpp>
#include <amenable/solve/preparation.hpp>
#include <amenable/stationary/past_dependence.hpp>

namespace amenable {
namespace detail {

template <Scalar T>
class GradientProblem {
 public:
  GradientProblem(const System<T>& system, const T& start, const std::vector<CostTerm<T>>& cost,
                  const std::vector<Expr<T>>& by, const Options<T>& options)
      : system_(system.detached()), options_(options) {
    refuse_options(options, "a gradient", true);
    if (options.integrator == Integrator::taylor)
      throw Error(ErrorKind::unsupported, "the integrator 'taylor' gives no gradient. Use 'auto'");
    if (cost.empty()) throw Error(ErrorKind::unspecified, "the cost has no terms");
    options_.integrator = Integrator::radau;
    for (const auto& [time, value] : cost) {
      setting_of(start, time, options);
      const NodeId root =
          value.graph() ? value.node_in(system.graph()) : system_.graph().constant(value.number());
      plan_.terms.push_back({time, system_.wrap(with_variables_for_integrals(root))});
    }
    setting_ = setting_of(start, order_terms(start), options);
    check_step_count(options, start, setting_.stop);
    check_specified(system_);
    check_tables(system_, start, setting_.stop);
    memoryless(system_.detached(), setting_, "a gradient");
    add_directions(system_, rebound(by, system, system_), setting_);
    plan_.directions = std::exchange(setting_.directions, {});
    check_directions();
    setting_.is_for_run = setting_.is_for_adjoint = true;
    enter(setting_.sensitivity);
    plan_.most_steps = options.max_steps;
    plan_.most_bytes = options.max_journal;
    plan_.observer = options.observer;
  }

  void set(const Eigen::Matrix<T, Eigen::Dynamic, 1>& values) {
    if (values.size() != std::ssize(plan_.directions)) {
      throw Error(ErrorKind::unsupported, "there are " + format_count(values.size(), "value") +
                                              " for a gradient by " +
                                              std::to_string(plan_.directions.size()));
    }
    Vector<NewValue<T>> all;
    for (std::size_t k = 0; k < plan_.directions.size(); ++k) {
      all.push_back({plan_.directions[k].symbol, values[k]});
      if (math::is_finite(values[k])) continue;
      throw Error(ErrorKind::unspecified, "the value of " + plan_.directions[k].name + " is " +
                                              format_number(values[k]) + "; give it a finite one");
    }
    plan_.values = std::move(all);
  }
  void reset() { plan_.values.clear(); }

  Gradient<T> solve() {
    const Task<T> task{system_, setting_, options_};
    const bool is_ready = prepared_ && (prepared_->is_for(setting_.start, setting_.stop, plan_.values) ||
                                        prepared_->try_restart(task, plan_.values));
    if (!is_ready) prepare(task);
    AdjointResult<T> result = AdjointRun<T>(prepared_->rewind(), plan_).solve();
    if (result.is_doubtful) GradientCheck<T>(system_, setting_, options_, plan_, result).confirm();
    Gradient<T> found{result.cost, Eigen::Matrix<T, Eigen::Dynamic, 1>(result.gradient.size()),
                      std::move(result.warnings), result.statistics};
    for (std::size_t k = 0; k < result.gradient.size(); ++k) {
      found.gradient[k] = result.gradient[k];
      if (math::is_finite(result.gradient[k])) continue;
      throw Error(ErrorKind::singular_point,
                  "the cost has no finite derivative by " + plan_.directions[k].name);
    }
    return found;
  }

 private:
  NodeId with_variables_for_integrals(NodeId root) {
    Graph<T>& graph = system_.graph();
    for (const NodeId id : integrals_in(graph, {&root, 1})) {
      if (variables_.contains(id)) continue;
      const Expr<T> variable = system_.variable(system_.free_name("cost", integrals_));
      system_.equation(variable - system_.wrap(id), "an integral of the cost");
      variables_[id] = variable.id();
    }
    return substitute(graph, root, variables_);
  }

  /// Returns the stop time.
  T order_terms(const T& start) {
    sort_by(plan_.terms, [&](const auto& term) { return math::abs<T>(term.time - start); });
    const T& stop = plan_.terms.back().time;
    for (const auto& term : plan_.terms) {
      if (math::sign<T>(term.time - start) * math::sign<T>(stop - start) >= T(0)) continue;
      throw Error(ErrorKind::unsupported,
                  "the cost has terms at " + format_number(term.time) + " and " + format_number(stop) +
                      ", on opposite sides of the start time, but a run goes one way");
    }
    return stop;
  }

  void check_directions() const {
    Setting<T> open;
    for (const int symbol : system_.behaviour().unknown_parameters) open.varied.push_back(symbol);
    const Vector<int> following = moving_parameters(system_, open);
    Set<int> seen;
    for (const Direction& direction : plan_.directions) {
      if (place_in(following, direction.symbol) >= 0)
        throw Error(ErrorKind::unsupported, "there is no gradient by " + direction.name +
                                                ", which follows from the initial equations");
      if (direction.variable >= 0 &&
          system_.variables()[system_.column(direction.variable)].domain != Domain::real)
        throw Error(ErrorKind::unsupported,
                    "there is no gradient by " + direction.name + ", which is not real");
      if (seen.contains(direction.symbol))
        throw Error(ErrorKind::unsupported, "the gradient is taken by " + direction.name + " twice");
      seen.insert(direction.symbol);
    }
  }

  void prepare(const Task<T>& task) {
    prepared_ = nullptr;
    System<T> own = system_.detached();
    // The bindings must stay for the derivatives, so other values come as those of the start do.
    Task<T> with_values = task;
    with_values.inputs = plan_.values;
    const auto prepared = make_counted<Preparation<T>>(with_values.prepare(own), task, plan_.values);
    if (!prepared->is_generic()) throw special_values(plan_.directions);
    prepared_ = prepared;
  }

  System<T> system_;
  Options<T> options_;
  Setting<T> setting_;
  typename AdjointRun<T>::Plan plan_{};
  NodeMap variables_;  // For the integrals.
  int integrals_ = 0;
  Counted<Preparation<T>> prepared_;
};

}  // namespace detail

template <Scalar T>
Adjoint<T>::Adjoint(const System<T>& system, const std::type_identity_t<T>& start,
                    const std::vector<CostTerm<T>>& cost, const std::vector<Expr<T>>& by,
                    const Options<T>& options)
    : problem_(detail::make_counted<detail::GradientProblem<T>>(system, start, cost, by, options)) {}

template <Scalar T>
Gradient<T> Adjoint<T>::operator()() {
  problem_->reset();
  return problem_->solve();
}

template <Scalar T>
Gradient<T> Adjoint<T>::operator()(const Eigen::Matrix<T, Eigen::Dynamic, 1>& values) {
  problem_->set(values);
  return problem_->solve();
}

}  // namespace amenable
