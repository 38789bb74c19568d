#pragma once

// Newton's method for the values at which a mode is at rest, on the equations as they are written.
//
// With J_k the slopes by the derivatives of order k, and P(s) = Σ J_k s^k, the linearized motion from a
// point has the Laplace transform X(s) = P(s)⁻¹ b(s). An implicit Euler step of length 1/s is s X(s), and
// Newton's step is its limit at s = 0. Where J_0 is singular, that limit is still unique: the next terms of
// X(s) = δ/s + z₁ + z₂ s + … exist only for the δ that keeps the conserved totals.

#include <amenable/compile/formulation.hpp>
#include <amenable/compile/mode.hpp>
#include <amenable/hybrid/events.hpp>

namespace amenable::detail {

template <Scalar T>
struct Rest {
  Point<T> point;
  int nullity = 0;           ///< Of J_0. Unless it is 0, there are other states of rest next to this one.
  bool is_multiple = false;  ///< Whether Newton's method has converged only linearly.
};

template <Scalar T>
class RestEquations {
  using Numbers = Vector<Noisy<T>>;

 public:
  RestEquations(Counted<Mode<T>> mode, const Accuracy<T>& accuracy)
      : mode_(std::move(mode)),
        root_(mode_->repairer.root()),
        accuracy_(accuracy),
        rows_(rows_of(root_)),
        slopes_(root_.prolongation.graph(), rows_, root_.prolongation.jets()) {
    Vector<NodeId> residuals;
    for (const Constraint* row : rows_) residuals.push_back(row->residual);
    residuals_ = Probe<T>(root_.prolongation.graph(), residuals);
    for (const auto& variable : root_.structure.system.variables()) values_.push_back({variable.symbol, 0});
    positions_ = mode_->states;
    erase_if(positions_, [](Jet jet) { return jet.order > 0; });
  }

  /// The greatest difference in a state, in tolerances.
  [[nodiscard]] T distance(const Point<T>& a, const Point<T>& b) const {
    T greatest(0);
    for (const Jet jet : positions_)
      greatest = math::max<T>(greatest, math::abs<T>(a[jet].value - b[jet].value) / accuracy_.of(jet, a));
    return greatest;
  }

  /// `into`, with the variables of `from`, and no motion.
  [[nodiscard]] Point<T> at_rest(const Point<T>& from, Point<T> into) const {
    Rounding<T> rounding;
    for (const Jet jet : values_) into.set(jet, rounding.round({from[jet].value}), Hold::guessed);
    for (const Jet jet : values_) {
      for (int order = 1; order < std::max(into.orders(jet.variable), 2); ++order)
        into.at({jet.variable, order}) = {};
    }
    return into;
  }

  /// From `point`, for the totals of `anchor`. A step of length λ must shrink the next, as the same factors
  /// give it, to 1 − λ/2: the natural test of monotonicity.
  Optional<Rest<T>> newton(const Point<T>& guess, const Point<T>& anchor, const T& least_damping) {
    // At a triple root a step gains 0.58 bits. At a simple one, few are left within the tolerance.
    const int most_iterations = -4 * math::binary_exponent(math::epsilon<T>());
    const int most_small_steps = 2 + math::binary_exponent(T(most_iterations));
    Point<T> point = at_rest(guess, guess);
    T last_size = (std::numeric_limits<T>::max)();
    for (int iteration = 0, small_steps = 0; iteration < most_iterations; ++iteration) {
      factor(point, T(0));
      const Optional<Numbers> step = solve(point, anchor, true);
      if (!step) break;
      Point<T> trial = moved(point, *step, T(1));
      const T size = size_of(*step, values_, point, trial);
      const bool is_stalled = size >= last_size && T(1024) * size < T(1);
      if (is_stalled || is_rounding_error(*step, point))
        return Rest<T>{trial, nullity_, small_steps > most_small_steps};
      small_steps += size <= T(1) ? 1 : 0;
      last_size = size;
      for (T damping(1);
           !contracts(point, trial, anchor, *step, T(1) - damping / T(2), least_damping == T(1));) {
        if ((damping /= T(2)) < least_damping) return std::nullopt;
        trial = moved(point, *step, damping);
      }
      point = std::move(trial);
    }
    return std::nullopt;
  }

