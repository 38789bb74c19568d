#pragma once

#include <amenable/consistent/open_start.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/repair.hpp>

namespace amenable::detail {

/// Whether the constraints are dependent at a point, but not at a generic `sample` near it.
template <Scalar T>
bool is_crossing(const Round<T>& round, const Point<T>& point, const Point<T>& sample) {
  return has_redundant_constraints(round.prolongation, point) &&
         !has_redundant_constraints(round.prolongation, sample);
}

template <Scalar T>
Error crossing_at(Round<T>& round, const Point<T>& point) {
  return singular_at(point.time.value, equation_names(round.structure.system, round.dependencies_at(point)));
}

/// From the user's guesses to a regular system and a consistent point of it.
template <Scalar T>
class Start {
 public:
  Point<T> point;
  Vector<Demand<T>> demands;
  Round<T>* round = nullptr;
  std::vector<std::string> warnings;

  /// Finds the branch near the guesses. The point need not be consistent yet.
  explicit Start(Repairer<T>& repairer)
      : Start(repairer, guessed_point(repairer.root().structure.system, repairer.setting())) {}

  Start(Repairer<T>& repairer, Point<T> guesses)
      : point(std::move(guesses)), demands(demands_of(repairer.root().structure.system, point)) {
    const auto is_equation = [](const Demand<T>& demand) { return !demand.jet || demand.jet->order > 0; };
    if (std::ranges::any_of(demands, is_equation)) guesses_ = point;
    round = repairer.repair(point, demands, true).value();
    is_met_ = repairer.has_met_demands() && !(guesses_ && repairer.may_have_dependent_demands());
  }

  /// Makes the point consistent and regular; see `InitialValues::meet` for the slack. Meeting the demands can
  /// lead to a branch of another rank, so the repair is then made again.
  void finish(Repairer<T>& repairer, const T& slack) {
    const Structure<T>& first = round->structure;
    if (is_met_ && round == &repairer.root() &&
        first.offsets_reaching(jets_of(first.system.graph(), demands)).d == first.offsets.d)
      return;
    constexpr int most_repairs = 3;
    for (int repairs = 0;; ++repairs) {
      meet_demands(repairer.setting(), slack);
      if (repairs == most_repairs) break;
      Point<T> again = point;
      Round<T>* const other = repairer.repair(again, demands, true).value();
      if (other == round) break;
      if (other->structure.dof() == round->structure.dof())
        repairs = most_repairs - 1;  // Only the pivots are new.
      round = other;
      point = std::move(again);
    }
    const Vector<Dependency> found = round->dependencies_at(point);
    if (!found.empty()) throw singular_at(point.time.value, equation_names(round->structure.system, found));
    // Where constraints cross, the rank is not constant, and a repair may have solutions that the system
    // lacks.
    if (Round<T>& root = repairer.root();
        round != &root && is_crossing(root, point, repairer.witness().value_or(point)))
      throw crossing_at(root, point);
    if (const auto divisor = round->zero_divisor(point)) {
      throw Error(ErrorKind::unsupported,
                  "the repair divides by " +
                      print(round->structure.system.graph(), *divisor, longest_formula) + ", which is 0 " +
                      at_time(point.time.value) + "; use the regularization 'embedding'");
    }
  }

  /// The point with the fixed values just as they were given.
  [[nodiscard]] Point<T> with_exact_demands() const {
    Point<T> exact = point;
    for (const Demand<T>& demand : demands) {
      if (demand.jet) exact.at(*demand.jet) = demand.value;
    }
    return exact;
  }

 private:
  void meet_demands(const Setting<T>& setting, const T& slack) {
    const Structure<T>& structure = round->structure;
    const Offsets offsets = structure.offsets_reaching(jets_of(structure.system.graph(), demands));
    Optional<Prolongation<T>> further;
    if (offsets.d != structure.offsets.d) further.emplace(structure, offsets);
    const Prolongation<T>& prolongation = further ? *further : round->prolongation;
    InitialValues<T>(prolongation, setting).meet(demands, point, slack);
    warnings.clear();
    if (!guesses_) return;
    if (const OpenStart<T> open(prolongation, demands, point); open) {
      open.approach(*guesses_, point);
      warnings.push_back(open.warning(point));
    }
  }

  bool is_met_ = false;
  Optional<Point<T>> guesses_;  // If there are initial equations, which may leave them a say.
};

}  // namespace amenable::detail
