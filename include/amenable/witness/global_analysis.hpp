#pragma once

// Global structural analysis, after Yang, Wu and Reid, "Embedding Method by Real Numerical Algebraic Geometry
// for Structurally Unamenable Differential-Algebraic Equations".
//
// The rank of the system Jacobian is taken on each component of the starts. Where it is full, the component
// is a branch. Where it is not, the repair brings hidden constraints to light, which may split the component
// or empty it, so the search is made again on the repaired system.

#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/start.hpp>
#include <amenable/witness/candidates.hpp>
#include <optional>

namespace amenable::detail {

template <Scalar T>
struct SearchPlan {
  Setting<T> setting;
  Regularization method;
  T slack;  ///< See `InitialValues::meet`.
  SearchMeans means;
  std::int64_t max_branches;
};

/// A start as `solve` itself makes it from the guesses of a system.
template <Scalar T>
struct VerifiedStart {
  Counted<Repairer<T>> repairer;
  Start<T> start;
  Vector<Jet> jets;  ///< Those of the system's own variables that the start determines.

  VerifiedStart(const System<T>& system, const SearchPlan<T>& plan)
      : repairer(make_counted<Repairer<T>>(system, plan.setting, plan.method)), start(*repairer) {
    start.finish(*repairer, plan.slack);
    jets = start.round->prolongation.jets();
    erase_if(jets, [&](Jet jet) { return system.column(jet.variable) < 0; });
  }

  [[nodiscard]] int dof() const { return start.round->structure.dof(); }

  /// Whether it has stayed at a point, in some jets.
  [[nodiscard]] bool is_at(const Point<T>& point, const Vector<Jet>& which) const {
    const T near = math::pow(math::max(math::epsilon<T>(), from_coarse<T>(math::epsilon<Coarse>())),
                             math::ratio<T>(1, 3));
    return std::ranges::all_of(which, [&](Jet jet) {
      const T scale = math::abs(point[jet].value) + point.nominal(jet.variable);
      return place_in(jets, jet) < 0 ||
             math::abs<T>(start.point[jet].value - point[jet].value) <= near * scale;
    });
  }

  /// A variable that is beyond its bounds.
  [[nodiscard]] std::optional<Jet> trespasser(const System<T>& system) const {
    for (const auto& bounded : system.bounds()) {
      const Jet jet = bounded.first;
      if (!range_of(system, jet, start.point).contains(to_coarse(start.point[jet].value))) return jet;
    }
    return std::nullopt;
  }
};

template <Scalar T>
class GlobalAnalysis {
 public:
  Vector<VerifiedStart<T>> branches;
  /// Why some components gave no branch, although they may carry solutions.
  Vector<Error> obstacles;

  GlobalAnalysis(const System<T>& system, const SearchPlan<T>& plan, Coverage& coverage)
      : system_(system),
        plan_(plan),
        coverage_(coverage),
        repairer_(system, plan.setting, plan.method),
        origin_(guessed_point(root().structure.system, plan.setting)),
        demands_(demands_of(root().structure.system, origin_)) {
    explore(repairer_.root(), origin_);
  }

  [[nodiscard]] const Repairer<T>& repairer() const { return repairer_; }
  [[nodiscard]] Round<T>& root() const { return repairer_.root(); }

 private:
  static constexpr int attempts = 4;

  /// A branch of a repaired round. Several rounds, and several values of their new unknowns, can lead to it.
  struct Repaired {
    const Round<T>* round;
    Candidate<T> candidate;
    int dof;
  };

  void explore(Round<T>& round, const Point<T>& point) {
    const System<T>& system = round.structure.system;
    const auto part = make_counted<const NonlinearPart<T>>(round.structure, demands_,
                                                           static_cast<int>(system_.variables().size()));
    // A repaired system is singular wherever the repair does not hold, and those parts are of no interest.
    SearchMeans means = plan_.means;
    if (&round != &root()) means.penalty = Penalty::none;
    const WitnessTree<T> tree(system, plan_.setting, means, origin_, coverage_);
    const CandidateSearch<T> search(round, tree, plan_.setting.seed, plan_.max_branches, coverage_);
    for (const Candidate<T>& candidate : search.candidates(part, point)) follow(round, candidate, tree);
  }

  /// Tries some points of a component, for one may be singular or out of bounds by chance.
  void follow(Round<T>& round, const Candidate<T>& candidate, const WitnessTree<T>& tree) {
    const bool has_freedom = !candidate.freedoms.empty() || round.structure.dof() > std::ssize(demands_);
    std::optional<Error> obstacle;
    std::optional<Jet> trespasser;
    for (int attempt = 0; attempt < (has_freedom ? attempts : 1); ++attempt) {
      Point<T> point = candidate.start(attempt);
      choose_free_values(*candidate.part, point, attempt);
      const Point<T> proposed = point;
      try {
        Optional<Point<T>> sample;
        const Vector<Dependency> found = repairer_.examine(round, point, sample, demands_, true).value();
        if (is_on_earlier_crossing(point)) continue;
        if (!found.empty() && is_crossing(round, point, *sample)) {
          obstacle = crossing_at(round, point);
          continue;
        }
        if (!found.empty()) return repair(round, found, point, *sample);
        VerifiedStart<T> verified(guessed_at(system_, round.prolongation.jets(), point), plan_);
        // A repaired system also holds on parts of branches that need no such repair.
        if (verified.dof() > round.structure.dof()) return;
        if (!verified.is_at(proposed, candidate.part->kept().unknowns)) continue;
        trespasser = verified.trespasser(system_);
        if (!trespasser) return accept(round, candidate, std::move(verified));
      } catch (const Error& error) {
        if (error.kind() == ErrorKind::limit_exceeded) throw;
        const bool is_empty =
            error.kind() == ErrorKind::no_solution || error.kind() == ErrorKind::inconsistent_initial_values;
        if (is_empty ? has_freedom && &round == &root() : !is_on_earlier_crossing(point)) obstacle = error;
      }
    }
    if (trespasser) tree.note_bounds(*trespasser);
    if (trespasser && has_freedom) {
      coverage_.limit(Completeness::incomplete, "a branch is left out because all starts tried on it had " +
                                                    print(system_.graph(), *trespasser) + " out of bounds");
    }
    if (obstacle && !trespasser) obstacles.push_back(*obstacle);
  }

