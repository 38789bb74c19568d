#pragma once

// Which method repairs which block.

#include <amenable/core/optional.hpp>
#include <amenable/regularize/derivative_array.hpp>
#include <amenable/regularize/embedding.hpp>
#include <amenable/regularize/expression_substitution.hpp>
#include <amenable/regularize/least_norm.hpp>
#include <amenable/regularize/linear_combination.hpp>
#include <amenable/regularize/root.hpp>
#include <amenable/regularize/substitution.hpp>

namespace amenable::detail {

struct Strategy {
  Regularization method = Regularization::automatic;
  /// Embed one dependence at a time, which needs no invariants. The equations alone are then equivalent.
  bool self_contained = false;
};

/// The conversions come first, because LC adds no unknown and ES few. Tan, Nedialkov and Pryce try LC before
/// ES, but prefer a constant divisor, under which the systems are equivalent everywhere.
template <Scalar T>
[[gnu::cold]] Optional<Plan> cheapest_conversion(const Site<T>& site, const DiagonalBlock& block) {
  Optional<Plan> best;
  for (const auto method : {plan_linear_combination<T>, plan_expression_substitution<T>}) {
    Plan plan = method(site, block);
    if (!plan.refusal.empty()) continue;
    if (plan.divisors.empty()) return plan;
    if (!best && evaluate(site.graph(), plan.divisors[0], site.point).significant()) best = std::move(plan);
  }
  return best;
}

template <Scalar T>
Plan choose_plan(const Site<T>& site, const Dependency& dependency, Strategy strategy) {
  constexpr int most_conversions = 8;  // Each takes a round, where one embedding does them all.
  if (strategy.method == Regularization::none || strategy.method == Regularization::least_norm)
    return {strategy.method, "it repairs nothing"};
  if (auto plan = plan_root(site, dependency)) return *plan;
  if (strategy.method == Regularization::root) return {strategy.method, "none of them is a power"};
  const DiagonalBlock& block = dependency.block;
  const bool is_symbolic = reveal_rank(submatrix(site.generic, block)).rank() < std::ssize(block.rows);
  const Degeneration degeneration = is_symbolic ? Degeneration::symbolic : Degeneration::numerical;
  const bool shows_slopes =
      std::ranges::none_of(dependency.rows, [&](int row) { return is_led_by_past(site.structure, row); });
  if (strategy.method == Regularization::automatic && is_symbolic && shows_slopes &&
      dependency.deficiency <= most_conversions) {
    if (auto plan = cheapest_conversion(site, block)) return *plan;
  }
  if (strategy.method == Regularization::automatic || strategy.method == Regularization::embedding) {
    if (strategy.self_contained) return split_one(Regularization::embedding, site, block, degeneration);
    return split({.degeneration = degeneration, .rows = dependency.rows, .columns = block.columns}, site,
                 dependency.deficiency);
  }

  if (!is_symbolic) return {strategy.method, "they cancel on this branch only, which needs embedding"};
  if (!shows_slopes) return {strategy.method, "they cancel within an integral, which needs embedding"};
  if (strategy.method == Regularization::lc) return plan_linear_combination(site, block);
  if (strategy.method == Regularization::es) return plan_expression_substitution(site, block);
  if (strategy.method == Regularization::substitution) return plan_substitution(site, block);
  return split_one(Regularization::augmentation, site, block, degeneration);
}

template <Scalar T>
void carry_out(Draft<T>& draft, const Plan& plan) {
  if (plan.method == Regularization::lc) return combine_linearly(draft, plan);
  if (plan.method == Regularization::es) return substitute_expressions(draft, plan);
  if (plan.method == Regularization::substitution) return substitute_pivots(draft, plan);
  if (plan.method == Regularization::root) return take_root(draft, plan);
  if (plan.method == Regularization::least_norm) return impose_least_norm(draft, plan);
  plan.depth > 0 ? embed_derivative_array(draft, plan) : embed(draft, plan);
}

}  // namespace amenable::detail
