// Functions, records and algorithms in model text.

#include <amenable/modelica/read_model.hpp>

#include <cmath>
#include <map>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/texts.hpp"

using namespace amenable;
using expressions::error_of;
using texts::Run;

namespace {

const std::string bisection = R"(
  partial function Residual input Real u; output Real r; end Residual;
  function root
    input Residual f; input Real low = 0, high = 10; output Real u;
  protected
    Real a = low, b = high;
  algorithm
    assert(f(a) < 0 and f(b) > 0, "no root between " + String(low) + " and " + String(high));
    while b - a > 1e-15*b loop
      u := (a + b)/2;
      if f(u) > 0 then b := u; else a := u; end if;
    end while;
  end root;
  function excess input Real u, c; output Real r; algorithm r := u^3 - c; end excess;
)";

}  // namespace

TEST_CASE("A straight-line function is inlined, so that the index and the series see through it") {
  const std::string text = R"(
    record Point Real x, y; end Point;
    function norm2 input Point p; output Real s; algorithm s := p.x^2; s := s + p.y^2; end norm2;
    function force input Point p; input Real lambda; input Real g = 9.81; output Real f[2];
    algorithm f := -lambda*{p.x, p.y} - {0, g}; end force;
    model M
      Point p(x(start = 0.6, fixed = true), y(start = -1));
      Real lambda;
    initial equation der(p.x) = 0;
    equation der(der({p.x, p.y})) = force(lambda = lambda, p = p); norm2(p) = 1;
    end M;)";
  const System<double> dae = parse_model(text).system;
  const Solution<double> solution =
      solve(dae, 0.0, 3.0, {.rtol = 1e-10, .atol = 1e-10, .integrator = Integrator::taylor});
  CHECK_THAT(solution(parse_expression(dae, "(der(p.x)^2 + der(p.y)^2)/2 + 9.81*p.y"), 3.0),
             WithinAbs(-0.8 * 9.81, 1e-7));
}

TEST_CASE("A relation in a function makes no event, and a branch that is not taken does no harm") {
  const Run run(R"(
    function f input Real u; output Real y; algorithm y := if u > 0 then u*sqrt(u) else 0; end f;
    model M Real x(start = 0, fixed = true), u; equation u + f(u) = 2*time - 1; der(x) = f(time - 0.5); end M;)");
  CHECK(run.solution.events().empty());
  CHECK_THAT(run("x", 1), WithinAbs(0.4 * std::pow(0.5, 2.5), 1e-8));
  CHECK_THAT(run("u", 0.25), WithinAbs(-0.5, 1e-8));
  CHECK_THAT(run("u + u^1.5", 1), WithinAbs(1, 1e-8));
}

TEST_CASE("A loop of unknown length has the derivatives of its limit, also where its own are 0") {
  const Run run(bisection + "model M Real x = root(function excess(c = 1 + time)), v = der(x); end M;", 1,
                1e-7);
  CHECK_THAT(run("x", 1), WithinAbs(std::cbrt(2.0), 1e-7));
  CHECK_THAT(run("v", 1), WithinAbs(std::cbrt(2.0) / 6, 1e-6));
}

TEST_CASE("A loop gives parameters their values, and follows when those are set") {
  Model<double> model = parse_model(
      bisection + "model M parameter Real c = 8, r = root(function excess(c = c)); Real x = r*time; end M;");
  CHECK_THAT(solve(model.system, 0.0, 1.0)(*model.system.find("x"), 1.0), WithinAbs(2, 1e-12));
  model.system.set(*model.system.find("c"), 27.0);
  CHECK_THAT(solve(model.system, 0.0, 1.0)(*model.system.find("x"), 1.0), WithinAbs(3, 1e-12));
}

