#pragma once

// Tables that jump or have kinks. Each argument x gets the number n = floor(position(x)) of the node below
// it. As any `floor`, that is held during a step, and changes at an event. The table is then a smooth
// function of x and n, and one mode serves for all its cells.

#include <amenable/core/counted.hpp>
#include <amenable/core/random.hpp>
#include <amenable/tables/grid.hpp>
#include <amenable/tables/table_knots.hpp>
#include <amenable/tables/tensor_product.hpp>
#include <string>
#include <utility>

namespace amenable::detail {

/// An increasing function that is i at node i, and stays within 1/2 of the grid. It has a continuous slope,
/// for the search for a crossing would close in on a kink.
template <Scalar T>
class GridPosition final : public Callee<T> {
 public:
  GridPosition(std::string text, Counted<const Grid<T>> grid, int axis, bool is_linear)
      : Callee<T>(std::move(text), 1, limits::derivative_order),
        grid_(std::move(grid)),
        axis_(axis),
        is_linear_(is_linear) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    const std::vector<T>& nodes = grid_->axes[axis_];
    // An event is found up to four rounding errors late, but at a node's own time its value is due.
    const T x = at[0] + T(8) * math::epsilon<T>() * math::abs(at[0]);
    const int cell = cell_of(nodes, x), order = static_cast<int>(by.size());
    const T width = grid_->width(axis_, cell), u = (x - nodes[cell]) / width;
    if (u < T(0)) return beyond(0, u, width, order);
    if (u >= T(1)) return beyond(cell + 1, T(u - T(1)), width, order);
    const std::array<T, 4> weights = hermite_weights(u, width, order);
    return T(order == 0 ? cell : 0) + (weights[1] + weights[2] * slope(cell) + weights[3] * slope(cell + 1));
  }

  /// The equations of a step hold this function only under `no_event`, where no event marks the kinks.
  [[nodiscard]] Counted<const Callee<T>> knot_mesh(int /*argument*/, int order,
                                                   const T& rtol) const override {
    if (!is_linear_) return nullptr;
    const std::size_t stride = grid_->stride(axis_);
    const Knots<T> knots(*grid_, axis_, 1, [&](int cell, const T& /*x*/, int /*order*/) {
      return [&, cell](std::size_t line) -> Estimate<T> {
        const T &left = grid_->values[line + cell * stride],
                &right = grid_->values[line + (cell + 1) * stride];
        const T width = grid_->width(axis_, cell);
        return {(right - left) / width, math::epsilon<T>() * (math::abs(left) + math::abs(right)) / width};
      };
    });
    return knots.mesh(this->name, grid_->axes[axis_], order, rtol);
  }

 private:
  /// At most twice that of either cell, so that the cubics are monotone.
  [[nodiscard]] T slope(int node) const {
    return T(2) / (grid_->width(axis_, std::max(node - 1, 0)) +
                   grid_->width(axis_, std::min(node, grid_->nodes(axis_) - 2)));
  }

  /// The node's number plus u / (1 + 2|u|).
  static T beyond(int node, const T& u, const T& width, int order) {
    const T side(u < T(0) ? -2 : 2), divisor = T(1) + side * u;
    if (order == 0) return T(node) + u / divisor;
    T derivative = T(1) / (divisor * divisor * width);
    for (int k = 2; k <= order; ++k) derivative *= -T(k) * side / (divisor * width);
    return derivative;
  }

  Counted<const Grid<T>> grid_;
  int axis_;
  bool is_linear_;
};

/// A held table is a function of the numbers of the nodes. A linear one has the arguments before those.
template <Scalar T>
class PiecewiseTable final : public Callee<T> {
 public:
  PiecewiseTable(std::string text, Counted<const Grid<T>> grid, bool is_linear, bool holds_outside)
      : Callee<T>(std::move(text), grid->dimensions() * (is_linear ? 2 : 1), limits::derivative_order),
        grid_(std::move(grid)),
        first_number_(is_linear ? grid_->dimensions() : 0),
        holds_outside_(holds_outside) {
    for (const T& value : grid_->values) size_ = math::max(size_, math::abs(value));
  }

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    return estimate(at, by).value;
  }

  /// The analysis gives the numbers generic values, to see what holds in all cells. So a number that is not
  /// whole gives generic coefficients.
  [[nodiscard]] Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const override {
    if (!by.empty() && by.back() >= first_number_) return {T(0), T(0)};
    Vector<AxisWeights<T>> axes(grid_->axes.size());
    T fraction(0);
    for (int k = 0; k < grid_->dimensions(); ++k) {
      const T& number = at[first_number_ + k];
      if (!math::is_finite(number)) return {number - number, number - number};
      fraction += number - math::floor(number);
      weigh(k, whole_below(number, grid_->nodes(k)), at[k], order_by(by, k), axes[k]);
    }
    return tensor_product<T>(axes, [&](std::size_t place) -> T {
      if (fraction == T(0)) return grid_->values[place];
      return grid_->values[place] + size_ * fraction * Random(place).positive<T>();
    });
  }

 private:
  /// From −1 to `count` − 1. A scalar need not convert to `int`.
  static int whole_below(const T& number, int count) {
    int below = -1;
    for (int above = count; above - below > 1;) {
      const int middle = below + (above - below) / 2;
      (T(middle) <= number ? below : above) = middle;
    }
    return below;
  }

  void weigh(int axis, int node, const T& x, int order, AxisWeights<T>& weights) const {
    const int cell = std::clamp(node, 0, grid_->nodes(axis) - 2);
    const bool is_held = first_number_ == 0 || (holds_outside_ && cell != node);
    weights.stride = grid_->stride(axis);
    weights.first = is_held ? std::max(node, 0) : cell;
    weights.count = is_held ? (order == 0 ? 1 : 0) : (order < 2 ? 2 : 0);
    const T width = grid_->width(axis, cell);
    const std::vector<T>& nodes = grid_->axes[axis];
    weights.of[0] = is_held ? T(1) : T((order == 0 ? T(nodes[cell + 1] - x) : T(-1)) / width);
    weights.of[1] = (order == 0 ? T(x - nodes[cell]) : T(1)) / width;
  }

  Counted<const Grid<T>> grid_;
  int first_number_;  // Among the arguments.
  bool holds_outside_;
  T size_ = T(0);
};

}  // namespace amenable::detail
