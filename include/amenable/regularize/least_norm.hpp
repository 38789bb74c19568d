#pragma once

// Redundant equations, and the algebraic variables that they leave open.
//
// An equation that follows from the others is left out. As many directions are then open in which the
// variables λ can move without any effect: the null space of the matrix A of the slopes by λ, and by each of
// its derivatives. The λ of least norm is orthogonal to it, so
//
//   λ = Aᵀ μ
//
// for new unknowns μ, one for each of some independent rows of A. Each λ counts in units of its nominal
// value.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <amenable/regularize/split.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class LeastNormPlanner {
 public:
  LeastNormPlanner(const Site<T>& site, const Prolongation<T>& prolongation, bool keeps_values)
      : site_(site), prolongation_(prolongation) {
    plan_.keeps_values = keeps_values;
    for (int row = 0; row < site.structure.signature.equations(); ++row) {
      for (int order = 0; order <= site.c(row); ++order) origins_.push_back({row, order});
    }
    origins_.resize(prolongation.constraints().size(), {-1, -1});
  }

  /// Nothing unless some equations are redundant, and leave open nothing that has a derivative.
  [[gnu::cold]] Optional<Plan> plan() && {
    for (int level = -std::ranges::max(site_.structure.offsets.c); level <= 0; ++level) {
      if (!leave_out_redundant_rows(level)) return std::nullopt;
    }
    if (plan_.rows.empty() || !find_open_columns()) return std::nullopt;
    return std::move(plan_);
  }

 private:
  struct Origin {
    int row, order;  // −1 for an invariant.
  };

  [[nodiscard]] bool is_left_out(int row) const { return place_in(plan_.rows, row) >= 0; }

  /// Independent rows among some, with pivots that suit the point. Those of a lower tier come first.
  Optional<Vector<int>> independent_rows(SlopeMatrix<T>& slopes, const DiagonalBlock& part, int rank,
                                         const Vector<int>& tiers) const {
    Plan pivots{.rows = part.rows, .columns = part.columns};
    if (choose_pivots(pivots, rank, tiers, slopes.at(site_.point), slopes.at(site_.beside),
                      slopes.at(site_.sample)))
      return std::move(pivots.pivot_rows);
    return std::nullopt;
  }

  void note_variation(const Constraint& row) {
    for (const Slope& slope : row.slopes)
      plan_.is_local = plan_.is_local || site_.graph()[slope.derivative].varies();
  }

  /// The lower levels have no dependence. So one that shows here needs an equation of this level, and it must
  /// be one that has not been differentiated.
  bool leave_out_redundant_rows(int level) {
    Vector<const Constraint*> rows;
    Vector<Origin> origins;
    for (std::size_t k = 0; k < origins_.size(); ++k) {
      const Constraint& row = prolongation_.constraints()[k];
      if (row.level > level || is_left_out(origins_[k].row)) continue;
      rows.push_back(&row);
      origins.push_back(origins_[k]);
    }
    SlopeMatrix<T> slopes(site_.graph(), rows, prolongation_.jets());
    Elimination<T> elimination = reveal_rank(slopes.at(site_.sample));
    const int deficiency = static_cast<int>(rows.size()) - elimination.rank();
    if (deficiency == 0) return true;
    const DiagonalBlock part{elimination.dependent_rows(), indices(prolongation_.jets().size())};
    const auto may_go = [&](int k) { return origins[k].order == 0 && rows[k]->level == level; };
    Vector<int> tiers;
    for (const int k : part.rows) tiers.push_back(may_go(k) ? 1 : 0);
    const auto kept = independent_rows(slopes, part, static_cast<int>(part.rows.size()) - deficiency, tiers);
    if (!kept) return false;
    for (const int k : part.rows) {
      note_variation(*rows[k]);
      if (place_in(*kept, k) >= 0) continue;
      if (!may_go(k) || evaluate(site_.graph(), rows[k]->residual, site_.sample).significant()) return false;
      plan_.rows.push_back(origins[k].row);
    }
    sort(plan_.rows);
    return true;
  }

  /// The rows of A. Each has the slopes of one equation by the derivatives of one order, as if by the
  /// variables.
  [[nodiscard]] Vector<Constraint> rows_by_order() const {
    Vector<Constraint> rows;
    for (std::size_t k = 0; k < origins_.size(); ++k) {
      if (origins_[k].order > 0 || is_left_out(origins_[k].row)) continue;
      const std::size_t first = rows.size();
      for (const auto [jet, derivative] : prolongation_.constraints()[k].slopes) {
        if (first + jet.order >= rows.size()) rows.resize(first + jet.order + 1);
        rows[first + jet.order].slopes.push_back({{jet.variable, 0}, derivative});
      }
    }
    return rows;
  }

  bool find_open_columns() {
    const Vector<Constraint> rows = rows_by_order();
    Vector<const Constraint*> places;
    for (const Constraint& row : rows) places.push_back(&row);
    Vector<Jet> variables;
    for (int column = 0; column < site_.structure.signature.variables; ++column)
      variables.push_back(site_.structure.jet(column, 0));
    SlopeMatrix<T> slopes(site_.graph(), places, variables);
    Elimination<T> elimination = reveal_rank(transposed(slopes.at(site_.sample)));
    if (std::ssize(variables) - elimination.rank() != std::ssize(plan_.rows)) return false;
    plan_.columns = elimination.dependent_rows();
    const int rank = static_cast<int>(plan_.columns.size() - plan_.rows.size());
    const auto independent = independent_rows(slopes, {indices(rows.size()), plan_.columns}, rank, {});
    if (!independent) return false;
    plan_.formulas.assign(plan_.columns.size() * rank, Graph<T>::zero);
    for (int k = 0; k < rank; ++k)
      enter_row(rows[(*independent)[k]], &plan_.formulas[k * plan_.columns.size()]);
    return true;
  }

  /// Writes a row of A in nominal units, and scaled so that its μ is about as large as λ. Only a coarse power
  /// of two depends on the point, so that plans recur.
  void enter_row(const Constraint& row, NodeId* formulas) {
    constexpr int coarseness = 8;
    Graph<T>& graph = site_.graph();
    const System<T>& system = site_.structure.system;
    T largest(0);
    for (const auto [jet, derivative] : row.slopes) {
      const int column = system.column(jet.variable), place = place_in(plan_.columns, column);
      if (place < 0) continue;
      formulas[place] =
          graph.make(Op::multiply, derivative, system.variables()[column].nominal.node_in(graph));
      largest = math::max(largest, math::abs(evaluate(graph, formulas[place], site_.sample).value));
      plan_.is_local = plan_.is_local || graph[derivative].varies();
    }
    const NodeId scale =
        graph.constant(math::integer_power(T(2), -math::binary_exponent(largest) / coarseness * coarseness));
    for (std::size_t k = 0; k < plan_.columns.size(); ++k)
      formulas[k] = graph.make(Op::multiply, scale, formulas[k]);
  }

  const Site<T>& site_;
  const Prolongation<T>& prolongation_;
  Vector<Origin> origins_;  // Of the prolongation's rows.
  Plan plan_{.method = Regularization::least_norm, .degeneration = Degeneration::numerical};
};

