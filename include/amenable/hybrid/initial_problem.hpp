#pragma once

// The search for the mode of the start.

#include <amenable/hybrid/transition.hpp>

namespace amenable::detail {

/// The simplified problem gives the guesses: in one stride if that works, and else in many.
template <Scalar T>
Optional<ModeSolution<T>> by_homotopy(const Point<T>& guesses, StartSolver<T>& solver) {
  for (const int strides : {1, 16}) {
    ModeSolution<T> solution{{nullptr, nullptr, guesses}};
    int stride = 0;
    for (; stride <= strides; ++stride) {
      solution.phase.point.at({solver.hybrid.switches.blend, 0}) = {math::ratio<T>(stride, strides)};
      Expected<ModeSolution<T>> found = ModeSearch<T>(solver, solution.phase.point).find();
      if (!found) break;
      solution = std::move(found.value());
    }
    if (stride > strides) return solution;
    if (stride == 0) break;
  }
  return std::nullopt;
}

/// A flow that is guessed to be 0 makes the equations singular there. A solution that ignores the rank gives
/// better guesses. If the flow is 0 indeed, that is the start, provided that a hop leaves it.
template <Scalar T>
[[gnu::cold]] Optional<ModeSolution<T>> through_singular_start(const Point<T>& guesses,
                                                               StartSolver<T>& solver,
                                                               Transition<T>& transition) {
  solver.may_be_singular = true;
  Optional<ModeSolution<T>> singular = ModeSearch<T>(solver, guesses).find_nearby();
  solver.may_be_singular = false;
  if (!singular) return std::nullopt;
  if (auto regular = ModeSearch<T>(solver, singular->phase.point).find_nearby()) return regular;
  if (!transition.can_leave(singular->phase.point)) return std::nullopt;
  return singular;
}

template <Scalar T>
ModeSolution<T> solve_initial_problem(const Point<T>& guesses, StartSolver<T>& solver,
                                      Transition<T> transition) {
  Optional<ModeSolution<T>> found =
      solver.hybrid.switches.has_homotopy ? by_homotopy(guesses, solver) : std::nullopt;
  if (found) return std::move(*found);
  ModeSearch<T> search(solver, guesses);
  found = search.find_nearby();
  if (!found && !solver.modes.setting().is_differentiated() && !search.has_come_near() &&
      !solver.logic.relations().empty())
    found = through_singular_start(guesses, solver, transition);
  return found ? std::move(*found) : std::move(search.find().value());
}

}  // namespace amenable::detail
