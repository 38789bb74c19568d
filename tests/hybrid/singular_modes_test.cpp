#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

struct SwitchedRun {
  System<double> dae;
  Solution<double> solution;

  /// A test that makes one runs again with the other integrator.
  SwitchedRun(const std::string& model, double stop, double tolerance = 1e-8)
      : dae(models::system(model)),
        solution(solve(dae, 0, stop,
                       models::within(tolerance, GENERATE(Integrator::radau, Integrator::automatic)))) {}

  double operator()(const std::string& name, double time) const {
    return solution(parse_expression(dae, name), time);
  }
};

}  // namespace

TEST_CASE("Many ideal diodes find the one source that conducts") {
  const SwitchedRun run(R"(Real s[20], v; equation
    for k in 1:20 loop 2 + cos(time - 0.3*k) - v = min(s[k], 0); end for; sum(max(s[k], 0) for k in 1:20) = v;)",
                        2);
  for (const double time : {0.0, 0.77, 2.0}) {
    double highest = 0;
    for (int k = 1; k <= 20; ++k) highest = std::max(highest, 2 + std::cos(time - 0.3 * k));
    CHECK_THAT(run("v", time), WithinAbs(highest, 1e-7));
  }
}

TEST_CASE("A reinit sends no impulse backward through a diode") {
  const SwitchedRun run(R"(Real a(start = 2, fixed = true), b(start = 2, fixed = true), s(start = 1); equation
    der(a) = 2 - max(s, 0); der(b) = max(s, 0); a - b = min(s, 0); when time > 1 then reinit(a, 0); end when;)",
                        2);
  CHECK_THAT(run("a", 2), WithinAbs(2, 1e-9));
  CHECK_THAT(run("b", 2), WithinAbs(3, 1e-9));
}

TEST_CASE("What a switch leaves open keeps its value, with one warning") {
  const SwitchedRun run(R"(Real m, T, heat(start = 0, fixed = true); equation
    m = if sin(time) > -0.5 then 2 else 0; m*T = m*(10 + time); der(heat) = m*T;)",
                        11);
  CHECK_THAT(run("T", 5), WithinAbs(10 + 7 * std::numbers::pi / 6, 1e-6));
  CHECK_THAT(run("T", 6), WithinAbs(16, 1e-6));
  REQUIRE(run.solution.warnings().size() == 1);
  CHECK_THAT(run.solution.warnings()[0], ContainsSubstring("leave T open at time 3.66"));
}

TEST_CASE("What is open whatever the switches do is an error, and so is a state") {
  const auto error_of = [](const std::string& model) {
    return expressions::error_of([&] { solve(models::system(model), 0, 2); });
  };
  CHECK_THAT(error_of("Real a, b, s; equation a - b = sin(time); b - a = -sin(time); a - b = s + max(s, 0);"),
             ContainsSubstring("--undetermined least-norm"));
  CHECK_THAT(
      error_of(
          "Real x(start = 1, fixed = true), m; equation m = if time < 1 then 1 else 0; m*der(x) = -m*x;"),
      ContainsSubstring("event at time 1"));
}

TEST_CASE("A flow through semiLinear starts from rest and reverses") {
  const SwitchedRun run(R"(Real m(start = 0, fixed = true), h, H; equation
    der(m) = cos(time); H = semiLinear(m, h, 1); -H = semiLinear(-m, h, 5);)",
                        8);
  CHECK_THAT(run("h", 2), WithinAbs(5, 1e-7));
  CHECK_THAT(run("h", 5), WithinAbs(1, 1e-7));
  CHECK_THAT(run("H", 8), WithinAbs(5 * std::sin(8.0), 1e-6));
}

TEST_CASE("A flow reverses under a square law, again and again") {
  const double tolerance = GENERATE(1e-4, 1e-10);
  const SwitchedRun run(
      "Real q(start = 1), V(start = 0, fixed = true); equation q*abs(q) = cos(time); der(V) = q^3;", 10,
      tolerance);
  CHECK_THAT(run("q", 10), WithinAbs(-std::sqrt(-std::cos(10.0)), 10 * tolerance));
  CHECK(run.solution.events().size() == 3);
}

TEST_CASE("A valve in a line with inertia opens from shut") {
  // The flow is w (t − 1), with w + w² = 6.
  const SwitchedRun run("Real q, p(start = 6); equation der(q) = 6 - p; q = max(time - 1, 0)*sqrt(p);", 2);
  CHECK_THAT(run("p", 0.5), WithinAbs(6, 1e-7));
  CHECK_THAT(run("q", 2), WithinAbs(2, 1e-6));
}

TEST_CASE("After a jump, the root is the one that the old root becomes") {
  // A load of constant power has an upper and a lower voltage. From the dip, Newton's method finds the lower.
  const SwitchedRun run(R"(Real E, v(start = 1); equation
    E = if time > 1 and time < 2 then 0.3 else 1; v*(E - v) = 0.02*E^2;)",
                        3);
  const double upper = (1 + std::sqrt(0.92)) / 2;
  CHECK_THAT(run("v", 1.5), WithinAbs(0.3 * upper, 1e-7));
  CHECK_THAT(run("v", 3), WithinAbs(upper, 1e-7));
}

TEST_CASE("Sliding is entered and left, and is listed") {
  const std::string friction = GENERATE("sign(v)", "(if v > 0 then 1 else -1)");
  const SwitchedRun run("Real v(start = 0.32, fixed = true); equation der(v) = time - " + friction + ";", 2);
  CHECK_THAT(run("v", 0.7), WithinAbs(0, 1e-8));
  CHECK_THAT(run("v", 2), WithinAbs(0.5, 1e-7));
  REQUIRE(run.solution.events().size() == 2);
  CHECK_THAT(run.solution.events()[0].time, WithinAbs(0.4, 1e-7));
  CHECK_THAT(run.solution.events()[0].cause, EndsWith("begins to slide"));
  CHECK_THAT(run.solution.events()[1].time, WithinAbs(1, 1e-7));
}

TEST_CASE("Sensitivities pass into sliding and out of it") {
  const System<double> dae =
      models::system(R"(parameter Real f = 1; Real x(start = 0, fixed = true), v(start = 0.32, fixed = true);
    equation der(x) = v; der(v) = time - f*sign(v);)");
  Options<double> options = models::within(1e-9);
  options.sensitivities = {*dae.find("f")};
  const auto solution = solve(dae, 0, 2, options);
  // Up to 0.4, ∂v/∂f = −t. From time f on, v = (t − f)²/2.
  CHECK_THAT(solution.sensitivity(*dae.find("x"), *dae.find("f"), 0.7), WithinAbs(-0.08, 1e-7));
  CHECK_THAT(solution.sensitivity(*dae.find("v"), *dae.find("f"), 2), WithinAbs(-1, 1e-6));
}

TEST_CASE("Many switches stay data, beside one that changes the index") {
  const SwitchedRun run(
      R"(Real x[30](each start = 0, each fixed = true), u(start = 0, fixed = true), i; equation
    for k in 1:30 loop der(x[k]) = (if time > k/40 then 1 else 0) - x[k]; end for;
    der(u) = i; 0 = if time < 0.51 then i else u - x[1];)",
      1);
  CHECK_THAT(run("x[30]", 1), WithinAbs(1 - std::exp(-0.25), 1e-7));
  CHECK_THAT(run("u", 0.5), WithinAbs(0, 1e-9));
  CHECK_THAT(run("i", 1), WithinAbs(std::exp(-0.975), 1e-6));
}