template <Scalar T>
[[gnu::cold]] void impose_least_norm(Draft<T>& draft, const Plan& plan) {
  Graph<T>& graph = draft.graph();
  const Structure<T>& structure = draft.structure;
  const auto nominal = [&](int column) {
    return structure.system.variables()[column].nominal.node_in(graph);
  };
  draft.begin(plan, static_cast<int>(plan.rows.size()));
  RepairStep& step = draft.steps.back();
  step.derivatives = variable_names(structure.system, plan.columns);
  std::erase_if(step.derivatives, is_spare);
  step.action = "leave out " + format_list(step.equations);
  if (!step.derivatives.empty())
    step.action += ", and give " + format_list(step.derivatives) + " their least norm";
  if (plan.is_local) step.conditions.emplace_back("the other equations keep their rank");

  Vector<NodeId> sums(plan.columns.size(), Graph<T>::zero);
  for (const NodeId* formula = plan.formulas.begin(); formula != plan.formulas.end();) {
    const NodeId mu = graph.make(Op::divide, draft.add_unknown("mu", structure.jet(plan.columns[0], 0), {}),
                                 nominal(plan.columns[0]));
    for (NodeId& sum : sums) sum = graph.make(Op::add, sum, graph.make(Op::multiply, *formula++, mu));
  }
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const Jet open = structure.jet(plan.columns[k], 0);
    const NodeId centre = plan.keeps_values ? draft.add_constant("last", open) : Graph<T>::zero;
    const NodeId residual = graph.make(Op::subtract, graph.make(Op::subtract, graph.variable(open), centre),
                                       graph.make(Op::multiply, nominal(plan.columns[k]), sums[k]));
    const std::string name = "the least norm of " + print(graph, open);
    if (k >= plan.rows.size()) {
      draft.append(residual, name);
    } else {
      draft.replace(plan.rows[k], residual);
      draft.equations[plan.rows[k]].name = name;
    }
  }
}

}  // namespace amenable::detail
