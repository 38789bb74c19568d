#include <amenable/amenable.hpp>
#include <amenable/evaluate/probe.hpp>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/grids.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using expressions::error_of;
using grids::look_up;
using grids::Numbers;
using grids::uniform;

namespace {

std::vector<Numbers> some_axes(std::mt19937& random, int dimensions, int least_nodes, double spread) {
  std::vector<Numbers> axes(dimensions);
  for (Numbers& axis : axes)
    axis = grids::some_axis(random, least_nodes + static_cast<int>(random() % 5), spread);
  return axes;
}

Numbers some_point(std::mt19937& random, const std::vector<Numbers>& axes, double margin = 0) {
  Numbers point;
  for (const Numbers& axis : axes)
    point.push_back(uniform(random, axis.front() - margin, axis.back() + margin));
  return point;
}

/// A held or a linear table, by a linear search along one axis after the other.
double by_hand(const std::vector<Numbers>& axes, const double* values, std::size_t size, const Numbers& point,
               int degree, bool holds, std::size_t k = 0) {
  if (k == axes.size()) return *values;
  const Numbers& axis = axes[k];
  const std::size_t rest = size / axis.size();
  const auto at = [&](std::size_t i) {
    return by_hand(axes, values + i * rest, rest, point, degree, holds, k + 1);
  };
  const double x = holds ? std::clamp(point[k], axis.front(), axis.back()) : point[k];
  std::size_t i = 0;
  while (i + 1 + degree < axis.size() && axis[i + 1] <= x) ++i;
  return degree == 0 ? at(i) : std::lerp(at(i), at(i + 1), (x - axis[i]) / (axis[i + 1] - axis[i]));
}

/// A table of parameters, differentiated by some of them, at a point.
double derivative_at(const Table<double>& table, const Numbers& point, const std::vector<int>& by) {
  System<double> dae;
  std::vector<Expr<double>> arguments;
  detail::Point<double> at;
  for (const double x : point) {
    arguments.push_back(dae.variable("x" + std::to_string(arguments.size())));
    at.at(dae.jet(arguments.back())) = {x};
  }
  Expr<double> e = table(arguments);
  for (const int k : by) e = partial(e, arguments[k]);
  return detail::evaluate(dae.graph(), e.id(), at).value;
}

}  // namespace

TEST_CASE("Held and linear tables agree with a plain search") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 120; ++trial) {
    const auto axes = some_axes(random, 1 + trial % 3, 2, 1000);
    const Numbers values = grids::sampled(axes, [&](const Numbers&) { return uniform(random, -1, 1); });
    const int degree = trial % 2;
    const bool holds = trial % 4 > 1;
    const Table<double> table(axes, values, degree,
                              {.outside = holds ? Extrapolation::hold : Extrapolation::linear});
    for (int k = 0; k < 10; ++k) {
      Numbers point = some_point(random, axes, 0.1);
      if (k % 2 == 0) point[0] = axes[0][random() % axes[0].size()];
      const double truth = by_hand(axes, values.data(), values.size(), point, degree, holds);
      CAPTURE(trial, point);
      CHECK_THAT(look_up(table, point), WithinAbs(truth, 1e-12 * (1 + std::abs(truth))));
      CHECK(derivative_at(table, point, {}) == look_up(table, point));
    }
  }
}

TEST_CASE("A spline reproduces the polynomials of its degree, with their derivatives") {
  std::mt19937 random(2);
  for (int trial = 0; trial < 36; ++trial) {
    const int degree = 3 + 2 * (trial % 2), dimensions = 1 + trial % 3;
    const auto axes = some_axes(random, dimensions, degree + 1, 3);
    // (1 + Σ x_k / (k + 2))^degree
    const auto base = [](const Numbers& x) {
      double sum = 1;
      for (int k = 0; k < std::ssize(x); ++k) sum += x[k] / (k + 2);
      return sum;
    };
    const Table<double> table(
        axes, grids::sampled(axes, [&](const Numbers& x) { return std::pow(base(x), degree); }), degree);
    const Numbers point = some_point(random, axes);
    std::vector<int> by;
    for (double factor = 1; std::ssize(by) <= degree + 1;) {
      const auto left = static_cast<double>(degree - std::ssize(by));
      CAPTURE(trial, by);
      CHECK_THAT(derivative_at(table, point, by),
                 WithinAbs(factor * std::pow(base(point), left), 1e-12 * std::pow(10, by.size())));
      by.push_back(static_cast<int>(random() % dimensions));
      factor *= left / (by.back() + 2);
    }
  }
}

TEST_CASE("A smooth table meets its data, has no kinks, and follows its rule outside") {
  std::mt19937 random(3);
  for (int trial = 0; trial < 24; ++trial) {
    CAPTURE(trial);
    const auto axes = some_axes(random, 1 + trial % 3, 2, 4);
    const Numbers values = grids::sampled(axes, [&](const Numbers&) { return uniform(random, -1, 1); });
    const bool monotone = trial % 2 == 0;
    const Table<double> table(axes, values, 3, {.monotone = monotone});
    const Numbers found = grids::sampled(axes, [&](const Numbers& x) { return look_up(table, x); });
    for (std::size_t i = 0; i < values.size(); ++i) CHECK_THAT(found[i], WithinAbs(values[i], 1e-13));

    const auto at = [&, point = some_point(random, axes)](double x) mutable { return point[0] = x, point; };
    auto moved = at;
    for (const double node : axes[0]) {
      const double before = look_up(table, moved(node - 1e-7)), after = look_up(table, moved(node + 1e-7));
      for (const double side : {-1e-9, 1e-9})
        CHECK_THAT(derivative_at(table, moved(node + side), {0}), WithinAbs((after - before) / 2e-7, 1e-4));
    }
    const Table<double> held(axes, values, 3, {.outside = Extrapolation::hold, .monotone = monotone});
    for (const auto& [end, beyond] : {std::pair(axes[0].front(), -2.0), std::pair(axes[0].back(), 3.0)}) {
      const double value = look_up(table, moved(end)), slope = derivative_at(table, moved(end), {0});
      CHECK_THAT(look_up(table, moved(end + beyond)), WithinAbs(value + beyond * slope, 1e-11));
      CHECK(derivative_at(table, moved(end + beyond), {0, 0}) == 0);
      CHECK(look_up(held, moved(end + beyond)) == value);
    }
  }
}

