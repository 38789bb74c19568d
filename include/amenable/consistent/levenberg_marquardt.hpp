#pragma once

// The nearest root of equations whose Jacobian may lose rank there. With G the scaled slopes and r the scaled
// residuals, a step δ minimizes |G δ + r|² + λ² |δ|²:
//
//   [λI Gᵀ; G −λI] (δ, μ) = (0, −r).
//
// With λ in proportion to |r|, that converges quadratically even to roots that are not isolated, and needs no
// decision on the rank: Yamashita and Fukushima, "On the Rate of Convergence of the Levenberg-Marquardt
// Method".

#include <amenable/consistent/prolongation.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_lu.hpp>

namespace amenable::detail {

template <Scalar T>
class LevenbergMarquardt {
 public:
  /// The unknowns ascend.
  [[gnu::noinline]] LevenbergMarquardt(const Graph<T>& graph, const Vector<const Constraint*>& rows,
                                       Vector<Jet> unknowns)
      : unknowns_(std::move(unknowns)),
        size_(static_cast<int>(unknowns_.size())),
        slopes_(graph, rows, unknowns_),
        weights_(rows.size()) {
    Vector<NodeId> roots;
    for (const Constraint* row : rows) roots.push_back(row->residual);
    residuals_ = Probe<T>(graph, roots);
  }

  /// Leaves the point as it was unless the iteration converges. Then the unknowns carry their errors.
  [[gnu::noinline]] bool solve(Point<T>& point) {
    Vector<Noisy<T>> start;
    for (const Jet jet : unknowns_) start.push_back(point[jet]);
    Vector<T> sizes;
    for (const Jet jet : unknowns_) sizes.push_back(point.scale(jet));
    for (const Jet jet : unknowns_) point.at(jet) = {point[jet].significant() ? point[jet].value : T(0)};
    scales_ = sizes;
    approach(point);
    for (int j = 0; j < size_; ++j) sizes[j] = math::max(sizes[j], math::abs(point[unknowns_[j]].value));
    // A small value may be in small units, or it may only happen to be near 0, and then has far to go.
    scales_ = sizes;
    if (iterate(point)) return true;
    scales_ = sizes;
    raise_scales_to_nominal(point);
    if (iterate(point)) return true;
    for (int j = 0; j < size_; ++j) point.at(unknowns_[j]) = start[j];
    return false;
  }

 private:
  static constexpr int most_iterations = 100;
  /// λ / |r| falls by this after a step that is kept, and rises by it after any other.
  static constexpr int damping_change = 8;
  /// So many tries that together do not halve the residual have found a least one that is not 0.
  static constexpr int patience = 16;

  /// True if any was below it.
  bool raise_scales_to_nominal(const Point<T>& point) {
    bool is_raised = false;
    for (int j = 0; j < size_; ++j) {
      const T nominal = point.nominal(unknowns_[j].variable);
      is_raised = is_raised || scales_[j] < nominal;
      scales_[j] = math::max(scales_[j], nominal);
    }
    return is_raised;
  }

  bool iterate(Point<T>& point) {
    NoisyMatrix<T> slopes = begin(point);
    weigh(slopes, point);
    T damping(1), milestone = residual();
    for (int iteration = 0, idle = 0; iteration < most_iterations && idle < patience; ++iteration, ++idle) {
      const T before = residual();
      if (before <= rounding_error()) return finish(point, slopes);
      damping = math::max<T>(damping, math::epsilon<T>() / math::sqrt(root_epsilon_) / before);
      if (!math::is_finite(before) || !factor(slopes, damping * before)) return false;
      if (T(2) * before < milestone) milestone = before, idle = 0;
      if (!try_step(point)) {
        trusts_pivots_ = false;
        damping *= T(damping_change);
        continue;
      }
      damping /= T(damping_change);
      slopes = slopes_.at(point);
      weigh(slopes, point);
    }
    return false;
  }

