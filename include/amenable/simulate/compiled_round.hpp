#pragma once

#include <amenable/compile/mode.hpp>
#include <amenable/compile/recollection.hpp>
#include <amenable/consistent/leading_jets.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/call_accuracy.hpp>
#include <amenable/steppers/pulse_guard.hpp>
#include <amenable/steppers/radau/radau.hpp>
#include <amenable/steppers/taylor/taylor.hpp>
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
class CompiledRound {
 public:
  /// If `is_generic`, they serve any values of the varied parameters.
  [[gnu::noinline]] CompiledRound(const Phase<T>& phase, const Control<T>& control,
                                  Counted<Tableaux<T>> tableaux, bool is_generic)
      : mode_(phase.mode),
        round_(phase.round),
        control_(control),
        tableaux_(std::move(tableaux)),
        is_as_written_(differentiates_held_past(*round_) ||
                       has_low_index(root(), *round_, phase.point, mode_->repairer.setting(), is_generic)),
        shares_jets_(!is_as_written_ || (round_ == &root() && root().structure.signature.highest_orders() ==
                                                                  root().structure.offsets.d)),
        pulse_guard_(PulseGuard<T>::of(root(), control.rtol)) {
    if (const CalleeBase* callee =
            graph().first_callee(residuals_of<T>(round_->structure.system.equations()))) {
      obstacle_ = "the function " + callee->name + " has no Taylor series";
      check_accuracy_of_calls(graph(), residuals_of(round_->prolongation.constraints()), control.rtol,
                              mode_->repairer.setting().is_differentiated() ? 1 : 0);
    }
    if (!mode_->repairer.integral_states().remembered.empty())
      obstacle_ = "the integrals are taken over the stored past";
    const Channels& channels = root().structure.system.channels();
    if (!channels.convolutions.empty()) obstacle_ = channels.convolutions[0].name + " is of fractional order";
    if (!channels.delays.empty()) obstacle_ = channels.delays[0].name + " reads the stored past";
    const auto& equations = round_->structure.system.equations();
    const bool has_switch = std::ranges::any_of(graph().reachable(residuals_of<T>(equations)),
                                                [&](NodeId id) { return is_switch(graph()[id].op); });
    for (std::size_t row = 0; has_switch && row < equations.size(); ++row) {
      const auto& [residual, name] = equations[row];
      if (const auto found = varying_switch(graph(), residual.id()))
        obstacle_ = name + " switches without an event at " + print(graph(), *found, 60);
    }
    if (!control.directions.empty()) obstacle_ = "it gives no sensitivities";
    count_work();
  }

  [[nodiscard]] const Round<T>& round() const { return *round_; }
  [[nodiscard]] const Control<T>& control() const { return control_; }

  [[gnu::noinline]] Radau<T> radau() {
    if (radau_) return *radau_;
    Formulation formulation = is_as_written_ ? as_written(root(), *round_) : differentiated(root(), *round_);
    if (!control_.directions.empty())
      formulation.moving = moving_parameters(root().structure.system, mode_->repairer.setting());
    if (mode_->recalls_past())
      Recollector<T>(formulation, root(), *round_).make_inputs(mode_->repairer.integral_states().remembered);
    Radau<T> built(graph(), std::move(formulation), control_, tableaux_);
    if (!is_large() || ++builds_ > 2) radau_ = built;
    return built;
  }

  /// Nothing if no operation in the equations can peak.
  [[nodiscard]] const Optional<PulseGuard<T>>& pulse_guard() const { return pulse_guard_; }

  /// Whether memory counts for more than the time to begin a run.
  [[nodiscard]] bool is_large() const { return root().prolongation.jets().size() > 5000; }

  /// Whether the equations for Radau IIA hold at a point with other parameters too.
  [[nodiscard]] bool suits(const Point<T>& point) const {
    return !is_as_written_ || differentiates_held_past(*round_) ||
           has_low_index(root(), *round_, point, mode_->repairer.setting());
  }

  /// There must be no obstacle. The point gives the parameters for which it is first compiled.
  [[gnu::noinline]] const Taylor<T>& taylor(const Point<T>& point) {
    if (!taylor_) taylor_.emplace(*round_, differentiated(root(), *round_), control_).load(point);
    return *taylor_;
  }

  /// Whether `leading_jets` can follow a jump of a parameter.
  bool jumps_linearly(int symbol) {
    if (round_ != &root() || !shares_jets_ || !obstacle_.empty()) return false;
    int& is_linear = linear_jumps_[symbol];
    if (is_linear == NodeMap::absent)
      is_linear =
          detail::jumps_linearly(round_->structure, round_->jacobian, round_->prolongation, symbol) ? 1 : 0;
    return is_linear != 0;
  }

  const LeadingJets<T>& leading_jets() {
    if (!leading_jets_) leading_jets_.emplace(round_->prolongation);
    return *leading_jets_;
  }

  /// For a run that is to allocate nothing once it has met this round, whatever method it turns to.
  void build_all(const Point<T>& point, bool with_taylor) {
    Recycler::expect_growth();
    if (is_large()) return;
    radau();
    if (with_taylor && obstacle_.empty()) taylor(point);
  }

  /// Why the equations have no Taylor series, or nothing.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

  /// Whether the equations of a method hold only locally.
  [[nodiscard]] bool expires(bool of_taylor) const {
    return (of_taylor || !is_as_written_) && round_->expires();
  }

  /// Whether Radau's values are all that a series needs to begin.
  [[nodiscard]] bool shares_jets() const { return shares_jets_; }

  /// Of one of Radau's steps, in the units of `Taylor::work`.
  [[nodiscard]] std::int64_t radau_work() const { return radau_work_; }

 private:
  [[nodiscard]] const Round<T>& root() const { return mode_->repairer.root(); }
  [[nodiscard]] Graph<T>& graph() const { return root().structure.system.graph(); }

  void count_work() {
    Vector<NodeId> roots;
    std::int64_t entries = 0;
    const auto count = [&](const Constraint& row) {
      roots.push_back(row.residual);
      entries += std::ssize(row.slopes);
    };
    auto jets = std::ssize(round_->prolongation.jets());
    if (is_as_written_) {
      for (const Constraint* row : written_rows(root())) count(*row);
      jets = std::ssize(mode_->states) + root().structure.signature.variables;
    } else {
      std::ranges::for_each(round_->prolongation.constraints(), count);
    }
    radau_work_ = detail::radau_work<T>(std::ssize(graph().reachable(roots)), jets, entries,
                                        usual_stages(control_.rtol));
  }

  Counted<Mode<T>> mode_;
  const Round<T>* round_;
  Control<T> control_;
  Counted<Tableaux<T>> tableaux_;
  bool is_as_written_, shares_jets_;
  Optional<PulseGuard<T>> pulse_guard_;
  std::string obstacle_;
  std::int64_t radau_work_ = 0;
  int builds_ = 0;
  Optional<Radau<T>> radau_;
  Optional<Taylor<T>> taylor_;
  Optional<LeadingJets<T>> leading_jets_;
  NodeMap linear_jumps_;  // By symbol.
};

}  // namespace amenable::detail