TEST_CASE("A monotone table rises wherever its data do") {
  std::mt19937 random(4);
  for (int trial = 0; trial < 60; ++trial) {
    const int dimensions = 1 + trial % 3;
    const auto axes = some_axes(random, dimensions, 3, 30);
    // Steps of very different heights, each over a corner of the grid, leave plateaus and cliffs.
    std::vector<std::pair<Numbers, double>> steps(8);
    for (auto& step : steps) step = {some_point(random, axes), std::pow(1000, uniform(random, -1, 0))};
    const auto height = [&](const Numbers& x) {
      double sum = 0;
      for (const auto& [corner, size] : steps)
        sum += std::ranges::equal(x, corner, std::greater()) ? size : 0;
      return sum;
    };
    const Table<double> table(axes, grids::sampled(axes, height), 3, {.monotone = true});
    double worst = 0;
    for (int k = 0; k < 300; ++k) {
      const Numbers low = some_point(random, axes);
      Numbers high = low;
      high[k % dimensions] += 0.01 * (axes[k % dimensions].back() - low[k % dimensions]);
      worst = std::min(worst, look_up(table, high) - look_up(table, low));
    }
    CAPTURE(trial);
    CHECK(worst > -1e-14);
  }
  // The slopes at 1 and 3 are weighted harmonic means: 9/(5/1 + 4/4) and 9/(4/4 + 5/7).
  const Table<double> squares({{0, 1, 3, 4}}, {0, 1, 9, 16}, 3, {.monotone = true});
  CHECK_THAT(squares(2).number(), WithinAbs(5 + 2 * (1.5 - 5.25) / 8, 1e-14));
}

TEST_CASE("A monotone table of smooth data converges") {
  const auto f = [](const Numbers& x) { return std::exp(x[0]) * std::sin(2 * x[1]) + x[0] * x[1]; };
  const auto error = [&](int nodes) {
    const std::vector<Numbers> axes(2, grids::even_axis(-1, 1, nodes));
    const Table<double> table(axes, grids::sampled(axes, f), 3, {.monotone = true});
    std::mt19937 random(5);
    double worst = 0;
    for (int k = 0; k < 1000; ++k) {
      const Numbers x = some_point(random, axes);
      worst = std::max(worst, std::abs(look_up(table, x) - f(x)));
    }
    return worst;
  };
  CHECK(error(41) < error(11) / 8);
  CHECK(error(41) < 0.05 * 0.05 / 8 * (5 * std::exp(1.0)));  // The bound for linear interpolation.
}

TEST_CASE("A table that does not fit is an error by name") {
  const auto error = [](const std::vector<Numbers>& axes, const Numbers& values, int degree = 1) {
    const std::string text = error_of([&] { Table<double>(axes, values, degree, {.name = "lift"}); });
    return text.substr(text.find(": ") + 2);
  };
  CHECK(error({{0, 1}, {0, 2, 2}}, Numbers(6)) ==
        "axis 2 of the table lift has 2 after 2, at node 3; it must ascend");
  CHECK(error({{0, 1}, {0, 1, 2}}, Numbers(5)) == "the table lift has 5 values for a grid of 2 by 3 nodes");
  CHECK(error({{0, 1}}, Numbers(4)) == "the table lift has 4 values for a grid of 2 nodes");
  CHECK(error({Numbers{0}}, {1}) == "axis 1 of the table lift has 1 node; it needs at least 2");
  CHECK(error({}, {1}) == "the table lift needs at least 1 axis");
  CHECK(error({{0, NAN}}, {1, 2}) == "axis 1 of the table lift is not finite at node 2");
  CHECK(error({{0, 1}}, {1, INFINITY}) == "value 2 of the table lift is not finite");
  for (const int degree : {-1, 2, 17})
    CHECK_THAT(error({{0, 1}}, {1, 2}, degree), EndsWith("that must be 0, or odd and at most 15"));
  CHECK_THAT(error_of([] {
               Table<double>({{0, 1}}, {1, 2}, 5, {.monotone = true});
             }),
             EndsWith("the table has the degree 5; a monotone one has at most 3"));
  CHECK_THAT(error_of([] {
               Table<double>({{0, 1}}, {1, 2})(1, 2);
             }),
             EndsWith("the table takes 1 argument, but was given 2"));
  for (const int degree : {0, 1, 3}) CHECK(std::isnan(Table<double>({{0, 1}}, {1, 2}, degree)(NAN).number()));
}

TEST_CASE("A table of a minimal scalar interpolates") {
  using M = MinimalScalar;
  const std::vector nodes{M(0), M(2), M(4), M(6)};
  for (const auto& [degree, truth] : {std::pair(0, 4), {1, 10}, {3, 9}})
    CHECK_THAT(reveal(Table<M>({nodes}, {M(0), M(4), M(16), M(36)}, degree)(3).number()),
               WithinAbs(truth, 1e-14));
}
