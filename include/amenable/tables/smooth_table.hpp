#pragma once

// Tables with continuous slopes. Beyond an end of an axis they follow their tangents along that axis.

#include <amenable/core/counted.hpp>
#include <amenable/evaluate/spline_basis.hpp>
#include <amenable/tables/grid.hpp>
#include <amenable/tables/monotone_slopes.hpp>
#include <amenable/tables/table_knots.hpp>
#include <amenable/tables/tensor_product.hpp>
#include <string>
#include <utility>

namespace amenable::detail {

template <Scalar T>
class SmoothTable : public Callee<T> {
 public:
  /// Its derivatives jump from the order `rough_order` on.
  SmoothTable(std::string text, Counted<const Grid<T>> grid, int rough_order)
      : Callee<T>(std::move(text), grid->dimensions(), limits::derivative_order),
        grid_(std::move(grid)),
        rough_order_(rough_order) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const final {
    return estimate(at, by).value;
  }

  [[nodiscard]] Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const final {
    Vector<AxisWeights<T>> axes(at.size());
    for (int k = 0; k < grid().dimensions(); ++k) {
      if (!math::is_finite(at[k])) return {at[k] - at[k], at[k] - at[k]};
      const std::vector<T>& nodes = grid().axes[k];
      const T x = std::clamp(at[k], nodes.front(), nodes.back());
      const int cell = cell_of(nodes, x), order = order_by(by, k);
      if (x != at[k] && order > 1) return {T(0), T(0)};
      weigh(k, cell, x, order, axes[k]);
      if (x == at[k] || order > 0) continue;
      AxisWeights<T> slopes;
      weigh(k, cell, x, 1, slopes);
      for (std::size_t j = 0; j < slopes.of.size(); ++j) axes[k].of[j] += (at[k] - x) * slopes.of[j];
    }
    return sum(axes);
  }

  [[nodiscard]] T relative_error(int order) const final {
    return order >= rough_order_ ? T(1) : math::epsilon<T>();
  }
  [[nodiscard]] std::string remedy() const final { return "use a spline of a higher degree"; }

  [[nodiscard]] Counted<const Callee<T>> knot_mesh(int argument, int order, const T& rtol) const final {
    return knots_[argument].mesh(this->name, grid().axes[argument], order, rtol);
  }

 protected:
  Vector<Knots<T>> knots_;  // By axis.

  [[nodiscard]] const Grid<T>& grid() const { return *grid_; }

 private:
  /// For a derivative of some order by one argument x, which lies in a cell.
  virtual void weigh(int axis, int cell, const T& x, int order, AxisWeights<T>& weights) const = 0;
  [[nodiscard]] virtual Estimate<T> sum(Vector<AxisWeights<T>>& axes) const = 0;

  Counted<const Grid<T>> grid_;
  int rough_order_;
};

/// The tensor product of not-a-knot splines.
template <Scalar T>
class SplineTable final : public SmoothTable<T> {
 public:
  SplineTable(std::string text, const Counted<const Grid<T>>& data, int degree)
      : SmoothTable<T>(std::move(text), data, degree), coefficients_(data->values) {
    for (int k = 0; k < data->dimensions(); ++k) {
      const SplineBasis<T>& basis = bases_.emplace_back(data->axes[k], degree);
      const std::size_t stride = data->stride(k);
      Vector<T> lines(data->values);  // The splines along this axis alone.
      for (std::size_t place = 0; place < coefficients_.size(); place += stride * basis.size()) {
        for (Vector<T>* all : {&coefficients_, &lines}) basis.interpolate(&(*all)[place], stride);
      }
      this->knots_.emplace_back(*data, k, basis.order() - 1, [&](int cell, const T& x, int order) {
        AxisWeights<T> weights;
        weigh(k, cell, x, order, weights);
        return [&lines, weights](std::size_t line) {
          return tensor_product<T>(
              {&weights, 1}, [&](std::size_t place) { return lines[place]; }, line);
        };
      });
    }
  }

 private:
  void weigh(int axis, int cell, const T& x, int order, AxisWeights<T>& weights) const override {
    weights.first = bases_[axis].first(cell);
    weights.count = bases_[axis].order();
    weights.stride = this->grid().stride(axis);
    bases_[axis].differentiate(cell, order, x, weights.of.data());
  }

  [[nodiscard]] Estimate<T> sum(Vector<AxisWeights<T>>& axes) const override {
    return tensor_product<T>(axes, [&](std::size_t place) { return coefficients_[place]; });
  }

  Vector<SplineBasis<T>> bases_;
  Vector<T> coefficients_;
};

/// Cubic Hermite interpolation with `MonotoneSlopes`.
template <Scalar T>
class MonotoneTable final : public SmoothTable<T> {
 public:
  MonotoneTable(std::string text, const Counted<const Grid<T>>& data)
      : SmoothTable<T>(std::move(text), data, 2), slopes_(MonotoneSlopes<T>(*data).take()) {
    for (int k = 0; k < data->dimensions(); ++k) {
      this->knots_.emplace_back(*data, k, 3, [&](int cell, const T& x, int order) {
        AxisWeights<T> weights;
        weigh(k, cell, x, order, weights);
        return [this, weights, k](std::size_t line) {
          AxisWeights<T> own = weights;
          return sum_from({&own, 1}, k, line);
        };
      });
    }
  }

 private:
  /// The weights of the slopes follow those of the values.
  void weigh(int axis, int cell, const T& x, int order, AxisWeights<T>& weights) const override {
    const T width = this->grid().width(axis, cell);
    weights.first = cell;
    weights.count = 2;
    weights.stride = this->grid().stride(axis);
    std::ranges::copy(hermite_weights<T>((x - this->grid().axes[axis][cell]) / width, width, order),
                      weights.of.begin());
  }

  [[nodiscard]] Estimate<T> sum(Vector<AxisWeights<T>>& axes) const override { return sum_from(axes, 0, 0); }

  /// Over some consecutive axes. The others stand at the nodes of a place.
  [[nodiscard]] Estimate<T> sum_from(std::span<AxisWeights<T>> axes, int first_axis,
                                     std::size_t origin) const {
    const auto value_at = [&](std::size_t place) { return this->grid().values[place]; };
    Estimate<T> all = tensor_product<T>(axes, value_at, origin);
    for (std::size_t k = 0; k < axes.size(); ++k) {
      const auto slope_at = [&](std::size_t place) { return slopes_[first_axis + k][place]; };
      T* const weights = axes[k].of.data();
      std::swap_ranges(weights, weights + 2, weights + 2);
      const auto [value, error] = tensor_product<T>(axes, slope_at, origin);
      std::swap_ranges(weights, weights + 2, weights + 2);
      all = {all.value + value, all.error + error};
    }
    return all;
  }

  Vector<Vector<T>> slopes_;
};

}  // namespace amenable::detail
