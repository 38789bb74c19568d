#include <amenable/amenable.hpp>
#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace amenable;
using std::numbers::pi;

namespace {

System<double> system_of(const std::string& body) {
  return parse_model("model M " + body + " end M;").system;
}

std::string fixed(const std::string& name, const std::string& start) {
  return "Real " + name + "(start = " + start + ", fixed = true); ";
}

struct Known {
  std::string name, model, output;
  double value;
  Stability stability;
  std::size_t warnings = 0;
};

std::string pendulum(const std::string& y, const std::string& damping) {
  return fixed("x", "0.6") + "Real y(start = " + y +
         "), f; initial equation der(x) = 0; equation der(der(x)) + " + damping +
         "*der(x) + f*x = 0; der(der(y)) + " + damping + "*der(y) + f*y + 9.81 = 0; x^2 + y^2 = 1;";
}

using enum Stability;
// clang-format off
const std::vector<Known> known_rests{
  {"index 1", fixed("x", "0") + "Real z; equation der(x) = 10 - z; z = x + x^3;", "x", 2, stable},
  {"index 2", fixed("a", "0") + "Real b, i; equation a + b = 6; i = der(a) + a/2; i = 3*der(b) + b;", "a", 4, stable},
  {"index 3", pendulum("-1", "0.1"), "f", 9.81, stable},
  {"without damping", pendulum("-1", "0"), "y", -1, marginal},
  {"upside down", fixed("x", "0.05") + pendulum("1", "0.1").substr(fixed("x", "0.6").size()), "y", 1, unstable},
  {"no states", "Real x(start = 1); equation x^3 = 8;", "x", 2, stable},
  {"far off, where Newton's method diverges", fixed("x", "50") + "equation der(x) = -atan(x - 1);", "x", 1, stable},
  {"far off, and unstable", fixed("x", "50") + "equation der(x) = atan(x - 1);", "x", 1, unstable},
  {"a diode from a cold start", fixed("v", "0") + "equation 1e-9*der(v) = 1e-3 - 1e-14*(exp(v/0.025) - 1);", "v", 0.025 * std::log1p(1e11), stable},
  {"inside a limit cycle", fixed("x", "3") + fixed("y", "0.1") + "equation der(x) = 1 + x^2*y - 4*x; der(y) = 3*x - x^2*y;", "y", 3, unstable},
  {"near the middle one of three", fixed("c", "0.5") + fixed("T", "349") + "Real r = exp(25 - 8750/T)*c; equation der(c) = 1 - c - r;"
   " der(T) = 210*r - 3*(T - 315);", "T", 350, unstable},
  {"a triple root", fixed("x", "1") + "equation der(x) = -x^3;", "x", 0, marginal},
  {"a start on a triple root", fixed("x", "0") + "equation der(x) = x^3;", "x", 0, marginal},
  {"a linear total", fixed("a", "3") + fixed("b", "0") + "equation der(a) = 2*(b - a^2); der(b) = a^2 - b;", "a", 1, stable},
  {"a charge that is not linear", fixed("a", "2") + fixed("b", "-5") + "equation (1 + 3*a^2)*der(a) = b - a; der(b) = a - b;",
   "a^3 + 2*a", 5, stable},
  {"an epidemic", fixed("S", "0.9") + fixed("I", "0.1") + "equation der(S) = -3*S*I; der(I) = 3*S*I - I;", "S - log(S)/3",
   1 - std::log(0.9) / 3, marginal},
  {"a mass that coasts", fixed("x", "1") + "initial equation der(x) = 3; equation der(der(x)) + 2*der(x) = 0;", "x", 2.5, stable},
  {"a centre of mass, with no damping", fixed("a", "1") + fixed("b", "5") + "initial equation der(a) = 3; der(b) = -1;"
   " equation der(der(a)) = b - a; 3*der(der(b)) = a - b;", "a", 4, marginal},
  {"a saturated controller", fixed("x", "0") + fixed("q", "0") + "equation der(x) = max(-1, min(1, 5*(0.8 - x) + q)) - x; der(q) = 0.8 - x;",
   "q", 0.8, stable},
  {"in the saturation", fixed("x", "0.9") + "equation der(x) = min(0.5, 5*(1 - x)) - x;", "x", 0.5, stable},
  {"a peak detector", fixed("v", "0") + fixed("i", "0") + "Real s; equation der(v) = i; der(i) = 1 - v - min(s, 0); i = max(s, 0);", "v", 2, stable},
  {"sliding", fixed("x", "1") + fixed("y", "0") + "equation der(x) = 0.5 - sign(x); der(y) = 2 + x - y;", "y", 2, stable},
  {"dry friction", fixed("x", "4.5") + fixed("v", "0") + "equation der(x) = v; der(v) = -x - sign(v);", "x", 0.5, stable},
  {"on a kink", fixed("x", "1") + "equation der(x) = -x - abs(x)/2;", "x", 0, stable, 1},
  {"a latch", fixed("x", "0") + "Boolean hot(start = false, fixed = true); equation der(x) = (if hot then 0.5 else 2) - x;"
   " when x > 1 then hot = true; end when;", "x", 0.5, stable},
  {"an integral", fixed("x", "0") + "equation der(x) = integral(2 - x, s) - x;", "x", 2, stable},
  {"a fading memory", "Real x; equation x = 1 + integral(exp(2*(s - time))*x, s);", "x", 2, stable},
};
// clang-format on

/// A buck converter whose filter takes ten thousand periods.
const std::string buck =
    fixed("i", "0") + fixed("v", "0") +
    "parameter Real R = 1; Real s, u; equation 1e-4*der(i) = u - v; 0.01*der(v) = i - v/R;"
    " u = if mod(time, 1e-5) < 0.4e-5 then 12 else -min(s, 0); i = if mod(time, 1e-5) < 0.4e-5 then s else "
    "max(s, 0);";

}  // namespace

