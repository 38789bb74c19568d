#pragma once

// Whether the stages of a step resolve an operation f(a), as samples of its operand tell.
//
// With t = cos φ across the step, s stages are about evenly spread in φ, so no time is farther than
// δ = π / 2s from one. An operand a = Σ c_k cos kφ therefore differs from its value at the nearest stage by
// at most δ Σ k |c_k|, and a crest of it passes that value by at most ½ δ² Σ k² |c_k|.
//
// A function with a singularity is resolved if the first of these is within the distance of the operand from
// there, for its series about the stage then converges. An exponential or a high power has no such radius. It
// is resolved if a stage inside the step sees a fair part of its greatest value.

#include <amenable/evaluate/bounds.hpp>
#include <amenable/evaluate/lanes.hpp>
#include <amenable/evaluate/peak_form.hpp>
#include <array>

namespace amenable::detail {

/// What samples show of a smooth function on an interval.
template <Scalar T>
struct Profile {
  T first, last;    ///< The samples at the ends,
  Bounds<T> inner;  ///< and the others.
  T slope, bend;    ///< δ Σ k |c_k| and ½ δ² Σ k² |c_k|, with the δ of the samples.

  [[nodiscard]] Bounds<T> sampled() const { return inner.hull(Bounds<T>::between(first, last)); }

  /// With so much more on either side.
  [[nodiscard]] Bounds<T> bounds(const T& margin = T(0)) const {
    const auto [lower, upper] = sampled();
    return Bounds<T>::between(lower - bend - margin, upper + bend + margin);
  }
};

/// The extremes of a Chebyshev polynomial on [0, 1], one to a lane.
template <Scalar T>
class ChebyshevPoints {
 public:
  static constexpr int count = 8, gaps = count - 1;
  static constexpr int width = pack_width<T>(count);
  using Table = LaneTable<T, width>;

  [[gnu::noinline]] ChebyshevPoints() : transform_(count, count), rows_(3, count) {
    const T delta = math::pi<T>() / T(2 * gaps);
    std::array<T, 2 * gaps> cosines;
    for (int k = 0; k < 2 * gaps; ++k) cosines[k] = math::cos<T>(T(2 * k) * delta);
    const auto weight = [](int k) { return k == 0 || k == gaps ? 1 : 2; };
    for (int k = 0; k < count; ++k) {
      rows_(node, k) = (T(1) - cosines[k]) / T(2);
      rows_(slope, k) = T(k) * delta;
      rows_(bend, k) = T(k * k) * delta * delta / T(2);
      for (int i = 0; i < count; ++i)
        transform_(i, k) = cosines[i * k % (2 * gaps)] * math::ratio<T>(weight(i) * weight(k), 2 * gaps);
    }
  }

  [[nodiscard]] const Pack<T, width>& nodes(int pack) const { return rows_.pack(pack)[node]; }

  /// Of a row that holds the samples.
  [[nodiscard]] Profile<T> profile(const Table& table, int row) const {
    Profile<T> result{table(row, 0), table(row, gaps), {table(row, 1), table(row, 1)}, T(0), T(0)};
    for (int i = 2; i < gaps; ++i) result.inner = result.inner.hull({table(row, i), table(row, i)});
    for (int p = 0; p < Table::packs(count); ++p) {
      const Pack<T, width> sizes = lanewise_abs(transform_.times(p, table, row, count));
      result.slope += sum_of_lanes(Pack<T, width>(sizes * rows_.pack(p)[slope]));
      result.bend += sum_of_lanes(Pack<T, width>(sizes * rows_.pack(p)[bend]));
    }
    return result;
  }

 private:
  enum Row { node, slope, bend };

