#pragma once

// The Σ-method can succeed and still differentiate far more often than the index calls for: Reissig,
// Martinson and Barton, "Differential-Algebraic Equations of Index 1 May Have an Arbitrarily High Structural
// Index". That happens where equations share a combination of derivatives, so the cure is to take their
// differences.

#include <amenable/consistent/settle.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/null_vector.hpp>
#include <amenable/structure/jacobian.hpp>
#include <array>

namespace amenable::detail {

/// The slopes of each equation by the highest derivatives that are written anywhere.
template <Scalar T>
Vector<SymbolicRow> leading_slopes(const Structure<T>& structure) {
  const System<T>& system = structure.system;
  const std::vector<int> orders = structure.signature.highest_orders();
  Vector<SymbolicRow> rows;
  for (const auto& equation : system.equations()) {
    SymbolicRow& row = rows.emplace_back();
    for (const auto [jet, derivative] : slopes_of(system.graph(), equation.residual.id())) {
      const int column = system.column(jet.variable);
      if (jet.order > 0 && jet.order == orders[column]) row.emplace_back(column, derivative);
    }
  }
  return rows;
}

/// An equivalent system in which each equation whose highest derivatives follow from those of others has lost
/// them, unless that would divide by something that varies.
template <Scalar T>
[[gnu::cold]] System<T> without_shared_derivatives(const Structure<T>& structure, const Setting<T>& setting) {
  const System<T>& system = structure.system;
  Graph<T>& graph = system.graph();
  const Vector<SymbolicRow> slopes = leading_slopes(structure);
  const Point<T> guesses = guessed_point(system, setting, nudging(setting));
  const Vector<Jet> jets = jets_in(graph, residuals_of<T>(system.equations()));
  const std::array anywhere{perturbed(guesses, jets, setting.seed, neighbourhood<T>()),
                            perturbed(guesses, jets, setting.seed + 1, neighbourhood<T>())};
  Incidence pattern{structure.signature.variables, Vector<Vector<int>>(slopes.size())};
  NoisyMatrix<T> matrix = empty_matrix<T>(slopes.size(), slopes.size());
  for (int row = 0; row < std::ssize(slopes); ++row) {
    for (const auto& [column, slope] : slopes[row]) {
      pattern.rows[row].push_back(column);
      matrix.add(row, column, evaluate(graph, slope, anywhere[0]));
    }
  }
  auto equations = system.equations();
  for (const DiagonalBlock& block : connected_blocks(pattern)) {
    if (block.rows.size() < 2) continue;
    Elimination<T> elimination = reveal_rank(submatrix(matrix, block));
    for (int dependent = 0; dependent < std::ssize(block.rows); ++dependent) {
      if (elimination.is_pivot_row(dependent)) continue;
      const Vector<int> support = elimination.dependent_rows(dependent);
      Vector<SymbolicRow> rows;
      for (const int k : support) rows.push_back(slopes[block.rows[k]]);
      const Vector<NodeId> factors = FractionFreeElimination<T>(graph, anywhere).null_vector(rows);
      const NodeId divisor = factors.empty() ? Graph<T>::zero : factors[place_in(support, dependent)];
      if (divisor == Graph<T>::zero || graph[divisor].varies()) continue;
      Vector<std::pair<NodeId, NodeId>> terms;
      for (std::size_t k = 0; k < support.size(); ++k)
        terms.emplace_back(graph.make(Op::divide, factors[k], divisor),
                           system.equations()[block.rows[support[k]]].residual.id());
      equations[block.rows[dependent]].residual = system.wrap(simplified_sum(graph, terms));
    }
  }
  return system.with_equations(std::move(equations), system.invariants());
}

/// The structure of the same system with smaller offsets, if they are large and it has one.
template <Scalar T>
Structure<T> with_shallow_offsets(Structure<T> structure, const Setting<T>& setting) {
  constexpr int deep = 8;  // Up to here, the derivatives cost less than the search. No result depends on it.
  const auto depth = [](const Structure<T>& of) {
    return of.offsets.c.empty() ? 0 : std::ranges::max(of.offsets.c);
  };
  if (depth(structure) <= deep) return structure;
  Optional<Structure<T>> other = find_structure(without_shared_derivatives(structure, setting), setting);
  return other && depth(*other) < depth(structure) ? std::move(*other) : std::move(structure);
}

}  // namespace amenable::detail