TEST_CASE("States of rest agree with closed forms") {
  const Known& known = GENERATE(from_range(known_rests));
  INFO(known.name);
  const System<double> dae = system_of(known.model);
  const double tolerance = GENERATE(1e-5, 1e-9);
  const SteadyState<double> rest = steady_state(dae, models::within(tolerance));
  CHECK_THAT(rest(parse_expression(dae, known.output)), WithinAbs(known.value, 100 * tolerance));
  CHECK(to_string(rest.stability) == to_string(known.stability));
  CHECK(rest.warnings.size() == known.warnings);
  for (const auto& variable : dae.variables()) CHECK(rest(der(variable.expression)) == 0);
}

// The root is double and is approached as 1/t, so rounding decides whether the search accepts it.
TEST_CASE("Robertson's reactions keep their total at rest, or are refused by name") {
  const System<double> dae =
      system_of(fixed("a", "1") + fixed("b", "0") + fixed("c", "0") +
                "equation der(a) = 1e4*b*c - 0.04*a; der(b) = 0.04*a - 1e4*b*c - 3e7*b^2; der(c) = 3e7*b^2;");
  int found = 0;
  for (const double tolerance : {1e-5, 1e-9}) {
    try {
      const SteadyState<double> rest = steady_state(dae, models::within(tolerance));
      CHECK_THAT(rest(parse_expression(dae, "c")), WithinAbs(1, 100 * tolerance));
      CHECK(to_string(rest.stability) == to_string(Stability::marginal));
      CHECK(rest.warnings.empty());
      for (const auto& variable : dae.variables()) CHECK(rest(der(variable.expression)) == 0);
      ++found;
    } catch (const Error& error) {
      CHECK_THAT(error.what(), ContainsSubstring("keep drifting"));
    }
  }
  CHECK(found > 0);
}

