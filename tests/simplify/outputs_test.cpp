#include <cmath>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/texts.hpp"

using namespace amenable;

namespace {

/// One state, and 120 variables that nothing depends on.
std::string with_outputs(const std::string& more) {
  return "model M parameter Real k = 2; Real x(start = 1, fixed = true), p[60], q[60]; " + more +
         " equation der(x) = -k*x; for i in 1:60 loop 3*p[i] = x^2*i; q[i] = sin(400*i*time)*p[i]; end for; "
         "end M;";
}

}  // namespace

TEST_CASE("What only serves output costs no steps, and has its derivatives, integrals and sensitivities") {
  const System<double> dae = parse_model(with_outputs("Real mirror = -q[1];")).system;
  const Expr<double> k = *dae.find("k"), p = *dae.find("p[6]");
  const Solution<double> solution =
      solve(dae, 0.0, 1.0, {.rtol = 1e-10, .atol = 1e-10, .sensitivities = {k}});
  CHECK(solution.statistics().steps < 50);
  const double square = std::exp(-4 * 0.7);
  CHECK_THAT(solution(*dae.find("q[60]"), 0.7), WithinAbs(std::sin(24000 * 0.7) * 20 * square, 1e-8));
  CHECK_THAT(solution(*dae.find("mirror"), 0.7), WithinAbs(-std::sin(400 * 0.7) * square / 3, 1e-8));
  CHECK_THAT(solution(der(p), 0.7), WithinAbs(-8 * square, 1e-7));
  CHECK_THAT(solution(parse_expression(dae, "integral(p[6], s)"), 0.7), WithinAbs((1 - square) / 2, 1e-8));
  CHECK_THAT(solution.sensitivity(p, k, 0.7), WithinAbs(-4 * 0.7 * square, 1e-7));

  Stepper<double> plant(dae, 0.0, {.rtol = 1e-10, .atol = 1e-10});
  plant.advance_to(0.5);
  plant.set(k, 0.0);
  plant.advance_to(1.0);
  CHECK_THAT(plant(p), WithinAbs(2 * std::exp(-2.0), 1e-8));
}

TEST_CASE("An output keeps its events, and one with no value is an error when it is asked for") {
  const texts::Run run(with_outputs("Real flag = if x < 0.5 then 1 else 0, root = sqrt(x - 0.5);"));
  REQUIRE(run.solution.events().size() == 1);
  CHECK_THAT(run("root", 0), WithinAbs(std::sqrt(0.5), 1e-12));
  CHECK_THAT(expressions::error_of([&] { run("root", 1); }),
             ContainsSubstring("root has no finite value at time 1"));
}
