#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/models.hpp"

using namespace amenable;
using std::cos, std::exp, std::sin;

namespace {

System<double> system_of(const std::string& body) {
  return parse_model("model M " + body + " end M;").system;
}

std::vector<Expr<double>> named(const System<double>& dae, const std::vector<std::string>& names) {
  std::vector<Expr<double>> expressions;
  expressions.reserve(names.size());
  for (const std::string& name : names) expressions.push_back(parse_expression(dae, name));
  return expressions;
}

Gradient<double> gradient_of(const std::string& body, double stop, const std::string& cost,
                             const std::vector<std::string>& by) {
  const System<double> dae = system_of(body);
  return gradient(dae, 0, stop, parse_expression(dae, cost), named(dae, by), models::within(1e-9));
}

struct Known {
  std::string name, model, cost, by;
  double stop, slope;
};

// clang-format off
const std::string decay = "parameter Real k = 2, r = k^2; Real x(start = 3, fixed = true); equation der(x) = -r*x;";
const std::string ball = "parameter Real g = 2, e = 0.5; Real h(start = 1, fixed = true), v(start = 0, fixed = true);"
                         " equation der(h) = v; der(v) = -g; when h < 0 then reinit(v, -e*pre(v)); end when;";
const std::string clutch = "parameter Real J = 3, t1 = 1; Real a(start = 2, fixed = true), b(start = 0, fixed = true), f;"
                           " equation der(a) = 1 - f; J*der(b) = f; 0 = if time > t1 then a - b else f;";
const std::string bead = "parameter Real r = 2, v = 3; Real x(start = 0, fixed = true), y(start = 1), f;"
                         " initial equation der(x) = v; equation der(der(x)) = -f*x; der(der(y)) = -f*y; x^2 + y^2 = r^2;";
const std::vector<Known> known_gradients{
  {"a bound parameter", decay, "x", "k", 1, -12 * exp(-4)},
  {"a parameter with a binding", decay, "x", "r", 1, -3 * exp(-4)},
  {"a start", decay, "x", "x", 1, exp(-4)},
  {"a run backward", decay, "x", "x", -1, exp(4)},
  {"no run at all", decay, "k*der(x)", "k", 0, -36},
  {"a high derivative", decay, "k*der(der(x))", "k", 1, -144 * exp(-4)},
  {"an integral", decay, "integral(x^2, s)", "x", 1, 0.75 * (1 - exp(-8))},
  {"a function of integrals", decay, "log(integral(x, s))", "x", 1, 1.0 / 3},
  {"a resonance of a model at rest", "parameter Real p = 0; Real x(start = 0, fixed = true); initial equation der(x) = 0;"
   " equation der(der(x)) + 900*x = p;", "900*x", "p", 20, 1 - cos(600)},
  {"a stiff system", "parameter Real w = 2; Real x(start = 0, fixed = true);"
   " equation der(x) = w*cos(w*time) - 1e7*(x - sin(w*time));", "x", "w", 5, 5 * cos(10)},
  {"aliases and constants", "parameter Real p = 2; Real x(start = 0, fixed = true), y, c; equation der(x) = c; y = -x; c = p^2;",
   "y + c", "p", 3, -8},
  {"index 2", "parameter Real w = 2; Real a, b, c(start = 0, fixed = true); equation a = sin(w*time); b = der(a); der(c) = b;",
   "c", "w", 3, 3 * cos(6)},
  {"index 3, by a length", bead, "x", "r", 40, sin(60) - 60 * cos(60)},
  {"index 3, a force", bead, "f", "v", 40, 1.5},
  {"a singular mass matrix", "parameter Real p = 2; Real x(start = 1, fixed = true), y;"
   " equation der(x) + der(y) = -p*x; 3*der(x) + 3*der(y) = -6*y;", "x", "p", 3, -3 * exp(-3) / 4},
  {"a separable integral", "parameter Real w = 2; Real x; equation x = 1 - w^2*integral((time - s)*x, s);", "x", "w", 3, -3 * sin(6)},
  {"a bounce, by gravity", ball, "h", "g", 1.5, 0},
  {"a bounce, by restitution", ball, "h", "e", 1.9, 1.8},
  {"a bounce, by the start", ball, "v", "h", 1.9, 1.5},
  {"an impact, by the inertia", clutch, "b", "J", 1.9, -3.9 / 16},
  {"an impact, by its time", clutch, "integral(a, s)", "t1", 1.9, 2.25},
  {"a jump under noEvent", "parameter Real p = 1; Real x(start = 0, fixed = true);"
   " equation der(x) = noEvent(if x < p then 1 else 3);", "x", "p", 1.9, -2},
  {"sliding", "parameter Real p = 1; Real x(start = 2, fixed = true); equation der(x) = -sign(x - p);", "integral(x, s)", "p", 3, 2},
  {"a sampled value of 0", "parameter Real p = 0; Real x(start = 0, fixed = true); discrete Real d(start = 0, fixed = true);"
   " equation der(x) = d; when sample(1, 10) then d = p*time; end when;", "x + d", "p", 1.9, 1.9},
  {"the period of a clock", "parameter Real T = 1; Real x(start = 0, fixed = true); Integer n(start = 0, fixed = true);"
   " equation der(x) = n; when sample(0, T) then n = pre(n) + 1; end when;", "x", "T", 2.9, -3},
  {"a constraint that switches between equal values", "parameter Real a = 1, b = 1; Real u(start = 0, fixed = true), v;"
   " equation der(u) = der(v); u + v = if time < 1 then a else b;", "u", "b", 2, 0.5},
  {"two events that no parameter parts", "parameter Real p = 1; Real a(start = 0, fixed = true), b(start = 0, fixed = true); equation"
   " der(a) = if a < 1 then p else 3; der(b) = if b < 1 then p else 5;", "a + b", "p", 2, 8},
  {"a parameter that the start solves for", "parameter Real p = 2, k(fixed = false); Real x(start = 1, fixed = true);"
   " initial equation der(x) = -p^2; equation der(x) = -k*x;", "x", "p", 1, -4 * exp(-4)},
};
// clang-format on

/// Compares with the forward sensitivities of the sum of all variables at a few times.
void compare_with_forward(const System<double>& dae, double start, double stop,
                          const std::vector<Expr<double>>& by,
                          Options<double> options = models::within(1e-9)) {
  Expr<double> sum = 0;
  for (const auto& variable : dae.variables()) sum = sum + variable.expression;
  std::vector<CostTerm<double>> cost;
  for (const double part : {1.0, 0.137, 0.419}) cost.push_back({start + part * (stop - start), sum});
  const Gradient<double> found = gradient(dae, start, cost, by, options);
  options.sensitivities = by;
  const Solution<double> solution = solve(dae, start, stop, options);
  for (std::size_t k = 0; k < by.size(); ++k) {
    double slope = 0;
    for (const auto& [time, value] : cost) slope += solution.sensitivity(value, by[k], time);
    CAPTURE(by[k]);
    REQUIRE_THAT(found.gradient[static_cast<Eigen::Index>(k)],
                 WithinAbs(slope, 1e-5 * (1 + std::abs(slope))));
  }
}

}  // namespace

