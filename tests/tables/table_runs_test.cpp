#include <amenable/amenable.hpp>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/grids.hpp"

using namespace amenable;
using expressions::error_of;
using grids::Numbers;
using grids::uniform;

namespace {

const Options<double> tight{.rtol = 1e-8, .atol = 1e-8};

/// Gauss's rule of three points on each cell, which is exact up to the degree 5.
double integral_of(const Table<double>& table, Numbers cuts, double from, double to) {
  cuts.insert(cuts.end(), {from, to});
  std::erase_if(cuts, [&](double x) { return x < from || x > to; });
  std::ranges::sort(cuts);
  double sum = 0;
  for (std::size_t i = 1; i < cuts.size(); ++i) {
    const double middle = (cuts[i - 1] + cuts[i]) / 2, half = cuts[i] - middle;
    for (const int k : {-1, 0, 1})
      sum += half * (k == 0 ? 8 : 5) / 9 * table(middle + k * half * std::sqrt(0.6)).number();
  }
  return sum;
}

Table<double> of_kind(int kind, const Numbers& axis, const Numbers& values,
                      Extrapolation outside = Extrapolation::linear) {
  return {{axis}, values, std::array{0, 1, 3, 3, 5}[kind], {.outside = outside, .monotone = kind == 3}};
}

}  // namespace

TEST_CASE("A run through a table of any kind meets the tolerance") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 40; ++trial) {
    const Numbers axis =
        grids::some_axis(random, 2 + static_cast<int>(random() % 14), trial % 5 < 2 ? 1000 : 5);
    const Numbers values = grids::sampled({axis}, [&](const Numbers&) { return uniform(random, -1, 1); });
    const bool holds = trial % 4 == 3;
    const Table<double> table =
        of_kind(trial % 5, axis, values, holds ? Extrapolation::hold : Extrapolation::linear);
    // The argument swings over the grid and beyond, and y is the integral of the table by it.
    const double middle = (axis.front() + axis.back()) / 2, reach = 0.55 * (axis.back() - axis.front());
    System<double> dae;
    const auto x = dae.variable("x"), y = dae.variable("y"), t = dae.time();
    dae.equation(der(x) == reach * sin(t));
    dae.equation(der(y) == table(trial % 3 == 0 ? middle - reach * cos(t) : x) * der(x));
    dae.fix(x, middle - reach);
    dae.fix(y, 0);
    const auto solution = solve(dae, 0.0, 5.5, tight);
    CAPTURE(trial);
    for (const double at : {1.0, 3.0, 5.5}) {
      const double truth = integral_of(table, axis, middle - reach, middle - reach * std::cos(at));
      CHECK_THAT(solution(y, at), WithinAbs(truth, 1e-7 * (1 + std::abs(truth))));
    }
    CHECK(solution.events().empty() == (trial % 5 > 1 && !holds));
  }
}

TEST_CASE("No step passes over a narrow feature of a table") {
  std::mt19937 random(2);
  for (int trial = 0; trial < 20; ++trial) {
    const int kind = trial % 5;
    const bool is_sparse = trial >= 15;
    const double where = uniform(random, 1, 9);
    const Numbers axis = is_sparse
                             ? Numbers{0, where - 2e-3, where - 1e-3, where, where + 1e-3, where + 2e-3, 10}
                             : grids::even_axis(0, 10, 2001);
    Numbers values =
        grids::sampled({axis}, [&](const Numbers& x) { return trial / 5 == 1 ? std::sin(x[0]) : 0; });
    values[is_sparse ? 3 : static_cast<int>(200 * where)] += 0.1;
    if ((is_sparse && (kind == 2 || kind == 4)) || (trial / 5 == 1 && kind < 2)) continue;
    const Table<double> table = of_kind(kind, axis, values);
    System<double> dae;
    const auto x = dae.variable("x"), y = dae.variable("y");
    dae.equation(der(x) == 1);
    dae.equation(der(y) == (is_sparse ? table(x) : no_event(table(trial < 10 ? x : dae.time()))));
    dae.fix(x, 0);
    dae.fix(y, 0);
    const auto solution = solve(dae, 0.0, 10.0, tight);
    CAPTURE(trial);
    CHECK_THAT(solution(y, 10.0), WithinAbs(integral_of(table, axis, 0, 10), 1e-7));
    // The second derivative of a monotone table jumps at each node of the sine.
    if (trial / 5 != 1 || kind != 3) CHECK(solution.statistics().steps < 400);
  }
}

