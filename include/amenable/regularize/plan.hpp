#pragma once

// What every method of repair starts from, and what it decides.

#include <amenable/consistent/settle.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/method.hpp>
#include <amenable/regularize/null_vector.hpp>
#include <amenable/regularize/rank.hpp>
#include <array>
#include <compare>
#include <numeric>
#include <string>

namespace amenable::detail {

/// How one dependency is to be repaired. Equal plans give equal systems. Lists of rows and columns ascend.
struct Plan {
  Regularization method = Regularization::embedding;
  std::string refusal{};  ///< Why the method does not apply, if it does not.
  Degeneration degeneration = Degeneration::symbolic;
  Vector<int> rows{}, columns{};
  Vector<int> pivot_rows{}, pivot_columns{};
  int chosen = -1;            ///< The row to be replaced, or the column to be kept.
  Vector<NodeId> formulas{};  ///< The null vector, the new equation, or a matrix by rows.
  Vector<NodeId> divisors{};  ///< What varies and must not vanish.
  bool is_local = false;      ///< Whether rows that it keeps may become dependent.
  bool keeps_values = false;  ///< Whether a least norm is that of the change from the present values.
  int depth = 0;              ///< Of the derivative array, if that is what is embedded.

  friend auto operator<=>(const Plan&, const Plan&) = default;
};

inline Vector<int> indices(std::size_t count) {
  Vector<int> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

/// A singular system near a point.
template <Scalar T>
struct Site {
  const Structure<T>& structure;
  const SystemJacobian<T>& jacobian;
  const Point<T>& point;             ///< Where the repair is to hold.
  const Point<T>& sample;            ///< Generic on its branch, perhaps far away.
  Point<T> beside;                   ///< Near the point. It shows what is about to vanish.
  std::array<Point<T>, 2> anywhere;  ///< Generic off the branch.
  /// The system Jacobian at each.
  NoisyMatrix<T> here = jacobian.at(point), on_branch = jacobian.at(sample), nearby = jacobian.at(beside),
                 generic = jacobian.at(anywhere[0]);

  [[nodiscard]] Graph<T>& graph() const { return structure.system.graph(); }
  [[nodiscard]] int c(int row) const { return structure.offsets.c[row]; }
  [[nodiscard]] int d(int column) const { return structure.offsets.d[column]; }

  /// A vector with u J = 0 on a block, by rows; or with J v = 0, by columns. Empty if the expressions swell.
  [[nodiscard, gnu::cold]] Vector<NodeId> null_vector(const DiagonalBlock& block, bool by_columns) const {
    NoisyMatrix<T> numbers = submatrix(generic, block);
    const Vector<int> support = reveal_rank(by_columns ? transposed(numbers) : numbers).dependent_rows();
    if (std::ssize(support) > limits::symbolic_terms / 100)
      return {};  // Each pivot is sought among all rows.
    Vector<SymbolicRow> matrix(support.size());
    for (int i = 0; i < std::ssize(block.rows); ++i) {
      for (const auto& entry : jacobian.rows()[block.rows[i]]) {
        const int j = place_in(block.columns, entry.column);
        const int place = j < 0 ? -1 : place_in(support, by_columns ? j : i);
        if (place >= 0) matrix[place].emplace_back(by_columns ? i : j, entry.derivative);
      }
    }
    const Vector<NodeId> factors = FractionFreeElimination<T>(graph(), anywhere).null_vector(matrix);
    Vector<NodeId> vector(factors.empty() ? 0 : block.rows.size(), Graph<T>::zero);
    for (std::size_t k = 0; k < factors.size(); ++k) vector[support[k]] = factors[k];
    return vector;
  }

  /// How near an expression is to vanishing: 0 for a constant. Nothing if it is zero on the branch.
  [[nodiscard]] std::optional<T> risk_as_divisor(NodeId e) const {
    if (!evaluate(graph(), e, sample).significant()) return std::nullopt;
    if (!graph()[e].varies()) return T(0);
    const Noisy<T> at_point = evaluate(graph(), e, point);
    if (!at_point.significant()) return (std::numeric_limits<T>::max)();
    return math::epsilon<T>() + math::abs<T>(evaluate(graph(), e, beside).value / at_point.value - T(1));
  }

  /// Makes the safest of some candidates, each an index with its factor, the plan's choice.
  [[gnu::cold]] void choose_divisor(Plan& plan, const Vector<std::pair<int, NodeId>>& candidates) const {
    std::optional<T> least;
    for (auto candidate = candidates.rbegin(); candidate != candidates.rend() && least != T(0); ++candidate) {
      const auto [index, factor] = *candidate;
      const std::optional<T> risk = risk_as_divisor(factor);
      if (!risk || (least && *least <= *risk)) continue;
      least = risk;
      plan.chosen = index;
      plan.divisors = graph()[factor].varies() ? Vector{factor} : Vector<NodeId>{};
    }
    if (!least) plan.refusal = "every divisor that it could use is zero on this branch";
  }
};

[[gnu::cold]] inline std::string swell_refusal() {
  return "its expressions pass the limit of " + std::to_string(limits::symbolic_terms) + " terms";
}

}  // namespace amenable::detail
