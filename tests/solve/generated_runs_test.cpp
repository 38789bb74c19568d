// Generated models, in runs that are broken up, changed on the way, or repeated.

#include <algorithm>
#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"

using namespace amenable;
using generated::Family;

namespace {

constexpr unsigned sample_size = 60;

/// The models are stable and their runs short, so the errors of the steps add up to no more than this.
constexpr double tolerances_allowed = 100;

struct Case {
  generated::Model model;
  std::mt19937 random{~model.seed};
  System<double> dae = parse_model(model.text).system;
  Options<double> options{};
  std::vector<Expr<double>> outputs{};

  Case(Family family, unsigned seed) : model(generate(family, seed)) {
    for (const std::string& table : model.tables) parse_inputs(dae, table);
    for (const generated::Variable& variable : model.variables)
      outputs.push_back(parse_expression(dae, variable.name));
    options.rtol = options.atol = std::array{1e-5, 1e-7, 1e-9}[random() % 3];
    if (random() % 2 == 0) options.integrator = Integrator::radau;
  }

  double uniform() { return static_cast<double>(random() % 10000 + 1) / 10001; }

  void check(std::size_t k, double time, double p, double value) const {
    const generated::Variable& variable = model.variables[k];
    const double exact = variable.exact(time, p);
    const double bend = variable.exact(time - 2e-3, p) - 2 * exact + variable.exact(time + 2e-3, p);
    if (std::abs(bend) > 2e-4) return;  // The run may be on either side of a switch.
    CAPTURE(variable.name, time, options.rtol, options.integrator);
    REQUIRE_THAT(value, WithinAbs(exact, tolerances_allowed * options.rtol * (1 + std::abs(exact))));
  }
};

/// A plant in one of several forms, in each of which der(x) = rate (clamp(u) − x).
std::string plant(unsigned form) {
  const std::string clamped = "max(-1, min(1, u))";
  const std::array<std::string, 6> equations{
      "der(x) = rate*(" + clamped + " - x); w = 0;",
      "w = if u > 1 then 1 elseif u < -1 then -1 else u; der(x)/rate + x = w;",
      "w + w^3 = u + u^3; der(x) = rate*(max(-1, min(1, w)) - x);",
      "w = 2*x; der(x) + der(w) = 3*rate*(" + clamped + " - x);",
      "der(x) + der(w) = rate*(" + clamped + " - x); der(x) + der(w) = rate*(" + clamped + " - x - w);",
      "w = u - x; der(x) = rate*(max(-1, min(1, w + x)) - x);"};
  return std::string("model Plant parameter Real rate = 1; ") +
         (form / 6 % 2 == 0 ? "input Real u;" : "parameter Real u = 0;") +
         " Real x(start = 0.5, fixed = true), w; equation " + equations[form % 6] + " end Plant;";
}

}  // namespace

TEST_CASE("Generated models keep their solutions through a stepper, and repeat after a restore",
          "[generated]") {
  Case run(GENERATE(Family::smooth, Family::switching), GENERATE(from_range(generated::seeds(sample_size))));
  INFO(run.model);
  const double start = run.model.start, stop = run.model.stop;
  std::vector<double> parts{0, 1};
  while (run.random() % 8 != 0) parts.push_back(run.uniform());
  std::ranges::sort(parts);
  // The coefficients pull towards the solution, so it holds for any values of them.
  std::vector<Expr<double>> coefficients;
  for (const auto& parameter : run.dae.parameters()) {
    const std::string name = to_string(parameter.expression);
    if (name[0] == 'k' && run.model.text.find("integral") == std::string::npos)
      coefficients.push_back(parameter.expression);
  }
  Stepper<double> stepper(run.dae, start, run.options);
  const auto go_through = [&](std::size_t first, std::size_t last) {
    std::vector<double> values;
    for (std::size_t part = first; part < last; ++part) {
      const double time = parts[part] == 1 ? stop : start + parts[part] * (stop - start);
      stepper.advance_to(time);
      for (const Expr<double>& coefficient : coefficients) stepper.set(coefficient, 1.5 + std::sin(time));
      for (std::size_t k = 0; k < run.outputs.size(); ++k)
        run.check(k, time, generated::p_value, values.emplace_back(stepper(run.outputs[k])));
    }
    return values;
  };
  const std::size_t middle = run.random() % parts.size();
  go_through(0, middle);
  const auto saved = stepper.state();
  const std::vector<double> first = go_through(middle, parts.size());
  stepper.restore(saved);
  CHECK(go_through(middle, parts.size()) == first);
}

TEST_CASE("Generated plants follow their inputs", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  std::mt19937 random(seed);
  const auto uniform = [&] { return static_cast<double>(random() % 10000 + 1) / 10001; };
  const System<double> dae = parse_model(plant(seed)).system;
  const double unit = std::pow(10.0, static_cast<int>(random() % 10) - 6),
               tolerance = std::pow(10.0, -5 - 5 * uniform());
  const Integrator integrator =
      std::array{Integrator::automatic, Integrator::radau, Integrator::taylor}[random() % 3];
  double time = random() % 2 == 0 ? 0 : 100 * unit * uniform(), exact = 0.5, rate = 1, u = 0;
  CAPTURE(seed, plant(seed), unit, tolerance, integrator);
  Stepper<double> stepper(dae, time, {.rtol = tolerance, .atol = tolerance, .integrator = integrator});
  for (int period = 0; period < 40; ++period) {
    if (period == 0 || random() % 4 != 0)
      stepper.set(*dae.find("u"), u = random() % 8 == 0 ? 0 : 4 * uniform() - 2);
    if (period == 0 || random() % 8 == 0)
      stepper.set(*dae.find("rate"), rate = std::pow(10.0, 3 * uniform() - 1) / unit);
    const double aim = std::clamp(u, -1.0, 1.0), next = time + unit * std::pow(10.0, -3 * uniform());
    stepper.advance_to(next);
    exact = aim + (exact - aim) * std::exp(-rate * (next - std::exchange(time, double{next})));
    CAPTURE(period, time);
    REQUIRE_THAT(stepper(*dae.find("x")), WithinAbs(exact, tolerances_allowed * tolerance));
    REQUIRE_THAT(stepper(der(*dae.find("x"))) / rate, WithinAbs(aim - exact, tolerances_allowed * tolerance));
  }
}

TEST_CASE("A solver that has run before is right for other values and another interval", "[generated]") {
  Case run(GENERATE(Family::smooth, Family::switching), GENERATE(from_range(generated::seeds(sample_size))));
  INFO(run.model);
  const double start = run.model.start;
  Solver<double> solver(run.dae, run.options);
  double p = generated::p_value;
  for (int round = 0; round < 3; ++round) {
    const double stop = start + run.uniform() * (run.model.stop - start);
    const Solution<double> solution = solver.solve(start, stop);
    CAPTURE(p);
    for (std::size_t k = 0; k < run.outputs.size(); ++k)
      run.check(k, stop, p, solution(run.outputs[k], stop));
    if (run.random() % 3 != 0) solver.set(*run.dae.find("p"), p = generated::p_value + 0.01 * run.uniform());
  }
}
