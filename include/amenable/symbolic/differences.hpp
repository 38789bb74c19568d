#pragma once

// Partial derivatives of a function that gives only values, each with an estimate of its error.
//
// A central quotient of order m is the derivative plus a series in h², and a one-sided one in h. Neville's
// scheme extrapolates the quotients of ever shorter steps to h = 0, and its last correction measures the
// error (Ridders' method). The mean of the stencil must extrapolate to the value at the centre in the same
// way. Its misfit shows a feature that is narrower than the step, and the noise of the function itself.
//
// Nothing tells the scale of an argument. So the steps begin at the larger of its size and 1, and if that
// leaves too few digits, once more at its own size.

#include <algorithm>
#include <amenable/core/function_ref.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/callee.hpp>
#include <exception>
#include <span>

namespace amenable::detail {

/// The relative error that differences of an order m leave. It is the rounding error ε/h^m of the last step,
/// and h = ε^(1/7) fits the worst errors for the sine and the logarithm in double.
template <Scalar T>
T error_of_differences(int order) {
  return math::pow(math::epsilon<T>(), math::ratio<T>(7 - order, 7));
}

template <Scalar T>
class Differences {
 public:
  using Values = FunctionRef<T(std::span<const T>)>;

  /// `by` is not empty; see `Callee::evaluate`.
  Differences(Values values, std::span<const T> at, std::span<const int> by)
      : values_(values),
        at_(at),
        order_(static_cast<int>(by.size())),
        point_(at.begin(), at.end()),
        centre_(values(at)) {
    for (const int place : by) {
      if (axes_.empty() || axes_.back().place != place) axes_.push_back({place});
      ++axes_.back().order;
    }
  }

  Estimate<T> estimate() {
    if (!math::is_finite(centre_)) return undefined();
    Attempt best = from_any_side(T(1));
    for (const T& scale : {fourth_root_, T(fourth_root_ * fourth_root_)}) {
      const auto is_smaller = [&](const Axis& axis) { return math::abs(at_[axis.place]) < axis.scale; };
      if (std::ranges::none_of(axes_, is_smaller) || (best.is_converged && best.meets(wanted_))) break;
      if (const Attempt finer = from_any_side(scale); is_better(finer, best)) best = finer;
    }
    return best.result;
  }

 private:
  struct Axis {
    int place, order = 0;
    int side = 0;  // Of the centre, on which the stencil lies. 0 is both.
    T scale = T(1), step = T(0);
  };

  /// What a stencil gives, or several by extrapolation.
  struct Quotient {
    T value = T(0);
    T misfit = T(0);    // The mean less the centre.
    T rounding = T(0);  // A bound on that of the value.
  };

  struct Attempt {
    Estimate<T> result = undefined();
    bool is_credible = false;   // The error is small beside the variation over the stencil.
    bool is_converged = false;  // It is rounding error.
    bool is_flat = false;       // All values were equal, which may be so only by rounding.
    bool is_rough = false;      // A step met a kink or the edge of the domain, or was far too long.

    [[nodiscard]] bool meets(const T& relative) const {
      return result.error <= relative * math::abs(result.value);
    }
    [[nodiscard]] bool agrees(const Estimate<T>& other) const {
      return math::abs<T>(result.value - other.value) <= T(leeway) * (result.error + other.error);
    }
  };

  /// By this factor an estimate of an error may fall short.
  static constexpr int leeway = 16;
  /// A credible result stands if so many shorter steps do not improve it.
  static constexpr int patience = 2;

  static Estimate<T> undefined() {
    const T none = math::sqrt(T(-1));
    return {none, none};
  }

  static bool is_better(const Attempt& next, const Attempt& best) {
    if (!math::is_finite(next.result.error)) return false;
    if (!math::is_finite(best.result.error)) return true;
    if (next.is_flat) return !best.is_credible;
    if (next.is_credible != best.is_credible) return next.is_credible;
    if (next.agrees(best.result)) return next.result.error < best.result.error;
    return next.is_converged && (best.is_flat || !best.is_converged);
  }

  Attempt from_any_side(const T& least_scale) {
    for (Axis& axis : axes_) {
      axis.scale = math::max(math::abs(at_[axis.place]), least_scale);
      axis.side = 0;
    }
    Attempt best = extrapolate(2);
    for (const int side : {1, -1}) {
      if (!best.is_rough || best.is_flat || best.meets(wanted_)) break;
      for (Axis& axis : axes_) axis.side = has_value_beside(axis, side) ? side : -side;
      const Attempt one_sided = extrapolate(1);
      if (!one_sided.is_flat && is_better(one_sided, best)) best = one_sided;
      best.is_rough = true;
    }
    return best;
  }

  bool has_value_beside(const Axis& axis, int side) {
    std::ranges::copy(at_, point_.begin());
    point_[axis.place] += T(side) * fourth_root_ * axis.scale;
    return math::is_finite(probe());
  }

