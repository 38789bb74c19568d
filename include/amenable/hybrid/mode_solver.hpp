#pragma once

// Solves all equations for given truths of the relations: the continuous ones and the discrete ones by turns.

#include <amenable/core/counted.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/hop.hpp>
#include <amenable/hybrid/modes.hpp>
#include <amenable/hybrid/reinitialization.hpp>
#include <amenable/regularize/bounded_start.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
std::vector<std::string> open_variables(const Round<T>& round) {
  std::vector<std::string> names;
  for (const RepairStep& step : round.steps) {
    if (step.method == Regularization::least_norm)
      names.insert(names.end(), step.derivatives.begin(), step.derivatives.end());
  }
  return distinct(names);
}

template <Scalar T>
class ModeSolver {
 public:
  const Hybrid<T>& hybrid;
  Modes<T>& modes;
  Logic<T>& logic;
  bool may_be_singular = false;  ///< For the start. Then only its states count.

  /// `wanted` are the jets that the discrete part reads.
  ModeSolver(const Hybrid<T>& its_hybrid, Modes<T>& its_modes, Logic<T>& its_logic, const Vector<Jet>& wanted)
      : hybrid(its_hybrid),
        modes(its_modes),
        logic(its_logic),
        wanted_(wanted),
        held_(hybrid.held_symbols()) {}

  ModeSolver(const ModeSolver&) = delete;
  ModeSolver& operator=(const ModeSolver&) = delete;
  virtual ~ModeSolver() = default;

  /// Brings the discrete values of the point up to date first.
  Expected<ModeSolution<T>> solve(Point<T>& point, Form form) {
    form.is_start = logic.side == 0;
    form.is_undecided = may_be_singular;
    try {
      logic.sweep(point);
      return by_turns(point, form);
    } catch (const Error& error) {  // The initial problem and the limits are reported so.
      return Status::of(error);
    }
  }

  /// With a leak so small that the signs are those of its limit, and so large that they are significant.
  [[gnu::cold]] Optional<Point<T>> solve_leaking(Point<T> point) {
    const Form form{.leaking = modes.specialization().movable_conditions(modes.dependent_rows(point))};
    if (form.leaking.empty()) return std::nullopt;
    point.tangents.clear();
    point.at({hybrid.switches.leak, 0}) = {math::pow(math::epsilon<T>(), math::ratio<T>(1, 3))};
    Expected<ModeSolution<T>> found = solve(point, form);
    if (!found) return std::nullopt;
    return std::move(found.value().phase.point);
  }

  /// With the variables that the switches leave open kept at their values. Nothing if none is, or if it is
  /// open whatever they do.
  [[gnu::cold]] Optional<ModeSolution<T>> solve_open(Point<T> point) {
    if (modes.setting().undetermined == Undetermined::least_norm) return std::nullopt;
    const Form mixed{.may_be_open = true, .leaking = modes.specialization().switching_deciders()};
    if (mixed.leaking.empty()) return std::nullopt;
    Expected<ModeSolution<T>> found = solve(point, {.may_be_open = true});
    if (!found || !found.value().phase.round->has_step(Regularization::least_norm)) return std::nullopt;
    const Phase<T>& phase = found.value().phase;
    if (leaves_state_open(phase) || !stays_redundant(phase) ||
        (!is_regular_nearby(phase.point) && is_open(phase.point, mixed)))
      return std::nullopt;
    return std::move(found.value());
  }

