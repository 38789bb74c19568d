// What the reader makes of arrays, loops, discrete behaviour and Base Modelica.

#include <amenable/modelica/read_model.hpp>

#include <cmath>
#include <random>
#include <sstream>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;
using namespace expressions;

namespace {

using Cases = std::map<std::string, std::string>;

System<double> system_of(const std::string& body, const std::vector<Override>& overrides = {}) {
  return parse_model("model M " + body + " end M;", "m.mo", overrides).system;
}

/// The residuals and actions of a system, each with a semicolon.
std::string behaviour(const System<double>& system) {
  std::ostringstream out;
  const auto write = [&](const detail::Action& action) {
    using Kind = detail::Action::Kind;
    out << std::array{"assign ", "reinit ", "require ", "warn ", "terminate "}[static_cast<int>(action.kind)];
    if (action.kind <= Kind::reinit) out << detail::print(system.graph(), action.target) << " to ";
    if (action.kind != Kind::terminate) out << system.wrap(action.value);
    out << (action.message.empty() ? "" : "'" + action.message + "'") << "; ";
  };
  for (const auto& equation : system.equations()) out << equation.residual << "; ";
  for (const auto& equation : system.initial_equations()) out << "initial " << equation.residual << "; ";
  for (const auto& clause : system.behaviour().clauses) {
    for (const auto& reaction : clause.reactions) {
      for (const int condition : reaction.conditions) out << "when " << system.wrap(condition) << ": ";
      for (const auto& action : reaction.actions) write(action);
    }
  }
  for (const auto& requirement : system.behaviour().requirements) write(requirement.action);
  return out.str().substr(0, out.str().size() - 1);
}

std::string behaviour(const std::string& body, const std::vector<Override>& overrides = {}) {
  return behaviour(system_of(body, overrides));
}

std::string parameters(const System<double>& system) {
  std::ostringstream out;
  for (const auto& p : system.parameters()) {
    out << p.expression << (system.behaviour().unknown_parameters.contains(p.symbol) ? " ~ " : " = ")
        << (p.value ? to_string(*p.value) : "?")
        << (system.behaviour().frozen_parameters.contains(p.symbol) ? "! " : "; ");
  }
  return out.str();
}

/// The elements of a constant array, the last subscript varying fastest.
std::vector<double> elements(const std::string& dimensions, const std::string& text) {
  const System<double> system = system_of("parameter Real p" + dimensions + " = " + text + ";");
  std::vector<double> values;
  for (const auto& parameter : system.parameters()) values.push_back(value_of(*parameter.value));
  return values;
}

double value(const std::string& text) { return elements("", text).at(0); }

const std::string exported = R"(//! base 0.1.0
package 'Tank'
  type 'Types.Mode' = enumeration('Fill' "up", 'Drain');
  type 'Length' = Real(unit = "m", start = 2.0, nominal = 10.0);
  constant Real 'g' = 9.81;
  model 'Tank' "A description"
    parameter 'Types.Mode' 'mode' = 'Types.Mode'.'Drain' annotation(Evaluate = true);
    parameter String 'name' = "tank " + "A";
    parameter Boolean 'steady' = false;
    parameter Real 'k'(fixed = false, start = 0.5);
    parameter Real 'twice'(fixed = false) = 2.0 * 'k';
    'Length' 'h[1]'(fixed = not 'steady', stateSelect = StateSelect.prefer);
    'Length' 'top'(start = 3.0);
    'Types.Mode' 'now';
    discrete Real 'since';
    Integer 'count'['n'];
    parameter Integer 'n' = 1;
    parameter equation guess('since') = prioritize(7.0, 1);
  initial equation
    der('h[1]') = -1.0;
  equation
    @1 der('h[1]') = homotopy(simplified = -'k', actual = smooth(0, noEvent(-'twice' * 'Tank'.'g')));
    'top' = semiLinear('h[1]', 2.0, 3.0);
    'now' = if 'h[1]' < 1.0 then 'Types.Mode'.'Fill' else 'mode';
    when {sample(0.0, 0.5), initial()} then
      'since' = time;
      for 'i' in 1:'n' loop 'count'['i'] = pre('count'['i']) + Integer('now'); end for;
    end when;
    assert('h[1]' >= 0.0, 'name' + " is at " + String('h[1]') + " with g = " + String('g', significantDigits = 3),
           level = AssertionLevel.warning);
  initial algorithm
    'count'[1] := integer(time / 0.5);
    'since' := 'count'[1] * 0.5;
    annotation(experiment(StopTime = 4, Tolerance = 1e-008, Interval = 0.25), __Tool(flag = "x"));
  end 'Tank';
end 'Tank';
)";

}  // namespace

