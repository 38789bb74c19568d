#include <amenable/amenable.hpp>
#include <cmath>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

using Names = std::vector<std::string>;
using Rows = std::vector<std::vector<double>>;

struct Case {
  System<double> dae;
  Solution<double> solution;

  explicit Case(const std::string& body, double stop = 2)
      : dae(parse_model("model M " + body + " end M;").system),
        solution(solve(dae, 0, stop, models::within(1e-10))) {}

  [[nodiscard]] std::vector<Expr<double>> named(const Names& names) const {
    std::vector<Expr<double>> expressions;
    expressions.reserve(names.size());
    for (const std::string& name : names) expressions.push_back(parse_expression(dae, name));
    return expressions;
  }
  [[nodiscard]] LinearModel<double> at(double time, const Names& inputs, const Names& outputs,
                                       const Names& states = {}) const {
    return linearize(solution, time, named(inputs), named(outputs), named(states));
  }
};

void check(const Eigen::MatrixXd& matrix, const Rows& rows) {
  REQUIRE(matrix.rows() == std::ssize(rows));
  for (int i = 0; i < matrix.rows(); ++i) {
    REQUIRE(matrix.cols() == std::ssize(rows[i]));
    CAPTURE(i);
    for (int j = 0; j < matrix.cols(); ++j) CHECK_THAT(matrix(i, j), WithinAbs(rows[i][j], 1e-8));
  }
}

const std::string pendulum =
    "parameter Real g = 9.81, L = 2, F = 0, weight = g; Real x(start = 1.2, fixed = true), y(start = -1), f;"
    " initial equation der(x) = 0; equation der(der(x)) + f*x = F; der(der(y)) + f*y + weight = 0; x^2 + y^2 "
    "= L^2;";

}  // namespace

TEST_CASE("A model of index 1 has the slopes of its reduced equation") {
  const Case run(
      "parameter Real u = 2; Real x(start = 1, fixed = true), z; equation der(x) = u*z - x; exp(z) = 1 + "
      "x^2;");
  const double x = run.solution(run.named({"x"})[0], 1.5), z = std::log(1 + x * x),
               slope = 2 * x / (1 + x * x);
  const LinearModel<double> model = run.at(1.5, {"u"}, {"z", "der(x)"});
  CHECK(model.states == Names{"x"});
  check(model.A, {{2 * slope - 1}});
  check(model.B, {{z}});
  check(model.C, {{slope}, {2 * slope - 1}});
  check(model.D, {{0}, {z}});
  check(model.state_values, {{x}});
  check(model.input_values, {{2}});
  check(model.output_values, {{z}, {2 * z - x}});
  CHECK(model.warnings.empty());
}

TEST_CASE("A pendulum of index 3 has the linear model of its angle") {
  const Case run(pendulum);
  const double time = GENERATE(0.0, 0.4, 2.0);
  const double angle = run.solution(run.named({"atan2(x, -y)"})[0], time);
  const LinearModel<double> model = run.at(time, {"F", "g"}, {"x"}, {"atan2(x, -y)", "der(atan2(x, -y))"});
  check(model.A, {{0, 1}, {-9.81 / 2 * std::cos(angle), 0}});
  check(model.B, {{0, 0}, {std::cos(angle) / 2, -std::sin(angle) / 2}});
  check(model.C, {{2 * std::cos(angle), 0}});
  CHECK_THAT(model.eigenvalues()[0].imag(), WithinRel(std::sqrt(9.81 / 2 * std::cos(angle)), 1e-8));
  CHECK(run.at(time, {}, {}).states == Names{"x", "der(x)"});
}

TEST_CASE("The states that the library chooses are well conditioned") {
  Case run(pendulum);
  run.dae.fix(run.named({"x"})[0], 1.9999);
  run.solution = solve(run.dae, 0, 0);
  CHECK(run.at(0, {}, {}).states == Names{"y", "der(y)"});
}

TEST_CASE("A linear model says what depends on the derivative of an input") {
  const std::string divider =
      "Real v, a(start = 0, fixed = true), b, i; equation v = u; a + b = v; i = 3*der(a) + a; i = der(b);";
  const std::string rest = GENERATE("", " when a > 9 then terminate(\"over\"); end when;");
  const Case run("parameter Real u = 1; Real w; " + divider + " w = der(v);" + rest);
  const LinearModel<double> model = run.at(1, {"u"}, {"i", "der(w)"});
  CHECK(model.states == Names{"a"});
  check(model.A, {{-0.25}});
  check(model.B, {{0}});
  REQUIRE(model.D_derivatives.size() == 2);
  check(model.B_derivatives[0], {{0.25}});
  check(model.D_derivatives[0], {{0.75}, {0}});
  check(model.D_derivatives[1], {{0}, {1}});
  REQUIRE(model.warnings.size() == 2);
  CHECK_THAT(model.warnings[0], StartsWith("der(a) and i depend on der(u)"));
}

TEST_CASE("At an event, the linear model is that of the mode after it") {
  const double stop = GENERATE(1.0, 2.0);
  const Case timed(
      "parameter Real u = 1; Real x(start = 1, fixed = true); equation der(x) = if time > 1 then -3*x else "
      "u;",
      stop);
  check(timed.at(0.999, {"u"}, {}).B, {{1}});
  check(timed.at(1, {"u"}, {}).A, {{-3}});
  check(timed.at(1, {"u"}, {}).B, {{0}});

  const Case clutch(
      "parameter Real u = 1; Real a(start = 0, fixed = true), b(start = 1, fixed = true), f; Boolean "
      "on(start = false, fixed = true);"
      " equation der(a) = u - f; 3*der(b) = f; 0 = if on then a - b else f; when a > b then on = true; end "
      "when;");
  CHECK(clutch.at(0.5, {"u"}, {"f"}).states.size() == 2);
  const LinearModel<double> locked = clutch.at(clutch.solution.events().at(0).time, {"u"}, {"f"});
  check(locked.B, {{0.25}});
  check(locked.D, {{0.75}});
}

