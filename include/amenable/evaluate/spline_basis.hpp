#pragma once

#include <algorithm>
#include <amenable/core/scalar.hpp>
#include <amenable/core/vector.hpp>
#include <cstddef>
#include <vector>

namespace amenable::detail {

/// The B-splines that span the not-a-knot splines of an odd degree through some nodes. With too few nodes
/// they span the polynomials. See de Boor, A Practical Guide to Splines.
template <Scalar T>
class SplineBasis {
 public:
  /// There are at least two nodes, and they ascend strictly.
  SplineBasis(const std::vector<T>& nodes, int degree) : nodes_(nodes), order_(std::min(degree + 1, size())) {
    knots_.assign(order_, nodes.front());
    for (int k = 0; k < size() - order_; ++k) knots_.push_back(nodes[k + order_ / 2]);
    knots_.resize(size() + order_, nodes.back());
  }

  [[nodiscard]] const Vector<T>& nodes() const { return nodes_; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }
  /// One more than the degree that the nodes allow.
  [[nodiscard]] int order() const { return order_; }

  /// The first of the `order()` B-splines that do not vanish after a node.
  [[nodiscard]] int first(int node) const { return std::clamp(node + 1 - order_ / 2, 0, size() - order_); }

  /// The length of the support of a B-spline of some order.
  [[nodiscard]] T support(int spline, int order) const { return knots_[spline + order] - knots_[spline]; }

  /// The B-splines of an order that do not vanish after a node, at x, by Cox and de Boor.
  void evaluate(int node, int order, const T& x, T* basis) const {
    const int left = first(node) + order_ - 1;
    basis[0] = T(1);
    for (int k = 1; k < order; ++k) {
      T carried(0);
      for (int j = 0; j < k; ++j) {
        const T &from = knots_[left + j + 1 - k], &to = knots_[left + j + 1];
        const T share = basis[j] / (to - from);
        basis[j] = carried + (to - x) * share;
        carried = (x - from) * share;
      }
      basis[k] = carried;
    }
  }

  /// Their derivatives, for the full order. That of a B-spline is a difference of two of one order less.
  void differentiate(int node, int derivative, const T& x, T* basis) const {
    std::fill_n(basis, order_, T(0));
    if (derivative >= order_) return;
    evaluate(node, order_ - derivative, x, basis);
    for (int order = order_ - derivative; order < order_; ++order) {
      T carried(0);
      for (int j = 0; j < order; ++j) {
        const T share = T(order) * basis[j] / support(first(node) + order_ - order + j, order);
        basis[j] = carried - share;
        carried = share;
      }
      basis[order] = carried;
    }
  }

  /// Turns values at the nodes into weights of the B-splines. Each node has a row of `columns` values. The
  /// collocation matrix is banded and totally positive, so elimination needs no pivoting.
  void interpolate(T* rows, std::size_t columns) const {
    Vector<T> band(nodes_.size() * order_);
    const auto entry = [&](int row, int column) -> T& {
      return band[static_cast<std::size_t>(row) * order_ + (column - first(row))];
    };
    const auto subtract = [&](int row, const T& factor, int other) {
      for (std::size_t c = 0; c < columns; ++c) rows[row * columns + c] -= factor * rows[other * columns + c];
    };
    for (int i = 0; i < size(); ++i) {
      evaluate(i, order_, nodes_[i], &entry(i, first(i)));
      for (int k = first(i); k < i; ++k) {
        const T factor = entry(i, k) / entry(k, k);
        for (int j = k + 1; j < first(k) + order_; ++j) entry(i, j) -= factor * entry(k, j);
        subtract(i, factor, k);
      }
    }
    for (int i = size() - 1; i >= 0; --i) {
      for (int j = i + 1; j < first(i) + order_; ++j) subtract(i, entry(i, j), j);
      for (std::size_t c = 0; c < columns; ++c) rows[i * columns + c] /= entry(i, i);
    }
  }

 private:
  Vector<T> nodes_;
  int order_;
  Vector<T> knots_;
};

}  // namespace amenable::detail