TEST_CASE("A jump inside a loop is passed, and a pole is not") {
  const std::string steps = R"(
    function steps input Real u; output Real y = 0; algorithm while y + 1 <= u loop y := y + 1; end while; end steps;)";
  const Run run(steps +
                "model M Real y = steps(3.5*time), x(start = 0, fixed = true); equation der(x) = y; end M;");
  CHECK_THAT(run("x", 1), WithinAbs((1 + 2 + 0.5 * 3) / 3.5, 1e-8));
  CHECK_THAT(
      error_of([&] {
        Run(steps + "model M Real y = 1/(0.7 - time) + steps(time), x; equation der(x) = atan(y); end M;");
      }),
      ContainsSubstring("time 0.6999") || ContainsSubstring("time 0.7"));
}

TEST_CASE("Recursion is written out where its end is settled, and is run otherwise") {
  const Run run(R"(
    function fibonacci input Integer n; output Integer y; algorithm y := if n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2); end fibonacci;
    function raised input Real x; input Integer n; output Real y;
    algorithm if n <= 0 then y := 1; return; end if; y := x*raised(x, n - 1); end raised;
    function reversed input Real v[:]; output Real w[size(v, 1)];
    algorithm w := if size(v, 1) < 2 then v else cat(1, reversed(v[2:end]), {v[1]}); end reversed;
    model M
      Integer n = integer(10.5*time);
      Real f = fibonacci(n), big = fibonacci(24), p = raised(1 + time, n), r[3] = reversed({1, time, 3});
      Real sized[fibonacci(4)] = ones(3);
    end M;)");
  CHECK(run("f", 1) == 55);
  CHECK(run("big", 0) == 46368);
  CHECK_THAT(run("p", 0.5), WithinRel(std::pow(1.5, 5), 1e-9));
  CHECK_THAT(run("r[1] + 10*r[2]", 0.5), WithinAbs(8, 1e-9));
}

TEST_CASE("An endless loop or recursion meets its limit, unless it is not reached") {
  const std::string functions = R"(
    function spin input Real x; output Real y = x; algorithm while y > 0 loop y := y + 0; end while; end spin;
    function swing input Real x; output Real y = x; algorithm
      while y > 0 loop y := if y > 9 then y elseif y > 1.5 then sqrt(y - 1) else y^2 + 1; end while; end swing;
    function sink input Real x; output Real y; algorithm y := sink(x + 1) + sink(x + 2); end sink;)";
  const auto error_in = [&](const std::string& call) {
    return error_of([&] { Run(functions + "model M Real x = " + call + "; end M;")("x", 1); });
  };
  CHECK_THAT(error_in("spin(1 + time)"),
             StartsWith("error[limit_exceeded]") &&
                 ContainsSubstring("the loop in line 2 of the function spin passes the limit"));
  CHECK_THAT(error_in("swing(1 + time)"), StartsWith("error[limit_exceeded]"));  // Each pass branches anew.
  CHECK_THAT(error_in("sink(1)"), StartsWith("error[limit_exceeded]") &&
                                      ContainsSubstring(": the function sink passes the limit"));
  CHECK(Run(functions + "model M Real x = if time < 2 then 7 else spin(1 + time); end M;")("x", 1) == 7);
}

TEST_CASE("An assertion in a function holds where the call is reached") {
  const std::string checked = R"(
    function checked input Real u; output Real y; algorithm assert(u < 0.5, "too large"); y := u; end checked;)";
  CHECK_THAT(error_of([&] { Run(checked + "model M Real x = checked(time); end M;"); }),
             ContainsSubstring("line 2 fails at time 0.5") && ContainsSubstring("too large"));
  CHECK(Run(checked + "model M Real x = if time < 0.4 then checked(time) else 3; end M;")("x", 1) == 3);
  CHECK_THAT(
      error_of([&] { Run(bisection + "model M parameter Real r = root(function excess(c = -1)); end M;"); }),
      ContainsSubstring("no root between 0 and 10"));
  CHECK_THAT(
      error_of([&] {
        Run("model M parameter Real v[2, 2] = [1, 2; 3, 4]; Real x = v[integer(3*time) + 1, 2]; end M;");
      }),
      ContainsSubstring("a subscript of 'v' is outside") && ContainsSubstring("time 0.666"));
}

