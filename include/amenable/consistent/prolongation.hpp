#pragma once

#include <amenable/core/name.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/structure/jacobian.hpp>
#include <amenable/symbolic/leibniz.hpp>

namespace amenable::detail {

/// An equation in the jets of the variables, taken as independent numbers.
struct Constraint {
  NodeId residual;
  Vector<Slope> slopes;
  Name name;
  int level = 0;  ///< The greatest of its jets.
};

inline Vector<NodeId> residuals_of(const Vector<Constraint>& constraints) {
  Vector<NodeId> residuals;
  residuals.reserve(constraints.size());
  for (const Constraint& constraint : constraints) residuals.push_back(constraint.residual);
  return residuals;
}

/// A system with all the derivatives that its offsets call for: f_i^(k) for k ≤ c_i, in x_j^(k) for k ≤ d_j.
///
/// The level of x_j^(k) is k − d_j. The equations of level 0 determine the highest derivatives; those below
/// are the constraints, written and hidden.
template <Scalar T>
class Prolongation {
 public:
  Prolongation(const Structure<T>& structure, const Offsets& offsets)
      : graph_(&structure.system.graph()), highest_(graph_->symbols(), -1) {
    const System<T>& system = structure.system;
    for (int column = 0; column < std::ssize(offsets.d); ++column) {
      for (int order = 0; order <= offsets.d[column]; ++order) jets_.push_back(structure.jet(column, order));
      highest_[jets_.back().variable] = offsets.d[column];
    }
    Leibniz<T> leibniz(*graph_);
    for (int row = 0; row < std::ssize(offsets.c); ++row) {
      const Expr<T>& residual = system.equations()[row].residual;
      const Name name = system.equations()[row].name;
      for (int order = 0; order <= offsets.c[row]; ++order) {
        const NodeId derivative = leibniz.derivative(residual.id(), order);
        constraints_.push_back({derivative, slopes_of(*graph_, derivative), name, order - offsets.c[row]});
      }
    }
    for (const auto& [residual, name] : system.invariants())
      constraints_.push_back(constraint(residual.id(), name));
    for (const auto& [residual, name] : structure.implied)
      implied_.push_back(constraint(residual.id(), name));
    const auto is_literal = [&](NodeId id) { return is_switch((*graph_)[id].op) && (*graph_)[id].varies(); };
    has_switch_ = std::ranges::any_of(graph_->reachable(residuals_of(constraints_)), is_literal);
  }

  [[nodiscard]] Graph<T>& graph() const { return *graph_; }
  [[nodiscard]] const Vector<Jet>& jets() const { return jets_; }  ///< Ascending.
  [[nodiscard]] Vector<Jet> jets_but(const Vector<Jet>& ascending) const {
    Vector<Jet> rest = jets_;
    erase_if(rest, [&](Jet jet) { return place_in(ascending, jet) >= 0; });
    return rest;
  }
  [[nodiscard]] const Vector<Constraint>& constraints() const { return constraints_; }
  [[nodiscard]] const Vector<Constraint>& implied() const { return implied_; }  ///< See `Structure`.
  [[nodiscard]] Vector<const Constraint*> rows() const {
    Vector<const Constraint*> all;
    for (const Constraint& constraint : constraints_) all.push_back(&constraint);
    return all;
  }
  /// Whether a residual may depend on a jet by which it has no slope, as under `noEvent`.
  [[nodiscard]] bool has_switch() const { return has_switch_; }
  [[nodiscard]] int level(Jet jet) const { return jet.order - highest_[jet.variable]; }

  /// A further equation, with its level.
  [[nodiscard]] Constraint constraint(NodeId residual, const Name& name) const {
    Constraint result{residual, slopes_of(*graph_, residual), name, -limits::derivative_order};
    for (const Jet jet : graph_->jets(residual)) result.level = std::max(result.level, level(jet));
    return result;
  }

 private:
  Graph<T>* graph_;
  Vector<int> highest_;  // By symbol.
  Vector<Jet> jets_;
  Vector<Constraint> constraints_, implied_;
  bool has_switch_ = false;
};

/// The matrix of the slopes of some constraints by some jets.
template <Scalar T>
class SlopeMatrix {
 public:
  SlopeMatrix(const Graph<T>& graph, const Vector<const Constraint*>& rows, const Vector<Jet>& jets)
      : rows_(rows.size()), columns_(jets.size()) {
    for (int row = 0; row < std::ssize(rows); ++row) {
      for (const auto [jet, derivative] : rows[row]->slopes) {
        const int column = place_in(jets, jet);
        if (column < 0) continue;
        positions_.push_back({row, column});
        slopes_.push_back(derivative);
        is_constant_ = is_constant_ && !graph.has_unknowns(derivative);
      }
    }
    probe_ = Probe<T>(graph, slopes_);
  }

  [[nodiscard]] bool is_constant() const { return is_constant_; }

  /// Whether any slope holds one of some jets, which ascend.
  [[nodiscard]] bool depend_on(const Graph<T>& graph, const Vector<Jet>& jets) const {
    return std::ranges::any_of(jets_in(graph, slopes_), [&](Jet jet) { return place_in(jets, jet) >= 0; });
  }

  [[nodiscard]] NoisyMatrix<T> at(const Point<T>& point) {
    probe_.evaluate(point);
    NoisyMatrix<T> matrix = empty_matrix<T>(rows_, columns_);
    for (std::size_t e = 0; e < positions_.size(); ++e)
      matrix.add(positions_[e].row, positions_[e].column, probe_[e]);
    return matrix;
  }

 private:
  std::size_t rows_, columns_;
  Vector<Position> positions_;
  Vector<NodeId> slopes_;
  Probe<T> probe_;
  bool is_constant_ = true;
};

}  // namespace amenable::detail
