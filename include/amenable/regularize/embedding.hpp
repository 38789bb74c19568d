#pragma once

// The embedding method of Yang, Wu and Reid, "Embedding Method by Real Numerical Algebraic Geometry for
// Structurally Unamenable Differential-Algebraic Equations".
//
// Split dependent equations into pivot rows f and the others g, and their highest derivatives into pivots s
// and the others y; z is all the rest. Where the rank is constant, g(s, y, z) takes one value all along f(s,
// y, z) = 0. So
//
//   f(s, y, z) = 0,  g(s, y, z) = 0    is locally the same as    f(s, y, z) = 0,  f(u, ξ, z) = 0,  g(u, ξ, z)
//   = 0
//
// for new unknowns u and any constants ξ near y. The last two are a constraint on z that the Σ-method can
// see.

#include <amenable/regularize/method.hpp>
#include <amenable/regularize/rank.hpp>
#include <compare>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

/// How one dependency is split. Each list ascends.
struct Split {
  std::vector<int> rows, columns, pivot_rows, pivot_columns;

  friend auto operator<=>(const Split&, const Split&) = default;
};

/// Prefers pivots that are constant, and then those that are far from vanishing: what changes on the way to a
/// neighbouring point counts as doubt. Nothing if the rank falls short here.
template <Scalar T>
std::optional<Split> choose_split(const Dependency& dependency, const NoisyMatrix<T>& here,
                                  const NoisyMatrix<T>& nearby) {
  constexpr int most_rows_for_full_search = 2000;
  const auto& [rows, columns] = dependency.block;
  const int rank = static_cast<int>(rows.size()) - dependency.deficiency;
  const T doubt = math::sqrt(math::sqrt(math::epsilon<T>()));
  NoisyMatrix<T> matrix = submatrix(here, dependency.block);
  const NoisyMatrix<T> other = submatrix(nearby, dependency.block);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (std::size_t k = 0; k < matrix.rows[row].size(); ++k) {
      Noisy<T>& number = matrix.rows[row][k].number;
      number.error[0] += doubt * (other.rows[row][k].number.value - number.value);
    }
  }
  const Elimination<T> elimination(std::move(matrix),
                                   {.surest = rank <= most_rows_for_full_search, .most_pivots = rank});
  if (elimination.rank() < rank) return std::nullopt;
  Split split{rows, columns, {}, {}};
  for (const auto& step : elimination.steps()) {
    split.pivot_rows.push_back(rows[step.row]);
    split.pivot_columns.push_back(columns[step.column]);
  }
  std::ranges::sort(split.pivot_rows);
  std::ranges::sort(split.pivot_columns);
  return split;
}

/// A new unknown u or a constant ξ, with the derivative that it stands in for.
struct StandIn {
  int symbol;
  Jet original;
  bool is_unknown;
};

/// Gives the stand-ins the values of their originals.
template <Scalar T>
void lift(const std::vector<StandIn>& stand_ins, Point<T>& point) {
  for (const auto& [symbol, original, is_unknown] : stand_ins) {
    const T nominal = point.scale(original);
    const T value = point[original].value;
    if (is_unknown) point.declare(symbol, nominal, Hold::auxiliary);
    point.at({symbol, 0}) = {value};
  }
}

/// A system with some of its dependencies embedded.
template <Scalar T>
class Embedding {
 public:
  std::vector<StandIn> stand_ins;
  std::vector<RepairStep> steps;
  bool expires = false;  ///< Whether the pivots or the constants can cease to be valid.

  Embedding(const Structure<T>& structure, const SystemJacobian<T>& jacobian,
            const std::vector<Split>& splits)
      : structure_(structure),
        system_(structure.system),
        equations_(system_.equations()),
        invariants_(system_.invariants()) {
    for (const Split& split : splits) embed(split, jacobian);
  }

  [[nodiscard]] System<T> system() const { return system_.with_equations(equations_, invariants_); }

 private:
  void embed(const Split& split, const SystemJacobian<T>& jacobian) {
    Graph<T>& graph = system_.graph();
    // What other blocks need differentiated does not concern this one.
    int shift = limits::derivative_order;
    for (const int row : split.rows) shift = std::min(shift, structure_.offsets.c[row]);
    const NodeMap replacements = replace_highest_derivatives(split, jacobian, shift);
    for (const int row : split.rows) {
      const auto [residual, name] = equations_[row];
      const int order = structure_.offsets.c[row] - shift;
      const Expr<T> copy =
          system_.wrap(substitute(graph, total_derivative(graph, residual.id(), order), replacements));
      if (place_in(split.pivot_rows, row) >= 0) {
        equations_.push_back({copy, name});
        continue;
      }
      equations_[row].residual = copy;
      for (int k = 0; k < order; ++k) invariants_.push_back({der(residual, k), name});
    }
    steps.push_back({Regularization::embedding, equation_names(structure_.system, split.rows),
                     static_cast<int>(split.rows.size() - split.pivot_rows.size()),
                     static_cast<int>(equations_.size())});
  }

  NodeMap replace_highest_derivatives(const Split& split, const SystemJacobian<T>& jacobian, int shift) {
    Graph<T>& graph = system_.graph();
    std::map<Jet, int> highest;  // With their columns.
    std::vector<NodeId> entries;
    for (const int row : split.rows) {
      for (const auto& [column, derivative, place] : jacobian.rows()[row]) {
        if (place_in(split.columns, column) < 0) continue;
        highest[structure_.jet(column, structure_.offsets.d[column] - shift)] = column;
        entries.push_back(derivative);
        expires = expires || graph[derivative].varies();
      }
    }
    // In linear equations ξ = 0 is valid everywhere, and adds no rounding error.
    const bool is_linear = std::ranges::none_of(graph.reachable(entries), [&](NodeId id) {
      return graph[id].op == Op::variable && highest.contains(graph[id].jet());
    });
    NodeMap replacements;
    for (const auto& [jet, column] : highest) {
      const bool is_unknown = place_in(split.pivot_columns, column) >= 0;
      NodeId image = Graph<T>::zero;
      if (is_unknown || !is_linear) {
        image = (is_unknown ? system_.variable(new_name("u")) : system_.parameter(new_name("xi"))).id();
        stand_ins.push_back({graph[image].symbol(), jet, is_unknown});
      }
      if (is_unknown) system_.nominal(system_.wrap(image), Expr<T>(system_.variables()[column].nominal));
      replacements[graph.variable(jet)] = image;
    }
    return replacements;
  }

  std::string new_name(const std::string& stem) {
    int& count = counts_[stem];
    while (system_.find(stem + "_" + std::to_string(++count))) continue;
    return stem + "_" + std::to_string(count);
  }

  const Structure<T>& structure_;
  System<T> system_;
  std::vector<typename System<T>::Equation> equations_, invariants_;
  std::map<std::string, int> counts_;
};

}  // namespace amenable::detail
