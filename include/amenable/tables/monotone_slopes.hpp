#pragma once

// Slopes at the nodes of a grid for which cubic Hermite interpolation, with no twist, keeps the shape of the
// data: where all edges of a cell along an axis rise, so does the interpolant throughout the cell.
//
// Along each line they are Fritsch and Butland's weighted harmonic means, which is all in one dimension. In
// more, the Bézier net of a cell has a row for each inner point of the other axes. With the rise Δ of an edge
// of width h and the slopes s₀, s₁ along it, the row's differences are p = h s₀/3, q = h s₁/3 and between
// them m = Δ − p − q, plus a third of the width of the cell times the change of each slope across. The row is
// monotone if and only if m + √(pq) ≥ 0. Where it is not, the slopes at both ends are scaled down.

#include <amenable/core/vector.hpp>
#include <amenable/tables/grid.hpp>
#include <cstddef>
#include <utility>

namespace amenable::detail {

template <Scalar T>
class MonotoneSlopes {
 public:
  explicit MonotoneSlopes(const Grid<T>& grid) : grid_(grid), slopes_(grid.axes.size()) {
    const std::size_t size = grid.values.size();
    for (int k = 0; k < grid.dimensions(); ++k) {
      strides_.push_back(grid.stride(k));
      for (std::size_t place = 0; place < size; ++place) slopes_[k].push_back(along_line(k, place));
    }
    // Scaling may spoil a neighbour. Slopes of 0 suit all, so in the end it goes to those.
    constexpr int gentle_sweeps = 8;
    bool has_changed = grid.dimensions() > 1;
    for (int sweep = 0; std::exchange(has_changed, false); ++sweep) {
      for (std::size_t i = 0; i < size; ++i)
        has_changed = limit_cell(sweep % 2 == 0 ? i : size - 1 - i, sweep < gentle_sweeps) || has_changed;
    }
  }

  /// By axis, and then as the values.
  Vector<Vector<T>> take() && { return std::move(slopes_); }

 private:
  [[nodiscard]] T rise(int axis, std::size_t place) const {
    return grid_.values[place + strides_[axis]] - grid_.values[place];
  }

  [[nodiscard]] T along_line(int axis, std::size_t place) const {
    const int node = grid_.node(place, axis), last = grid_.nodes(axis) - 1;
    const auto secant = [&](int cell) -> T {
      return rise(axis, place - node * strides_[axis] + cell * strides_[axis]) / grid_.width(axis, cell);
    };
    if (last == 1) return secant(0);
    const int near = std::min(node, last - 1), far = node == 0 ? 1 : near - 1;
    const T a = secant(near), b = secant(far);
    const T share = grid_.width(axis, near) / (grid_.width(axis, near) + grid_.width(axis, far));
    if (node == 0 || node == last) {  // That of the parabola through three nodes, within [0, 3a].
      const T slope = a + share * (a - b);
      return math::sign(a) * std::clamp<T>(math::sign(a) * slope, T(0), T(3) * math::abs(a));
    }
    if (math::sign(a) * math::sign(b) <= T(0)) return T(0);
    return T(3) / ((T(2) - share) / a + (T(1) + share) / b);
  }

  /// The cell whose first corner is at a place. Returns whether a slope has changed.
  bool limit_cell(std::size_t place, bool is_gentle) {
    Vector<T> thirds;
    Vector<std::size_t> corners{place};  // Bit k of its number says on which side of axis k a corner lies.
    for (int k = 0; k < grid_.dimensions(); ++k) {
      if (grid_.node(place, k) == grid_.nodes(k) - 1) return false;
      thirds.push_back(grid_.width(k, grid_.node(place, k)) / T(3));
      for (std::size_t c = 0, count = corners.size(); c < count; ++c)
        corners.push_back(corners[c] + strides_[k]);
    }
    bool has_changed = false;
    for (int axis = 0; axis < grid_.dimensions(); ++axis) {
      for (const T& sense : {T(1), T(-1)}) {
        bool is_monotone = true;
        for (std::size_t c = 0; c < corners.size(); ++c)
          is_monotone = is_monotone && (is_high(c, axis) || sense * rise(axis, corners[c]) >= T(0));
        for (std::size_t c = 0; is_monotone && c < corners.size(); ++c) {
          if (!is_high(c, axis))
            has_changed = limit_edge(axis, sense, corners[c], c, thirds, is_gentle) || has_changed;
        }
      }
    }
    return has_changed;
  }

  static bool is_high(std::size_t corner, int axis) { return ((corner >> axis) & 1U) != 0; }

  bool limit_edge(int axis, const T& sense, std::size_t from, std::size_t corner, const Vector<T>& thirds,
                  bool is_gentle) {
    const std::size_t to = from + strides_[axis];
    const T p = thirds[axis] * math::abs(slopes_[axis][from]),
            q = thirds[axis] * math::abs(slopes_[axis][to]);
    T demand = p + q - math::sqrt(p) * math::sqrt(q);
    T size = math::abs(grid_.values[from]) + math::abs(grid_.values[to]);
    for (int k = 0; k < grid_.dimensions(); ++k) {
      if (k == axis) continue;
      const T fall = sense * thirds[k] * (slopes_[k][from] - slopes_[k][to]);
      demand += math::max<T>(is_high(corner, k) ? T(-fall) : fall, T(0));
      size += thirds[k] * math::abs(slopes_[k][from]);
    }
    const T supply = sense * rise(axis, from);
    if (!(demand > supply + T(8) * math::epsilon<T>() * size)) return false;
    const T factor = is_gentle ? math::min<T>(supply / demand, math::ratio<T>(3, 4)) : T(0);
    for (Vector<T>& slopes : slopes_) {
      slopes[from] *= factor;
      slopes[to] *= factor;
    }
    return true;
  }

  const Grid<T>& grid_;
  Vector<std::size_t> strides_;
  Vector<Vector<T>> slopes_;
};

}  // namespace amenable::detail