TEST_CASE("A steady state holds the time and the inputs, says so, and can be linearized") {
  System<double> dae = system_of("input Real u; " + fixed("x", "0") +
                                 "Real v, i; equation v = sin(time); i = der(v);"
                                 " der(x) = u + v + i + (if time > 2 then 1 else 0) - x^3;");
  const Expr<double> u = parse_expression(dae, "u"), x = parse_expression(dae, "x");
  dae.tabulate(u, {0, 4}, {0, 8});
  const SteadyState<double> rest = steady_state(dae, 2.0);
  CHECK_THAT(rest(x), WithinRel(std::cbrt(5 + std::sin(2)), 1e-12));
  CHECK(rest(u * dae.time()) == 8);
  CHECK(rest.warnings == std::vector<std::string>{"the input u depends on time, which is held at 2"});
  const LinearModel<double> model = linearize(rest, {u}, {parse_expression(dae, "i")});
  CHECK_THAT(model.A(0, 0), WithinRel(-3 * rest(x * x), 1e-12));
  CHECK_THAT(model.B(0, 0), WithinRel(1.0, 1e-12));
  CHECK(model.output_values[0] == 0);
}

TEST_CASE("A rod of thousands of cells comes to rest") {
  const System<double> dae = system_of(
      "Real T[2000](each start = 0, each fixed = true); equation der(T[1]) = 1 - 2*T[1] + T[2]; der(T[2000]) "
      "= T[1999] - 2*T[2000];"
      " for k in 2:1999 loop der(T[k]) = T[k - 1] - 2*T[k] + T[k + 1]; end for;");
  const SteadyState<double> rest = steady_state(dae);
  CHECK_THAT(rest(parse_expression(dae, "T[500]")), WithinRel(1501.0 / 2001, 1e-9));
  CHECK(rest.stability == Stability::unknown);
  CHECK_THAT(rest.warnings.at(0), ContainsSubstring("2000 states pass the limit"));
}

TEST_CASE("Where there is no state of rest, the error names what keeps changing") {
  const auto refusal = [](const std::string& body, const std::string& words) {
    CHECK_THROWS_WITH(steady_state(system_of(body), {.max_steps = 2000}), ContainsSubstring(words));
  };
  refusal(fixed("phi", "0") + fixed("w", "0") + "equation der(phi) = w; der(w) = 1 - w;",
          ": phi keeps drifting");
  refusal(fixed("x", "0") + "initial equation der(x) = 1; equation der(der(x)) = 0;", ": x keeps drifting");
  refusal(fixed("x", "0") + "equation der(x) = exp(-x);", ": x keeps drifting");
  refusal(fixed("x", "0") + "equation der(x) = 1 + x^2;", ": x keeps drifting until the transient ends");
  refusal(fixed("x", "0") +
              "Boolean on(start = true, fixed = true); equation der(x) = (if on then 2 else -1) - x;"
              " on = x < 0 or pre(on) and x < 1;",
          ": x keeps oscillating");
  refusal(fixed("x", "0") + "equation der(x) = 1 - delay(x, 1);", "recalls its past in delay(x, 1");
  refusal(
      fixed("x", "0") + fixed("u", "0") + "equation der(x) = u; when sample(0, 1) then u = 1 - x; end when;",
      "give the period");
}

TEST_CASE("A converter with a slow filter needs few periods") {
  System<double> dae = system_of(buck);
  const Expr<double> i = parse_expression(dae, "i"), v = parse_expression(dae, "v");
  SECTION("while its current flows") {
    const SteadyState<double> cycle = periodic_steady_state(dae, 0, 1e-5);
    CHECK(cycle.periods <= 10);
    CHECK_THAT(cycle(v), WithinAbs(4.8, 1e-4));
    CHECK_THAT(cycle(i, 0.4e-5) - cycle(i, 1e-5), WithinRel(7.2 * 0.4e-5 / 1e-4, 1e-4));
    CHECK(cycle.stability == Stability::stable);
    CHECK_THAT(std::abs(cycle.eigenvalues.at(0)), WithinRel(std::exp(-1e-5 / (2 * 0.01)), 1e-8));
  }
  SECTION("where it stops in each period") {
    dae.set(parse_expression(dae, "R"), 200);
    const SteadyState<double> cycle = periodic_steady_state(dae, 0, 1e-5);
    CHECK(cycle.periods <= 10);
    const double conduction = 2 * 1e-4 / (200 * 1e-5);
    CHECK_THAT(cycle(v), WithinRel(24 / (1 + std::sqrt(1 + 4 * conduction / 0.16)), 1e-5));
    CHECK(cycle.stability == Stability::stable);
  }
}

