#pragma once

#include <amenable/integrate/event_handler.hpp>
#include <amenable/integrate/integrators.hpp>
#include <amenable/integrate/origin.hpp>
#include <amenable/structure/aliases.hpp>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace amenable::detail {

/// All that comes before the first step of a run, and is the same for the next run.
template <Scalar T>
class Preparation {
 public:
  Phase<T> start;
  Notices notices;                        ///< Of the start.
  std::optional<EventHandler<T>> events;  ///< If the model has any. A run works on a copy.
  std::shared_ptr<const Origin<T>> origin;

  /// `solved` is the user's system on a graph of its own, perhaps without its aliases or with other guesses.
  Preparation(const System<T>& user_system, const Simplified<T>& solved, const Setting<T>& setting,
              const Control<T>& control, Regularization method, Integrator integrator, const T& slack)
      : control_(control) {
    Point<T> exact = is_hybrid(solved.system) ? start_hybrid(solved.system, setting, method, slack)
                                              : start_smooth(solved.system, setting, method, slack);
    const System<T>& integrated = start.mode->repairer.root().structure.system;
    for (const auto& [jet, bound, opposite] : trespasses(integrated, exact)) {
      notices.warnings.push_back(print(integrated.graph(), jet) + " starts at " +
                                 format_number(exact[jet].value) + ", beyond its bound " +
                                 format_number(bound) + "; no start within its bounds was found");
    }
    Origin<T> shared{user_system, setting, std::move(exact), static_cast<int>(integrated.variables().size()),
                     control.rtol};
    shared.find_symbols(integrated, solved.system.graph(), solved.aliases, hybrid_.get());
    origin = std::make_shared<const Origin<T>>(std::move(shared));
    integrators_.emplace(compiled(start), start.point, control, setting.stop, integrator);
  }

  Preparation(const Preparation&) = delete;
  Preparation& operator=(const Preparation&) = delete;

  /// Ready for the first step, in the memory of the last run.
  Integrators<T>& rewound() { return *(running_ = integrators_); }

  std::shared_ptr<Compiled<T>> compiled(const Phase<T>& phase) {
    if (const auto known = compiled_.find(phase.round); known != compiled_.end()) return known->second;
    if (compiled_.size() == Modes<T>::most_kept) compiled_.clear();
    return compiled_[phase.round] = std::make_shared<Compiled<T>>(phase, control_, tableaux_);
  }

  [[nodiscard]] const Control<T>& control() const { return control_; }

 private:
  // These give the start with the fixed values just as they were given.
  Point<T> start_smooth(const System<T>& system, const Setting<T>& setting, Regularization method,
                        const T& slack) {
    const auto mode = std::make_shared<Mode<T>>(system, setting, method);
    const Start<T> found = start_within_bounds(mode->repairer, slack);
    start = {mode, found.round, found.point};
    return found.with_exact_demands();
  }

  Point<T> start_hybrid(const System<T>& system, const Setting<T>& setting, Regularization method,
                        const T& slack) {
    const Accuracy<T> accuracy{control_.rtol, control_.atol};
    for (int degree = 0, needed = 3; degree < needed;
         needed = std::min(smooth_degree(system), limits::spline_degree)) {
      hybrid_ = std::make_unique<Hybrid<T>>(system, setting, degree = needed);
      modes_ = std::make_unique<Modes<T>>(*hybrid_, setting, method);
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

  Control<T> control_;
  std::unique_ptr<Hybrid<T>> hybrid_;
  std::unique_ptr<Modes<T>> modes_;
  std::shared_ptr<Tableaux<T>> tableaux_ = std::make_shared<Tableaux<T>>();
  std::map<const Round<T>*, std::shared_ptr<Compiled<T>>> compiled_;
  std::optional<Integrators<T>> integrators_, running_;
};

}  // namespace amenable::detail
