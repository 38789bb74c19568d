#pragma once

// Where the constraints of a new mode force states to jump, the jump is that of the solution as a
// distribution: charge and momentum are conserved.
//
// Let W(x, n) be the jump of x^(n) for n ≥ 0, and for n < 0 the strength of the impulse in x that −n
// integrations make a jump. An equation f = 0 that is integrated m times across the instant gives the balance
//
//   Σ ∂f/∂x^(k) · W(x, k − m) = 0.
//
// The balances and the constraints determine W. That needs the slopes in them to be the same before and
// after.

#include <amenable/events/mode.hpp>
#include <optional>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Impulse {
 public:
  Impulse(const Round<T>& root, const Round<T>& regular, const Point<T>& before)
      : before_(before), graph_(regular.prolongation.graph()) {
    depth_ = std::ranges::max(regular.structure.offsets.d) + static_cast<int>(regular.steps.size());
    for (const Jet jet : regular.prolongation.jets()) {
      if (regular.prolongation.level(jet) < 0) unknowns_.push_back(jet);
    }
    for (const auto& variable : root.structure.system.variables()) {
      for (Jet jet{variable.symbol, -1}; regular.prolongation.level(jet) >= -depth_; --jet.order)
        unknowns_.push_back(jet);
    }
    std::ranges::sort(unknowns_);
    for (const Constraint& constraint : regular.prolongation.constraints()) {
      if (constraint.level < 0) constraints_.push_back(&constraint);
    }
    for (const auto& equation : root.structure.system.equations())
      equations_.push_back(slopes_of(graph_, equation.residual.id()));
  }

  /// Moves a point that satisfies the constraints to the end of the jump. The balances take their slopes at
  /// `site`.
  std::optional<Point<T>> land(Point<T> point, const Point<T>& site) {
    constexpr int most_iterations = 20;
    std::vector<std::vector<Noisy<T>>> slopes;
    for (const std::vector<Slope>& equation : equations_) {
      slopes.emplace_back();
      for (const Slope& slope : equation) slopes.back().push_back(evaluate(graph_, slope.derivative, site));
    }
    SlopeMatrix<T> constraints(graph_, constraints_, unknowns_);
    Rounding<T> rounding;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      NoisyMatrix<T> matrix = constraints.at(point);
      std::vector<Noisy<T>> right;
      for (const Constraint* constraint : constraints_)
        right.push_back(-evaluate(graph_, constraint->residual, point));
      add_balances(slopes, point, matrix, right);
      const std::vector<Noisy<T>>& step = step_ = Elimination<T>(std::move(matrix)).solve(std::move(right));
      bool moves = false;
      for (std::size_t k = 0; k < unknowns_.size(); ++k) {
        if (unknowns_[k].order < 0) continue;
        Noisy<T>& value = point.at(unknowns_[k]);
        moves = moves || (step[k].significant() &&
                          math::abs(step[k].value) > T(16) * math::epsilon<T>() * math::abs(value.value));
        value = rounding.round({value.value + step[k].value});
      }
      if (!moves) return point;
    }
    return std::nullopt;
  }

  /// The point in the midst of the last jump, if that took a short time. Impulses within their errors are
  /// left out.
  [[nodiscard]] Point<T> at_peak(Point<T> point, const T& duration) const {
    for (std::size_t k = 0; k < unknowns_.size(); ++k) {
      const auto [symbol, order] = unknowns_[k];
      if (order < 0 && step_[k].significant())
        point.at({symbol, 0}).value += step_[k].value * math::integer_power(duration, order);
    }
    return point;
  }

 private:  /// The unknowns are the changes of the jets, and the whole impulses.
  void add_balances(const std::vector<std::vector<Noisy<T>>>& slopes, const Point<T>& point,
                    NoisyMatrix<T>& matrix, std::vector<Noisy<T>>& right) const {
    Rounding<T> rounding;
    for (std::size_t row = 0; row < equations_.size(); ++row) {
      for (int m = 1; m <= depth_; ++m) {
        matrix.rows.emplace_back();
        Noisy<T>& sum = right.emplace_back();
        for (std::size_t k = 0; k < equations_[row].size(); ++k) {
          const Jet jet{equations_[row][k].jet.variable, equations_[row][k].jet.order - m};
          if (const int column = place_in(unknowns_, jet); column >= 0)
            matrix.add(static_cast<int>(right.size()) - 1, column, slopes[row][k]);
          if (jet.order >= 0)
            sum = rounding.add(
                sum, rounding.multiply(slopes[row][k], rounding.subtract(before_[jet], point[jet])));
        }
      }
    }
  }

  const Point<T>& before_;
  Graph<T>& graph_;
  int depth_ = 0;
  std::vector<Jet> unknowns_;
  std::vector<Noisy<T>> step_;
  std::vector<const Constraint*> constraints_;
  std::vector<std::vector<Slope>> equations_;
};

}  // namespace amenable::detail