TEST_CASE("A package of Base Modelica is read with all its kinds of declaration") {
  const Model<double> model = parse_model(exported);
  const System<double>& system = model.system;
  CHECK(parameters(system) == "g = 9.81; mode = 2; steady = 0! k ~ 0.5; twice ~ 0; n = 1! ");
  CHECK(behaviour(system) ==
        "der(h[1]) - homotopy(-twice*g, -k); top - h[1]*(if 0 <= h[1] then 2 else 3); "
        "now - (if h[1] < 1 then 1 else mode); "
        "initial twice - 2*k; initial der(h[1]) - (-1); initial since - floor(time/0.5)*0.5; "
        "initial count[1] - floor(time/0.5); "
        "when sample(0, 0.5): when initial(): assign since to time; assign count[1] to pre(count[1]) + now; "
        "warn 0 <= h[1]'tank A is at <h[1]> with g = 9.81';");
  std::ostringstream starts;
  for (const auto& [jet, start] : system.starts())
    starts << system.graph().name(jet.variable) << (start.fixed ? " = " : " ~ ") << start.value << "; ";
  CHECK(starts.str() == "h[1] = 2; top ~ 3; now ~ 1; since ~ 7; ");
  CHECK(to_string(system.variables()[1].nominal) == "10");
  CHECK(system.variables()[2].domain == Domain::integer);
  CHECK(model.interval == 0.25);
  CHECK(model.tolerance == 1e-8);
}

TEST_CASE("Functions that jump, and those written in others, have Modelica's values") {
  for (const auto& [text, expected] :
       std::map<std::string, double>{{"div(-7, 2)", -3},
                                     {"mod(-7, 2)", 1},
                                     {"rem(-7, 2)", -1},
                                     {"div(-7.5, 2)", -3},
                                     {"mod(7.5, -2)", -0.5},
                                     {"rem(7.5, -2)", 1.5},
                                     {"ceil(-1.5)", -1},
                                     {"floor(-1.5)", -2},
                                     {"integer(2.9)", 2},
                                     {"asinh(-1e9)", std::asinh(-1e9)},
                                     {"acosh(3)", std::acosh(3)},
                                     {"atanh(-0.5)", std::atanh(-0.5)},
                                     {"semiLinear(-2, 3, 5)", -10},
                                     {"if 1.5 <> 2 and \"a\" == \"a\" and false < true then 1 else 0", 1},
                                     {"Modelica.Constants.R/Modelica.Constants.k/Modelica.Constants.N_A", 1},
                                     {"Modelica.Constants.F/Modelica.Constants.q/Modelica.Constants.N_A", 1},
                                     {"sin(30*Modelica.Constants.D2R)", 0.5},
                                     {"Modelica.Constants.eps", std::ldexp(1, -52)},
                                     {"999999999*999999999", 999999999.0 * 999999999.0}}) {
    INFO(text);
    CHECK_THAT(value(text), WithinRel(expected, 1e-15));
  }
}

TEST_CASE("Array expressions have Modelica's values and shapes") {
  using Numbers = std::vector<double>;
  CHECK(elements("[:]", "10:-3:2") == Numbers{10, 7, 4});
  CHECK(elements("[:]", "0:0.1:0.3").size() == 4);
  CHECK(elements("[:]", "3:2").empty());
  CHECK(elements("[3]", "linspace(1, 2, 3)") == Numbers{1, 1.5, 2});
  CHECK(elements("[2, 3]", "{10*j + i for i in 1:3, j in 1:2}") == Numbers{11, 12, 13, 21, 22, 23});
  CHECK(elements("[3, 2]", "transpose([1, 2, 3; 4, 5, 6])") == Numbers{1, 4, 2, 5, 3, 6});
  CHECK(elements("[2, 2]", "[{1, 2}, {3, 4}]") == Numbers{1, 3, 2, 4});
  CHECK(elements("[2, 1]", "[1, 2, 3; 4, 5, 6]*[1; 0; 2]") == Numbers{7, 16});
  CHECK(elements("[2]", "[1, 2; 3, 4]*{1, 10}") == Numbers{21, 43});
  CHECK(elements("[2]", "{1, 10}*[1, 2; 3, 4]") == Numbers{31, 42});
  CHECK(elements("[2]", "{1, 2} .* {3, 4} .+ 1 - {1, 2} .^ 2/2") == Numbers{3.5, 7});
  CHECK(elements("[2]", "1./{2, 4}*2./* a comment */") == Numbers{1, 0.5});
  CHECK(elements("[2]", "([1, 2, 3; 4, 5, 6])[:, end - 1]") == Numbers{2, 5});
  CHECK(elements("[2]", "([1, 2, 3; 4, 5, 6])[end, {3, 1}]") == Numbers{6, 4});
  CHECK(elements("[3]", "([1, 2, 3; 4, 5, 6])[({1, 2})[end]]") == Numbers{4, 5, 6});
  CHECK(elements("[2, 2]", "fill({1, 2}, 2) + identity(2) + diagonal({10, 20})") == Numbers{12, 2, 1, 23});
  CHECK(elements("[5]", "cat(1, ones(2), zeros(0), cross({1, 2, 3}, {4, 5, 7}))") ==
        Numbers{1, 1, -1, 5, -3});
  CHECK(elements("[3]", "size(zeros(2, 3, 4))") == Numbers{2, 3, 4});
  CHECK(elements("[2]", "sum({i, i^2} for i in 1:3)") == Numbers{6, 14});
  CHECK(value("{1, 2}*{3, 4} + sum([1, 2; 3, 4]) + product(i for i in 1:4) + scalar([100])") == 145);
  CHECK(value("min({3, 1, 2}) + max(abs(i*j) for i in -3:1, j in {1, 2}) + sum(i for i in 1:0)") == 7);
}

