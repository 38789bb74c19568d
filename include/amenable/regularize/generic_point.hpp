#pragma once

// Where ranks are taken: at a generic point that meets all of a round's equations, those for the highest
// derivatives too. Off them, the Jacobian of M(x) g = 0 has a term (∂M/∂x) g, which can hide that the
// Jacobian of g is singular.
//
// Integrals are not free to be generic. They start at 0, and an equation of the first kind then keeps them on
// a constraint that no derivative of it shows. So they get the values that a short solution gives them.

#include <amenable/consistent/settle.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <array>

namespace amenable::detail {

template <Scalar T>
class IntegralPath {
 public:
  /// The sample meets the equations where the integrals begin.
  IntegralPath(const Prolongation<T>& prolongation, const Vector<Jet>& integrals, const Point<T>& sample)
      : prolongation_(prolongation),
        free_(free_among(integrals, sample)),
        projection_(prolongation.graph(), prolongation.rows(), prolongation.jets_but(free_)) {}

  /// Takes it one step on, for the start is special: every integral is 0 there.
  bool leave_start(Point<T>& sample) {
    // The error of a step of this relative length is that of rounding. The equations may be faster than the
    // run.
    const T longest = math::sqrt(math::sqrt(math::epsilon<T>()));
    // One that begins with a high power of the time has few digits after any step, which its error then says.
    for (const bool is_strict : {true, false}) {
      for (T share = longest; share > longest * longest * longest; share /= T(16)) {
        if (try_step(share * sample.span, is_strict, sample)) return true;
      }
    }
    return false;
  }

 private:
  /// The classical Runge–Kutta method, in sixths, with its result as a fifth stage. The stored past is summed
  /// by the same weights, as in Pouzet's methods for Volterra equations.
  static constexpr int stages = 5;
  static constexpr std::array<std::array<int, stages - 1>, stages> sixths{
      {{}, {3}, {0, 3}, {0, 0, 6}, {1, 2, 2, 1}}};

  /// Those that the equations do not determine.
  [[nodiscard]] Vector<Jet> free_among(const Vector<Jet>& integrals, const Point<T>& sample) const {
    const Vector<Jet>& jets = prolongation_.jets();
    Vector<int> tiers;
    for (const Jet jet : jets) tiers.push_back(place_in(integrals, jet) < 0 ? 0 : 1);
    const Elimination<T> elimination(
        SlopeMatrix<T>(prolongation_.graph(), prolongation_.rows(), jets).at(sample), {.tiers = tiers});
    Vector<Jet> free = integrals;
    erase_if(free, [&](Jet jet) { return elimination.is_pivot_column(place_in(jets, jet)); });
    return free;
  }

  static Noisy<T> rate(const Point<T>& point, Jet jet) { return point[{jet.variable, 1}]; }

  Point<T> next_stage(const Vector<Point<T>>& earlier, const T& step) {
    Point<T> stage = earlier.back();
    History<T> history{prolongation_.jets(), {}, {}, {}};
    stage.time = earlier[0].time;
    for (const Jet jet : free_) stage.at(jet) = {};
    for (std::size_t k = 0; k < earlier.size(); ++k) {
      const Noisy<T> weight{step * math::ratio<T>(sixths[earlier.size()][k], 6)};
      stage.time = rounding_.add(stage.time, weight);
      for (const Jet jet : free_)
        stage.at(jet) = rounding_.add(stage[jet], rounding_.multiply(weight, rate(earlier[k], jet)));
      history.times.push_back(earlier[k].time.value);
      history.weights.push_back(weight.value);
      for (const Jet jet : history.jets) history.values.push_back(earlier[k][jet].value);
    }
    stage.history = make_counted<const History<T>>(std::move(history));
    return stage;
  }

  /// The difference from the embedded method of order 3 goes into the errors of the integrals. If strict, it
  /// must leave them half of their digits.
  bool try_step(const T& step, bool is_strict, Point<T>& sample) {
    Vector<Point<T>> path{sample};
    while (path.size() < stages) {
      Point<T> stage = next_stage(path, step);
      if (!projection_.solve(stage)) return false;
      path.push_back(std::move(stage));
    }
    Point<T>& end = path.back();
    for (const Jet jet : free_) {
      const Noisy<T> difference = rounding_.subtract(rate(end, jet), rate(path[stages - 2], jet));
      const T error = math::abs<T>(step * difference.value) / T(6);
      if (is_strict && difference.significant() &&
          error > math::sqrt(math::epsilon<T>()) * math::abs(end[jet].value))
        return false;
      end.at(jet) = rounding_.widen(end[jet], error);
    }
    if (!projection_.solve(end)) return false;
    sample = std::move(end);
    return true;
  }

  const Prolongation<T>& prolongation_;
  Vector<Jet> free_;
  LevenbergMarquardt<T> projection_;  // It holds the free integrals.
  Rounding<T> rounding_;
};

/// The states that stand for integrals, ascending.
template <Scalar T>
Vector<Jet> integral_jets(const System<T>& system) {
  Vector<Jet> integrals;
  for (const auto& [jet, start] : system.starts()) {
    if (start.is_integral) integrals.push_back(jet);
  }
  return integrals;
}

/// Gives a sample the time and the integrals of a point, and takes it on from there if those begin there.
template <Scalar T>
[[gnu::cold]] bool follow_integrals(const Prolongation<T>& prolongation, const Vector<Jet>& integrals,
                                    const Point<T>& point, Point<T>& sample) {
  const bool is_start = point.time.value == point.origin;
  sample.time = point.time;
  sample.history = point.history;
  for (const Jet jet : integrals) sample.at(jet) = is_start ? Noisy<T>{} : point[jet];
  return project(prolongation, sample, integrals) &&
         (!is_start || IntegralPath<T>(prolongation, integrals, sample).leave_start(sample));
}

/// Begins from the sample of an earlier round if there is one, and else beside the point. Leaves the sample
/// alone if the equations have no root nearby.
template <Scalar T>
[[gnu::cold]] bool move_to_generic_point(const System<T>& system, const Prolongation<T>& prolongation,
                                         const Point<T>& point, const Setting<T>& setting,
                                         Optional<Point<T>>& sample) {
  const Point<T> first =
      sample ? *sample : perturbed(point, prolongation.jets(), setting.seed, neighbourhood<T>());
  Point<T> found = first;
  const Vector<Jet> integrals = integral_jets(system);
  if ((integrals.empty() || !follow_integrals(prolongation, integrals, point, found)) &&
      !project(prolongation, found = first))
    return false;
  sample = std::move(found);
  return true;
}

}  // namespace amenable::detail