TEST_CASE("Records have defaults, modifiers, arrays and constructors") {
  const Run run(R"(
    record Inner parameter Integer n = 2; Real v[n] = fill(time, n); end Inner;
    record Pair Real a; Real b = 2*a; end Pair;
    function swapped input Pair p; output Pair q; algorithm q.a := p.b; q.b := p.a; end swapped;
    model M
      Inner part(n = 3);
      Pair p(a = time), q[2] = {Pair(1), swapped(Pair(b = 3, a = time))}, r = if time < 0.5 then p else q[2];
      Real total = sum(part.v) + sum(q.a) + swapped(p).a;
    end M;)");
  CHECK_THAT(run("p.b", 1), WithinAbs(2, 1e-12));
  CHECK_THAT(run("q[2].b + q[1].b", 1), WithinAbs(3, 1e-12));
  CHECK_THAT(run("r.a", 0.25) + run("r.a", 0.75), WithinAbs(3.25, 1e-12));
  CHECK_THAT(run("total", 1), WithinAbs(9, 1e-12));
}

TEST_CASE("An export may name arrays and records of which only the parts are declared") {
  const Run run(R"(//! base 0.1.0
    package 'P'
      function 'C.\'constructor\'.fromReal' input Real 're'; input Real 'im' = 0.0; output 'C' 'result'; algorithm
      end 'C.\'constructor\'.fromReal';
      function 'f' input 'C'[:] 'u'; input 'Frame' 'R'; output Real[2] 'y';
      algorithm
        'y' := 'R'.'w'*'u[1]'.'re';
        for 'k' in 1:size('u', 1) loop 'y'[1] := 'y'[1] + 'u['k']'.'im'; end for;
      end 'f';
      function 'pair' input Real 'x'; output Real 'a' = 'x', 'b' = 2*'x', 'c' = 3*'x'; end 'pair';
      record 'C' Real 're'; Real 'im'; end 'C';
      record 'Frame' Real[2] 'w'; Real[0] 'none'; end 'Frame';
      model 'P'
        parameter Real 'body.R.w[1]' = 2.0; parameter Real 'body.R.w[2]' = 3.0;
        parameter Real 'z[1].re' = 5.0; parameter Real 'z[1].im' = 7.0;
        Real 'x' = ('f'('z', 'body.R'))[1];
        Real 'y' = ('f'({'C.\'constructor\'.fromReal'(4.0)}, 'body.R'))[2];
        Real 'c';
      equation
        (, , 'c') = 'pair'(time);
      end 'P';
    end 'P';)");
  CHECK(run("x", 1) == 17);
  CHECK(run("y", 1) == 12);
  CHECK_THAT(run("c", 1), WithinAbs(3, 1e-12));
}

TEST_CASE("An algorithm of the model runs in its order, with when statements, loops and pre") {
  const Run run(R"(
    model M
      Integer n = integer(10.5*time), c(start = 0, fixed = true), d(start = 0, fixed = true);
      Real a, b, x(start = 0, fixed = true);
      discrete Real last(start = -1, fixed = true);
    equation der(x) = 1;
    algorithm
      a := 0;
      for i in 1:n loop a := a + i*time; if i > 5 then break; end if; end for;
      b := if n > 1 then 1 else 0;
      when x > 0.3 then c := c + 1; reinit(x, 0); end when;
      when x > 0.3 then c := c + 10; d := c; elsewhen time > 0.95 then d := d + 100; end when;
      when terminal() then last := a; end when;
    end M;)");
  CHECK_THAT(run("a", 0.5), WithinAbs(15 * 0.5, 1e-9));
  CHECK(run("c", 0.5) == 11);
  CHECK(run("d", 1) == 133);
  CHECK_THAT(run("x", 1), WithinAbs(0.1, 1e-9));
  CHECK(run("last", 0.99) == -1);
  CHECK_THAT(run("last", 1), WithinAbs(21, 1e-9));
}

