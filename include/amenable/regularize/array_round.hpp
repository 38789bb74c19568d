#pragma once

// The search for the depth at which a derivative array shows every hidden constraint.

#include <amenable/core/optional.hpp>
#include <amenable/regularize/dead_end.hpp>
#include <amenable/regularize/generic_point.hpp>
#include <amenable/regularize/round.hpp>

namespace amenable::detail {

/// A round with the points that a repair takes along.
template <Scalar T>
struct Descent {
  Round<T>* round;
  Point<T> point;               ///< It shows the branch.
  Optional<Point<T>> later{};   ///< Where the repair is to hold, if not at the point.
  Optional<Point<T>> sample{};  ///< Generic, for the point itself may be singular.

  [[nodiscard]] Point<T>& place() { return later ? *later : point; }

  [[gnu::noinline]] void enter(Round<T>* next) {
    round = next;
    const Graph<T>& graph = next->structure.system.graph();
    lift(graph, next->stand_ins, point);
    lift(graph, next->stand_ins, *sample);
    if (later) lift(graph, next->stand_ins, *later);
  }
};

/// Projects from other values, up to a quarter of the nominal ones away, where the residual has a local
/// minimum.
template <Scalar T>
[[gnu::cold]] bool project_from_nearby(const Prolongation<T>& rows, const Vector<Jet>& integrals,
                                       Point<T>& point) {
  constexpr int most_tries = 4;
  Random random;
  for (int k = 0; k < most_tries; ++k) {
    Point<T> trial = point;
    for (const Jet jet : rows.jets_but(integrals)) {
      if (jet.order == 0 && point.hold(jet) != Hold::demanded)
        trial.at(jet) = {point[jet].value + point.nominal(jet.variable) * random.nonzero<T>() / T(4)};
    }
    if (!project(rows, trial, integrals)) continue;
    point = std::move(trial);
    return true;
  }
  return false;
}

/// Goes on to the round that embeds the derivative array of the present one. If there is none, the points are
/// left anywhere.
template <Scalar T>
[[gnu::cold]] bool descend_by_array(Descent<T>& descent, const Setting<T>& setting, bool search = false) {
  auto& [round, point, later, sample] = descent;
  const System<T>& system = round->structure.system;
  const Vector<Jet> integrals = integral_jets(system);
  // Each depth that does not suffice shows a constraint, and so takes a degree of freedom.
  for (int depth = 1; depth <= round->structure.dof(); ++depth) {
    const DerivativeArray<T>& array = round->derivative_array(depth);
    const Prolongation<T>& rows = array.prolongation;
    if ((integrals.empty() || !project(rows, point, integrals)) && !project(rows, point) &&
        !(search && project_from_nearby(rows, integrals, point)))
      return false;
    if (later && !project(rows, *later)) return false;
    sample.reset();
    if (!move_to_generic_point(system, rows, point, setting, sample) ||
        has_redundant_constraints(rows, *sample))
      return false;
    const std::optional<int> rank = array.rank_if_full(*sample);
    if (!rank) continue;
    const Point<T>& place = descent.place();
    const Optional<Plan> plan =
        array.plan(*rank, place, perturbed(place, rows.jets(), setting.seed, neighbourhood<T>()));
    Round<T>* const next = plan ? round->after({*plan}, setting) : nullptr;
    if (next != nullptr) descent.enter(next);
    return next != nullptr;
  }
  return false;
}

}  // namespace amenable::detail
