#pragma once

#include <algorithm>
#include <amenable/tables/table.hpp>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

/// Seeded data for tables.
namespace grids {

using Numbers = std::vector<double>;

inline double uniform(std::mt19937& random, double from, double to) {
  return from + (to - from) * std::ldexp(static_cast<double>(random()), -32);
}

/// Neighbouring gaps differ by up to a factor of `spread`.
inline Numbers some_axis(std::mt19937& random, int nodes, double spread) {
  Numbers axis{uniform(random, -2, 0)};
  while (std::ssize(axis) < nodes) axis.push_back(axis.back() + std::pow(spread, uniform(random, -1, 0)));
  return axis;
}

inline Numbers even_axis(double from, double to, int nodes) {
  Numbers axis;
  axis.reserve(nodes);
  for (int i = 0; i < nodes; ++i) axis.push_back(from + (to - from) * i / (nodes - 1));
  return axis;
}

/// A function at all nodes, with the last axis the fastest.
inline Numbers sampled(const std::vector<Numbers>& axes, const std::function<double(const Numbers&)>& f,
                       Numbers point = {}) {
  if (point.size() == axes.size()) return {f(point)};
  Numbers values;
  point.emplace_back();
  for (const double node : axes[point.size() - 1]) {
    point.back() = node;
    for (const double value : sampled(axes, f, point)) values.push_back(value);
  }
  return values;
}

inline double look_up(const amenable::Table<double>& table, const Numbers& point) {
  return table(std::vector<amenable::Expr<double>>(point.begin(), point.end())).number();
}

}  // namespace grids