TEST_CASE("A Stepper has no stop, and so is never terminal") {
  const System<double> dae = parse_model("model M Real x = if terminal() then 1 else 0; end M;").system;
  Stepper<double> plant(dae, 0.0);
  plant.advance_to(100.0);
  CHECK(plant(*dae.find("x")) == 0);
  CHECK(solve(dae, 0.0, -2.0)(*dae.find("x"), -1.0) == 0);
  CHECK(solve(dae, 0.0, -2.0)(*dae.find("x"), -2.0) == 1);
}

TEST_CASE("Strings decide the form of a model") {
  const Run run(R"(
    function part input String s; input Integer a, b; output String r; external "C" r = ModelicaStrings_substring(s, a, b); end part;
    function length input String s; output Integer n; external "C" n = ModelicaStrings_length(s); end length;
    model M
      type Group = enumeration(Dy, Yz);
      parameter Group g = Group.Yz;
      parameter String code = String(g) + "11";
      Real x = if part(code, 2, 3) == "z1" and code > "A" then length(code) else 0;
    end M;)");
  CHECK(run("x", 0) == 4);
  CHECK_THAT(error_of([] {
               Run(R"(model M Real x = if (if time > 0.5 then "a" else "b") == "a" then 1 else 0; end M;)");
             }),
             ContainsSubstring("a string that varies is not supported"));
}

TEST_CASE("An external function is bound by the program, or refused by name") {
  const std::string text = R"(
    function density input Real state[2]; output Real rho; external "C" rho = gas_density(state) annotation(Library = "gas"); end density;
    function twice input Real u; output Real y = u; algorithm while y < 4 loop y := density({2*y, 1}); end while; end twice;
    model M Real p; Real z = twice(1.5 + time/4); equation density({p, 300}) = 1 + time; end M;)";
  CHECK_THAT(error_of([&] { parse_model(text); }),
             StartsWith("error[unsupported]") && ContainsSubstring("gas_density"));
  const Function<double> density("gas_density", 2, [](std::span<const double> a) { return a[0] / a[1]; });
  const System<double> dae = parse_model<double>(text, "m.mo", {}, {density}).system;
  const Solution<double> solution = solve(dae, 0.0, 1.0);
  CHECK_THAT(solution(*dae.find("p"), 1.0), WithinRel(600, 1e-7));
  CHECK_THAT(solution(der(*dae.find("z")), 0.5), WithinRel(1, 1e-7));
  CHECK_THAT(
      error_of([] {
        parse_model(
            R"(function print input String s, file; external "C" ModelicaInternal_print(s, file); end print;
                              model M equation print("a", "out.txt"); end M;)");
      }),
      ContainsSubstring("ModelicaInternal_print is not supported"));
}

TEST_CASE("LAPACK's solution of linear equations is built in") {
  const Run run(R"(
    function linear input Real A[:, size(A, 1)], b[size(A, 1)]; output Real x[size(A, 1)] = b; output Integer info;
    protected Integer n = size(A, 1), pivots[size(A, 1)]; Real work[size(A, 1), size(A, 1)] = A;
    external "FORTRAN 77" dgesv(n, 1, work, n, pivots, x, n, info); end linear;
    model M parameter Real A[3, 3] = [0, 2, 1; 1, 1, 1; 4, 0, -1]; Real x[3] = linear(A, A*{1, time, 3}); end M;)");
  CHECK_THAT(run("x[1] + 10*x[2] + 100*x[3]", 0.5), WithinAbs(306, 1e-9));
}

TEST_CASE("A function of the text may have the name of a built-in one") {
  CHECK(Run("function erf input Real x; output Real y = 7; end erf; model M Real x = erf(time); end M;")(
            "x", 1) == 7);
}