 protected:
  virtual Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& point) = 0;

  void copy_held(const Point<T>& from, Point<T>& to) const {
    for (const int symbol : held_) to.copy({symbol, 0}, from, {symbol, 0});
  }

  const Vector<Jet>& wanted_;

 private:
  Expected<ModeSolution<T>> by_turns(Point<T> point, const Form& form) {
    int changing = 0;
    for (int pass = 0; pass < limits::event_iterations; ++pass) {
      Expected<Counted<Mode<T>>> mode = modes.at(point, form);
      if (!mode) return mode.status();
      Expected<ModeSolution<T>> found = solve_continuous(mode.value(), point);
      if (!found) return keeping(mode.value(), found.status());
      Point<T>& solved = found.value().phase.point;
      if (!logic.sweep(solved) && (!form.is_start || modes.at(solved, form).value() == mode.value()))
        return found;
      changing = hybrid.unknowns.empty() ? held_[0] : hybrid.unknowns[0];
      for (const int symbol : hybrid.discrete) {
        if (point[{symbol, 0}].value != solved[{symbol, 0}].value) changing = symbol;
      }
      copy_held(solved, point);
      for (const int symbol : hybrid.unknowns) point.copy({symbol, 0}, solved, {symbol, 0});
    }
    return Status::of(logic.no_fixed_point(changing, point));
  }

  static bool leaves_state_open(const Phase<T>& phase) {
    const auto is_state = [&](const std::string& name) {
      return std::ranges::any_of(phase.mode->states, [&](Jet jet) {
        return phase.mode->system->graph().name(jet.variable) == name;
      });
    };
    return std::ranges::any_of(phase.round->steps, [&](const RepairStep& step) {
      return step.method == Regularization::least_norm && std::ranges::any_of(step.derivatives, is_state);
    });
  }

  /// An equation may follow from the others for an instant only, as where two sources in parallel cross.
  static bool stays_redundant(const Phase<T>& phase) {
    const Repairer<T>& repairer = phase.mode->repairer;
    const Prolongation<T>& prolongation = phase.round->prolongation;
    const Optional<Point<T>> near = generic_neighbour(prolongation, phase.point, repairer.setting(), {});
    return near && std::ranges::all_of(written_rows(repairer.root()), [&](const Constraint* row) {
             T reach(0);
             for (const auto [jet, slope] : row->slopes) {
               reach += math::abs(evaluate(prolongation.graph(), slope, *near).value) *
                        math::max(near->scale(jet), near->nominal(jet.variable));
             }
             const Noisy<T> residual = evaluate(prolongation.graph(), row->residual, *near);
             return !residual.significant() ||
                    math::abs(residual.value) <= math::sqrt(math::epsilon<T>()) * reach;
           });
  }

  /// With discrete values between false and true too, for they may be factors.
  Expected<Counted<Mode<T>>> mix(Point<T>& point, Form form) {
    form.is_start = logic.side == 0;
    point.tangents.clear();
    point.at({hybrid.switches.leak, 0}) = {math::ratio<T>(2, 7)};
    Expected<Counted<Mode<T>>> mode = modes.at(point, form);
    for (const int symbol : hybrid.discrete) {
      if (point[{symbol, 0}].value == T(0)) point.at({symbol, 0}) = point[{hybrid.switches.leak, 0}];
    }
    return mode;
  }

  /// Whether the equations at fault switch, and are regular for other values, as `semiLinear` is with a flow.
  bool is_regular_nearby(Point<T> point) {
    const Vector<int> rows = modes.dependent_rows(point);
    const Form mixed{.leaking = modes.specialization().movable_conditions(rows)};
    if (mixed.leaking.empty()) return false;
    Expected<Counted<Mode<T>>> mode = mix(point, mixed);
    if (!mode) return false;
    const Round<T>& root = mode.value()->repairer.root();
    return root
        .dependencies_at(perturbed(point, root.prolongation.jets(), modes.setting().seed, neighbourhood<T>()))
        .empty();
  }

  bool is_open(Point<T> point, const Form& mixed) {
    Expected<Counted<Mode<T>>> mode = mix(point, mixed);
    Expected<Round<T>*> round = mode ? mode.value()->repairer.repair(point) : mode.status();
    return round && round.value()->has_step(Regularization::least_norm);
  }

  /// The explanation of a failure looks into its mode, which may leave the cache before that.
  static Status keeping(const Counted<Mode<T>>& mode, const Status& failure) {
    return failure.is_refusal() ? failure : Status::infeasible([mode, failure] { return failure.error(); });
  }

  Vector<int> held_;
};