TEST_CASE("Gradients agree with closed forms") {
  const Known& known = GENERATE(from_range(known_gradients));
  INFO(known.name);
  const Gradient<double> found = gradient_of(known.model, known.stop, known.cost, {known.by});
  CHECK_THAT(found.gradient[0], WithinAbs(known.slope, 1e-6 * (1 + std::abs(known.slope))));
  CHECK(found.warnings.empty());
}

TEST_CASE("Generated models have their exact gradients", "[generated]") {
  using generated::Family;
  const generated::Model model =
      generate(GENERATE(Family::smooth, Family::switching), GENERATE(from_range(generated::seeds(150))));
  if (!model.allows_sensitivities) return;
  System<double> dae = parse_model(model.text).system;
  for (const std::string& table : model.tables) parse_inputs(dae, table);
  std::mt19937 random(~model.seed);
  Options<double> options = models::within(std::array{1e-5, 1e-7, 1e-9}[random() % 3]);
  if (random() % 2 == 0) options.max_journal = 1;
  std::vector<CostTerm<double>> cost;
  double value = 0, slope = 0, size = 1;
  for (const generated::Variable& variable : model.variables) {
    const double time =
        model.start + std::array{1.0, 0.733, 0.137, 0.0}[random() % 4] * (model.stop - model.start);
    if (variable.switches_near(time)) continue;
    cost.push_back({time, parse_expression(dae, variable.name)});
    value += variable.at(time);
    slope += variable.sensitivity_at(time);
    size += std::abs(variable.at(time)) + std::abs(variable.sensitivity_at(time));
  }
  if (cost.empty()) return;
  CAPTURE(model, options.rtol, options.max_journal);
  try {
    const Gradient<double> found = gradient(dae, model.start, cost, {parse_expression(dae, "p")}, options);
    REQUIRE_THAT(found.cost, WithinAbs(value, 100 * options.rtol * size));
    REQUIRE_THAT(found.gradient[0], WithinAbs(slope, 100 * options.rtol * size));
  } catch (const Error& error) {
    REQUIRE_THAT(error.what(), ContainsSubstring("whose kernel does not separate"));
  }
}

