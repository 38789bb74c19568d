#pragma once

// The choice of pivots for the methods that solve some dependent equations for some of their highest
// derivatives.

#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/regularize/plan.hpp>

namespace amenable::detail {

/// Prefers pivots that are constant, and then those that are far from vanishing: what changes on the way to a
/// neighbouring point counts as doubt. Rows of a lower tier come first. False if the rank falls short here.
template <Scalar T>
[[gnu::cold]] bool choose_pivots(Plan& plan, int rank, const Vector<int>& tiers, const NoisyMatrix<T>& here,
                                 const NoisyMatrix<T>& nearby) {
  constexpr int most_rows_for_full_search = 2000;
  const T doubt = math::sqrt(math::sqrt(math::epsilon<T>()));
  NoisyMatrix<T> matrix = submatrix(here, {plan.rows, plan.columns});
  const NoisyMatrix<T> other = submatrix(nearby, {plan.rows, plan.columns});
  for (std::size_t row = 0; row < plan.rows.size(); ++row) {
    for (std::size_t k = 0; k < matrix.rows[row].size(); ++k) {
      Noisy<T>& number = matrix.rows[row][k].number;
      number.error[0] += doubt * (other.rows[row][k].number.value - number.value);
    }
  }
  const Elimination<T> elimination(
      transposed(matrix), {.tiers = tiers, .surest = rank <= most_rows_for_full_search, .most_pivots = rank});
  if (elimination.rank() < rank) return false;
  for (const auto& step : elimination.steps()) {
    plan.pivot_rows.push_back(plan.rows[step.column]);
    plan.pivot_columns.push_back(plan.columns[step.row]);
  }
  sort(plan.pivot_rows);
  sort(plan.pivot_columns);
  return true;
}

/// With pivots that suit the point if any do, and else with those of its branch.
template <Scalar T>
[[gnu::cold]] bool choose_pivots(Plan& plan, int rank, const Vector<int>& tiers, const NoisyMatrix<T>& here,
                                 const NoisyMatrix<T>& nearby, const NoisyMatrix<T>& on_branch) {
  return choose_pivots(plan, rank, tiers, here, nearby) || choose_pivots(plan, rank, tiers, here, here) ||
         choose_pivots(plan, rank, tiers, on_branch, on_branch);
}

template <Scalar T>
[[gnu::cold]] Plan split(Plan plan, const Site<T>& site, int deficiency, const Vector<int>& tiers = {}) {
  const int rank = static_cast<int>(plan.rows.size()) - deficiency;
  if (!choose_pivots(plan, rank, tiers, site.here, site.nearby, site.on_branch))
    plan.refusal = "its pivots are zero on this branch";
  return plan;
}

/// A least set of dependent rows, of which the one left over is differentiated no more than any other. These
/// are the conditions of Iwata, Oki and Takamatsu, as Yang, Wu and Reid state them.
template <Scalar T>
[[gnu::cold]] Plan split_one(Regularization method, const Site<T>& site, const DiagonalBlock& block,
                             Degeneration degeneration) {
  const NoisyMatrix<T>& matrix = degeneration == Degeneration::symbolic ? site.generic : site.on_branch;
  const Elimination<T> all = reveal_rank(submatrix(matrix, block));
  DiagonalBlock part{{}, block.columns};
  for (int row = 0, spare = 1; row < std::ssize(block.rows); ++row) {
    if (all.is_pivot_row(row) || spare-- > 0) part.rows.push_back(block.rows[row]);
  }
  Plan plan{.method = method, .degeneration = degeneration, .columns = block.columns};
  Vector<int> tiers;
  for (const int row : reveal_rank(submatrix(matrix, part)).dependent_rows()) {
    plan.rows.push_back(part.rows[row]);
    tiers.push_back(-site.c(part.rows[row]));
  }
  if (plan.rows.empty()) return {method, "its rank is in doubt"};
  plan = split(std::move(plan), site, 1, tiers);
  for (const int row : plan.rows) {
    if (place_in(plan.pivot_rows, row) < 0) plan.chosen = row;
  }
  if (-site.c(plan.chosen) < std::ranges::max(tiers)) plan.refusal = "its pivots are zero on this branch";
  return plan;
}

}  // namespace amenable::detail