TEST_CASE("A condition on a table is found in a narrow feature") {
  Numbers values(1001, 0);
  values[617] = 1;
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(der(x) == 1);
  dae.fix(x, 0);
  dae.when(of_kind(3, grids::even_axis(0, 1000, 1001), values)(x) > 0.5).terminate("found");
  CHECK_THAT(solve(dae, 0.0, 1000.0).end_time(), WithinAbs(616.5, 1e-6));
}

TEST_CASE("The steps do not grow with the rows of a smooth table") {
  const Numbers axis = grids::even_axis(-2, 2, GENERATE(401, 50001));
  const Table<double> spring({axis}, grids::sampled({axis}, [](const Numbers& x) { return std::sin(x[0]); }),
                             3);
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(der(x, 2) == -spring(x));
  dae.fix(x, 1.5);
  dae.fix(der(x), 0);
  const auto solution = solve(dae, 0.0, 10.0, tight);
  CHECK_THAT(solution(der(x) * der(x) / 2 - cos(x), 10.0), WithinAbs(-std::cos(1.5), 1e-7));
  CHECK(solution.statistics().steps < 100);
  CHECK(solution.events().empty());
}

TEST_CASE("A table can be solved for its argument") {
  const Numbers axis{0, 1, 1.5, 4, 4.2, 7}, values{0, 5, 5.5, 6, 9, 10};
  const Table<double> table = of_kind(GENERATE(1, 3), axis, values);
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(table(x) == 5.7 + 4 * sin(dae.time()));
  dae.guess(x, 0.5);
  const auto solution = solve(dae, 0.0, 7.0, tight);
  for (int k = 0; k <= 14; ++k)
    CHECK_THAT(table(solution(x, k / 2.0)).number(), WithinAbs(5.7 + 4 * std::sin(k / 2.0), 1e-6));
}

TEST_CASE("The start is found far from the guess in a linear table that levels off") {
  const Numbers axis = grids::even_axis(0, 100, 501);
  const Table<double> table({axis},
                            grids::sampled({axis}, [](const Numbers& x) { return std::atan(x[0] - 70); }));
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(table(x) == dae.time() * std::atan(1.0));
  dae.guess(x, 60);
  const auto solution = solve(dae, 0.0, 1.0, tight);
  CHECK_THAT(solution(x, 0.0), WithinAbs(70, 1e-9));
  CHECK_THAT(solution(x, 1.0), WithinAbs(71, 1e-6));
}

TEST_CASE("At the time of a node, a held table has that node's value") {
  const Numbers times{0, 0.1, 0.3, 0.7, 1.1, 1.3};
  System<double> dae;
  const auto x = dae.variable("x");
  dae.equation(x == Table<double>({times}, {0, 1, 2, 3, 4, 5}, 0)(dae.time()));
  const auto solution = solve(dae, 0.0, 1.3);
  for (int k = 0; k < 6; ++k) CHECK(solution(x, times[k]) == k);
}

TEST_CASE("A table of two arguments has sensitivities, and works in a Stepper") {
  // Linear and cubic interpolation both reproduce k x, and x = exp(−k t).
  const std::vector<Numbers> axes{{0, 1, 2.5, 4}, {0, 0.1, 0.25, 0.6, 1}};
  const Table<double> rate(axes, grids::sampled(axes, [](const Numbers& a) { return a[0] * a[1]; }),
                           GENERATE(1, 3));
  System<double> dae;
  const auto x = dae.variable("x"), k = dae.parameter("k", 2);
  dae.equation(der(x) == -rate(k, x));
  dae.fix(x, 1);
  const auto solution = solve(dae, 0.0, 1.5, {.rtol = 1e-8, .atol = 1e-8, .sensitivities{k}});
  CHECK_THAT(solution.sensitivity(x, k, 1.5), WithinAbs(-1.5 * std::exp(-3.0), 1e-7));
  CHECK_THAT(solution(rate(k, x), 1.0), WithinAbs(2 * std::exp(-2.0), 1e-7));

  Stepper<double> plant(dae, 0.0, tight);
  plant.advance_to(0.5);
  plant.set(k, 3);
  plant.advance_to(1);
  CHECK_THAT(plant(x), WithinAbs(std::exp(-2.5), 1e-7));
}