TEST_CASE("A rectifier's cycle is the end of its long transient") {
  const System<double> dae =
      system_of(fixed("v", "0") + "equation der(v) = max(0, sin(time) - v)/5 - v/300;");
  const Expr<double> v = parse_expression(dae, "v");
  const SteadyState<double> cycle = periodic_steady_state(dae, 0, 2 * pi);
  const Solution<double> transient = solve(dae, 0, 600 * pi, models::within(1e-10));
  for (const double time : {0.0, 1.5, 4.0})
    CHECK_THAT(cycle(v, time), WithinAbs(transient(v, 598 * pi + time), 1e-6));
  CHECK(cycle.periods <= 12);
}

TEST_CASE("A sampled controller's cycle includes its discrete state") {
  const System<double> dae = system_of(fixed("x", "0") + fixed("u", "0") +
                                       "Integer n(start = 0, fixed = true);"
                                       " equation der(x) = u - 2*x; when sample(0, 0.1) then u = pre(u) + "
                                       "1e-4*(3 - x); n = pre(n) + 1; end when;");
  const SteadyState<double> cycle = periodic_steady_state(dae, 0, 0.1);
  CHECK_THAT(cycle(parse_expression(dae, "u")), WithinRel(6.0, 1e-6));
  CHECK(cycle.periods <= 5);
  CHECK(cycle.eigenvalues.size() == 2);
}

TEST_CASE("A table of one period drives a cycle") {
  System<double> dae = system_of("input Real u; " + fixed("x", "0") + "equation der(x) = (u - x)/1000;");
  dae.tabulate(parse_expression(dae, "u"), {5, 6, 7}, {1, 0, 1}, 0);
  CHECK_THAT(periodic_steady_state(dae, 5, 2)(parse_expression(dae, "x")),
             WithinRel(1 / (1 + std::exp(1e-3)), 1e-7));
}

TEST_CASE("A cycle warns of a step that comes later") {
  const System<double> dae = system_of(
      fixed("x", "0") + "equation der(x) = (if time > 1000 then 1 else 0) + floor(mod(time, 2)) - x;");
  CHECK_THAT(periodic_steady_state(dae, 0, 2).warnings.at(0), StartsWith("the model changes at time 1000"));
  CHECK(periodic_steady_state(dae, 1000, 2).warnings.empty());
}

TEST_CASE("A drift is followed to a limit that is far away") {
  const System<double> dae =
      system_of(fixed("x", "0") + "equation der(x) = 1e-3 + cos(time) - max(0, x - 100);");
  CHECK(periodic_steady_state(dae, 0, 2 * pi)(parse_expression(dae, "x")) > 98);
}

TEST_CASE("Where there is no cycle, the error names what keeps changing") {
  const System<double> motor =
      system_of(fixed("phi", "0") + fixed("w", "0") + "equation der(phi) = w; der(w) = 1 + sin(time) - w;");
  CHECK_THROWS_WITH(periodic_steady_state(motor, 0, 2 * pi), EndsWith(": phi keeps drifting"));
  const System<double> lag = system_of(fixed("x", "0") + "equation der(x) = sin(time) - x;");
  CHECK_THROWS_WITH(periodic_steady_state(lag, 0, GENERATE(5.0, pi)),
                    EndsWith(": x keeps changing from one to the next"));
  CHECK_THROWS_WITH(periodic_steady_state(lag, 0, -1), ContainsSubstring("must be positive"));
}