  /// A repaired system holds on the crossings of the constraints before it, such as the beam's y1 = y2 = 0.
  [[nodiscard]] bool is_on_earlier_crossing(const Point<T>& point) const {
    return std::ranges::any_of(earlier_rounds_, [&](const Round<T>* earlier) {
      return has_redundant_constraints(earlier->prolongation, point);
    });
  }

  /// Whether the copies that an embedding has added are linear in their new unknowns. Then any constants will
  /// do. Otherwise they suit only the neighbourhood of the point that they were taken from.
  static bool holds_globally(const Round<T>& round, const Round<T>& next) {
    if (std::ranges::all_of(next.stand_ins, &StandIn::is_unknown)) return true;
    Subsystem copies;
    for (const StandIn& stand_in : next.stand_ins) {
      if (stand_in.is_unknown) copies.unknowns.push_back({stand_in.symbol, 0});
    }
    sort(copies.unknowns);
    const System<T>& system = next.structure.system;
    for (std::size_t row = round.structure.system.equations().size(); row < system.equations().size();
         ++row) {
      const Constraint copy = next.prolongation.constraint(system.equations()[row].residual.id(), "");
      copies.rows = {&copy};
      if (!are_slopes_free_of(system.graph(), copies, copies.unknowns)) return false;
    }
    return true;
  }

  /// What no nonlinear equation holds is 0 at first, or generic where that is out of bounds or has failed.
  void choose_free_values(const NonlinearPart<T>& part, Point<T>& point, int attempt) const {
    Random random(plan_.setting.seed + attempt);
    for (const Jet jet : part.unknowns()) {
      if (system_.column(jet.variable) < 0) continue;
      const bool is_kept = place_in(part.kept().unknowns, jet) >= 0;
      point.set(jet, point[jet], is_kept ? Hold::guessed : Hold::unguessed);
      if (is_kept) continue;
      const Range<Coarse> range = range_of(system_, jet, point);
      const auto fraction = random.positive<Coarse>();
      Coarse value =
          attempt == 0 ? 0 : std::ldexp(fraction * range.scale, 2 * (attempt / 2)) * (attempt == 3 ? -1 : 1);
      if (!range.contains(value)) {
        const Coarse inset =
            fraction * std::min(range.upper - range.lower, std::max(range.scale, std::abs(value)));
        value = value < range.lower ? range.lower + inset : range.upper - inset;
      }
      point.set(jet, {from_coarse<T>(value)},
                system_.bounds().contains(jet) ? Hold::guessed : Hold::unguessed);
    }
  }

  void repair(Round<T>& round, const Vector<Dependency>& found, Point<T> point, const Point<T>& sample) {
    Round<T>* next = nullptr;
    try {
      next = repairer_.next_round(round, found, point, sample).value();
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      if (error.kind() != ErrorKind::no_solution) obstacles.push_back(error);
      return;
    }
    const bool is_local = !holds_globally(round, *next);
    if (is_local) {
      coverage_.limit(Completeness::incomplete, "the repair of " + format_list(next->steps.back().equations) +
                                                    " holds only near the witness points");
    }
    if (!explored_.insert(next).second && (!is_local || leads_to_known_branch(round, point))) return;
    lift(system_.graph(), next->stand_ins, point);
    const std::size_t depth = earlier_rounds_.size();
    if (!has_redundant_constraints(round.prolongation, sample)) earlier_rounds_.push_back(&round);
    explore(*next, point);
    earlier_rounds_.resize(depth);
  }

  [[nodiscard]] bool is_known(const VerifiedStart<T>& verified) const {
    return std::ranges::any_of(repaired_, [&](const Repaired& known) {
      return known.dof == verified.dof() &&
             known.candidate.contains(*known.round, verified.start.point, verified.jets);
    });
  }

  [[nodiscard]] bool leads_to_known_branch(const Round<T>& round, const Point<T>& point) const {
    try {
      return is_known(VerifiedStart<T>(guessed_at(system_, round.prolongation.jets(), point), plan_));
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      return false;
    }
  }

  void accept(const Round<T>& round, const Candidate<T>& candidate, VerifiedStart<T> verified) {
    if (&round != &root()) {
      if (is_known(verified)) return;
      repaired_.push_back({&round, candidate, verified.dof()});
    }
    branches.push_back(std::move(verified));
  }

  const System<T>& system_;
  const SearchPlan<T>& plan_;
  Coverage& coverage_;
  Repairer<T> repairer_;
  Point<T> origin_;
  Vector<Demand<T>> demands_;
  Set<const Round<T>*> explored_;
  Vector<const Round<T>*> earlier_rounds_;  // Those that lead to the one being explored.
  Vector<Repaired> repaired_;
};

}  // namespace amenable::detail