TEST_CASE("Loops and whole arrays become scalar equations") {
  CHECK(behaviour("Real x[2], A[2, 2]; equation der(x) = -A*x; for i in 1:2, j in 1:i loop A[i, j] = i - j; "
                  "end for;") ==
        "der(x[1]) + (A[1,1]*x[1] + A[1,2]*x[2]); der(x[2]) + (A[2,1]*x[1] + A[2,2]*x[2]); A[1,1]; A[2,1] - "
        "1; A[2,2];");
  CHECK(behaviour("parameter Integer n = 3; Real x[n]; equation for i in 1:n loop "
                  "x[i] = if i == n then 0 else x[i + 1]; end for;") == "x[1] - x[2]; x[2] - x[3]; x[3];");
  CHECK(behaviour("Real x[2]; equation x[1] = integral(x[2]*present(x[1]), s);") ==
        "x[1] - integral(x[2]*present(x[1]), s);");
  const System<double> system = system_of("parameter Integer n = 2, k = 1; Real A[n, 3];");
  CHECK(to_string(parse_expression(system, "sum(A[:, end]) - A[n, 1]")) == "A[1,3] + A[2,3] - A[2,1]");
  CHECK_THAT(error_of([&] { parse_expression(system, "A[k, 1]"); }), ContainsSubstring("may still be set"));
}

TEST_CASE("A parameter that shapes the model is frozen, and is changed by reading again") {
  const std::string body =
      R"(Real x[n]; parameter Integer n = 2*m, m = 1; parameter Boolean on = true, up = true;
    parameter Real k[n] = 1:n; equation if on then x = k*(if up then 1 else -1); end if;)";
  System<double> system = system_of(body);
  CHECK(parameters(system) == "n = 2! m = 1! on = 1! up = 1; k[1] = 1; k[2] = 2; ");
  CHECK_THAT(error_of([&] { system.set(*system.find("m"), 2); }),
             StartsWith("error[unsupported]: m has shaped"));
  CHECK(system_of(body, {{"m", "3"}}).equations().size() == 6);
  CHECK(system_of(body, {{"on", "false"}}).equations().empty());
  CHECK(parameters(system_of(body, {{" n ", "1e0"}, {"k[1]", "m/4"}})) ==
        "n = 1! m = 1; on = 1! up = 1; k[1] = m/4; ");
  for (const auto& [name, text, message] : std::vector<std::array<std::string, 3>>{
           {"n", "2.5", "must be a whole number"},
           {"n", "-1", "cannot be negative"},
           {"m", "n", "depends on itself"},
           {"k[3]", "1", "cannot set k[3], since k is an array of size [2]"},
           {"k", "{1, 2, 3}", "size [2]"},
           {"on", "2", "expected a condition"},
           {"x[1]", "1", "x[1] is not a parameter"},
           {"k", "x", "only numbers"}}) {
    const std::vector<Override> overrides{{name, text}};
    CHECK_THAT(error_of([&] { system_of(body, overrides); }), ContainsSubstring(message));
  }
}

TEST_CASE("An if equation that varies is merged equation by equation") {
  const std::string names = "Real x, y; Boolean b; Integer k; ";
  CHECK(
      behaviour(names + "equation if x > 1 then b = true; der(y) = 1; else der(y) = 2; b = y > 0; end if;") ==
      "b - (if 1 < x then 1 else 0 < y); der(y) - (if 1 < x then 1 else 2);");
  CHECK(behaviour(names + "equation if b then x = 1; elseif k == 2 then y = 2; else 3 = y; end if;") ==
        "if b then x - 1 else y - (if k <= 2 and 2 <= k then 2 else 3);");
  CHECK(behaviour(names + R"(equation if b then assert(x > 0, "up"); else assert(x < 0, "down"); end if;)") ==
        "require not b or 0 < x'up'; require b or x < 0'down';");
  CHECK(behaviour(names + R"(equation when edge(b) then if y > 0 then k = 1; reinit(x, 2); else k = 3; end if;
                             elsewhen change(k) then terminate("done"); end when;)") ==
        "when b and not pre(b): assign k to if 0 < y then 1 else 3; reinit x to if 0 < y then 2 else pre(x); "
        "when not (k <= pre(k) and pre(k) <= k): terminate 'done';");
}

