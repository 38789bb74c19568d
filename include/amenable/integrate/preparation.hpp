#pragma once

#include <amenable/integrate/dense_output.hpp>
#include <amenable/integrate/radau.hpp>
#include <amenable/regularize/start.hpp>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace amenable::detail {

/// Refuses what can be analysed but not solved.
template <Scalar T>
void check_solvable(const System<T>& system) {
  check_specified(system);
  for (const auto& [residual, name] : system.equations()) {
    if (const auto found = varying_switch(system.graph(), residual.id())) {
      throw Error(ErrorKind::unsupported,
                  name + " switches at " + print(system.graph(), *found, 60) +
                      ", and events are not supported; write a smooth function in its place");
    }
  }
}

/// All that comes before the first step of a run, and is the same for the next run.
template <Scalar T>
class Preparation {
 public:
  Repairer<T> repairer;
  Start<T> start;
  std::shared_ptr<const Origin<T>> origin;
  bool expires = false;  ///< Whether the equations that are integrated hold only locally.

  /// `guessed` is the same system on a graph of its own, with other guesses.
  Preparation(const System<T>& system, const Setting<T>& setting, const Control<T>& control,
              Regularization method, const T& slack, const System<T>* guessed = nullptr)
      : repairer((guessed ? *guessed : system).detached(), setting, method),
        start(repairer),
        control_(control) {
    start.finish(repairer, slack);

    origin = std::make_shared<const Origin<T>>(
        Origin<T>{system, system.detached(), setting, start.with_exact_demands(),
                  repairer.root().structure.signature.variables, control.rtol});

    if (auto formulation = as_written(repairer.root(), *start.round, start.point, setting)) {
      is_as_written_ = true;
      integrators_.try_emplace(start.round, graph(), with_inputs(std::move(*formulation)), control,
                               tableaux_);
    } else {
      expires = start.round->expires();
    }
    integrator(*start.round).restart(start.point);
  }

  /// A run works on a copy. That of the start's round is ready for its first step.
  Radau<T>& integrator(const Round<T>& round) {
    const auto known = integrators_.find(is_as_written_ ? start.round : &round);
    if (known != integrators_.end()) return known->second;
    return integrators_
        .try_emplace(&round, graph(), with_inputs(differentiated(repairer.root(), round)), control_,
                     tableaux_)
        .first->second;
  }

  [[nodiscard]] const Control<T>& control() const { return control_; }

 private:
  Formulation with_inputs(Formulation formulation) {
    return with_integrals_as_inputs(std::move(formulation), graph(), repairer.integral_states().remembered);
  }

  Graph<T>& graph() { return repairer.root().structure.system.graph(); }

  Control<T> control_;
  bool is_as_written_ = false;
  std::shared_ptr<Tableaux<T>> tableaux_ = std::make_shared<Tableaux<T>>();
  std::map<const Round<T>*, Radau<T>> integrators_;
};

}  // namespace amenable::detail
