#pragma once

#include <amenable/core/map.hpp>
#include <amenable/hybrid/event_handler.hpp>
#include <amenable/simplify/aliases.hpp>
#include <amenable/simulate/integrators.hpp>
#include <amenable/trajectory/origin.hpp>
#include <memory>
#include <string>

namespace amenable::detail {

/// All that comes before the first step of a run, and is the same for the next run.
template <Scalar T>
class Preparation {
 public:
  Phase<T> start;
  Notices notices;                        ///< Of the start.
  std::optional<EventHandler<T>> events;  ///< If the model has any. A run works on a copy.
  std::shared_ptr<const Origin<T>> origin;

  struct Wishes {
    Control<T> control;
    Regularization method;
    Integrator integrator;
    T slack;
  };

  /// `solved` is the user's system on a graph of its own, perhaps without its aliases or with other guesses.
  Preparation(const System<T>& user_system, Simplified<T> solved, const Setting<T>& setting,
              const Wishes& wishes)
      : wishes_(wishes), solved_(std::move(solved)) {
    if (is_hybrid(solved_.system)) {
      finish(user_system, setting, start_hybrid(solved_.system, setting));
      return;
    }
    const bool is_as_given =
        solved_.aliases.empty() && setting.directions.empty() && !has_integrals(user_system);
    start.mode = std::make_shared<Mode<T>>(
        solved_.system, is_as_given ? user_system : solved_.system.detached(), setting, wishes.method);
    finish(user_system, setting, start_smooth(guessed_point(integrated(), setting)));
  }

  /// Whether the repairs owe nothing to the present values of the varied parameters.
  bool is_generic() { return start.mode->repairer.is_generic(*start.round, start.point); }

  /// Finds the start for other values of the varied parameters, by symbol. False unless the same repairs suit
  /// them; this must then be restarted again before it is used. There must be no events.
  bool restart(const Map<int, T>& values) {
    const std::shared_ptr<const Origin<T>> last = origin;
    const auto adjusted = [&](int symbol, const Noisy<T>& value) {
      const auto found = values.find(symbol);
      return found == values.end() ? value : given(found->second);
    };
    try {
      Point<T> exact = start_smooth(guessed_point(integrated(), last->setting, adjusted));
      if (start.round != first_round_ || !compiled(start)->suits(start.point)) return false;
      finish(last->user_system, last->setting, std::move(exact));
      return true;
    } catch (const Error&) {
      return false;
    }
  }

  Preparation(const Preparation&) = delete;
  Preparation& operator=(const Preparation&) = delete;

  /// Ready for the first step, in the memory of the last run. A large one is not kept twice, but made again.
  Integrators<T>& rewound() {
    if (!compiled(start)->is_large()) return *(running_ = integrators_);
    if (!integrators_) make_integrators();
    running_ = std::exchange(integrators_, std::nullopt);
    return *running_;
  }

  std::shared_ptr<Compiled<T>> compiled(const Phase<T>& phase) {
    if (const auto known = compiled_.find(phase.round); known != compiled_.end()) return known->second;
    if (compiled_.size() == Modes<T>::most_kept) compiled_.clear();
    return compiled_[phase.round] = std::make_shared<Compiled<T>>(phase, control(), tableaux_);
  }

  [[nodiscard]] const Control<T>& control() const { return wishes_.control; }

 private:
  [[nodiscard]] const System<T>& integrated() const { return start.mode->repairer.root().structure.system; }

  void finish(const System<T>& user_system, const Setting<T>& setting, Point<T> exact) {
    for (const auto& [jet, bound, opposite] : trespasses(integrated(), exact)) {
      notices.warnings.push_back(print(integrated().graph(), jet) + " starts at " +
                                 format_number(exact[jet].value) + ", beyond its bound " +
                                 format_number(bound) + "; no start within its bounds was found");
    }
    Origin<T> shared{user_system, setting, std::move(exact),
                     static_cast<int>(integrated().variables().size()), control().rtol};
    shared.find_symbols(integrated(), solved_.system.graph(), solved_.aliases, hybrid_.get());
    origin = std::make_shared<const Origin<T>>(std::move(shared));
    first_round_ = start.round;
    make_integrators();
  }

  void make_integrators() {
    if (compiled(start)->is_large()) running_.reset();
    integrators_.emplace(compiled(start), start.point, control(), origin->setting.stop, wishes_.integrator);
  }

  // These give the start with the fixed values just as they were given.
  Point<T> start_smooth(Point<T> guesses) {
    Repairer<T>& repairer = start.mode->repairer;
    seed_tangents(integrated(), repairer.setting(), guesses);
    Start<T> found = start_within_bounds(repairer, std::move(guesses), wishes_.slack);
    notices.warnings = start.mode->complete_tangents(found);
    repairer.forget_witness();
    start.round = found.round;
    start.point = found.point;
    return found.with_exact_demands();
  }

  Point<T> start_hybrid(const System<T>& system, const Setting<T>& setting) {
    const T& slack = wishes_.slack;
    const Accuracy<T> accuracy{control().rtol, control().atol};
    for (int degree = 0, needed = 3; degree < needed;
         needed = std::min(smooth_degree(system), limits::spline_degree)) {
      hybrid_ = std::make_unique<Hybrid<T>>(system, setting, degree = needed);
      modes_ = std::make_unique<Modes<T>>(*hybrid_, setting, wishes_.method);
      start = events.emplace(*hybrid_, *modes_, setting, accuracy).start(slack, notices = {});
    }
    Point<T> exact = start.point;
    for (const Demand<T>& demand : events->iteration.demands) {
      if (demand.jet && math::abs<T>(exact[*demand.jet].value - demand.value.value) <=
                            slack * math::abs(demand.value.value))
        exact.at(*demand.jet) = demand.value;
    }
    return exact;
  }

  /// The degree of splines that keeps continuous all derivatives of the inputs that the start's mode takes.
  [[nodiscard]] int smooth_degree(const System<T>& system) const {
    if (hybrid_->inputs.empty()) return 0;
    const Graph<T>& graph = system.graph();
    int written = 0;
    for (const NodeId id : graph.reachable(residuals_of<T>(system.equations()))) {
      if (graph[id].op == Op::input) written = std::max(written, graph[id].jet().order);
    }
    const Structure<T>& structure = start.round->structure;
    int most = 0;
    for (std::size_t row = 0; row < structure.offsets.c.size(); ++row) {
      const NodeId residual = structure.system.equations()[row].residual.id();
      if ((structure.system.graph()[residual].dependence & on_time) != 0)
        most = std::max(most, structure.offsets.c[row]);
    }
    return (written + most + (start.round->steps.empty() ? 0 : start.round->steps.back().round) + 1) | 1;
  }

  Wishes wishes_;
  Simplified<T> solved_;
  const Round<T>* first_round_ = nullptr;
  std::unique_ptr<Hybrid<T>> hybrid_;
  std::unique_ptr<Modes<T>> modes_;
  std::shared_ptr<Tableaux<T>> tableaux_ = std::make_shared<Tableaux<T>>();
  Map<const Round<T>*, std::shared_ptr<Compiled<T>>> compiled_;
  std::optional<Integrators<T>> integrators_, running_;
};

}  // namespace amenable::detail
