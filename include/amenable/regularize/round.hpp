#pragma once

#include <amenable/consistent/prolongation.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/choice.hpp>
#include <memory>
#include <vector>

namespace amenable::detail {

/// A system after some rounds of repair. The rounds form a tree, because other plans suit other points.
template <Scalar T>
class Round {
 public:
  Structure<T> structure;
  SystemJacobian<T> jacobian{structure};
  Prolongation<T> prolongation{structure, structure.offsets};
  Vector<StandIn> stand_ins;  ///< New in this round.

  // Of all rounds up to this one.
  Vector<StandIn> all_stand_ins;
  std::vector<RepairStep> steps;
  Vector<NodeId> divisors;
  int local_rounds = 0;  ///< Those with a step that has conditions.

  explicit Round(Structure<T> found) : structure(std::move(found)) {}

  /// Whether any repair holds only locally.
  [[nodiscard]] bool expires() const { return local_rounds > 0; }

  [[nodiscard]] bool has_step(Regularization method) const {
    return std::ranges::count(steps, method, &RepairStep::method) > 0;
  }

  [[nodiscard]] Vector<Dependency> dependencies_at(const Point<T>& point) const {
    return dependencies(jacobian.at(point), jacobian.blocks());
  }

  /// What the entries of a block of the system Jacobian depend on.
  [[nodiscard]] Vector<Jet> jets_in_slopes(const DiagonalBlock& block) const {
    Vector<NodeId> entries;
    for (const int row : block.rows) {
      for (const auto& entry : jacobian.rows()[row]) {
        if (place_in(block.columns, entry.column) >= 0) entries.push_back(entry.derivative);
      }
    }
    return jets_in(structure.system.graph(), entries);
  }

  /// Where a divisor is zero, the repaired system has solutions that the original lacks.
  [[nodiscard]] std::optional<NodeId> zero_divisor(const Point<T>& point) const {
    for (const NodeId divisor : divisors) {
      if (!evaluate(structure.system.graph(), divisor, point).significant()) return divisor;
    }
    return std::nullopt;
  }

  [[nodiscard]] bool has_successors() const { return !next_.empty(); }

  const DerivativeArray<T>& derivative_array(int depth) {
    const auto known = arrays_.find(depth);
    return (known != arrays_.end() ? known : arrays_.try_emplace(depth, structure, depth).first)->second;
  }

  /// Null if the result has no transversal, or more constraints than freedom.
  Round* after(const Vector<Plan>& plans, const Setting<T>& setting) {
    const auto known = next_.find(plans);
    return (known != next_.end() ? known : next_.try_emplace(plans, build(plans, setting)).first)
        ->second.get();
  }

 private:
  std::unique_ptr<Round> build(const Vector<Plan>& plans, const Setting<T>& setting) const {
    Draft<T> draft(structure, jacobian);
    for (const Plan& plan : plans) carry_out(draft, plan);
    auto result = find_structure(draft.system(), setting, structure.offsets.d);
    if (!result || result->dof() < 0) return nullptr;
    result->implied = structure.implied;
    for (std::size_t k = 0; k < draft.steps.size(); ++k) {
      for (const int row : draft.written[k]) {
        if (!draft.steps[k].conditions.empty() && row < structure.signature.equations())
          result->implied.push_back(structure.system.equations()[row]);
      }
      draft.steps[k].round = steps.empty() ? 1 : steps.back().round + 1;
      for (const int row : draft.written[k])
        draft.steps[k].results.push_back(draft.show(result->system.equations()[row].residual.id()) + " = 0");
    }
    const auto joined = [](auto earlier, const auto& later) {
      for (const auto& item : later) earlier.push_back(item);
      return earlier;
    };
    auto round = std::make_unique<Round>(std::move(*result));
    round->stand_ins = draft.stand_ins;
    round->all_stand_ins = joined(all_stand_ins, draft.stand_ins);
    round->steps = joined(steps, draft.steps);
    round->divisors = joined(divisors, draft.divisors);
    const auto is_local = [](const RepairStep& step) { return !step.conditions.empty(); };
    round->local_rounds = local_rounds + (std::ranges::any_of(draft.steps, is_local) ? 1 : 0);
    return round;
  }

  Map<Vector<Plan>, std::unique_ptr<Round>> next_;
  Map<int, DerivativeArray<T>> arrays_;
};

/// A round's system, with the point's values as those of its constants and the guesses of its unknowns.
template <Scalar T>
System<T> with_stand_ins_set(const Round<T>& round, const Point<T>& point) {
  System<T> system = round.structure.system;
  for (const StandIn& stand_in : round.all_stand_ins) {
    const Jet jet{stand_in.symbol, 0};
    if (stand_in.is_unknown) {
      system.guess(system.wrap(system.graph().variable(jet)), point[jet].value);
    } else {
      system.set(system.wrap(system.graph().parameter(jet.variable)), point[jet].value);
    }
  }
  return system;
}

}  // namespace amenable::detail