TEST_CASE("Mistakes in functions are named") {
  for (const auto& [body, message] : std::map<std::string, std::string>{
           {"algorithm u := 1;", "this cannot be assigned"},
           {"algorithm y := time;", "a function cannot read 'time'"},
           {"algorithm y := der(u);", "'der' cannot stand in a function"},
           {"algorithm y := x;", "pass 'x' as an input"},
           {"", "'y' of f is used, but has not been assigned"},
           {"input Real v;", "this call of f lacks the argument 'v'"},
           {"protected Real a = b, b = a;", "is defined by itself"},
           {"algorithm y := f(1, 2);", "f takes at most 1 argument, not 2"},
           {"algorithm y := f(w = 2);", "f has no input 'w'"},
           {"algorithm break;", "this 'break' is in no loop"},
           {"algorithm when u > 0 then y := 1; end when;", "a 'when' cannot stand in a function"},
           {"equation y = u;", "a function has an 'algorithm'"}}) {
    CAPTURE(body);
    CHECK_THAT(error_of([&body = body] {
                 parse_model("function f input Real u; output Real y; " + body +
                             " end f; model M Real x = f(time); end M;");
               }),
               StartsWith("error[parse]") && ContainsSubstring(message));
  }
  CHECK_THAT(error_of([] {
               parse_model(R"(
    class Box extends ExternalObject;
      function constructor input Real t[:, :]; output Box box;
      external "C" box = ModelicaStandardTables_CombiTable2D_init3("NoName", "NoName", box.a, 2, 2, 1, 1, false, ",", 0);
      end constructor;
    end Box;
    function on input Box box; output Real y; external "C" y = ModelicaStandardTables_CombiTable2D_getValue(box, 1, 1); end on;
    model M parameter Box box = Box([0, 1; 1, 2]); Real x = on(box); end M;)");
             }),
             ContainsSubstring("has no field 'a'"));
}

TEST_CASE("Text that breaks a rule on types opens with a warning") {
  const auto warnings = [](const std::string& body) {
    return parse_model("model M " + body + " end M;").warnings;
  };
  CHECK_THAT(warnings("Integer n; parameter Real p = 0.5; equation n = 3*p;").at(0),
             ContainsSubstring("'n' equals a Real"));
  CHECK_THAT(warnings("Real x = time, y; equation y = pre(x);").at(0),
             ContainsSubstring("'x' is continuous"));
  CHECK(warnings("Real x = time, y; equation when x > 1 then y = pre(x); end when;").empty());
}

TEST_CASE("Rules of the specification on names, arrays and starts") {
  const Run run(R"(//! base 0.1.0
    package P model P
      type Phase = enumeration(gas, liquid);
      parameter Real rho[Phase] = {1, 1000}, 'i' = 5, k, none[0] = zeros(0), A[2, 2] = {{1, 2}, {3, 4}};
      Real u = 1, 'u' = 2, low(min = 5, fixed = true), a, b, g[2];
      Real y[:] = {sum('i' + i for i in 1:2), rho[Phase.liquid], max(1, max(none)), sum(A^2), u + 10*'u'} + zeros(5);
      Real s = sum(skew({1, 2, 3})*{1, 0, 0}) + sum(outerProduct({1, 2}, {3, 4})) + sum(symmetric(A));
      parameter equation guess(a) = prioritize(2, 5);
      parameter equation guess(b) = prioritize(10, 1);
    initial equation
      k = 2;
      for j in 1:2 loop guess(g[j]) = j; end for;
      g = guess(g);
    equation
      der(low) = k; der(a) = 0; b = 2*a; der(g) = {0, 0};
    end P; end P;)");
  const std::array expected{13, 1000, 1, 54, 21};
  for (int k = 0; k < 5; ++k) CHECK(run("y[" + std::to_string(k + 1) + "]", 0) == expected[k]);
  CHECK(run("s", 0) == 1 + 21 + 9);
  CHECK_THAT(run("low", 1), WithinAbs(7, 1e-9));
  CHECK_THAT(run("a", 1), WithinAbs(5, 1e-12));
  CHECK(run("g[2]", 0) == 2);
}
