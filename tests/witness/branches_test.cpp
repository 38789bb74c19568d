#include <amenable/amenable.hpp>

#include <algorithm>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace {

using amenable::Completeness;
using amenable::find_branches;
using Expr = amenable::Expr<double>;
using System = amenable::System<double>;

System model(const std::string& variables, const std::string& equations) {
  return amenable::parse_model<double>("model M Real " + variables + "; equation " + equations + " end M;")
      .system;
}

std::vector<int> freedoms(const System& dae, std::uint64_t seed = 1) {
  std::vector<int> result;
  for (const auto& branch : find_branches(dae, 0.0, 1.0, {.seed = seed})) result.push_back(branch.dof);
  return result;
}

const std::string beam = "der(der(y1 + y2)) + (1 - sin(time))/5 + y1 = 0; y1^2 = y2^2;";
const std::string pendulum = "der(der(x)) + x*l = 0; der(der(y)) + y*l + 9.81 = 0; x^2 + y^2 = 1;";

TEST_CASE("The beam has a regular and a singular branch, whatever the seed") {
  const System dae = model("y1, y2", beam);
  const Expr y1 = dae.variables()[0].expression, y2 = dae.variables()[1].expression;
  const auto solutions = solve_all(dae, 0.0, 0.5, {.rtol = 1e-9, .atol = 1e-9, .seed = GENERATE(1U, 2U, 3U)});
  REQUIRE(solutions.size() == 2);
  CHECK(solutions.branches.coverage.completeness == Completeness::complete);
  CHECK(solutions.branches[0].rank == 2);
  CHECK(solutions.branches[1].rank == 1);
  CHECK(std::abs(solutions[0](y1, 0.0)) > 0.5);
  CHECK_THAT(solutions[0](y1 - y2, 0.5), WithinAbs(0, 1e-8));
  CHECK_THAT(solutions[1](y1, 0.5), WithinAbs((std::sin(0.5) - 1) / 5, 1e-8));
  CHECK_THAT(solutions[1](y1 + y2, 0.5), WithinAbs(0, 1e-8));
}

TEST_CASE("Branches pass through crossings, and end at folds, poles and fixed values") {
  CHECK(freedoms(model("x", "(der(x) - x)*(der(x) + x - 1) = 0;")) == std::vector{1, 1});
  CHECK(freedoms(model("x", "der(x)^3 - der(x) = x;")) == std::vector{1, 1, 1});
  CHECK(freedoms(model("x, y", "der(x) = -x; x*y = 1;")) == std::vector{1, 1});
  CHECK(freedoms(model("x, y, l", pendulum)) == std::vector{2});
  CHECK(freedoms(model("x(start = 0.6, fixed = true), y, l", pendulum)) == std::vector{2, 2});
  CHECK(freedoms(model("x(start = 0.6, fixed = true), y(max = 0), l", pendulum)) == std::vector{2});
}

TEST_CASE("Hidden constraints, lost derivatives and multiple roots open branches") {
  CHECK(freedoms(model("x, y", "2*y*der(x) - x*der(y) - x^2 + sin(time) + 2 = 0; y = x^2;")) ==
        std::vector{0, 0});
  CHECK(freedoms(model("x, y, z", "der(x + y) + x = z; x^2 = y^2; der(z) = 1 - z;")) == std::vector{2, 1});
  CHECK(freedoms(model("x, y", "der(x) = y + 1 - x; x*y = 0;")) == std::vector{1, 0});
  CHECK(freedoms(model("x, y", "der(x) = y; (y - sin(time))^2 = 0;")) == std::vector{1});
}

TEST_CASE("Each factor of a random product is one branch") {
  const unsigned seed = GENERATE(range(1U, 13U));
  std::mt19937 engine(seed);
  const auto draw = [&] { return static_cast<double>(engine() % 2001) / 1000 - 1; };
  System dae;
  const Expr x = dae.variable("x"), y = dae.variable("y");
  // Graphs over x, which cross but never fold, and a factor with no real zero.
  std::vector<Expr> factors;
  Expr product = seed % 3 == 0 ? x * x + y * y + 1 : Expr(1);
  for (unsigned k = 0; k < 2 + seed % 2; ++k) {
    const double offset = draw(), slope = draw() + 2.5 * k, bend = seed % 4 == k ? draw() : 0;
    product *= factors.emplace_back(y - offset - slope * x - bend * x * x - dae.time());
  }
  dae.equation(der(x) == -x);
  dae.equation(product);
  if (seed > 8) dae.fix(x, draw());

  const auto solutions = solve_all(dae, 0.0, 0.01, {.rtol = 1e-9, .atol = 1e-9, .seed = seed});
  CHECK(solutions.size() == factors.size());
  for (const Expr& factor : factors) {
    CHECK(std::ranges::count_if(
              solutions, [&](const auto& solution) { return std::abs(solution(factor, 0.01)) < 1e-6; }) == 1);
  }
}

