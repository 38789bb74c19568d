#pragma once

// Solves all equations for given truths of the relations: the continuous ones and the discrete ones by turns.

#include <amenable/core/counted.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/logic.hpp>
#include <amenable/hybrid/modes.hpp>
#include <amenable/hybrid/reinitialization.hpp>
#include <amenable/regularize/bounded_start.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class ModeSolver {
 public:
  /// `wanted` are the jets that the discrete part reads.
  ModeSolver(const Hybrid<T>& hybrid, Modes<T>& modes, Logic<T>& logic, const Vector<Jet>& wanted)
      : hybrid_(hybrid), logic_(logic), wanted_(wanted), modes_(modes), held_(hybrid.held_symbols()) {}

  ModeSolver(const ModeSolver&) = delete;
  ModeSolver& operator=(const ModeSolver&) = delete;
  virtual ~ModeSolver() = default;

  /// The discrete values of the point must be up to date.
  Expected<ModeSolution<T>> solve(Point<T> point) {
    const bool is_start = logic_.side == 0;
    int changing = 0;
    for (int pass = 0; pass < limits::event_iterations; ++pass) {
      Expected<Counted<Mode<T>>> mode = modes_.at(point, is_start);
      if (!mode) return mode.status();
      Expected<ModeSolution<T>> found = solve_continuous(mode.value(), point);
      if (!found) return keeping(mode.value(), found.status());
      Point<T>& solved = found.value().phase.point;
      if (!logic_.sweep(solved) && (!is_start || modes_.at(solved, true).value() == mode.value()))
        return found;
      changing = hybrid_.unknowns.empty() ? held_[0] : hybrid_.unknowns[0];
      for (const int symbol : hybrid_.discrete) {
        if (point[{symbol, 0}].value != solved[{symbol, 0}].value) changing = symbol;
      }
      copy_held(solved, point);
      for (const int symbol : hybrid_.unknowns) point.copy({symbol, 0}, solved, {symbol, 0});
    }
    return Status::of(logic_.no_fixed_point(changing, point));
  }

 protected:
  virtual Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& point) = 0;

  void copy_held(const Point<T>& from, Point<T>& to) const {
    for (const int symbol : held_) to.copy({symbol, 0}, from, {symbol, 0});
  }

  const Hybrid<T>& hybrid_;
  Logic<T>& logic_;
  const Vector<Jet>& wanted_;

 private:
  /// The explanation of a failure looks into its mode, which may leave the cache before that.
  static Status keeping(const Counted<Mode<T>>& mode, const Status& failure) {
    return failure.is_refusal() ? failure : Status::infeasible([mode, failure] { return failure.error(); });
  }

  Modes<T>& modes_;
  Vector<int> held_;
};

/// For the initial problem.
template <Scalar T>
class StartSolver final : public ModeSolver<T> {
 public:
  // Of the last solution.
  Vector<Demand<T>> demands;
  std::vector<std::string> warnings;

  /// `given` has the fixed values.
  StartSolver(const Hybrid<T>& hybrid, Modes<T>& modes, Logic<T>& logic, const Vector<Jet>& wanted,
              const Point<T>& given, const T& slack)
      : ModeSolver<T>(hybrid, modes, logic, wanted), given_(given), slack_(slack) {}

 private:
  Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& point) override {
    Point<T> guesses = point;
    for (const auto& [jet, start] : mode->system->starts()) {
      if (start.fixed) guesses.copy(jet, given_, jet);
    }
    Start<T> start = start_within_bounds(mode->repairer, std::move(guesses), slack_);
    const Prolongation<T>& further = mode->reaching(*start.round, this->wanted_);
    if (&further != &start.round->prolongation) settle(further, start.point, {});
    mode->complete_tangents(start, this->wanted_);
    warnings = std::move(start.warnings);
    demands = std::move(start.demands);
    return ModeSolution<T>{{mode, start.round, std::move(start.point)}};
  }

  const Point<T>& given_;
  T slack_;
};

/// For an event, from the values before it.
template <Scalar T>
class EventSolver final : public ModeSolver<T> {
 public:
  Vector<Demand<T>> resets;
  Optional<ModeSolution<T>> last;  ///< From the present values before. It serves while its mode stays.

  EventSolver(const Hybrid<T>& hybrid, Modes<T>& modes, Logic<T>& logic, const Vector<Jet>& wanted,
              const Accuracy<T>& accuracy)
      : ModeSolver<T>(hybrid, modes, logic, wanted), accuracy_(accuracy) {}

 private:
  Expected<ModeSolution<T>> solve_continuous(const Counted<Mode<T>>& mode, const Point<T>& before) override {
    const auto is_same = [&](int symbol) { return before.has_same({symbol, 0}, last->phase.point); };
    if (last && last->phase.mode == mode &&
        std::all_of(mode->parameters.begin(), mode->parameters.end(), is_same)) {
      this->copy_held(before, last->phase.point);
      if (last->peak) this->copy_held(before, *last->peak);
      return *last;
    }
    Expected<ModeSolution<T>> found =
        Reinitialization<T>(mode, before, resets, this->wanted_, accuracy_).solve();
    if (found) last = found.value();
    return found;
  }

  const Accuracy<T>& accuracy_;
};

}  // namespace amenable::detail