TEST_CASE("An initial algorithm runs in order, from the start values") {
  CHECK(behaviour(R"(Real x(start = 5), y, z; Integer k; initial algorithm
                       y := x; x := 0; for i in 1:3 loop x := x + i; end for;
                       if z > 0 then y := y + der(x); k := pre(k) + 1; end if;)") ==
        "initial x - 6; initial y - (if 0 < z then 5 + der(x) else 5); "
        "initial k - (if 0 < z then pre(k) + 1 else pre(k));");
}

TEST_CASE("Mistakes in arrays and in discrete behaviour are named") {
  for (const auto& [body, message] :
       Cases{{"equation v[4] = 0;", "the subscript 4 is outside an array of size [3]"},
             {"equation x = if b then v[0] else 1;", "the subscript 0 is outside"},
             {"equation v[1.5] = 0;", "a subscript must be a whole number"},
             {"equation x = v[x];", "a subscript that varies must be an Integer"},
             {"equation v[1, 1] = 0;", "has 2 subscripts"},
             {"equation v = 0;", "fill(value, n)"},
             {"equation v = v + 1;", "'.+' works element by element"},
             {"equation x = v*{1, 2};", "no matrix product"},
             {"equation v = {1, {2}, 3};", "expected a scalar"},
             {"equation for i in 3 loop end for;", "expected a range"},
             {"equation for i in 1:0:3 loop end for;", "cannot be 0"},
             {"equation b = 1;", "expected a condition"},
             {"equation x == 1;", "a single '='"},
             {"equation if b then x = 1; end if;", "have 1 and 0 equations"},
             {"equation if b then k = 1; else x = 1; end if;", "each branch of the 'if' must define"},
             {"equation when b then 2*x = 1; end when;", "stands alone on the left"},
             {"equation when b then k = x; end when;", "expected an Integer"},
             {"equation when b then when b then end when; end when;", "cannot stand in another"},
             {"equation reinit(x, 0);", "only in a 'when'"},
             {"equation b = sample(0, x);", "only numbers and parameters"},
             {"equation x = homotopy(1, simple = 2);", "has no argument 'simple'"},
             {"equation x = homotopy(1, actual = 2);", "given one twice"},
             {"parameter Real p = 1; initial algorithm p := 2;", "cannot be assigned"},
             {"parameter Integer n; Real y[n];", "depends on 'n', which has no value"},
             {"parameter Integer n(fixed = false); Real y[n];", "which has fixed = false"},
             {"Real y[size(y, 1)];", "'y' is defined by itself"},
             {"Real 'v[2]';", "'v[2]' is declared twice"},
             {"parameter StateSelect s = 6;", "none of the literals"},
             {"Real y[10000, 10000];", "error[limit_exceeded]"},
             {"equation for i in 1:2000000000 loop end for;", "error[limit_exceeded]"}}) {
    const std::string text = "Real x, v[3]; Boolean b; Integer k; " + body;
    CHECK_THAT(error_of([&] { system_of(text); }),
               ContainsSubstring("m.mo, line 1") && ContainsSubstring(message));
  }
}

TEST_CASE("Long arrays and chains of parameters need no deep recursion") {
  const std::string rod = AMENABLE_SOURCE_DIR "/examples/models/rod.mo";
  CHECK(read_model(rod, {{"n", "20000"}}).system.equations().size() == 20'001);
  std::string chain = "Real x[n0];", nest = "equation ";
  for (int k = 0; k < 20'000; ++k) {
    chain += "parameter Integer n" + std::to_string(k) + " = n" + std::to_string(k + 1) + ";";
    nest += "if true then ";
  }
  CHECK(system_of(chain + "parameter Integer n20000 = 3;").variables().size() == 3);
  CHECK_THAT(error_of([&] { system_of(nest); }), StartsWith("error[limit_exceeded]"));
}

TEST_CASE("A damaged export is read or refused, and never crashes the reader") {
  std::mt19937 random(2);
  for (int trial = 0; trial < 500; ++trial) {
    std::string text = exported;
    text.replace(random() % text.size(), random() % 8, text.substr(random() % text.size(), random() % 8));
    CAPTURE(text);
    REQUIRE_THAT(error_of([&] { parse_model(text); }), StartsWith("no error") || ContainsSubstring("line "));
  }
}