TEST_CASE("Gradients agree with the sensitivities of the examples") {
  const std::string name = GENERATE("pendulum", "modified_pendulum", "transistor_amplifier", "rectifier",
                                    "bouncing_ball", "four_bar");
  INFO(name);
  const Model<double> model = read_model(AMENABLE_SOURCE_DIR "/examples/models/" + name + ".mo");
  std::vector<Expr<double>> by;
  const auto has_sensitivity = [&](const Expr<double>& target) {
    try {
      Solver<double>(model.system, {.sensitivities = {target}}).prepare(model.start_time, model.stop_time);
      return true;
    } catch (const Error&) {
      return false;
    }
  };
  for (const auto& parameter : model.system.parameters()) by.push_back(parameter.expression);
  for (const auto& variable : model.system.variables()) {
    if (variable.domain == Domain::real) by.push_back(variable.expression);
  }
  std::erase_if(by, std::not_fn(has_sensitivity));
  REQUIRE(!by.empty());
  compare_with_forward(model.system, model.start_time,
                       model.start_time + (model.stop_time - model.start_time) * 0.31, by);
}

TEST_CASE("A gradient passes a sliding mode that ends just before it would be singular") {
  const System<double> dae = system_of(
      "parameter Real k = 5; Real x(start = 0, fixed = true), q(start = 0, fixed = true), e = 0.9 - x, u = "
      "2*e + q;"
      " equation der(q) = if u > 1 and e > 0 then 0 else k*e; der(x) = min(u, 1) - x;");
  compare_with_forward(dae, 0, 5, named(dae, {"k", "x", "q"}));
}

TEST_CASE("Gradients pass through tables, inputs and functions") {
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), u = dae.input("u");
  const auto a = dae.parameter("a", 0.7), b = dae.parameter("b", 1.5);
  const Function<double> product(
      "product", 2, [](std::span<const double> at) { return at[0] * sin(at[1]); },
      [](std::span<const double> at, std::span<double> slopes) {
        slopes[0] = sin(at[1]);
        slopes[1] = at[0] * cos(at[1]);
      });
  const Table<double> table({{-3, -1, 0, 0.5, 1, 4}}, {1, 0, 0.5, 2, 1.5, 3}, GENERATE(1, 3));
  dae.tabulate(u, {0, 1, 2, 3}, {0, 2, -1, 1}, GENERATE(0, 3));
  dae.equation(der(x) == product(a, b) * u - product(x, b));
  dae.equation(der(y) == table(a * x) - table(b) * y);
  dae.fix(x, 0.1);
  dae.fix(y, a * b);
  compare_with_forward(dae, 0, 3, {a, b, x});
}

TEST_CASE("A gradient by hundreds of controls has its closed form, whatever the journal may hold") {
  constexpr int count = 200;
  const System<double> dae = system_of(
      "parameter Real u[200] = fill(0, 200); Real x(start = 1, fixed = true);"
      " equation der(x) = u[min(200, integer(100*time) + 1)] - x;");
  std::vector<Expr<double>> by;
  for (int k = 1; k <= count; ++k) by.push_back(parse_expression(dae, "u[" + std::to_string(k) + "]"));
  Options<double> options = models::within(1e-9);
  const Gradient<double> whole = gradient(dae, 0, 2, parse_expression(dae, "x"), by, options);
  for (int k = 0; k < count; ++k)
    REQUIRE_THAT(whole.gradient[k], WithinRel(exp((k + 1) / 100.0 - 2) - exp(k / 100.0 - 2), 1e-8));
  options.max_journal = 1;
  const Gradient<double> in_parts = gradient(dae, 0, 2, parse_expression(dae, "x"), by, options);
  CHECK((in_parts.gradient - whole.gradient).norm() < 1e-12);
}

