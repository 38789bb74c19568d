#pragma once

// All rounds of embedding in one. A chain of local repairs doubles the system in each round, and each adds
// roots that the model lacks. The derivative array of Campbell, "A General Form for Solvable Linear Time
// Varying Singular Systems of Differential Equations", has neither fault.
//
// Differentiate every equation k times more than its offset, and take the derivatives w beyond the highest
// ones y for unknowns of their own:
//
//   F_k(z, y, w) = 0.
//
// For some k that determines y from the lower derivatives z. Pivot rows are then solved for y and for pivots
// u among w, with constants ξ for the rest of w. The other rows are the constraints on z, and become
// invariants.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/draft.hpp>
#include <amenable/regularize/split.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// The slopes of F_k by y and w.
template <Scalar T>
class DerivativeArray {
 public:
  const Prolongation<T> prolongation;

  [[gnu::noinline]] DerivativeArray(const Structure<T>& structure, int depth)
      : prolongation(structure, further(structure.offsets, depth)),
        depth_(depth),
        upper_(prolongation.jets()) {
    erase_if(upper_, [&](Jet jet) { return prolongation.level(jet) < -depth; });
  }

  [[nodiscard]] const Vector<Jet>& upper() const { return upper_; }  ///< y and w.
  [[nodiscard]] bool is_beyond(Jet jet) const { return prolongation.level(jet) > -depth_; }

  /// The rank at a generic point of the array, if it determines y there.
  [[nodiscard, gnu::cold]] std::optional<int> rank_if_full(const Point<T>& sample) const {
    const NoisyMatrix<T> all = slopes().at(sample);
    NoisyMatrix<T> beyond = all;
    for (auto& row : beyond.rows)
      erase_if(row, [&](const auto& entry) { return !is_beyond(upper_[entry.column]); });
    const int rank = reveal_rank(all).rank();
    return (rank - reveal_rank(beyond).rank()) * (depth_ + 1) == std::ssize(upper_) ? std::optional(rank)
                                                                                    : std::nullopt;
  }

  /// With pivots that suit a point of the array. Its rows and columns are those of the array.
  [[nodiscard, gnu::cold]] Optional<Plan> plan(int rank, const Point<T>& point,
                                               const Point<T>& beside) const {
    Plan plan{.degeneration = Degeneration::numerical,
              .rows = indices(prolongation.constraints().size()),
              .columns = indices(upper_.size()),
              .depth = depth_};
    SlopeMatrix<T> matrix = slopes();
    const NoisyMatrix<T> here = matrix.at(point);
    return choose_pivots(plan, rank, {}, here, matrix.at(beside), here) ? Optional<Plan>(plan) : std::nullopt;
  }

 private:
  [[nodiscard]] SlopeMatrix<T> slopes() const { return {prolongation.graph(), prolongation.rows(), upper_}; }

  int depth_;
  Vector<Jet> upper_;
};

template <Scalar T>
[[gnu::cold]] void embed_derivative_array(Draft<T>& draft, const Plan& plan) {
  Graph<T>& graph = draft.graph();
  const Structure<T>& structure = draft.structure;
  const int size = structure.signature.variables;
  const DerivativeArray<T> array(structure, plan.depth);
  const auto invariants = std::ssize(plan.rows) - std::ssize(plan.pivot_rows);
  const int lower_jets = static_cast<int>(array.prolongation.jets().size() - array.upper().size());
  draft.begin({.degeneration = plan.degeneration, .rows = indices(size), .columns = indices(size)},
              structure.dof() - lower_jets + static_cast<int>(invariants));
  RepairStep& step = draft.steps.back();
  step.action = "differentiate them all " + format_count(plan.depth, "more time") +
                ", with unknowns u and constants xi for the derivatives beyond those";
  step.conditions.emplace_back("they can be solved for the highest derivatives and for u");

  NodeMap replacements;
  for (const int column : plan.columns) {
    const Jet jet = array.upper()[column];
    if (!array.is_beyond(jet)) continue;
    const Jet highest{jet.variable, structure.offsets.d[structure.system.column(jet.variable)]};
    const NodeId original = graph.variable(jet);
    const NodeId image = place_in(plan.pivot_columns, column) >= 0
                             ? draft.add_unknown("u", highest, {original})
                             : draft.add_constant("xi", jet);
    replacements[original] = image;
  }
  draft.invariants.clear();
  for (const int k : plan.rows) {
    const Constraint& row = array.prolongation.constraints()[k];
    const NodeId copy = substitute(graph, row.residual, replacements);
    if (const int place = place_in(plan.pivot_rows, k); place < 0) {
      draft.invariants.push_back({structure.system.wrap(copy), row.name.text()});
    } else if (place >= size) {
      draft.append(copy, row.name.text());
    } else {
      draft.replace(place, copy);
      draft.equations[place].name = row.name.text();
    }
  }
}

}  // namespace amenable::detail