  /// A linearly implicit Euler step of length 1 / `rate`, unless the equations are too far from linear over
  /// it.
  Optional<Point<T>> euler_step(const Point<T>& from, const T& rate) {
    const Point<T> point = at_rest(from, from);
    factor(point, rate);
    const Optional<Numbers> step = solve(point, point, true);
    if (!step) return std::nullopt;
    Point<T> trial = moved(point, *step, T(1));
    if (!contracts(point, trial, point, *step, math::ratio<T>(1, 2), false)) return std::nullopt;
    return trial;
  }

  /// Whether the totals are the same linear ones at the anchor, on the way and at rest.
  bool has_linear_totals(const Rest<T>& rest, const Point<T>& anchor) {
    Point<T> between = at_rest(anchor, anchor);
    for (int turn = 0; turn < 2; ++turn) {
      factor(between, T(0));
      const Optional<Numbers> step = solve(rest.point, anchor, true);
      if (nullity_ != rest.nullity || !step || size_of(*step, positions_, rest.point, rest.point) > T(1))
        return false;
      const T share = Random().positive<T>() / T(2);
      for (const Jet jet : values_)
        between.at(jet).value += share * (rest.point[jet].value - between[jet].value);
    }
    return true;
  }

  /// How many totals the equations conserve, wherever they are.
  int totals(const Point<T>& rest) {
    factor(perturbed(rest, values_, mode_->repairer.setting().seed, neighbourhood<T>()), T(0));
    return nullity_;
  }

 private:
  /// Newton's second law gives a free body a double zero. Where more terms would be needed, only a transient
  /// that has come to rest is trusted.
  static constexpr int most_terms = 2;

  static Vector<const Constraint*> rows_of(const Round<T>& root) {
    Vector<const Constraint*> rows = written_rows(root);
    const Vector<Constraint>& all = root.prolongation.constraints();
    for (std::size_t k = all.size() - root.structure.system.invariants().size(); k < all.size(); ++k)
      rows.push_back(&all[k]);
    return rows;
  }

  [[nodiscard]] int column_of(Jet jet) const { return root_.structure.system.column(jet.variable); }

  /// Row block m has the coefficients of s^(m − 1), and column block m those of z_m.
  void factor(const Point<T>& point, const T& rate) {
    const int rows = static_cast<int>(rows_.size()), columns = static_cast<int>(values_.size());
    matrix_ = slopes_.at(point);
    rate_ = rate;
    Rounding<T> rounding;
    for (terms_ = 0;; ++terms_) {
      NoisyMatrix<T> blocks = empty_matrix<T>(rows * (terms_ + 1), columns * (terms_ + 1));
      for (int row = 0; row < rows; ++row) {
        for (const auto& [place, slope] : matrix_.rows[row]) {
          const Jet jet = root_.prolongation.jets()[place];
          for (int m = jet.order; m <= terms_; ++m)
            blocks.add(m * rows + row, (m - jet.order) * columns + column_of(jet), slope);
          if (jet.order == 0 || rate == T(0)) continue;
          auto& entries = blocks.rows[row];
          if (entries.empty() || entries.back().column != column_of(jet)) blocks.add(row, column_of(jet), {});
          entries.back().number = rounding.add(
              entries.back().number, rounding.multiply(slope, {math::integer_power(rate, jet.order)}));
        }
      }
      Vector<int> tiers(blocks.columns, 0);
      std::fill_n(tiers.begin(), columns, 1);
      elimination_.emplace(std::move(blocks), Pivoting{std::move(tiers)});
      int open = 0;
      for (int column = 0; column < columns; ++column) open += elimination_->is_pivot_column(column) ? 0 : 1;
      if (terms_ == 0) nullity_ = open;
      if (open == 0 || terms_ == most_terms || rate != T(0)) return;
    }
  }