TEST_CASE("A long run needs checkpoints within checkpoints") {
  const System<double> dae = system_of(bead);
  Options<double> options = models::within(1e-10);
  options.max_journal = 1;
  const Gradient<double> found =
      gradient(dae, 0, 400, parse_expression(dae, "x"), named(dae, {"v"}), options);
  CHECK(found.statistics.steps > 16 * 16 * 2);
  CHECK_THAT(found.gradient[0], WithinRel(400 * cos(600), 1e-5));
}

TEST_CASE("An Adjoint gives the gradient at other values, and returns to the system's") {
  const System<double> dae = system_of(decay);
  Adjoint<double> adjoint(dae, 0, {{1, parse_expression(dae, "x")}}, named(dae, {"k", "x"}),
                          models::within(1e-10));
  for (const double k : {1.0, 0.0, -0.5}) {
    const Gradient<double> found = adjoint(Eigen::Vector2d(k, 2));
    CHECK_THAT(found.cost, WithinRel(2 * exp(-k * k), 1e-8));
    CHECK_THAT(found.gradient[0], WithinAbs(-4 * k * exp(-k * k), 1e-8));
    CHECK_THAT(found.gradient[1], WithinRel(exp(-k * k), 1e-8));
  }
  CHECK_THAT(adjoint().cost, WithinRel(3 * exp(-4), 1e-7));
  CHECK_THROWS_WITH(adjoint(Eigen::Vector3d(1, 2, 3)), ContainsSubstring("3 values"));
}

TEST_CASE("What has no gradient is refused by name") {
  const auto refusal = [](const std::string& body, const std::string& cost,
                          const std::vector<std::string>& by, const std::string& words) {
    CHECK_THROWS_WITH(gradient_of(body, 2, cost, by), ContainsSubstring(words));
  };
  const std::string head = "parameter Real p = 1; Real x(start = 1, fixed = true); equation ";
  refusal(head + "der(x) = -p*delay(x, 0.5);", "x", {"p"}, "recalls its past in delay(x, 0.5");
  refusal(head + "caputo(x, 0.5) = -p*x;", "x", {"p"}, "fractional order");
  refusal(head + "der(x) = -p*x;", "integral(x/(1 + time*s), s)", {"p"}, "does not separate");
  refusal(head + "der(x) = -p; when x < 0 then terminate(\"empty\"); end when;", "x", {"p"},
          "but the run terminates");
  refusal(head + "der(x) = -p*x;", "log(-x)", {"p"}, "no finite value");
  refusal(head + "der(x) = -p*x;", "x", {"p", "p"}, "by p twice");
  refusal(head + "x = p;", "x", {"p"},
          "the derivative by p, but there is no sensitivity by it: if it changed");
  refusal(
      "parameter Real p = 1; Real a(start = -1, fixed = true), b(start = -1); equation der(a) = p; a^2 = "
      "b^2;",
      "b", {"p"}, "singular point near time 1");
  refusal(bead, "x", {"y"}, "start of y, which is not fixed");
  refusal(
      "parameter Real p = 1; Real x(start = 0, fixed = true), y(start = 1, fixed = true);"
      " equation der(x) = if time < p and time < 1 then 1 else 0; der(y) = 0;",
      "x", {"p"}, "change together");
}

TEST_CASE("A function that jumps has no derivatives past that, but one with corners has") {
  const auto model = [](const std::string& result) {
    return parse_model(
               "function f input Real x; output Real y; protected Real a = x; algorithm y := 1;"
               " while a > 1 loop a := a - 1; y := y + 2; end while; y := " +
               result +
               "; end f;"
               " model M parameter Real p = 1; Real x(start = 0, fixed = true); equation der(x) = p*f(x); "
               "end M;")
        .system;
  };
  const System<double> stairs = model("y"), corners = model("if y > 1 then x else 1");
  CHECK_THROWS_WITH(gradient(stairs, 0, 1.2, *stairs.find("x"), {*stairs.find("p")}),
                    StartsWith("f(x) jumps at time"));
  CHECK_THROWS_WITH(solve(stairs, 0, 1.2, {.sensitivities = {*stairs.find("p")}}),
                    StartsWith("f(x) jumps at time"));
  CHECK_THAT(
      gradient(corners, 0, 1.2, *corners.find("x"), {*corners.find("p")}, models::within(1e-9)).gradient[0],
      WithinRel(1.2 * exp(0.2), 1e-6));
}