  /// Moves only what has no guess, for as long as cautious steps pay.
  void approach(Point<T>& point) {
    Vector<int> guessed;
    for (int j = 0; j < size_; ++j) {
      if (point.hold(unknowns_[j]) >= Hold::guessed) guessed.push_back(j);
    }
    if (guessed.empty() || std::ssize(guessed) == size_) return;
    NoisyMatrix<T> slopes = begin(point);
    for (int iteration = 0; iteration < patience; ++iteration, slopes = slopes_.at(point)) {
      weigh(slopes, point);
      for (auto& row : slopes.rows) {
        for (auto& entry : row) entry.number.value *= T(place_in(guessed, entry.column) < 0 ? 1 : 0);
      }
      const T before = residual();
      if (before <= rounding_error() || !factor(slopes, math::max<T>(before / T(2), root_epsilon_)) ||
          !try_step(point) || T(8) * residual() > T(7) * before)
        return;
    }
  }

  NoisyMatrix<T> begin(const Point<T>& point) {
    residuals_.evaluate(point);
    NoisyMatrix<T> slopes = slopes_.at(point);
    scale_unset_unknowns(point, slopes);
    if (matrix_.values.empty()) plan(slopes);
    return slopes;
  }

  /// A rate that has no value yet may be far larger than its variable. It is at least as large as it must be
  /// to matter in some equation.
  void scale_unset_unknowns(const Point<T>& point, const NoisyMatrix<T>& slopes) {
    const T unknown = (std::numeric_limits<T>::max)();
    Vector<T> least(size_, unknown);
    for (std::size_t row = 0; row < weights_.size(); ++row) {
      T terms = math::abs(residuals_[row].value);
      for (const auto& [column, slope] : slopes.rows[row])
        terms += math::abs<T>(slope.value * point[unknowns_[column]].value);
      for (const auto& [column, slope] : slopes.rows[row]) {
        if (slope.significant() && terms > T(0))
          least[column] = math::min<T>(least[column], terms / math::abs(slope.value));
      }
    }
    for (int j = 0; j < size_; ++j) {
      const Jet jet = unknowns_[j];
      if (jet.order > 0 && point[jet].value == T(0) && least[j] < unknown)
        scales_[j] = math::max(scales_[j], least[j]);
    }
  }

  void plan(const NoisyMatrix<T>& slopes) {
    const int order = size_ + static_cast<int>(weights_.size());
    Vector<Position> entries;
    for (int k = 0; k < order; ++k) entries.push_back({k, k});
    for (int row = size_; row < order; ++row) {
      for (const auto& entry : slopes.rows[row - size_]) {
        entries.push_back({row, entry.column});
        entries.push_back({entry.column, row});
      }
    }
    matrix_ = RealLu<T>(order, std::move(entries));
  }

  /// Each residual counts against what changes of the unknowns by their scales would do to it. If that is
  /// nothing, it counts against its terms, unless the unknowns have run away and swallowed them.
  void weigh(const NoisyMatrix<T>& slopes, const Point<T>& point) {
    bool has_run_away = false;
    for (int j = 0; j < size_; ++j)
      has_run_away =
          has_run_away || math::abs(point[unknowns_[j]].value) * math::sqrt(root_epsilon_) > scales_[j];
    for (std::size_t row = 0; row < weights_.size(); ++row) {
      T reach = math::abs(residuals_[row].value);
      bool is_flat = !has_run_away;
      for (const auto& [column, slope] : slopes.rows[row]) {
        reach += math::abs(slope.value) * scales_[column];
        is_flat = is_flat && !slope.significant();
      }
      reach += residuals_[row].noise() / (is_flat ? math::epsilon<T>() : root_epsilon_);
      weights_[row] = reach > (std::numeric_limits<T>::min)() ? T(T(1) / reach) : T(1);
    }
  }

  [[nodiscard]] T residual() const {
    T sum(0);
    for (std::size_t row = 0; row < weights_.size(); ++row)
      sum += math::integer_power<T>(weights_[row] * residuals_[row].value, 2);
    return math::sqrt(sum);
  }