  /// The step from a point with the factors at hand. Nothing if the equations have no value there; or, if it
  /// `must_agree`, if the linearized motion never ends.
  Optional<Numbers> solve(const Point<T>& point, const Point<T>& anchor, bool must_agree) {
    const int rows = static_cast<int>(rows_.size());
    residuals_.evaluate(point);
    Rounding<T> rounding;
    Numbers right(rows * (terms_ + 1));
    for (int row = 0; row < rows; ++row) {
      if (!math::is_finite(residuals_[row].value)) return std::nullopt;
      right[row] = -residuals_[row];
      for (const auto& [place, slope] : matrix_.rows[row]) {
        const auto [symbol, order] = root_.prolongation.jets()[place];
        for (int m = rate_ == T(0) ? 1 : 0; order > 0 && m <= std::min(order, terms_); ++m) {
          const Jet jet{symbol, m == 0 ? 0 : order - m};
          // The steps to the anchor have left rounding errors in its totals.
          const T error = T(Noisy<T>::safety) * math::epsilon<T>() *
                          (math::abs(anchor[jet].value) + anchor.nominal(symbol));
          const Noisy<T> offset =
              rounding.widen({anchor[jet].value - point[jet].value}, terms_ == most_terms ? error : T(0));
          const Noisy<T> factor =
              m == 0 ? rounding.multiply(slope, {math::integer_power(rate_, order)}) : slope;
          right[m * rows + row] = rounding.add(right[m * rows + row], rounding.multiply(factor, offset));
        }
      }
    }
    elimination_->reduce(right);
    for (int row = 0; must_agree && row < std::ssize(right); ++row) {
      if (!elimination_->is_pivot_row(row) && right[row].significant()) return std::nullopt;
    }
    Numbers step(values_.size() * (terms_ + 1));
    elimination_->substitute(0, elimination_->rank(), right, step);
    step.resize(values_.size());
    if (!std::ranges::all_of(step, [](const Noisy<T>& part) { return math::is_finite(part.value); }))
      return std::nullopt;
    return step;
  }

  [[nodiscard]] Point<T> moved(Point<T> point, const Numbers& step, const T& damping) const {
    Rounding<T> rounding;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      const Noisy<T> sum = rounding.add(point[values_[k]], rounding.multiply(step[k], {damping}));
      point.at(values_[k]) = math::abs(sum.value) > sum.noise() ? rounding.round({sum.value}) : Noisy<T>{};
    }
    return point;
  }

  /// In the tolerances at either of two points.
  [[nodiscard]] T size_of(const Numbers& step, const Vector<Jet>& jets, const Point<T>& a,
                          const Point<T>& b) const {
    T size(0);
    for (const Jet jet : jets)
      size = math::max<T>(size, math::abs(step[column_of(jet)].value) /
                                    math::max(accuracy_.of(jet, a), accuracy_.of(jet, b)));
    return size;
  }

  [[nodiscard]] bool is_rounding_error(const Numbers& step, const Point<T>& point) const {
    return std::ranges::all_of(values_, [&](Jet jet) {
      const Noisy<T>& part = step[column_of(jet)];
      const T tolerance = accuracy_.of(jet, point);
      return math::abs(part.value) <= T(4) * math::epsilon<T>() * tolerance / accuracy_.rtol ||
             (!part.significant() && math::abs(part.value) <= tolerance);
    });
  }

  /// The other variables follow the states, however far. If it `spares_small` changes, one by a sixteenth of
  /// a state does not count: no norm weighs a temperature fairly against a concentration, and that changes no
  /// sign.
  bool contracts(const Point<T>& point, const Point<T>& trial, const Point<T>& anchor, const Numbers& step,
                 const T& bound, bool spares_small) {
    Optional<Numbers> next = solve(trial, anchor, false);
    if (!next) return false;
    for (const Jet jet : positions_) {
      T& change = (*next)[column_of(jet)].value;
      if (spares_small && T(16) * math::abs(change) < math::abs(trial[jet].value)) change = T(0);
    }
    return size_of(*next, positions_, point, trial) <=
           math::max<T>(bound * size_of(step, positions_, point, trial), T(1));
  }

  Counted<Mode<T>> mode_;
  const Round<T>& root_;
  Accuracy<T> accuracy_;
  Vector<const Constraint*> rows_;
  SlopeMatrix<T> slopes_;
  Probe<T> residuals_;
  Vector<Jet> values_, positions_;  // Of all variables, and of those that are differentiated.
  // Of the factors.
  NoisyMatrix<T> matrix_;
  Optional<Elimination<T>> elimination_;
  T rate_ = T(0);
  int terms_ = 0, nullity_ = 0;
};

}  // namespace amenable::detail