TEST_CASE("A sliding mode has fewer states") {
  const Case run(
      "parameter Real u = 0; Real x(start = 0.5, fixed = true), y(start = 0, fixed = true); equation der(x) "
      "= -sign(x - u); der(y) = x - 2*y;");
  const LinearModel<double> model = run.at(1.5, {"u"}, {"x"});
  CHECK(model.states == Names{"y"});
  check(model.A, {{-2}});
  check(model.B, {{1}});
  check(model.D, {{1}});
  CHECK(model.warnings.empty());
}

TEST_CASE("A linear model warns of a switch on which its point lies") {
  const std::string term = GENERATE("abs(x - 1)", "max(x, u)", "min(u, 1)", "floor(3*x)", "sign(u - 1)",
                                    "noEvent(if x > u then 1 else 0)");
  CAPTURE(term);
  const auto model = [&](const std::string& value) {
    return Case("parameter Real u = " + value + "; Real x(start = 2*u - 1, fixed = true), y; equation y = " +
                    term + "; der(x) = -x + (if time > 0 then 0.1 else 0.2);",
                1e-4);
  };
  CHECK_THAT(model("1").at(0, {"u"}, {"y"}).warnings.at(0),
             StartsWith("the point lies on the switch of") && !ContainsSubstring("time"));
  CHECK(model("1.001").at(0, {"u"}, {"y"}).warnings.empty());
}

TEST_CASE("A switch in an output counts, and one that nothing moves does not") {
  const Case run("parameter Real p = 0; Real x(start = 0, fixed = true); equation der(x) = abs(p) - x;");
  CHECK(run.at(1, {}, {"x"}).warnings.empty());
  CHECK_THAT(run.at(1, {"p"}, {"x"}).warnings.at(0), ContainsSubstring("abs(p)"));
  CHECK_THAT(run.at(1, {}, {"abs(x)"}).warnings.at(0), ContainsSubstring("abs(x)"));
}

TEST_CASE("A tabulated input passes through a saturation, and an integral is a state") {
  System<double> dae;
  const auto x = dae.variable("x"), u = dae.input("u");
  dae.tabulate(u, {0, 2}, {0, 2}, 1);
  dae.equation(der(x) == min(u * u, 1) - 4 * integral([&](const Expr<double>& s) { return x(s); }));
  dae.fix(x, 0);
  const Solution<double> solution = solve(dae, 0, 2);
  const LinearModel<double> model = linearize(solution, 0.25, {u}, {x, der(u)});
  check(model.A, {{0, -4}, {1, 0}});
  check(model.B, {{0.5}, {0}});
  check(model.D_derivatives.at(0), {{0}, {1}});
  check(linearize(solution, 1.5, {u}, {x}).B, {{0}, {0}});
}

TEST_CASE("Outputs that a large model computes on demand have their rows") {
  const Case run(
      "parameter Real u = 1; Real x[60](each start = 1, each fixed = true), power[60]; equation"
      " for k in 1:60 loop der(x[k]) = u - k*x[k]; power[k] = u*x[k]^2; end for;");
  const LinearModel<double> model = run.at(0, {"u"}, {"power[2]"});
  CHECK(model.states.size() == 60);
  CHECK_THAT(model.C(0, 1), WithinRel(2.0, 1e-12));
  check(model.D, {{1}});
}

TEST_CASE("A linear model warns of a sampled controller") {
  const Case run(
      "Real x(start = 1, fixed = true), u(start = 0, fixed = true); equation der(x) = u; when sample(0, 0.1) "
      "then u = -x; end when;");
  CHECK_THAT(run.at(0.55, {}, {}).warnings.at(0), StartsWith("the discrete u is held"));
}

TEST_CASE("What has no linear model is refused by name") {
  const Case run(pendulum);
  CHECK_THROWS_WITH(run.at(1, {"x"}, {}), ContainsSubstring("x cannot be an input"));
  CHECK_THROWS_WITH(run.at(1, {"F", "F"}, {}), ContainsSubstring("F is among the inputs twice"));
  CHECK_THROWS_WITH(run.at(3, {}, {}), ContainsSubstring("outside the solution"));
  CHECK_THROWS_WITH(run.at(1, {}, {}, {"x"}),
                    ContainsSubstring("has 2 states at time 1, such as x and der(x), and not 1"));
  CHECK_THROWS_WITH(run.at(1, {}, {}, {"x", "y"}), ContainsSubstring("x and y cannot be the states"));
  CHECK_THROWS_WITH(run.at(1, {}, {"integral(x, s)"}), ContainsSubstring("make it a variable"));
  const std::string head = "parameter Real p = 1; Real x(start = 1, fixed = true); ";
  CHECK_THROWS_WITH(Case(head + "equation der(x) = -delay(x, 0.5);").at(1, {}, {}),
                    ContainsSubstring("recalls its past"));
  CHECK_THROWS_WITH(Case(head + "equation der(x) = -integral(p*x, s);").at(1, {"p"}, {}),
                    ContainsSubstring("p acts on the whole past"));
  CHECK_THROWS_WITH(
      Case(head + "Real v, w; equation v = p; w = der(v); der(x) = abs(w + x);").at(1, {"p"}, {}),
      ContainsSubstring("w follows the derivative of a parameter"));
}