  /// Of the `residual`: that of its evaluation, and that of the unknowns themselves.
  [[nodiscard]] T rounding_error() const {
    T sum(0);
    for (std::size_t row = 0; row < weights_.size(); ++row)
      sum += math::integer_power<T>(weights_[row] * residuals_[row].noise() + math::epsilon<T>(), 2);
    return math::ratio<T>(Noisy<T>::safety, 4) * math::sqrt(sum);
  }

  bool factor(const NoisyMatrix<T>& slopes, const T& lambda) {
    T* value = std::fill_n(std::fill_n(matrix_.values.begin(), size_, lambda), weights_.size(), T(-lambda));
    for (std::size_t row = 0; row < weights_.size(); ++row) {
      for (const auto& [column, slope] : slopes.rows[row])
        value = std::fill_n(value, 2, T(weights_[row] * slope.value * scales_[column]));
    }
    return std::exchange(trusts_pivots_, true) ? matrix_.factor() : matrix_.factor_afresh();
  }

  /// The (δ, μ) that removes a sample of the residuals' errors, or for −1 their values.
  Vector<T> step_for(int sample) {
    Vector<T> step(size_ + weights_.size(), T(0));
    for (std::size_t row = 0; row < weights_.size(); ++row)
      step[size_ + row] =
          -weights_[row] * (sample < 0 ? residuals_[row].value : residuals_[row].error[sample]);
    matrix_.solve(step);
    return step;
  }

  static T length(const Vector<T>& vector) {
    T sum(0);
    for (const T& part : vector) sum += part * part;
    return math::sqrt(sum);
  }

  /// A step is kept if the residual falls, or the length of (δ, μ). For small λ that is Deuflhard's natural
  /// test, which lets steps leave a narrow valley.
  bool try_step(Point<T>& point) {
    const Vector<T> step = step_for(-1);
    const T before = residual();
    Vector<T> from;
    for (int j = 0; j < size_; ++j) {
      T& value = point.at(unknowns_[j]).value;
      from.push_back(std::exchange(value, T(value + scales_[j] * step[j])));
    }
    residuals_.evaluate(point);
    if (residual() < before || T(2) * length(step_for(-1)) < length(step)) return true;
    for (int j = 0; j < size_; ++j) point.at(unknowns_[j]).value = from[j];
    residuals_.evaluate(point);
    return false;
  }

  bool finish(Point<T>& point, const NoisyMatrix<T>& slopes) {
    // Far enough out, an equation with no root drowns in its own error.
    if (!(rounding_error() < root_epsilon_)) return false;
    // With this λ, a singular value of the size of rounding error divides no error by less than 1.
    if (!factor(slopes, root_epsilon_)) return false;
    try_step(point);
    add_errors(point);
    // On its own scale, a value that is only rounding error would get no share of the errors.
    if (!raise_scales_to_nominal(point)) return true;
    weigh(slopes, point);
    trusts_pivots_ = false;
    if (factor(slopes, root_epsilon_)) add_errors(point);
    return true;
  }

  /// The step that would follow is an error like those of rounding.
  void add_errors(Point<T>& point) {
    for (int sample = 0; sample < Noisy<T>::samples; ++sample) {
      const Vector<T> errors = step_for(sample);
      for (int j = 0; j < size_; ++j) point.at(unknowns_[j]).error[sample] += scales_[j] * errors[j];
    }
    const Vector<T> rest = step_for(-1);
    for (int j = 0; j < size_; ++j) {
      Noisy<T>& number = point.at(unknowns_[j]);
      number = rounding_.round(rounding_.widen(number, scales_[j] * math::abs(rest[j])));
    }
  }

  Vector<Jet> unknowns_;
  int size_;
  SlopeMatrix<T> slopes_;
  Probe<T> residuals_;
  Vector<T> weights_, scales_;  // Of the rows and of the unknowns.
  RealLu<T> matrix_;
  Rounding<T> rounding_;
  bool trusts_pivots_ = false;  // Until a step fails.
  T root_epsilon_ = math::sqrt(math::epsilon<T>());
};

}  // namespace amenable::detail
