#pragma once

// Newton's method on the map from the start of a period to its end, whose slopes are sensitivities.
//
// The time goes on from period to period, and only the unknowns jump. So counters, timers and the rest of the
// discrete past need not repeat.

#include <amenable/simulate/simulation.hpp>
#include <amenable/stationary/cycle_equations.hpp>
#include <amenable/trajectory/solution.hpp>

namespace amenable::detail {

template <Scalar T>
struct Cycle {
  Counted<const DenseOutput<T>> output;
  DenseMatrix<T> monodromy;
  T tolerance;  ///< Of its entries.
  int freedom, totals, periods;
  std::vector<std::string> warnings;
};

template <Scalar T>
class Shooting {
 public:
  struct Plan {
    System<T> user_system;
    Vector<Jet> unknowns;  ///< One for each direction of the model.
    T start, period;
    Accuracy<T> asked;  ///< The model has a far smaller tolerance.
    RunLimits limits;
    std::function<bool(const Solution<T>&)> observer;
  };

  explicit Shooting(Plan plan)
      : plan_(std::move(plan)), size_(std::ssize(plan_.unknowns)), jumps_(DenseVector<T>::Zero(size_)) {}

  /// A cycle counts once it has closed twice in a row, which one of another period would not.
  Cycle<T> find(const Simulation<T>& start) && {
    tolerance_ = start.model().options().control.rtol;
    slope_tolerance_ = math::max<T>(tolerance_, math::sqrt(math::epsilon<T>()) / T(most_error));
    Lap lap = next_lap(start, 0, values_of(start.present()));
    T stride(1);
    for (int closings = 0; periods_ < limits::periods && stride < T(most_stride);) {
      if (lap.failure) {
        closings = 0;
        lap = next_lap(lap.run, lap.number + 1, lap.last);
        continue;
      }
      const CycleEquations<T> equations = equations_of(lap);
      const auto [step, drift] = equations.solve(lap.residual(lap.sizes));
      const bool is_small =
          T(4) * greatest(step) <= plan_.asked.rtol || greatest(lap.residual(lap.sizes)) <= tolerance_;
      const bool drifts = greatest(drift) > T(most_error) * tolerance_;
      closings = is_small && !drifts ? closings + 1 : 0;
      if (closings == 2) return conclude(std::move(lap), equations, step);
      // A drift may end at a limit that is far away, so it is extrapolated ever further.
      stride = drifts ? T(T(4) * stride) : T(1);
      lap = corrected(lap, equations, step, stride * drift, is_small);
    }
    throw lap.failure ? *lap.failure : no_cycle(lap);
  }

 private:
  static constexpr int most_stride = 1 << 24;
  static constexpr int most_error = 100;  // Of a period, in tolerances.

  struct Lap {
    Simulation<T> run;
    int number;
    DenseVector<T> first{}, last{}, sizes{};
    DenseMatrix<T> monodromy{};      // In units of the sizes.
    std::optional<Error> failure{};  // If it has no sensitivities.

    [[nodiscard]] DenseVector<T> residual(const DenseVector<T>& units) const {
      return (last - first).cwiseQuotient(units);
    }
  };

  [[nodiscard]] CycleEquations<T> equations_of(const Lap& lap) const {
    return {lap.monodromy, T(most_error) * slope_tolerance_};
  }

  static T greatest(const DenseVector<T>& vector) {
    T size(0);
    for (Eigen::Index k = 0; k < vector.size(); ++k) size = math::max(size, math::abs(vector[k]));
    return size;
  }

  [[nodiscard]] DenseVector<T> values_of(const Point<T>& point) const {
    DenseVector<T> values(size_);
    for (Eigen::Index k = 0; k < size_; ++k) values[k] = point[plan_.unknowns[k]].value;
    return values;
  }

  /// Sensitivities to a stiff transient may drown in rounding error, and then get a looser tolerance. At
  /// rest, several switches may be about to change at once; that has none, but soon passes.
  Lap next_lap(const Simulation<T>& from, int number, const DenseVector<T>& values) {
    constexpr int loosening = 1000;
    ++periods_;
    for (T tolerance = slope_tolerance_;; tolerance *= T(loosening)) {
      try {
        Lap lap = run_lap(from, number, values, tolerance_ / tolerance);
        slope_tolerance_ = tolerance;
        return lap;
      } catch (const Error& error) {
        if (is_ended_) throw;
        if (error.kind() != ErrorKind::singular_point && tolerance * T(loosening * loosening) < T(1))
          continue;
        Lap lap = run_lap(from, number, values, T(0));
        lap.failure = error;
        return lap;
      }
    }
  }

