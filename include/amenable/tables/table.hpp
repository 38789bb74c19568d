#pragma once

#include <amenable/symbolic/call.hpp>
#include <amenable/symbolic/discrete.hpp>
#include <amenable/symbolic/functions.hpp>
#include <amenable/tables/piecewise_table.hpp>
#include <amenable/tables/smooth_table.hpp>
#include <amenable/tables/table_mesh.hpp>
#include <array>
#include <concepts>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace amenable {

/// What a table gives beyond an end of an axis.
enum class Extrapolation {
  linear,  ///< It follows its tangent along that axis. That of a held table is level.
  hold,    ///< It keeps its value at the end. That is a kink, and so an event.
};

struct TableOptions {
  std::string name = "table";  ///< For messages.
  Extrapolation outside = Extrapolation::linear;
  /// For the degree 3: cubics that rise and fall only where the data do, in place of the spline. Their second
  /// derivatives jump.
  bool monotone = false;
};

/// Values on a rectangular grid, as a function of expressions.
///
/// The degree 0 holds each value up to the next node, and 1 is linear along each axis. Both have an event at
/// each node that an argument passes. A higher odd degree gives the not-a-knot spline, which has none. Copies
/// are the same table, and a system keeps it alive.
template <Scalar T>
class Table {
  using Callee = detail::Counted<const detail::Callee<T>>;

 public:
  /// Each axis ascends strictly. In the values, the last axis varies fastest.
  Table(std::vector<std::vector<T>> axes, std::vector<T> values, int degree = 1, TableOptions options = {})
      : grid_(
            detail::make_counted<const detail::Grid<T>>(detail::Grid<T>{std::move(axes), std::move(values)})),
        degree_(degree),
        options_(std::move(options)) {
    check();
    degree < 2 ? make_piecewise() : make_smooth();
  }

  [[nodiscard]] const std::string& name() const { return options_.name; }
  [[nodiscard]] int dimensions() const { return grid_->dimensions(); }

  /// One argument for each axis. Of plain numbers, it is a plain number.
  template <std::convertible_to<Expr<T>>... Arguments>
  Expr<T> operator()(const Arguments&... each) const {
    return (*this)(std::array<Expr<T>, sizeof...(each)>{Expr<T>(each)...});
  }

  Expr<T> operator()(std::span<const Expr<T>> all) const {
    if (std::ssize(all) != dimensions()) {
      throw Error(ErrorKind::unsupported, subject() + " takes " +
                                              detail::format_count(dimensions(), "argument") +
                                              ", but was given " + std::to_string(all.size()));
    }
    std::vector<Expr<T>> arguments;
    for (int k = 0; degree_ > 0 && k < dimensions(); ++k) {
      const std::vector<T>& nodes = grid_->axes[k];
      const bool is_cut = degree_ > 1 && holds_outside();
      arguments.push_back(is_cut ? min(max(all[k], Expr<T>(nodes.front())), Expr<T>(nodes.back())) : all[k]);
    }
    for (int k = 0; degree_ < 2 && k < dimensions(); ++k) arguments.push_back(node_below(k, all[k]));
    return detail::call<T>(callee_, arguments);
  }

 private:
  [[nodiscard]] bool holds_outside() const { return options_.outside == Extrapolation::hold; }
  [[nodiscard]] std::string subject() const {
    return name() == TableOptions().name ? "the table" : "the table " + name();
  }

  void check() const {
    grid_->check(subject());
    const std::string lead = subject() + " has the degree " + std::to_string(degree_);
    if (degree_ != 0 && (degree_ % 2 != 1 || degree_ > limits::spline_degree)) {
      throw Error(ErrorKind::unsupported,
                  lead + "; that must be 0, or odd and at most " + std::to_string(limits::spline_degree));
    }
    if (options_.monotone && degree_ > 3)
      throw Error(ErrorKind::unsupported, lead + "; a monotone one has at most 3");
  }

  [[nodiscard]] Callee mesh(int axis) const {
    return detail::make_counted<const detail::TableMesh<T>>(name() + ".mesh", grid_, axis);
  }

  void make_piecewise() {
    callee_ =
        detail::make_counted<const detail::PiecewiseTable<T>>(name(), grid_, degree_ == 1, holds_outside());
    for (int k = 0; k < dimensions(); ++k) {
      const auto position = detail::make_counted<detail::GridPosition<T>>(
          name() + ".axis" + std::to_string(k + 1), grid_, k, degree_ == 1);
      position->meshes.push_back(mesh(k));  // Under `no_event`, nothing else would show its features.
      positions_.push_back(position);
    }
  }

  void make_smooth() {
    detail::Counted<detail::Callee<T>> made;
    if (options_.monotone) {
      made = detail::make_counted<detail::MonotoneTable<T>>(name(), grid_);
    } else {
      made = detail::make_counted<detail::SplineTable<T>>(name(), grid_, degree_);
    }
    for (int k = 0; k < dimensions(); ++k) made->meshes.push_back(mesh(k));
    callee_ = made;
  }

  [[nodiscard]] Expr<T> node_below(int axis, const Expr<T>& x) const {
    if (!x.graph() && detail::math::is_finite(x.number()))
      return T(detail::node_below(grid_->axes[axis], x.number()));
    Expr<T> number = floor(detail::call<T>(positions_[axis], {&x, 1}));
    if (degree_ == 0 || !x.graph() || !x.graph()->has_unknowns(x.id())) return number;
    // The search for the start sees the whole table. From cell to cell, it could go in circles.
    return if_else(Condition<T>{{x.graph(), x.graph()->initial()}}, no_event(number), number);
  }

  detail::Counted<const detail::Grid<T>> grid_;
  int degree_;
  TableOptions options_;
  Callee callee_;
  detail::Vector<Callee> positions_;  // By axis, if it is not smooth.
};

}  // namespace amenable
