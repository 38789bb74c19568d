#pragma once

// At the knots of a table some derivative jumps. An estimate of a step's error counts on smoothness,
// and across a knot it can fall short a thousandfold. But where the derivative of order r jumps by J, a step
// that reaches only ρ past the knot is off by J ρ^r / r!. So each knot that matters at the tolerance gets a
// zone of that radius, in which a step must end.

#include <algorithm>
#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/callee.hpp>
#include <amenable/tables/grid.hpp>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail {

/// A mesh function that rises by 4 over each zone. Samples see over a quarter of that as its change, even if
/// one of them lies in the zone, so no step reaches far out on both sides.
template <Scalar T>
class KnotMesh final : public Callee<T> {
 public:
  /// The ends of the zones ascend, and there are some.
  KnotMesh(std::string text, std::vector<T> ends)
      : Callee<T>(std::move(text), 1, 0), ends_(std::move(ends)) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> /*by*/) const override {
    const int end = node_below(ends_, at[0]);
    if (end % 2 != 0) return T(2) * T(end + 1);
    return T(2) * T(end) + T(4) * (at[0] - ends_[end]) / (ends_[end + 1] - ends_[end]);
  }

 private:
  std::vector<T> ends_;
};

/// The jumps along one axis.
template <Scalar T>
class Knots {
 public:
  /// `derivative(cell, x, order)` gives a function from the first place of a line to an `Estimate`.
  template <std::invocable<int, const T&, int> Derivative>
  Knots(const Grid<T>& grid, int axis, int degree, const Derivative& derivative) {
    const std::vector<T>& x = grid.axes[axis];
    const int last = grid.nodes(axis) - 1;
    const std::size_t stride = grid.stride(axis);
    const auto [least, most] = std::ranges::minmax(grid.values);
    // Against the values at the knot, but not those that are negligible in the table, nor their offset.
    const T range = most - least, negligible = range * math::sqrt(math::sqrt(math::epsilon<T>()));
    T factorial(1);
    for (int order = std::min(degree, 2); order <= degree && range > T(0); ++order) {
      factorial *= T(order);
      if (order > 3 && order < degree) continue;  // These jump only at the ends, where the lower ones do too.
      Jumps& jumps = jumps_.emplace_back(Jumps{order, Vector<T>(x.size(), T(0)), Vector<T>(x.size(), T(0))});
      for (int i = 0; i <= last; ++i) {
        const auto before = derivative(std::max(i - 1, 0), x[i], order);
        const auto after = derivative(std::min(i, last - 1), x[i], order);
        for (std::size_t block = 0; block < grid.values.size(); block += stride * x.size()) {
          for (std::size_t line = block; line < block + stride; ++line) {
            const Estimate<T> a = before(line), b = after(line);
            const T size =
                factorial * std::clamp(math::abs(grid.values[line + i * stride]), negligible, range);
            const T jump = math::abs<T>(T(i > 0 ? 1 : 0) * a.value - T(i < last ? 1 : 0) * b.value) / size;
            const T noise = T(16) * (a.error + b.error) / size;
            jumps.ceilings[i] = math::max<T>(jumps.ceilings[i], jump + noise);
            if (jump > noise) jumps.sizes[i] = math::max(jumps.sizes[i], jump);
          }
        }
      }
    }
  }

  /// The zones for the table's derivative of some order, if there are any.
  [[nodiscard]] Counted<const Callee<T>> mesh(const std::string& table, const std::vector<T>& x,
                                              int derivative, const T& rtol) const {
    std::vector<T> ends;
    const int last = static_cast<int>(x.size()) - 1;
    for (int i = 0; i <= last; ++i) {
      const T left = x[std::max(i, 1)] - x[std::max(i, 1) - 1];
      const T right = x[std::min(i, last - 1) + 1] - x[std::min(i, last - 1)];
      const T width = math::max(left, right), widest = math::min(left, right) / T(4);
      T radius = widest;
      bool matters = false;
      for (const Jumps& jumps : jumps_) {
        // Relative to the cell, each derivative leaves one power of ρ less.
        const int power = std::max(jumps.order - derivative, 1);
        const T size = jumps.sizes[i] * math::integer_power(width, jumps.order - power);
        // A row of like jumps departs from a smooth curve as one does over a quarter of a cell.
        const T reach = (i == 0 || i == last || is_alone(jumps, i) ? T(x[last] - x[0]) : width) / T(4);
        if (!(size * math::integer_power(reach, power) > rtol)) continue;
        matters = true;
        radius = math::min(radius, math::pow<T>(rtol / size, math::ratio<T>(1, power)));
      }
      // A zone must hold some numbers.
      radius = math::min(math::max<T>(radius, T(256) * math::epsilon<T>() * math::abs(x[i])), widest);
      if (matters) ends.insert(ends.end(), {T(x[i] - radius), T(x[i] + radius)});
    }
    if (ends.empty()) return nullptr;
    return make_counted<const KnotMesh<T>>(table + ".knots", std::move(ends));
  }

 private:
  /// By knot, relative to the values and over r!.
  struct Jumps {
    int order;
    Vector<T> sizes;     // 0 where they are rounding error.
    Vector<T> ceilings;  // With that error.
  };

  /// Whether a jump stands out from those that lie beyond the ringing of a spline about it.
  static bool is_alone(const Jumps& jumps, int knot) {
    constexpr int nearest = 4, farthest = 8;
    for (int distance = nearest; distance <= farthest; ++distance) {
      for (const int other : {knot - distance, knot + distance}) {
        if (other > 0 && other + 1 < std::ssize(jumps.sizes) &&
            T(4) * jumps.ceilings[other] >= jumps.sizes[knot])
          return false;
      }
    }
    return true;
  }

  Vector<Jumps> jumps_;
};

}  // namespace amenable::detail