  /// The tangents begin with the size `seed`, which scales their tolerance.
  Lap run_lap(const Simulation<T>& from, int number, const DenseVector<T>& values, const T& seed) {
    Point<T> point = from.present();
    point.tangents.assign(size_, {});
    for (Eigen::Index k = 0; k < size_; ++k) {
      point.at(plan_.unknowns[k]) = {values[k]};
      point.tangents[k].at(plan_.unknowns[k]) = {seed};
    }
    Beginning<T> beginning = from.moved_to(std::move(point));
    const DenseVector<T> first = values_of(beginning.phase.point);
    const T stop = plan_.start + T(number + 1) * plan_.period;
    Lap lap{from.successor(std::move(beginning), plan_.user_system, stop), number, first};
    Simulation<T>& run = lap.run;
    run.aim({plan_.period, run.model().options().max_step.value_or(T(plan_.period / T(8))),
             T(1) / plan_.period, stop},
            plan_.limits);
    while (!run.has_arrived(stop)) {
      is_ended_ = run.step(stop) && plan_.observer && !plan_.observer(Solution<T>(run.recording().share()));
      if (is_ended_) throw Error(ErrorKind::limit_exceeded, "the observer ended the search for a cycle");
    }
    if (const auto& text = run.output().termination)
      throw Error(ErrorKind::no_solution,
                  "there is no cycle, for the run terminates " + at_time(run.time()) + ": " + *text);
    const Point<T> end = run.present();
    lap.sizes = lap.last = values_of(end);
    for (Eigen::Index k = 0; k < size_; ++k) {
      lap.sizes[k] = math::max(math::abs(first[k]), math::abs(lap.last[k])) +
                     end.nominal(plan_.unknowns[k].variable) * plan_.asked.atol / plan_.asked.rtol;
    }
    lap.monodromy.resize(size_, size_);
    for (Eigen::Index k = 0; k < size_ && seed > T(0); ++k)
      lap.monodromy.col(k) = values_of(end.tangents[k]).cwiseQuotient(lap.sizes) * T(lap.sizes[k] / seed);
    return lap;
  }

  /// The jump is damped until the next step, by the same matrix, is shorter. With no jump, the run just goes
  /// on.
  Lap corrected(const Lap& lap, const CycleEquations<T>& equations, const DenseVector<T>& step,
                const DenseVector<T>& ahead, bool is_small) {
    const DenseVector<T> whole = lap.first - lap.last + (step + ahead).cwiseProduct(lap.sizes);
    const T natural = greatest(lap.residual(lap.sizes));
    for (T damping(1);
         damping == T(1) || (damping * greatest(step + ahead) > natural && periods_ < limits::periods);
         damping /= T(4)) {
      try {
        Lap trial = next_lap(lap.run, lap.number + 1, lap.last + damping * whole);
        if (!is_small && !(greatest(equations.solve(trial.residual(lap.sizes)).first) < greatest(step)))
          continue;
        jumps_ += trial.first - lap.last;
        return trial;
      } catch (const Error&) {
        if (is_ended_) throw;
      }
    }
    return next_lap(lap.run, lap.number + 1, lap.last);
  }

  Cycle<T> conclude(Lap lap, const CycleEquations<T>& equations, const DenseVector<T>& step) {
    Simulation<T>& run = lap.run;
    std::vector<std::string> warnings = run.accuracy_warnings();
    const T& rtol = plan_.asked.rtol;
    if (greatest(step) > rtol) {
      warnings.push_back("the cycle may miss the tolerance by a factor of " +
                         format_number<T>(greatest(step) / rtol, 2) +
                         ", for a disturbance decays too slowly; a wider scalar type would avoid that");
    }
    if (const T miss = greatest(equations.solve(jumps_.cwiseQuotient(lap.sizes)).second);
        miss > T(most_error) * rtol) {
      warnings.push_back(
          "the cycle is one of many, and may not be the one that the start leads to: its totals differ by " +
          format_number(miss, 2) + ", relatively");
    }
    for (const T& time : run.model().events() ? run.events().scheduled() : Vector<T>()) {
      const T next_end = run.time() + plan_.period;
      // Models write a huge time for never.
      if (time <= next_end || coincide(time, next_end) || coincide<T>(time, time + plan_.period)) continue;
      warnings.push_back("the model changes " + at_time(time) +
                         ", after the periods that were run, so this cycle may not last");
      break;
    }
    const Phase<T>& phase = run.last_event();
    const System<T>& system = *phase.mode->system;
    const auto sampled =
        std::ranges::count_if(plan_.unknowns, [&](Jet jet) { return system.column(jet.variable) < 0; });
    const int freedom = phase.round->structure.dof() + static_cast<int>(sampled);
    run.complete_output();
    return {run.recording().release(),
            std::move(lap.monodromy),
            slope_tolerance_,
            freedom,
            static_cast<int>(equations.totals()),
            periods_,
            std::move(warnings)};
  }

  [[nodiscard]] Error no_cycle(const Lap& lap) const {
    const DenseVector<T> residual = lap.residual(lap.sizes);
    const auto [step, drift] = equations_of(lap).solve(residual);
    const bool drifts = greatest(drift) > T(most_error) * tolerance_;
    const T least =
        drifts ? T(T(most_error) * tolerance_) : math::min<T>(plan_.asked.rtol, greatest(residual) / T(2));
    std::vector<std::string> names;
    for (Eigen::Index k = 0; k < size_; ++k) {
      if (math::abs(drifts ? drift[k] : residual[k]) > least)
        names.push_back(print(lap.run.last_event().mode->system->graph(), plan_.unknowns[k]));
    }
    return {ErrorKind::no_solution, "no cycle of " + plan_.user_system.name() + " with the period " +
                                        format_number(plan_.period) + " was found in " +
                                        format_count(periods_, "period") + ": " + format_list(names) +
                                        (names.size() == 1 ? " keeps " : " keep ") +
                                        (drifts ? "drifting" : "changing from one to the next")};
  }

  Plan plan_;
  Eigen::Index size_;
  DenseVector<T> jumps_;  // Their sum.
  T tolerance_ = T(0), slope_tolerance_ = T(0);
  int periods_ = 0;
  bool is_ended_ = false;
};

}  // namespace amenable::detail
