#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/regular_lu.hpp>

namespace amenable::detail {

/// Solves A x = b, of any shape and rank, for the x that is least tier by tier: the unknowns of the highest
/// tier have the least norm that any solution allows, then those of the next, and so on. Unknown j counts as
/// x_j / scales[j]. Dependent rows are left out.
template <Scalar T>
class LeastChange {
  using Numbers = Vector<Noisy<T>>;

 public:
  LeastChange(NoisyMatrix<T> matrix, const Vector<int>& tiers, Vector<T> scales)
      : regular_(RegularLu<T>::of(matrix)),
        elimination_(regular_ ? NoisyMatrix<T>() : std::move(matrix), {.tiers = tiers}),
        scales_(std::move(scales)) {
    if (regular_) return;
    const auto& steps = elimination_.steps();
    for (int first = 0, last = 0; first < rank(); first = last) {
      const int tier = tiers[steps[first].column];
      while (last < rank() && tiers[steps[last].column] == tier) ++last;
      tiers_.push_back(factor_tier(first, last, tiers));
    }
  }

  [[nodiscard]] int rank() const { return regular_ ? static_cast<int>(scales_.size()) : elimination_.rank(); }
  [[nodiscard]] bool is_left_out(int row) const { return !regular_ && !elimination_.is_pivot_row(row); }
  [[nodiscard]] Vector<int> dependent_rows() const { return Elimination<T>(elimination_).dependent_rows(); }

  /// Whether an unknown is in a tier that has more than one solution.
  [[nodiscard]] bool has_choice_in(int column) const {
    return std::ranges::any_of(
        tiers_, [&](const Tier& tier) { return tier.optimality && tier.columns.contains(column); });
  }

  /// Leaves in `right` what remains of the dependent rows.
  Numbers solve(Numbers& right) {
    if (regular_) return regular_->solve(right);
    elimination_.reduce(right);
    Numbers unknowns(scales_.size());
    for (auto tier = tiers_.rbegin(); tier != tiers_.rend(); ++tier) {
      if (tier->optimality) choose_free_unknowns(*tier, right, unknowns);
      elimination_.substitute(tier->first, tier->last, right, unknowns);
    }
    return unknowns;
  }

 private:
  struct Tier {
    int first, last;        // Its steps. Their rows hold no unknown of a lower tier.
    Map<int, int> columns;  // The places of its unknowns in `optimality`, after those of the rows.
    Optional<Elimination<T>> optimality;
  };

  /// With B the tier's scaled part of its rows, the least solution of B y = r solves
  ///
  ///   [0 B; Bᵀ I] (μ, y) = (r, 0).
  Tier factor_tier(int first, int last, const Vector<int>& tiers) {
    Tier tier{first, last, {}, {}};
    const int rows = last - first;
    NoisyMatrix<T> matrix = empty_matrix<T>(rows, rows);
    const auto add = [&](int row, int column, const Noisy<T>& number) {
      const auto [place, is_new] = tier.columns.try_emplace(column, matrix.columns);
      if (is_new) matrix.rows.push_back({{matrix.columns++, {T(1)}}});
      const Noisy<T> scaled{number.value * scales_[column]};
      matrix.add(row, place->second, scaled);
      matrix.add(place->second, row, scaled);
    };
    for (int row = 0; row < rows; ++row) {
      const auto& step = elimination_.steps()[first + row];
      add(row, step.column, step.pivot);
      for (const auto& [column, number] : step.rest) {
        if (tiers[column] == tiers[step.column] && number.significant()) add(row, column, number);
      }
    }
    if (std::ssize(tier.columns) > rows) tier.optimality.emplace(std::move(matrix));
    return tier;
  }

  void choose_free_unknowns(Tier& tier, const Numbers& reduced, Numbers& unknowns) {
    Numbers right(tier.last - tier.first + tier.columns.size());
    for (int k = tier.first; k < tier.last; ++k) {
      right[k - tier.first] = elimination_.remainder(elimination_.steps()[k], reduced, unknowns);
    }
    const Numbers least = tier.optimality->solve(std::move(right));
    for (const auto& [column, place] : tier.columns)
      unknowns[column] = rounding_.multiply(least[place], {scales_[column]});
  }

  Optional<RegularLu<T>> regular_;
  Elimination<T> elimination_;  // Empty if the matrix is known to be regular.
  Vector<T> scales_;
  Vector<Tier> tiers_;
  Rounding<T> rounding_;
};

}  // namespace amenable::detail
