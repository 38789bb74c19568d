#pragma once

// When a parameter jumps, the states mostly stay, and only the highest derivatives follow. If each block of
// the system Jacobian that the jump reaches is linear in its unknowns, and keeps its slopes, then the system
// stays regular and has one solution. There is no branch to choose and no rank to take.

#include <amenable/consistent/projection.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/guesses.hpp>

namespace amenable::detail {

/// Whether a jump of a parameter is of that kind.
template <Scalar T>
bool jumps_linearly(const Structure<T>& structure, const SystemJacobian<T>& jacobian,
                    const Prolongation<T>& prolongation, int symbol) {
  Graph<T>& graph = prolongation.graph();
  NodeMap jumps;
  jumps[graph.parameter(symbol)] = 1;
  const auto is_reached = [&](NodeId root) {
    const Vector<NodeId> parts = graph.reachable({&root, 1});
    return std::any_of(parts.begin(), parts.end(), [&](NodeId id) { return jumps.contains(id); });
  };
  Vector<NodeId> residuals;
  for (const Constraint& row : prolongation.constraints()) {
    if (row.level < 0 && is_reached(row.residual)) return false;
    if (row.level == 0) residuals.push_back(row.residual);
  }
  for (const DiagonalBlock& block : jacobian.blocks()) {
    if (std::none_of(block.rows.begin(), block.rows.end(),
                     [&](int row) { return is_reached(residuals[row]); }))
      continue;
    for (const int column : block.columns)
      jumps[graph.variable(structure.jet(column, structure.offsets.d[column]))] = 1;
    for (const int row : block.rows) {
      for (const auto& entry : jacobian.rows()[row]) {
        if (place_in(block.columns, entry.column) >= 0 && is_reached(entry.derivative)) return false;
      }
    }
  }
  return true;
}

/// Solves level 0 of a prolongation for its jets, after such a jump.
template <Scalar T>
class LeadingJets {
 public:
  LeadingJets() = default;

  explicit LeadingJets(const Prolongation<T>& prolongation) : jets_(prolongation.jets()) {
    Vector<Constraint> rows = prolongation.constraints();
    erase_if(rows, [](const Constraint& row) { return row.level < 0; });
    for (Constraint& row : rows)
      erase_if(row.slopes, [&](const Slope& slope) { return prolongation.level(slope.jet) < 0; });
    equations_ = CompiledEquations<T, 1>(prolongation.graph(), jets_, rows, 1);
    for (int k = 0; k < std::ssize(jets_); ++k) {
      if (prolongation.level(jets_[k]) == 0) places_.push_back(k);
    }
    for (Position& position : equations_.slopes) position.column = place_in(places_, position.column);
    matrix_ = RealLu<T>(static_cast<int>(places_.size()), equations_.slopes);
    step_ = reach_ = Vector<T>(places_.size());
  }

  /// Changes nothing and returns false unless the equations come to hold well within the tolerances.
  bool solve(Point<T>& point, const T& rtol, const T& atol) {
    Machine<T, 1>& machine = equations_.machine;
    machine.load(point);
    machine.slots(machine.time_slot(), 0) = point.time.value;
    machine.run_time(1);
    if (!iterate(point, rtol, atol, false) && !iterate(point, rtol, atol, true)) return false;
    for (const int k : places_) point.at(jets_[k]) = {machine.slots(k, 0)};
    return true;
  }

 private:
  /// Each makes at least one more block exact.
  static constexpr int most_iterations = 8;

  bool iterate(const Point<T>& point, const T& rtol, const T& atol, bool new_pivots) {
    Machine<T, 1>& machine = equations_.machine;
    for (int k = 0; k < std::ssize(jets_); ++k) machine.slots(k, 0) = point[jets_[k]].value;
    machine.run_group(0, 1);
    machine.run_group(1, 1);
    for (int e = 0; e < std::ssize(matrix_.values); ++e) matrix_.values[e] = machine.output(1, e, 0);
    if (!(new_pivots ? matrix_.factor_afresh() : matrix_.factor())) return false;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      for (int row = 0; row < std::ssize(step_); ++row) step_[row] = machine.output(0, row, 0);
      matrix_.solve(step_);
      for (std::size_t j = 0; j < places_.size(); ++j) {
        const T& value = machine.slots(places_[j], 0) -= step_[j];
        matrix_.sizes[j] = rtol * math::abs(value) + atol * point.nominal(jets_[places_[j]].variable);
      }
      machine.run_group(0, 1);
      if (holds()) return true;
    }
    return false;
  }

  /// Whether a small part of the tolerances accounts for each residual.
  bool holds() {
    std::fill(reach_.begin(), reach_.end(), T(0));
    for (std::size_t e = 0; e < matrix_.values.size(); ++e)
      reach_[equations_.slopes[e].row] +=
          math::abs(matrix_.values[e]) * matrix_.sizes[equations_.slopes[e].column];
    for (int row = 0; row < std::ssize(reach_); ++row) {
      if (!(T(64) * math::abs(equations_.machine.output(0, row, 0)) <= reach_[row]) ||
          !math::is_finite(reach_[row]))
        return false;
    }
    return true;
  }

  Vector<Jet> jets_;
  Vector<int> places_;  // Of the unknowns among the jets.
  CompiledEquations<T, 1> equations_;
  RealLu<T> matrix_;
  Vector<T> step_, reach_;
};

}  // namespace amenable::detail
