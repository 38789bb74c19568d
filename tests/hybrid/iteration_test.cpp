#include <cmath>
#include <numbers>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

double value_at(const std::string& model, const std::string& name, double time) {
  const System<double> dae = models::system(model);
  return solve(dae, 0, time, models::within(1e-9))(parse_expression(dae, name), time);
}

}  // namespace

TEST_CASE("A relation that begins to count is evaluated afresh") {
  // It was true at the start. If it still were, the latch would close and make it so.
  const std::string model = R"(Real x(start = 0, fixed = true), y; Boolean latch(start = false, fixed = true);
    equation der(x) = 1; latch = time > 1 and (pre(latch) or y < 0.5); y = if latch then 0 else x;)";
  CHECK(value_at(model, "latch", 2) == 0);
}

TEST_CASE("A clause that a reinit sets off sees the new values in pre") {
  const std::string model = R"(Real v(start = 0, fixed = true), twice, w(start = 0, fixed = true);
    equation der(v) = 0; der(w) = 0; twice = 2*v;
    when time >= 1 then reinit(v, 3); end when;
    when v > 1 then reinit(w, pre(v) + 10*pre(twice)); end when;)";
  CHECK_THAT(value_at(model, "w", 2), WithinAbs(63, 1e-12));
}

TEST_CASE("Clauses that act at the start are solved with the initial equations") {
  CHECK_THAT(value_at(R"(Real x; discrete Real u; initial equation der(x) = 0;
    equation der(x) = u - x; when {initial(), sample(0.5, 0.5)} then u = 9*(1 - x); end when;)",
                      "x", 0.4),
             WithinAbs(0.9, 1e-9));
  CHECK_THAT(value_at(R"(discrete Real y; initial equation pre(y) = y;
    equation when {initial(), sample(0.1, 0.1)} then y = 2*pre(y) - 4; end when;)",
                      "y", 0.35),
             WithinAbs(4, 1e-12));
  CHECK_THAT(value_at(R"(Real x, z; initial equation z = x + 1;
    equation der(x) = 0; der(z) = 0; when initial() then reinit(x, 5); end when;)",
                      "z", 1),
             WithinAbs(6, 1e-12));
  CHECK(value_at("Integer n(start = 0, fixed = true); equation when initial() or time > 2 then n = pre(n) + "
                 "1; end when;",
                 "n", 3) == 1);
}

TEST_CASE("An initial equation may give a pre through the definitions") {
  CHECK(value_at(R"(Boolean shown, active, next; initial equation shown = true;
    equation shown = active; active = pre(next); next = active and time < 1;)",
                 "shown", 0.5) == 1);
}

TEST_CASE("An assertion that holds up to a time fails only if the run goes on") {
  const std::string model =
      R"(Real x(start = 0, fixed = true); equation der(x) = 1; assert(time <= 2, "no data");)";
  CHECK_THAT(value_at(model, "x", 2), WithinAbs(2, 1e-12));
  CHECK_THAT(expressions::error_of([&] { value_at(model, "x", 2.1); }),
             ContainsSubstring("fails at time 2: no data"));
}

TEST_CASE("A relation does not flicker where a clock ticks at its crossing") {
  const std::string model =
      R"(Real v = 155*sin(100*Modelica.Constants.pi*time); Integer edges(start = 0, fixed = true), ticks;
    equation when v < 0 then edges = pre(edges) + 1; end when; when sample(0, 0.01) then ticks = pre(ticks) + 1; end when;)";
  CHECK(value_at(model, "edges", 1.005) == 50);
}

TEST_CASE("Peaked conditions and the cut of atan2 are found") {
  const std::string counter =
      "Real x(start = 0, fixed = true), sum(start = 0, fixed = true); equation der(x) = 1; der(sum) = ";
  CHECK_THAT(value_at(counter + "if 1/(1 + (1e3*(x - 71.3))^2) > 0.5 then 1 else 0;", "sum", 500),
             WithinRel(2e-3, 1e-6));
  CHECK_THAT(value_at(counter + "if exp(-((time - 6.1)/1e-3)^2) > exp(-1) then 1 else 0;", "sum", 40),
             WithinRel(2e-3, 1e-6));
  const System<double> dae = models::system(counter + "atan2(sin(x), cos(x));");
  const auto solution = solve(dae, 0, 10, models::within(1e-9));
  CHECK_THAT(solution(*dae.find("sum"), 10), WithinAbs(std::pow(10 - 4 * std::numbers::pi, 2) / 2, 1e-8));
  CHECK(solution.events().size() == 2);
}

TEST_CASE("A burst of events is no chattering, however long the run") {
  const std::string model =
      "Real x(start = 0, fixed = true); equation"
      " der(x) = if time < 0.06 and sin(2e4*Modelica.Constants.pi*time) > 0 then 1 else 0;";
  CHECK_THAT(value_at(model, "x", 1e6), WithinAbs(0.03, 1e-9));
}

TEST_CASE("A mode with no solution is reported with its event and its switches") {
  const std::string error = expressions::error_of([] {
    value_at(R"(Real v, i, s; Boolean closed = time > 1; equation
      0 = if closed then v - 1 else i; v = if s < 0 then s else 0; i = if s < 0 then 0 else s;)",
             "v", 2);
  });
  CHECK_THAT(error, ContainsSubstring("event at time 1") && ContainsSubstring("time > 1 becomes true") &&
                        ContainsSubstring("s < 0 is") && !ContainsSubstring("Remove"));
}
