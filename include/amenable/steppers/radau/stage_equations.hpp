#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/monitor.hpp>
#include <amenable/steppers/radau/predictor.hpp>
#include <amenable/steppers/radau/stage_solver.hpp>

namespace amenable::detail {

/// The nonlinear system of a step, with all that it takes to solve it.
template <Scalar T>
class StageEquations {
 public:
  Collocation<T> collocation;
  StageSolver<T> solver;
  Tolerances<T> tolerances;
  Predictor<T> predictor;
  Monitor<T> monitor;

  StageEquations(Graph<T>& graph, const Counted<const Formulation>& formulation, const Control<T>& control)
      : collocation(graph, *formulation),
        solver(collocation),
        tolerances(graph, formulation, collocation, control),
        predictor(static_cast<int>(formulation->jets.size())),
        monitor(graph, *formulation, collocation) {}

  /// Takes the parameters from a point, and forgets the steps before.
  void load(const Point<T>& point) {
    collocation.load(point);
    solver.matrix().expire();
    tolerances.load(point);
    predictor.forget();
  }

  /// Takes the signs to watch and the first pivots, at the start of a step. `instant` is the shortest one.
  void prepare(const Tableau<T>& tableau, const T& time, const Vector<T>& values, const T& step,
               const T& instant) {
    collocation.begin(tableau, time, instant * math::sign(step));
    collocation.place(values);
    collocation.evaluate_residuals(values);
    collocation.evaluate_slopes();
    collocation.begin(tableau, time, step);
    monitor.reset(collocation);
    tolerances.update(collocation, values);
    has_sound_pivots_ = solver.matrix().has_pivots() || solver.matrix().factor(collocation, tolerances.sizes);
  }

  /// The step must have been begun. False if Newton's method does not converge.
  bool solve(const Vector<T>& start, Statistics& statistics) {
    predict(start, statistics);
    if (solver.solve(collocation, tolerances, start, statistics)) return true;
    if (!collocation.is_defined() || !monitor.sees_change(collocation)) return false;
    predict(start, statistics);
    if (!solver.solve_across(collocation, tolerances, start, statistics)) return false;
    // Near a fold it may seem to converge. A step that does cross has to pass the strict tolerances.
    collocation.evaluate_slopes();
    return monitor.sees_change(collocation);
  }

  /// Chooses new pivots if need be, and measures the rounding error.
  void review(const T& time, const Vector<T>& values, bool follows_failure) {
    const bool is_sound = solver.matrix().review_pivots(collocation, tolerances.sizes);
    if (!follows_failure) has_sound_pivots_ = is_sound;  // A failed step may have gone anywhere.
    tolerances.measure_noise(collocation, solver.matrix(), time, values);
  }

  /// To eliminate an assignment is to choose a pivot blindly, and that can go wrong.
  [[nodiscard]] bool needs_all_rows(int failures) const {
    return (!has_sound_pivots_ || tolerances.loses_digits_in_assignments() ||
            failures >= failures_to_restore) &&
           !collocation.layout().assignments.empty();
  }

  /// Goes on with the assignments in Newton's matrix. `prepare` must follow.
  [[gnu::noinline]] void restore_rows(Graph<T>& graph, const Formulation& formulation) {
    collocation = Collocation<T>(graph, formulation, false);
    solver = StageSolver<T>(collocation);
    predictor.forget();
    monitor = Monitor<T>(graph, formulation, collocation);
    collocation.load(tolerances.point());
    tolerances.watch(graph, collocation);
  }

 private:
  static constexpr int failures_to_restore = 5;

  void predict(const Vector<T>& start, Statistics& statistics) {
    predictor.predict(collocation, start);
    collocation.expand(start);
    collocation.evaluate_residuals(start);
    if (!collocation.is_defined()) {  // The guess has left the domain, in which the start lies.
      Predictor<T>::follow_slopes(collocation, start, T(0));
      collocation.expand(start);
      collocation.evaluate_residuals(start);
      ++statistics.evaluations;
    }
    collocation.evaluate_slopes();
    ++statistics.evaluations;
  }

  bool has_sound_pivots_ = true;
};

}  // namespace amenable::detail
