#pragma once

#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/elimination.hpp>
#include <amenable/structure/structure.hpp>
#include <numeric>

namespace amenable::detail {

struct Slope {
  Jet jet;
  NodeId derivative;
};

/// The partial derivatives by the variables and their derivatives, sorted.
template <Scalar T>
Vector<Slope> slopes_of(Graph<T>& graph, NodeId root) {
  Vector<Slope> slopes;
  for (const auto [leaf, derivative] : gradient(graph, root))
    slopes.push_back({graph[leaf].jet(), derivative});
  sort_by(slopes, [](const Slope& slope) { return slope.jet; });
  return slopes;
}

/// Whether a highest derivative comes out of an integral when an equation is differentiated. Only the
/// equation's first derivative then shows its slope.
template <Scalar T>
bool is_led_by_past(const Structure<T>& structure, int row) {
  const Graph<T>& graph = structure.system.graph();
  const NodeId residual = structure.system.equations()[row].residual.id();
  const int c = structure.offsets.c[row];
  if (c == 0 || (graph[residual].dependence & on_history) == 0) return false;
  return std::ranges::any_of(past_values_in(graph, {&residual, 1}), [&](NodeId id) {
    const Jet jet = graph[id].jet();
    return graph.has_unknowns(graph[id].arguments[2]) &&
           jet.order - 1 + c == structure.offsets.d[structure.system.column(jet.variable)];
  });
}

/// J_ij = ∂f_i^(c_i) / ∂x_j^(d_j), which equals ∂f_i / ∂x_j^(d_j − c_i) by Griewank's lemma.
template <Scalar T>
class SystemJacobian {
 public:
  struct Entry {
    int column;
    NodeId derivative;
    int place;  ///< Among all entries.
  };

  explicit SystemJacobian(const Structure<T>& structure)
      : blocks_(irreducible_blocks(incidence_of(jacobian_pattern(structure.signature, structure.offsets)))) {
    const auto& [c, d] = structure.offsets;
    Vector<NodeId> roots;
    for (const auto& equation : structure.system.equations()) {
      const int index = static_cast<int>(rows_.size());
      const int order = is_led_by_past(structure, index) ? 1 : 0, offset = c[index] - order;
      Graph<T>& graph = structure.system.graph();
      auto& row = rows_.emplace_back();
      for (const auto [jet, derivative] :
           slopes_of(graph, total_derivative(graph, equation.residual.id(), order))) {
        const int column = structure.system.column(jet.variable);
        if (jet.order != d[column] - offset) continue;
        row.push_back({column, derivative, static_cast<int>(roots.size())});
        roots.push_back(derivative);
      }
    }
    probe_ = Probe<T>(structure.system.graph(), roots);
  }

  [[nodiscard]] const Vector<Vector<Entry>>& rows() const { return rows_; }

  /// The irreducible diagonal blocks, in solving order.
  [[nodiscard]] const Vector<DiagonalBlock>& blocks() const { return blocks_; }

  [[nodiscard]] NoisyMatrix<T> at(const Point<T>& point) const {
    Probe<T> probe = probe_;  // So that its random errors do not depend on earlier calls.
    probe.evaluate(point);
    NoisyMatrix<T> matrix = empty_matrix<T>(rows_.size(), rows_.size());
    for (int row = 0; row < std::ssize(rows_); ++row) {
      for (const Entry& entry : rows_[row]) matrix.add(row, entry.column, probe[entry.place]);
    }
    return matrix;
  }

 private:
  Vector<Vector<Entry>> rows_;
  Vector<DiagonalBlock> blocks_;
  Probe<T> probe_;
};

/// The place of a value in an ascending list, or -1.
template <std::ranges::contiguous_range List>
int place_in(const List& ascending, const typename List::value_type& value) {
  const auto found = std::lower_bound(ascending.begin(), ascending.end(), value);
  return found != ascending.end() && *found == value ? static_cast<int>(found - ascending.begin()) : -1;
}

template <Scalar T>
NoisyMatrix<T> submatrix(const NoisyMatrix<T>& matrix, const DiagonalBlock& block) {
  NoisyMatrix<T> part = empty_matrix<T>(block.rows.size(), block.columns.size());
  for (int row = 0; row < std::ssize(block.rows); ++row) {
    for (const auto& [column, number] : matrix.rows[block.rows[row]]) {
      if (const int place = place_in(block.columns, column); place >= 0) part.add(row, place, number);
    }
  }
  return part;
}

}  // namespace amenable::detail
