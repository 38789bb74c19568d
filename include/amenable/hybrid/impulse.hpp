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

#include <amenable/compile/mode.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <optional>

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
    sort(unknowns_);
    for (const Constraint& constraint : regular.prolongation.constraints()) {
      if (constraint.level < 0) constraints_.push_back(&constraint);
    }
    for (const auto& equation : root.structure.system.equations())
      equations_.push_back(slopes_of(graph_, equation.residual.id()));
    Vector<NodeId> roots;
    for (const Vector<Slope>& equation : equations_) {
      for (const Slope& slope : equation) roots.push_back(slope.derivative);
    }
    slopes_ = Probe<T>(graph_, roots);
  }

  /// Moves a point that satisfies the constraints to the end of the jump. The balances take their slopes at
  /// `site`.
  Optional<Point<T>> land(Point<T> point, const Point<T>& site) {
    constexpr int most_iterations = 20;
    Probe<T> probe = slopes_;
    probe.evaluate(site);
    const auto slopes = [&](std::size_t e) { return probe[e]; };
    SlopeMatrix<T> constraints(graph_, constraints_, unknowns_);
    Rounding<T> rounding;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      NoisyMatrix<T> matrix = constraints.at(point);
      Vector<Noisy<T>> right;
      for (const Constraint* constraint : constraints_)
        right.push_back(-evaluate(graph_, constraint->residual, point));
      add_balances(slopes, before_, point, matrix, right);
      const Vector<Noisy<T>>& step = step_ = Elimination<T>(std::move(matrix)).solve(std::move(right));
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

  /// Gives the end of a jump the tangents that follow from those before. They must satisfy the constraints
  /// already.
  void land_tangents(Point<T>& point) {
    land(point, point);
    Probe<T> probe = slopes_;
    probe.evaluate(point);
    for (std::size_t k = 0; k < point.tangents.size(); ++k) {
      Point<T>& tangent = point.tangents[k];
      NoisyMatrix<T> matrix = SlopeMatrix<T>(graph_, constraints_, unknowns_).at(point);
      NoisyMatrix<T> by_slopes = empty_matrix<T>(constraints_.size(), unknowns_.size());
      Vector<Noisy<T>> right(constraints_.size());
      Vector<Noisy<T>> rest = right;
      const Vector<Noisy<T>> changes = probe.differentiate(tangent);
      add_balances([&](std::size_t e) { return probe[e]; }, before_.tangents[k], tangent, matrix, right);
      add_balances([&](std::size_t e) { return changes[e]; }, before_, point, by_slopes, rest);
      for (std::size_t row = 0; row < right.size(); ++row) {
        right[row].value += rest[row].value;
        for (const auto& [column, number] : by_slopes.rows[row])
          right[row].value -= number.value * step_[column].value;
      }
      const Vector<Noisy<T>> step = Elimination<T>(std::move(matrix)).solve(std::move(right));
      for (std::size_t j = 0; j < unknowns_.size(); ++j) {
        if (unknowns_[j].order >= 0) tangent.at(unknowns_[j]).value += step[j].value;
      }
    }
  }

  /// The point in the midst of the last jump, if that took a short time. Impulses within their errors are
  /// left out.
  [[nodiscard]] Point<T> at_peak(Point<T> point, const T& duration) const {
    Rounding<T> rounding;
    for (std::size_t k = 0; k < unknowns_.size(); ++k) {
      const auto [symbol, order] = unknowns_[k];
      if (order >= 0 || !step_[k].significant()) continue;
      point.at({symbol, 0}) = rounding.add(
          point[{symbol, 0}], rounding.multiply(step_[k], {math::integer_power(duration, order)}));
    }
    return point;
  }

 private:
  /// The unknowns are the changes of the jets, and the whole impulses. The slopes are numbered row by row.
  template <std::invocable<std::size_t> Slopes>
  void add_balances(Slopes slopes, const Point<T>& from, const Point<T>& to, NoisyMatrix<T>& matrix,
                    Vector<Noisy<T>>& right) const {
    Rounding<T> rounding;
    std::size_t first = 0;
    for (const Vector<Slope>& equation : equations_) {
      for (int m = 1; m <= depth_; ++m) {
        matrix.rows.emplace_back();
        Noisy<T>& sum = right.emplace_back();
        for (std::size_t k = 0; k < equation.size(); ++k) {
          const Jet jet{equation[k].jet.variable, equation[k].jet.order - m};
          if (const int column = place_in(unknowns_, jet); column >= 0)
            matrix.add(static_cast<int>(right.size()) - 1, column, slopes(first + k));
          if (jet.order >= 0)
            sum = rounding.add(sum,
                               rounding.multiply(slopes(first + k), rounding.subtract(from[jet], to[jet])));
        }
      }
      first += equation.size();
    }
  }

  const Point<T>& before_;
  Graph<T>& graph_;
  int depth_ = 0;
  Vector<Jet> unknowns_;
  Vector<Noisy<T>> step_;
  Vector<const Constraint*> constraints_;
  Vector<Vector<Slope>> equations_;
  Probe<T> slopes_;
};

}  // namespace amenable::detail
