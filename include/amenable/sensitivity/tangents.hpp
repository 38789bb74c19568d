#pragma once

// Makes the tangents of a consistent point consistent too: they must satisfy the linearized equations.

#include <amenable/consistent/initial_values.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Linearization {
 public:
  /// `tier` tells how reluctantly a jet moves, or is negative if it must not. The point must outlive this.
  template <std::invocable<Jet> Tier>
  Linearization(const Prolongation<T>& prolongation, Vector<Constraint> further, const Point<T>& point,
                Tier tier)
      : further_(std::move(further)), point_(point) {
    for (const auto* list : {&prolongation.constraints(), &std::as_const(further_)}) {
      for (const Constraint& row : *list) rows_.push_back(&row);
    }
    Vector<NodeId> roots;
    roots.reserve(rows_.size());
    for (const Constraint* row : rows_) roots.push_back(row->residual);
    residuals_ = Probe<T>(prolongation.graph(), roots);
    residuals_.evaluate(point);
    Vector<T> scales;
    for (const Jet jet : prolongation.jets()) {
      if (tier(jet) < 0) continue;
      unknowns_.push_back(jet);
      tiers_.push_back(tier(jet));
      scales.push_back(point.scale(jet));
    }
    solver_.emplace(SlopeMatrix<T>(prolongation.graph(), rows_, unknowns_).at(point), tiers_,
                    std::move(scales));
  }

  /// Whether the equations leave no choice.
  [[nodiscard]] bool is_determined() const { return solver_->rank() == std::ssize(unknowns_); }

  struct Finding {
    std::vector<std::string> conflicts{};  ///< The equations that the tangent cannot satisfy.
    bool is_chosen = false;                ///< Whether another change of tiers above 0 would have done too.
  };

  /// Makes the least change. `name` says what the tangent is the derivative by.
  Finding correct(Point<T>& tangent, const std::string& name) {
    Vector<Noisy<T>> right = residuals_.differentiate(tangent);
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      if (math::is_finite(right[row].value)) continue;
      throw Error(ErrorKind::singular_point, rows_[row]->name.text() + " has no finite derivative by " +
                                                 name + " " + at_time(point_.time.value));
    }
    Finding finding;
    const Vector<Noisy<T>> change = solver_->solve(right);
    for (int j = 0; j < std::ssize(unknowns_); ++j) {
      Noisy<T>& number = tangent.at(unknowns_[j]);
      number = rounding_.subtract(number, change[j]);
      if (!number.significant()) number.value = T(0);
      finding.is_chosen =
          finding.is_chosen || (tiers_[j] > 0 && change[j].significant() && solver_->has_choice_in(j));
    }
    for (int row = 0; row < std::ssize(rows_); ++row) {
      if (solver_->is_left_out(row) && right[row].significant())
        finding.conflicts.push_back(rows_[row]->name.text());
    }
    return finding;
  }

 private:
  Vector<Constraint> further_;
  const Point<T>& point_;
  Vector<const Constraint*> rows_;
  Vector<Jet> unknowns_;
  Vector<int> tiers_;
  Probe<T> residuals_;
  Optional<LeastChange<T>> solver_;
  Rounding<T> rounding_;
};

/// The derivative of the search for a start. The prolongation must reach the demands. Returns warnings.
template <Scalar T>
std::vector<std::string> start_tangents(const System<T>& system, const Prolongation<T>& prolongation,
                                        const Setting<T>& setting, Point<T>& point) {
  Vector<Constraint> initial;
  for (const auto& [residual, name] : system.initial_equations())
    initial.push_back(prolongation.constraint(residual.id(), name));
  const auto tier = [&](Jet jet) {
    const auto start = system.starts().find(jet);
    if (start != system.starts().end() && start->second.fixed) return -1;
    const int hold = static_cast<int>(point.hold(jet));
    return hold == 0 ? 0 : hold - static_cast<int>(Hold::demanded) * prolongation.level(jet);
  };
  Linearization<T> linearization(prolongation, std::move(initial), point, tier);
  std::vector<std::string> warnings;
  for (std::size_t k = 0; k < point.tangents.size(); ++k) {
    const std::string name = setting.direction(k).name;
    Point<T>& tangent = point.tangents[k];
    // Fixed values that repeat a constraint may be rounded.
    Point<T> rough = tangent;
    Rounding<T> rounding;
    const auto blur = [&](Jet jet) {
      rough.at(jet) = rounding.blur(tangent[jet], math::sqrt(math::epsilon<T>()) / T(16));
    };
    for (const auto& parameter : system.parameters()) blur({parameter.symbol, 0});
    for (const auto& entry : system.starts()) blur(entry.first);
    if (const auto conflicts = linearization.correct(rough, name).conflicts; !conflicts.empty()) {
      throw Error(ErrorKind::inconsistent_initial_values,
                  "there is no sensitivity by " + name + ": if it changed, the fixed start would violate " +
                      format_list(distinct(conflicts)) +
                      ". Make a value that follows from the others a guess");
    }
    if (linearization.correct(tangent, name).is_chosen) {
      warnings.push_back(
          "the start is not determined, so the sensitivity by " + name +
          " depends on which guesses give way; fix as many values as there are degrees of freedom");
    }
  }
  return warnings;
}

/// Keeps the tangents of the states as far as the constraints allow, and those of the `resets` exactly.
template <Scalar T>
void continue_tangents(const Prolongation<T>& prolongation, const Vector<Jet>& states,
                       const Setting<T>& setting, Point<T>& point, const Vector<Demand<T>>& resets) {
  const auto tier = [&](Jet jet) {
    if (std::ranges::count(resets, jet, &Demand<T>::jet) > 0) return -1;
    return place_in(states, jet) < 0 ? 0 : 1 - prolongation.level(jet);
  };
  Linearization<T> linearization(prolongation, {}, point, tier);
  for (std::size_t k = 0; k < point.tangents.size(); ++k)
    linearization.correct(point.tangents[k], k < setting.directions.size() || setting.is_for_adjoint
                                                 ? setting.direction(k).name
                                                 : "time");
}

}  // namespace amenable::detail