  Table transform_;  // From samples to Chebyshev coefficients.
  Table rows_;
};

enum class Resolution : std::uint8_t {
  hidden,
  visible,  ///< The stages see it, but too coarsely for an estimate of the error.
  kinked,   ///< They see it, but it is not smooth.
  resolved,
};

/// An operation that can peak, and what is known of its operand.
template <Scalar T>
struct PeakTest {
  Op op;
  T exponent;  ///< Of a power. Of a wave, the highest in which it enters an operand.
  Profile<T> profile;
  Envelope<T> operand;

  [[nodiscard]] Peak kind() const {
    if (op != Op::power) return traits(op).peak;
    if (exponent >= T(high_power)) return Peak::power;
    return exponent >= T(0) && math::floor(exponent) == exponent ? Peak::none : Peak::origin;
  }

  /// Whether the bounds of the operand leave room for a singular point on the way.
  [[nodiscard]] bool may_be_singular() const {
    return (kind() == Peak::origin || kind() == Peak::unit) && !(radius() > T(0));
  }

  /// `spacing` is the δ of the stages over that of the samples. A NaN resolves nothing.
  [[nodiscard, gnu::always_inline]] Resolution resolution(const T& spacing) const {
    const T change = spacing * profile.slope + operand.unseen;
    const auto whether = [](bool is_resolved) {
      return is_resolved ? Resolution::resolved : Resolution::hidden;
    };
    switch (kind()) {
      case Peak::none:
        return Resolution::resolved;
      case Peak::periodic:  // Only the samples need to follow it, with its harmonics.
        return whether((profile.slope + operand.unseen) * exponent <= T(1));
      case Peak::exponential:
        return of_top(spacing, T(1));
      case Peak::power:
        return of_top(spacing, operand.values.magnitude() / exponent);
      case Peak::threshold:  // A switch shows, unless it switches back.
        if (!operand.values.holds(T(0))) return Resolution::resolved;
        return math::sign(profile.first) * math::sign(profile.last) <= T(0) ? Resolution::kinked
                                                                            : Resolution::hidden;
      default:
        if (change * (op == Op::power ? math::max<T>(-exponent / T(2), T(1)) : T(1)) <= radius())
          return Resolution::resolved;
        return is_blunt() ? Resolution::kinked : Resolution::hidden;
    }
  }

 private:
  /// The square root of a smooth operand that stays positive is no sharper than |x|.
  [[nodiscard]] bool is_blunt() const {
    return (op == Op::sqrt || op == Op::hypot || (op == Op::power && T(2) * exponent >= T(1))) &&
           operand.unseen == T(0) && profile.sampled().lower > T(0);
  }

  /// A singularity off the real axis can lie over the middle of a step, where the stages are farthest apart,
  /// and counts as twice as near.
  [[nodiscard]] T radius() const {
    if (kind() == Peak::mesh) return T(1);
    // The logarithm of exp(−x²) may change by 2, as in `of_top`.
    if (kind() == Peak::gaussian) return T(1) / math::max(operand.values.magnitude(), T(2));
    if (kind() == Peak::unit) return T(1) - operand.values.magnitude();
    return math::max<T>(operand.values.mignitude(), kind() == Peak::imaginary ? math::ratio<T>(1, 2) : T(0));
  }

  /// The logarithm of the function changes by 1 where the operand does by `scale`. That of a Gaussian is 2
  /// below its top at two standard deviations, and 1/2 at one. An inner stage must lie within two to see the
  /// top, and within one to resolve a crest. Next to an end, the distance of a stage goes with δ² too.
  [[nodiscard]] Resolution of_top(const T& spacing, const T& scale) const {
    const auto top = [&](const Bounds<T>& x) { return traits(op).has_flat_tail ? x.upper : x.magnitude(); };
    const T rise = spacing * spacing * (top(profile.sampled()) - top(profile.inner));
    const T bend = spacing * spacing * profile.bend + operand.unseen;
    if (!(bend + rise <= T(2) * scale)) return Resolution::hidden;
    return bend <= rise || T(2) * bend <= scale ? Resolution::resolved : Resolution::visible;
  }
};

}  // namespace amenable::detail