/// For the initial problem.
template <Scalar T>
class StartSolver final : public ModeSolver<T> {
 public:
  /// `given` has the fixed values.
  StartSolver(const Hybrid<T>& its_hybrid, Modes<T>& its_modes, Logic<T>& its_logic,
              const Vector<Jet>& wanted, const Point<T>& given, const T& slack)
      : ModeSolver<T>(its_hybrid, its_modes, its_logic, wanted), given_(given), slack_(slack) {}

 private:
  Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& point) override {
    Point<T> guesses = point;
    for (const auto& [jet, start] : mode->system->starts()) {
      if (start.fixed) guesses.copy(jet, given_, jet);
    }
    if (this->may_be_singular) {
      Round<T>& root = mode->repairer.root();
      Vector<Demand<T>> demands = demands_of(root.structure.system, guesses);
      InitialValues<T>(mode->reaching(root, jets_of(root.prolongation.graph(), demands)),
                       mode->repairer.setting())
          .meet(demands, guesses, slack_);
      return ModeSolution<T>{.phase = {mode, &root, std::move(guesses)}, .demands = std::move(demands)};
    }
    Start<T> start = start_within_bounds(mode->repairer, std::move(guesses), slack_);
    const Prolongation<T>& further = mode->reaching(*start.round, this->wanted_);
    if (&further != &start.round->prolongation) settle(further, start.point, {});
    mode->complete_tangents(start, this->wanted_);
    return ModeSolution<T>{.phase = {mode, start.round, std::move(start.point)},
                           .demands = std::move(start.demands),
                           .warnings = std::move(start.warnings)};
  }

  const Point<T>& given_;
  T slack_;
};

/// For an event, from the values before it.
template <Scalar T>
class EventSolver final : public ModeSolver<T> {
 public:
  const Accuracy<T>& accuracy;
  Vector<Demand<T>> resets;
  Optional<ModeSolution<T>> last;  ///< From the present values before. It serves while its mode stays.
  Effort effort{.search = true};
  std::optional<T> hop_length;  ///< If the continuous values are those of so long ago.

  EventSolver(const Hybrid<T>& its_hybrid, Modes<T>& its_modes, Logic<T>& its_logic,
              const Vector<Jet>& wanted, const Accuracy<T>& its_accuracy)
      : ModeSolver<T>(its_hybrid, its_modes, its_logic, wanted), accuracy(its_accuracy) {}

 private:
  [[gnu::cold]] Expected<ModeSolution<T>> solve_after_hop(const Counted<Mode<T>>& mode, Point<T> point) {
    guess_sides(*mode, this->hybrid.graph(), this->logic, point);
    if (hop(*mode, *hop_length, accuracy, point))
      return Reinitialization<T>(mode, point, {}, this->wanted_, accuracy).solve({});
    return Status::infeasible([time = point.time.value] {
      return Error(ErrorKind::no_solution, "no step leads to time " + format_number(time));
    });
  }

  Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& before) override {
    if (hop_length) return solve_after_hop(mode, before);
    const auto is_same = [&](int symbol) { return before.has_same({symbol, 0}, last->phase.point); };
    if (last && last->phase.mode == mode &&
        std::all_of(mode->parameters.begin(), mode->parameters.end(), is_same)) {
      this->copy_held(before, last->phase.point);
      if (last->peak) this->copy_held(before, *last->peak);
      return *last;
    }
    Expected<ModeSolution<T>> found =
        Reinitialization<T>(mode, before, resets, this->wanted_, accuracy).solve(effort);
    if (found) last = found.value();
    return found;
  }
};

}  // namespace amenable::detail
