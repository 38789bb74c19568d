#pragma once

// Branches on which an equation loses its highest derivatives altogether.
//
// With x a state, x·y = 0 determines y as long as x is not 0. But it also holds if x stays 0, and that branch
// has another structure, which no repair of the first finds. As in Ritt's "Differential Algebra", the case is
// split off by putting the equation's slope in its place. A branch of the new system counts if the equation
// holds all over it. The same split turns f² = 0 into f = 0.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/freedom.hpp>
#include <amenable/regularize/written_structure.hpp>
#include <amenable/witness/global_analysis.hpp>
#include <optional>

namespace amenable::detail {

template <Scalar T>
class CaseSplit {
 public:
  struct Found {
    System<T> system;  ///< The case that it solves.
    VerifiedStart<T> verified;
    int dof;
    int rank;  ///< Of the system Jacobian as written.
  };

  Vector<Found> branches;
  Vector<Error> obstacles;
  Coverage coverage;

  CaseSplit(const System<T>& system, const SearchPlan<T>& plan)
      : system_(system), plan_(plan), general_(system, plan, coverage), written_(system, plan.setting) {
    for (VerifiedStart<T>& verified : general_.branches) add(system, std::move(verified));
    const std::size_t general_branches = branches.size();
    split(general_, 0);
    for (const Error& obstacle : general_.obstacles) {
      const bool is_overcome = is_multiple_root(obstacle) && branches.size() > general_branches;
      if (!is_overcome) obstacles.push_back(obstacle);
    }
  }

  void add(const System<T>& system, VerifiedStart<T> verified) {
    const Point<T>& point = verified.start.point;
    Round<T>* const round = verified.start.round;
    Optional<Point<T>> sample = verified.repairer->witness();
    int dof = verified.dof();
    if (has_integrals(system_)) {  // Each is 0 at the start, which is therefore neither free nor generic.
      sample = generic_neighbour(round->prolongation, point, plan_.setting, {});
      dof = static_cast<int>(free_jets(round->prolongation, point, verified.start.demands).size());
    }
    const Repairer<T>& repairer = &system == &system_ ? *verified.repairer : general_.repairer();
    const int rank = written_.rank_at(sample.value_or(point), repairer.integral_states().replacements);
    branches.push_back({system, std::move(verified), dof, rank});
  }

 private:
  static constexpr int most_cases = 256;

  /// The simplest slope of a row, if all of them can vanish.
  static std::optional<NodeId> separant(const Round<T>& round, int row) {
    std::optional<NodeId> simplest;
    for (const auto& entry : round.jacobian.rows()[row]) {
      if (!round.structure.system.graph().has_unknowns(entry.derivative)) return std::nullopt;
      simplest = std::min(simplest.value_or(entry.derivative), entry.derivative);
    }
    return simplest;
  }

  /// A factor that is free of the highest derivatives of a row divides each of its slopes.
  static bool holds_lower_derivative(const Round<T>& round, int row, NodeId slope) {
    const System<T>& system = round.structure.system;
    const Offsets& offsets = round.structure.offsets;
    for (const Jet jet : system.graph().jets(slope)) {
      if (jet.order < offsets.d[system.column(jet.variable)] - offsets.c[row]) return true;
    }
    return false;
  }

  void split(const GlobalAnalysis<T>& parent, int first_row) {
    const System<T>& system = parent.root().structure.system;
    for (int row = first_row; row < std::ssize(system.equations()); ++row) {
      const std::optional<NodeId> slope = separant(parent.root(), row);
      if (!slope || !(has_multiple_root(parent) || holds_lower_derivative(parent.root(), row, *slope)))
        continue;
      if (++cases_ > most_cases) {
        return coverage.limit(Completeness::incomplete,
                              "only " + std::to_string(most_cases) +
                                  " cases were tried in which an equation loses its highest derivatives");
      }
      auto equations = system.equations();
      equations[row].residual = system.wrap(*slope);
      try {
        try_case(system.with_equations(std::move(equations), system.invariants()), row);
      } catch (const Error& error) {
        if (error.kind() == ErrorKind::limit_exceeded) coverage.limit(Completeness::incomplete, error.what());
      }
    }
  }

  void try_case(const System<T>& system, int row) {
    Coverage own;
    // A slope such as that of tanh is zero to rounding over whole regions, where a local search would stray.
    SearchPlan<T> plan = plan_;
    plan.means.may_search_locally = false;
    GlobalAnalysis<T> analysis(system, plan, own);
    if (own.completeness > coverage.completeness) {
      coverage.limit(own.completeness, "where " + system.equations()[row].name +
                                           " loses its highest derivatives, " + own.reasons.back());
    }
    // A root of a higher multiplicity is still a multiple root of the slope.
    bool goes_on = has_multiple_root(general_) && has_multiple_root(analysis);
    const std::size_t before = branches.size();
    for (VerifiedStart<T>& verified : analysis.branches) {
      if (!solves_original(system, verified)) continue;
      goes_on = true;
      if (!is_known(verified)) add(system, std::move(verified));
    }
    if (branches.size() > before) earlier_cases_.push_back(system);
    if (goes_on) split(analysis, has_multiple_root(analysis) ? row : row + 1);
  }

  /// One of a high multiplicity is so flat that it passes for a redundant equation.
  static bool is_multiple_root(const Error& obstacle) {
    return obstacle.kind() == ErrorKind::singular_point || obstacle.kind() == ErrorKind::underdetermined;
  }

  static bool has_multiple_root(const GlobalAnalysis<T>& analysis) {
    return std::ranges::any_of(analysis.obstacles, is_multiple_root);
  }

  /// Tests the equations that were replaced, at the start and at a generic point of the branch.
  [[nodiscard]] bool solves_original(const System<T>& system, const VerifiedStart<T>& verified) const {
    const Structure<T>& structure = verified.start.round->structure;
    const Graph<T>& graph = system.graph();
    const auto& written = general_.root().structure.system.equations();
    for (std::size_t row = 0; row < written.size(); ++row) {
      const NodeId residual = written[row].residual.id();
      if (residual == system.equations()[row].residual.id()) continue;
      const Prolongation<T> prolongation(structure, structure.offsets_reaching(graph.jets(residual)));
      Point<T> start = verified.start.point;
      if (settle(prolongation, start, {})) return false;
      for (const Optional<Point<T>>& point :
           {Optional(start), generic_neighbour(prolongation, start, plan_.setting, {})}) {
        if (!point || !vanishes(graph, residual, *point)) return false;
      }
    }
    return true;
  }

  static bool vanishes(const Graph<T>& graph, NodeId residual, const Point<T>& point) {
    const Noisy<T> value = evaluate(graph, residual, point);
    return math::is_finite(value.value) && !value.significant();
  }

  /// A system that can start at this point by itself has had the branch among its own.
  [[nodiscard]] bool is_known(const VerifiedStart<T>& verified) const {
    const auto starts_there = [&](const System<T>& system) {
      try {
        const VerifiedStart<T> other(guessed_at(system, verified.jets, verified.start.point), plan_);
        return other.dof() >= verified.dof() && other.is_at(verified.start.point, verified.jets);
      } catch (const Error& error) {
        if (error.kind() == ErrorKind::limit_exceeded) throw;
        return false;
      }
    };
    return starts_there(system_) || std::ranges::any_of(earlier_cases_, starts_there);
  }

  const System<T>& system_;
  const SearchPlan<T>& plan_;
  GlobalAnalysis<T> general_;
  WrittenStructure<T> written_;
  Vector<System<T>> earlier_cases_;  // Those that gave a branch.
  int cases_ = 0;
};

}  // namespace amenable::detail
