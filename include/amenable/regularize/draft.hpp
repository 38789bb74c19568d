#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/plan.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// An unknown or a constant that a repair adds.
struct StandIn {
  int symbol;
  bool is_unknown;
  Jet original;           ///< What it is a part of, and has the scale of.
  Vector<NodeId> values;  ///< Its first value, and those of its derivatives, in what was there before.
};

template <Scalar T>
void lift(const Graph<T>& graph, const Vector<StandIn>& stand_ins, Point<T>& point) {
  for (const auto& [symbol, is_unknown, original, values] : stand_ins) {
    if (is_unknown) point.declare(symbol, point.scale(original), Hold::auxiliary);
    for (Point<T>& tangent : point.tangents) tangent.declare(symbol, T(1), Hold::auxiliary);
    for (int order = 0; order < std::ssize(values); ++order) {
      const T value = evaluate(graph, values[order], point).value;
      point.at({symbol, order}) = {math::is_finite(value) ? value : T(0)};
    }
  }
}

/// A system in the middle of a round of repair.
template <Scalar T>
class Draft {
  using Equations = std::vector<typename System<T>::Equation>;

 public:
  const Structure<T>& structure;
  const SystemJacobian<T>& jacobian;
  Equations equations, invariants;
  Vector<StandIn> stand_ins;
  std::vector<RepairStep> steps;
  Vector<Vector<int>> written;  ///< The rows that each step has changed or added.
  Vector<NodeId> divisors;

  Draft(const Structure<T>& before, const SystemJacobian<T>& its_jacobian)
      : structure(before),
        jacobian(its_jacobian),
        equations(before.system.equations()),
        invariants(before.system.invariants()),
        system_(before.system) {}

  [[nodiscard]] Graph<T>& graph() const { return system_.graph(); }
  [[nodiscard]] System<T> system() const { return system_.with_equations(equations, invariants); }

  /// Opens the record of a plan. What other blocks need differentiated does not concern this one, so its
  /// highest derivatives are those of its least differentiated equation; that offset is returned.
  [[gnu::cold]] int begin(const Plan& plan, int deficiency) {
    int shift = limits::derivative_order;
    for (const int row : plan.rows)
      shift = std::min(shift, structure.offsets.c[row] - (is_led_by_past(structure, row) ? 1 : 0));
    RepairStep& step = steps.emplace_back();
    step.method = plan.method;
    step.degeneration = plan.degeneration;
    step.equations = equation_names(structure.system, plan.rows);
    step.deficiency = deficiency;
    step.size = static_cast<int>(equations.size());
    for (const auto& entry : highest_derivatives(plan, shift))
      step.derivatives.push_back(print(graph(), entry.first));
    for (const NodeId divisor : plan.divisors) step.conditions.push_back(show(divisor) + " is not 0");
    divisors.append(plan.divisors);
    written.emplace_back();
    return shift;
  }

  /// Those of a plan's columns that occur in its rows, with their columns.
  [[nodiscard]] Map<Jet, int> highest_derivatives(const Plan& plan, int shift) const {
    Map<Jet, int> highest;
    for (const int row : plan.rows) {
      for (const auto& entry : jacobian.rows()[row]) {
        if (place_in(plan.columns, entry.column) < 0) continue;
        highest[structure.jet(entry.column, structure.offsets.d[entry.column] - shift)] = entry.column;
      }
    }
    return highest;
  }

  void replace(int row, NodeId residual) {
    equations[row].residual = system_.wrap(residual);
    written.back().push_back(row);
  }

  [[gnu::cold]] void append(NodeId residual, const std::string& name) {
    written.back().push_back(static_cast<int>(equations.size()));
    equations.push_back({system_.wrap(residual), name});
    ++steps.back().size;
  }

  NodeId add_unknown(const std::string& stem, Jet original, Vector<NodeId> values) {
    const Expr<T> unknown = system_.variable(new_name(stem));
    system_.nominal(unknown, system_.variables()[system_.column(original.variable)].nominal);
    stand_ins.push_back({graph()[unknown.id()].symbol(), true, original, std::move(values)});
    return unknown.id();
  }

  NodeId add_constant(const std::string& stem, Jet original) {
    const NodeId constant = system_.parameter(new_name(stem)).id();
    stand_ins.push_back({graph()[constant].symbol(), false, original, {graph().variable(original)}});
    return constant;
  }

  [[nodiscard]] std::string show(NodeId e) const { return print(graph(), e, longest_formula); }

 private:
  [[gnu::cold]] std::string new_name(const std::string& stem) {
    int& count = counts_[stem];
    while (system_.find(stem + "_" + std::to_string(++count))) continue;
    return stem + "_" + std::to_string(count);
  }

  System<T> system_;
  Map<std::string, int> counts_;
};

}  // namespace amenable::detail
