#pragma once

#include <amenable/events/mode.hpp>
#include <amenable/integrate/radau.hpp>
#include <amenable/integrate/taylor.hpp>
#include <memory>
#include <optional>
#include <string>

namespace amenable::detail {

/// Those of Radau IIA over most of a run. In lanes, more cost little.
template <Scalar T>
int usual_stages(const T& rtol) {
  return Vectorizable<T> ? most_stages<T>() : StepControl<T>::first_stages(rtol);
}

/// The integrators of one round, each built when it is first wanted. A run works on copies.
template <Scalar T>
class Compiled {
 public:
  Compiled(const Phase<T>& phase, const Control<T>& control, std::shared_ptr<Tableaux<T>> tableaux)
      : mode_(phase.mode),
        round_(phase.round),
        control_(control),
        tableaux_(std::move(tableaux)),
        written_(as_written(root(), *round_, phase.point, mode_->repairer.setting())) {
    if (!mode_->repairer.integral_states().remembered.empty())
      obstacle_ = "the integrals are taken over the stored past";
    for (const auto& [residual, name] : round_->structure.system.equations()) {
      if (const auto found = varying_switch(graph(), residual.id()))
        obstacle_ = name + " switches without an event at " + print(graph(), *found, 60);
    }
    count_work();
  }

  const Radau<T>& radau() {
    if (radau_) return *radau_;
    return radau_.emplace(graph(),
                          with_integrals_as_inputs(written_ ? *written_ : differentiated(root(), *round_),
                                                   graph(), mode_->repairer.integral_states().remembered),
                          control_, tableaux_);
  }

  /// There must be no obstacle. The point gives the parameters for which it is first compiled.
  const Taylor<T>& taylor(const Point<T>& point) {
    if (!taylor_) taylor_.emplace(*round_, differentiated(root(), *round_), control_).load(point);
    return *taylor_;
  }

  /// Why the equations have no Taylor series, or nothing.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

  /// Whether the equations of a method hold only locally.
  [[nodiscard]] bool expires(bool of_taylor) const { return (of_taylor || !written_) && round_->expires(); }

  /// Whether Radau's values are all that a series needs to begin.
  [[nodiscard]] bool shares_jets() const {
    return !written_ || (round_ == &root() && written_->jets == round_->prolongation.jets());
  }

  /// Of one of Radau's steps, in the units of `Taylor::work`.
  [[nodiscard]] std::int64_t radau_work() const { return radau_work_; }

 private:
  [[nodiscard]] const Round<T>& root() const { return mode_->repairer.root(); }
  [[nodiscard]] Graph<T>& graph() const { return root().structure.system.graph(); }

  void count_work() {
    const std::vector<Constraint>& rows = written_ ? written_->equations : round_->prolongation.constraints();
    std::vector<NodeId> roots = residuals_of(rows);
    std::int64_t entries = 0;
    for (const Constraint& row : rows) entries += std::ssize(row.slopes);
    const auto nodes = std::ssize(graph().reachable(roots));
    const auto jets = std::ssize(written_ ? written_->jets : round_->prolongation.jets());
    const std::int64_t stages = usual_stages(control_.rtol);
    radau_work_ = 300 + 11 * nodes + 22 * jets + 32 * entries;
    if (!Vectorizable<T>) radau_work_ = radau_work_ * stages * (stages + 12) / 64;
  }

  std::shared_ptr<Mode<T>> mode_;
  const Round<T>* round_;
  Control<T> control_;
  std::shared_ptr<Tableaux<T>> tableaux_;
  std::optional<Formulation> written_;
  std::string obstacle_;
  std::int64_t radau_work_ = 0;
  std::optional<Radau<T>> radau_;
  std::optional<Taylor<T>> taylor_;
};

}  // namespace amenable::detail