TEST_CASE("A jump of a held table enters the sensitivities") {
  // The speed is 1 up to x = 1 and then 3, so x(2) = 1 + 3 (2 − 1/k) k.
  System<double> dae;
  const auto x = dae.variable("x"), k = dae.parameter("k", 1);
  dae.equation(der(x) == k * Table<double>({{0, 1}}, {1, 3}, 0)(x));
  dae.fix(x, 0);
  const auto solution = solve(dae, 0.0, 2.0, {.rtol = 1e-8, .atol = 1e-8, .sensitivities{k}});
  CHECK_THAT(solution(x, 2.0), WithinAbs(4, 1e-7));
  CHECK_THAT(solution.sensitivity(x, k, 2.0), WithinAbs(6, 1e-7));
}

TEST_CASE("What holds in the first cells of a table is not taken to hold in all") {
  const Numbers axis{0, 1, 2, 3, 4, 5};
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), t = dae.time();
  SECTION("A coefficient of 0") {
    dae.equation(Table<double>({axis}, {0, 0, 0, 0, 1, 1}, 0)(t) * der(x) + x == t);
    dae.equation(y == 0);
    CHECK_THAT(solve(dae, 0.0, 5.0, tight)(x, 5.0), WithinAbs(4 + std::exp(-1.0), 1e-7));
  }
  SECTION("A coefficient that makes the equations dependent") {
    dae.equation(der(x) + der(y) == 1);
    dae.equation(Table<double>({axis}, {1, 1, 1, 1, 2, 2}, 0)(t) * der(x) + der(y) + x == 1 + t);
    dae.fix(y, 0);
    CHECK_THAT(solve(dae, 0.0, 5.0, tight)(x, 5.0), WithinAbs(4 + std::exp(-1.0), 1e-7));
  }
  SECTION("A flat stretch") {
    dae.equation(der(x) == 1);
    dae.equation(y == of_kind(GENERATE(1, 3), {0, 19, 20, 21, 22}, {0, 0, 1, 0, 0})(x));
    dae.fix(x, 0);
    CHECK_THAT(solve(dae, 0.0, 20.0, tight)(y, 20.0), WithinAbs(1, 1e-7));
  }
}

TEST_CASE("A constraint may be a table, as far as that has derivatives") {
  const Numbers axis = grids::even_axis(-1, 4, 11);
  const Numbers values = grids::sampled({axis}, [](const Numbers& x) { return std::sin(x[0]); });
  const auto error_in = [&](int kind, int order) {
    const Table<double> cam = of_kind(kind, axis, values);
    System<double> dae;
    const auto x = dae.variable("x"), u = dae.variable("u"), w = dae.variable("w"), t = dae.time();
    dae.equation(der(x, order) == u);
    dae.equation(x == cam(t));
    dae.equation(der(w) == u);
    dae.fix(w, 0);
    const auto solution = solve(dae, 0.1, 3.2, tight);
    const auto truth = [&](double at) { return solution(der(cam(t), order - 1), at); };
    return std::abs(solution(w, 3.2) - (truth(3.2) - truth(0.1)));
  };
  CHECK(error_in(1, 1) < 1e-7);
  CHECK(error_in(2, 2) < 1e-7);
  CHECK(error_in(3, 1) < 1e-7);
  CHECK(error_in(4, 3) < 1e-7);
  CHECK(error_of([&] { error_in(2, 3); }) ==
        "error[unsupported]: the model needs derivatives of order 3 of the function table, which jump; use a "
        "spline of a higher degree");
  CHECK_THAT(error_of([&] { error_in(3, 2); }), ContainsSubstring("order 2 of the function table"));
  CHECK(error_in(1, 2) < 1e-7);
  CHECK(error_in(0, 1) < 1e-7);
}