TEST_CASE("Equations that are not polynomial have all their roots found") {
  const auto check = [](const std::string& variable, const std::string& equation,
                        const std::vector<double>& roots, Completeness completeness) {
    INFO(equation);
    const auto branches = find_branches(model(variable, equation));
    CHECK(branches.coverage.completeness == completeness);
    REQUIRE(branches.size() == roots.size());
    for (std::size_t k = 0; k < roots.size(); ++k)
      CHECK_THAT(branches[k].point.begin()->second, WithinAbs(roots[k], 1e-12));
  };
  const double pi = std::acos(-1.0);
  check("x", "sqrt(x + time) = x - 2;", {4}, Completeness::complete);
  check("x", "x + 1/x = 2.5*cos(time);", {2, 0.5}, Completeness::complete);
  check("x", "tanh(x^2 - 1) = time;", {1, -1}, Completeness::complete);
  check("x", "cos(2*x) = cos(x) - 1;", {pi / 2, pi / 3, -pi / 3, -pi / 2}, Completeness::in_box);
  check("x(min = 0, max = 8)", "sin(x) = 0.5;", {13 * pi / 6, 5 * pi / 6, pi / 6}, Completeness::in_box);
  check("x(min = 0.1, max = 10)", "2^x = x^2;", {4, 2}, Completeness::in_box);
  check("x(min = 1, max = 8)", "tan(x) = x;", {7.725251836937707, 4.493409457909064}, Completeness::in_box);

  const auto local = find_branches(model("x, y", "der(x) = -x; y^2 = exp(2*x);"));
  CHECK(local.size() == 2);
  CHECK(local.coverage.completeness == Completeness::incomplete);
}

TEST_CASE("The search names the limit that it meets, and what has no solution") {
  const System roots = model("x(min = -50, max = 50)", "sin(x) = x/100;");
  CHECK_THROWS_WITH(find_branches(roots, 0.0, 1.0, {.max_boxes = 10}), ContainsSubstring("max_boxes"));
  CHECK_THROWS_WITH(find_branches(roots, 0.0, 1.0, {.max_branches = 10}), ContainsSubstring("max_branches"));
  CHECK_THROWS_WITH(find_branches(model("x", "x^5 = x + 1;"), 0.0, 1.0, {.max_paths = 4}),
                    ContainsSubstring("5 paths"));
  CHECK_THROWS_WITH(find_branches(model("x", "x^2 + 1 = 0;")), ContainsSubstring("no real solution"));
  CHECK_THROWS_WITH(find_branches(model("x(min = 2, max = 1)", "x = 1;")), ContainsSubstring("min of x"));
}

TEST_CASE("A branch that fails leaves the others their solutions") {
  const System dae = model("x", "(x^2 + time - 1)*(x - 3) = 0;");
  try {
    solve_all(dae, 0.0, 2.0);
    FAIL("two branches end in a fold");
  } catch (const amenable::BranchError<double>& error) {
    CHECK(error.kind() == amenable::ErrorKind::singular_point);
    std::vector<double> ends;
    for (const auto& run : error.runs())
      ends.push_back(run.solution ? std::round(run.solution->end_time()) : 0);
    CHECK(ends == std::vector{2.0, 1.0, 1.0});
  }
}

TEST_CASE("solve turns to witness points where the guesses lead nowhere") {
  const System far = model("x, y", "(x - 700)^2 + (y + 300)^2 = 1; sqrt(x - 699) = sqrt(y + 301);");
  CHECK_THAT(std::abs(solve(far, 0.0, 1.0)(far.variables()[0].expression - 700, 1.0)),
             WithinAbs(std::sqrt(0.5), 1e-6));
  const System crossing = model("y1, y2", beam);
  CHECK(std::abs(solve(crossing, 0.0, 0.01)(crossing.variables()[0].expression, 0.0)) > 0);
}

}  // namespace
