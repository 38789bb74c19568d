#pragma once

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/text.hpp>
#include <cstddef>
#include <string>
#include <vector>

namespace amenable::detail {

/// The number of the last node at or below x, which is −1 before the first.
template <Scalar T>
int node_below(const std::vector<T>& nodes, const T& x) {
  return static_cast<int>(std::upper_bound(nodes.begin(), nodes.end(), x) - nodes.begin()) - 1;
}

/// The interval between two nodes that holds x, or the nearest.
template <Scalar T>
int cell_of(const std::vector<T>& nodes, const T& x) {
  return std::clamp(node_below(nodes, x), 0, static_cast<int>(nodes.size()) - 2);
}

/// Values at the nodes of a rectangular grid. The last axis varies fastest.
template <Scalar T>
struct Grid {
  std::vector<std::vector<T>> axes;
  std::vector<T> values;

  [[nodiscard]] int dimensions() const { return static_cast<int>(axes.size()); }
  [[nodiscard]] int nodes(int axis) const { return static_cast<int>(axes[axis].size()); }
  [[nodiscard]] T width(int axis, int cell) const { return axes[axis][cell + 1] - axes[axis][cell]; }

  /// From one node of an axis to the next, among the values.
  [[nodiscard]] std::size_t stride(int axis) const {
    std::size_t product = 1;
    for (int k = axis + 1; k < dimensions(); ++k) product *= axes[k].size();
    return product;
  }

  /// The node of an axis at which a value stands.
  [[nodiscard]] int node(std::size_t place, int axis) const {
    return static_cast<int>(place / stride(axis) % axes[axis].size());
  }

  /// `subject` names the table.
  void check(const std::string& subject) const {
    const auto refuse = [](const std::string& message) { throw Error(ErrorKind::unsupported, message); };
    if (axes.empty()) refuse(subject + " needs at least 1 axis");
    std::string shape;
    std::size_t rest = values.size();
    for (int k = 0; k < dimensions(); ++k) {
      const std::string name = "axis " + std::to_string(k + 1) + " of " + subject;
      const std::vector<T>& axis = axes[k];
      if (axis.size() < 2)
        refuse(name + " has " + format_count(axis.size(), "node") + "; it needs at least 2");
      for (int i = 0; i < nodes(k); ++i) {
        if (!math::is_finite<T>(axis[i] - axis[0]))
          refuse(name + " is not finite at node " + std::to_string(i + 1));
        if (i > 0 && !(axis[i - 1] < axis[i])) {
          refuse(name + " has " + format_number(axis[i]) + " after " + format_number(axis[i - 1]) +
                 ", at node " + std::to_string(i + 1) + "; it must ascend");
        }
      }
      shape.append(k == 0 ? "" : " by ").append(std::to_string(axis.size()));
      rest = rest % axis.size() == 0 ? rest / axis.size() : 0;
    }
    if (rest != 1)
      refuse(subject + " has " + format_count(values.size(), "value") + " for a grid of " + shape + " nodes");
    for (std::size_t place = 0; place < values.size(); ++place) {
      if (!math::is_finite(values[place]))
        refuse("value " + std::to_string(place + 1) + " of " + subject + " is not finite");
    }
  }
};

}  // namespace amenable::detail