  /// The error of the quotients is a series in this power of the step.
  Attempt extrapolate(int power) {
    // A transcendental ratio, for if all steps were multiples of the last, they could all alias one wave.
    const T ratio = math::exp(math::ratio<T>(3, 4)), gain = math::integer_power(ratio, power);
    Attempt best;
    Vector<Quotient> row, last;
    T best_volume(1);
    int misses = 0;
    // The first stencil reaches over an eighth of the scale for each order.
    for (T share = math::ratio<T>(power, 16); share > T(8) * epsilon_; share /= ratio) {
      std::swap(row, last);
      row.assign(1, quotient(share));
      if (!math::is_finite(row[0].value)) {
        row.clear();
        best.is_rough = true;
        continue;
      }
      Attempt level = best_of_row(row, last, gain);
      if (row.size() == 1) continue;
      const bool is_rough = best.is_rough || (!level.is_credible && row.size() > 3);
      if (best.is_credible ? level.result.error < best.result.error && level.agrees(best.result)
                           : level.is_credible || !(best.result.error <= level.result.error)) {
        best = level;
        best_volume = volume_;
        misses = 0;
      } else if (best.is_credible) {  // What shorter steps do not lessen is noise, and was there before.
        best.result.error = math::max<T>(best.result.error, least_misfit(row) / best_volume);
        ++misses;
      }
      best.is_rough = is_rough;
      if (level.is_converged || misses == patience) break;
    }
    return best;
  }

  /// Completes a row of Neville's scheme.
  Attempt best_of_row(Vector<Quotient>& row, const Vector<Quotient>& last, const T& gain) const {
    Attempt best;
    T factor(1);
    for (const Quotient& coarse : last) {
      const Quotient fine = row.back();
      const T weight = T(1) / ((factor *= gain) - T(1));
      const Quotient next{fine.value + (fine.value - coarse.value) * weight,
                          fine.misfit + (fine.misfit - coarse.misfit) * weight,
                          fine.rounding + (fine.rounding + coarse.rounding) * weight};
      row.push_back(next);
      const T truncation = math::abs<T>(next.value - coarse.value) + math::abs(next.misfit) / volume_;
      const T error = truncation + next.rounding;
      if (best.result.error <= error) continue;
      best.result = {next.value, error};
      best.is_converged = truncation <= T(4) * next.rounding;
      best.is_credible = best.is_converged || error * volume_ <= fourth_root_ * variation_;
      best.is_flat = variation_ == T(0);
    }
    return best;
  }

  static T least_misfit(const Vector<Quotient>& row) {
    T least = math::abs(row[0].misfit);
    for (const Quotient& entry : row) least = math::min(least, math::abs(entry.misfit));
    return least;
  }

  /// With steps that are this share of the scales.
  Quotient quotient(const T& share) {
    volume_ = T(1);
    variation_ = size_ = T(0);
    T steepness(0);
    for (Axis& axis : axes_) {
      const T size = math::abs(at_[axis.place]);
      axis.step = T(size + share * axis.scale) - size;  // So that it adds exactly.
      volume_ *= math::integer_power(axis.step, axis.order);
      steepness = math::max<T>(steepness, size / axis.step);
    }
    std::ranges::copy(at_, point_.begin());
    Quotient sum;
    add_points(0, T(1), sum);
    // A routine gives the value for arguments that are off by rounding, and then rounds that.
    return {sum.value / volume_, sum.misfit, epsilon_ * (size_ + steepness * variation_) / volume_};
  }

  /// The weights along each axis are the binomial coefficients, with alternating signs and the sum 1.
  void add_points(std::size_t k, const T& weight, Quotient& sum) {
    if (k == axes_.size()) {
      const T value = probe(), change = value - centre_;
      sum.value += weight * change;
      sum.misfit += math::abs(weight) * change;
      size_ = math::max(size_, math::abs(value));
      variation_ = math::max(variation_, math::abs(change));
      return;
    }
    const auto& [place, order, side, scale, step] = axes_[k];
    T own = weight / T(1 << order);
    for (int j = 0; j <= order; ++j) {
      point_[place] = at_[place] + T(order - 2 * j + side * order) * step;
      add_points(k + 1, own, sum);
      own *= math::ratio<T>(j - order, j + 1);
    }
  }

  /// Nobody has asked for this point. So if the routine refuses it, it only lies outside the domain. A
  /// failure that does not recur is not of the point, and goes on to the caller.
  T probe() const {
    try {
      return values_(point_);
    } catch (const std::exception&) {
      if (!refuses_again()) throw;
      return undefined().value;
    }
  }

  [[nodiscard]] bool refuses_again() const {
    values_(at_);
    try {
      values_(point_);
    } catch (const std::exception&) {
      return true;
    }
    return false;
  }

  Values values_;
  std::span<const T> at_;
  int order_;
  Vector<Axis> axes_;
  Vector<T> point_;
  T centre_;
  T epsilon_ = math::epsilon<T>(), fourth_root_ = math::sqrt(math::sqrt(epsilon_));
  T wanted_ = T(leeway) * error_of_differences<T>(order_);
  // Of the last stencil: the product of its steps, its greatest change from the centre, its greatest value.
  T volume_ = T(1), variation_ = T(0), size_ = T(0);
};

}  // namespace amenable::detail
