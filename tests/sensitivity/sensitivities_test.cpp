#include <cmath>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using std::cos, std::exp, std::sin, std::sqrt;

namespace {

Solution<double> sensitive(const System<double>& dae, const std::vector<std::string>& names, double stop,
                           double tolerance = 1e-9) {
  Options<double> options = models::within(tolerance);
  for (const std::string& name : names) options.sensitivities.push_back(parse_expression(dae, name));
  return solve(dae, 0, stop, options);
}

struct Sensitivity {
  std::string name, model, output, by;
  double stop;
  double (*truth)(double);
};

// clang-format off
const std::string decay = "parameter Real k = 2, r = k^2; Real x(start = 3, fixed = true); equation der(x) = -r*x;";
const std::string ball = "parameter Real g = 2, e = 0.5; Real h(start = 1, fixed = true), v(start = 0, fixed = true);"
                         " equation der(h) = v; der(v) = -g; when h < 0 then reinit(v, -e*pre(v)); end when;";
const std::string clutch = "parameter Real J = 3, t1 = 1; Real a(start = 2, fixed = true), b(start = 0, fixed = true), f;"
                           " equation der(a) = 1 - f; J*der(b) = f; 0 = if time > t1 then a - b else f;";
const std::vector<Sensitivity> closed_sensitivities{
  {"a bound parameter", decay, "x", "k", 1, [](double t) { return -12 * t * exp(-4 * t); }},
  {"a parameter with a binding", decay, "x", "r", 1, [](double t) { return -3 * t * exp(-4 * t); }},
  {"a start", decay, "x", "x", 1, [](double t) { return exp(-4 * t); }},
  {"an expression", decay, "k*der(der(x))", "k", 1, [](double t) { return (240 - 384 * t) * exp(-4 * t); }},
  {"a parameter of value 0", "parameter Real p = 0; Real x(start = 0, fixed = true); equation der(x) = p*sin(30*time);",
   "x", "p", 3, [](double t) { return (1 - cos(30 * t)) / 30; }},
  {"a stiff system", "parameter Real w = 2; Real x(start = 0, fixed = true);"
   " equation der(x) = w*cos(w*time) - 1e7*(x - sin(w*time));", "x", "w", 5, [](double t) { return t * cos(2 * t); }},
  {"aliases and constants", "parameter Real p = 2; Real x(start = 0, fixed = true), y, c; equation der(x) = c; y = -x; c = p^2;",
   "y + c", "p", 1, [](double t) { return 4 - 4 * t; }},
  {"index 4", "parameter Real w = 2; Real a, b, c, d; equation der(a) = b; der(b) = c; der(c) = d; a = sin(w*time);",
   "d", "w", 3, [](double t) { return -12 * cos(2 * t) + 8 * t * sin(2 * t); }},
  {"a singular mass matrix", "parameter Real p = 2; Real x(start = 1, fixed = true), y;"
   " equation der(x) + der(y) = -p*x; 3*der(x) + 3*der(y) = -6*y;", "x", "p", 3, [](double t) { return -t * exp(-t) / 4; }},
  {"a separable integral", "parameter Real w = 2; Real x; equation x = 1 - w^2*integral((time - s)*x, s);",
   "x", "w", 3, [](double t) { return -t * sin(2 * t); }},
  {"a bounce, by gravity", ball, "h", "g", 1.9, [](double t) { return t < 1 ? -t * t / 2 : (-2 * t * t + 3 * t) / 4; }},
  {"a bounce, by restitution", ball, "h", "e", 1.9, [](double t) { return t < 1 ? 0 : 2 * (t - 1); }},
  {"a bounce, by the start", ball, "v", "h", 1.9, [](double t) { return t < 1 ? 0 : 1.5; }},
  {"an impact, by the inertia", clutch, "b", "J", 1.9, [](double t) { return t < 1 ? 0 : -(2 + t) / 16; }},
  {"an impact, by its time", clutch, "a", "t1", 1.9, [](double) { return 0.0; }},
  {"a jump under noEvent", "parameter Real p = 1; Real x(start = 0, fixed = true);"
   " equation der(x) = noEvent(if x < p then 1 else 3);", "x", "p", 1.9, [](double t) { return t < 1 ? 0.0 : -2; }},
  {"a sampled value of 0", "parameter Real p = 0; Real x(start = 0, fixed = true); discrete Real d(start = 0, fixed = true);"
   " equation der(x) = d; when sample(1, 10) then d = p*time; end when;", "x + d", "p", 1.9,
   [](double t) { return t < 1 ? 0 : t; }},
  {"the period of a clock", "parameter Real T = 1; Real x(start = 0, fixed = true); Integer n(start = 0, fixed = true);"
   " equation der(x) = n; when sample(0, T) then n = pre(n) + 1; end when;", "x", "T", 2.9,
   [](double t) { return t < 1 ? 0.0 : t < 2 ? -1 : -3; }},
  {"a parameter from the initial equations", "parameter Real p = 4; parameter Real q(fixed = false, start = 1);"
   " Real x(start = 0, fixed = true); initial equation q^2 = p; equation der(x) = q;", "x + q", "p", 1,
   [](double t) { return (t + 1) / 4; }},
};
// clang-format on

}  // namespace

TEST_CASE("Sensitivities match closed forms") {
  for (const auto& [name, model, output, by, stop, truth] : closed_sensitivities) {
    const System<double> dae = models::system(model);
    for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
      INFO(name << " at " << tolerance);
      const Solution<double> solution = sensitive(dae, {by}, stop, tolerance);
      double worst = 0;
      for (int k = 0; k <= 32; ++k) {
        const double t = stop * k / 32;
        const double error =
            std::abs(solution.sensitivity(parse_expression(dae, output), parse_expression(dae, by), t) -
                     truth(t)) /
            (1 + std::abs(truth(t)));
        if (!(error <= worst)) worst = error;
      }
      CHECK(worst < 20 * tolerance);
      CHECK(solution.warnings().empty());
    }
  }
}

TEST_CASE_METHOD(cli::Sandbox, "Sensitivities agree with differences taken in 50 digits", "[slow]") {
  struct Case {
    std::string model, options;
    std::vector<std::pair<std::string, std::string>> values;
  };
  const std::string folder = AMENABLE_SOURCE_DIR "/examples/models/";
  write("repaired.mo", R"(model M parameter Real g = 9.81, L = 1;
    Real u(start = 0.3), v(start = 0.3), w(start = -1.1); initial equation u + v = 0.6; der(u + v) = 0;
    equation der(der(u + v)) + (u + v)*(w + u) = 0; der(der(v + w)) + (v + w)*(w + u) + g = 0;
    (u + v)^2 + (v + w)^2 = L^2; end M;)");
  write("rectifier.mo", R"(model M parameter Real R = 2, C = 0.5; Real u(start = 0, fixed = true), i, s;
    equation s = sin(3*time + 0.5) - u; i = if s > 0 then 4*s else 0; C*der(u) = i - u/R; end M;)");
  write("impact.mo", R"(model M parameter Real L = 1.2, m = 2;
    Real x(start = 0.5, fixed = true), y(start = 0, fixed = true), f; Boolean taut(start = false, fixed = true);
    equation m*der(der(x)) = -f*x; m*der(der(y)) = -f*y - 3; 0 = if pre(taut) then x^2 + y^2 - L^2 else f;
    when x^2 + y^2 > L^2 then taut = true; end when; end M;)");
  for (const auto& [model, options, values] :
       std::vector<Case>{{folder + "pendulum.mo", "", {{"g", "9.81"}, {"L", "1.1"}, {"x", "0.61"}}},
                         {"repaired.mo", "", {{"g", "9.81"}, {"L", "1.01"}}},
                         {"repaired.mo", " --regularize embedding", {{"L", "1.01"}}},
                         {"rectifier.mo", "", {{"R", "2.1"}}},
                         {"impact.mo", "", {{"L", "1.21"}, {"m", "2.1"}}}}) {
    for (const auto& [name, value] : values) {
      CAPTURE(model, options, name);
      const long double middle = std::stold(value), step = 1e-6L;
      std::ostringstream words, wide, own;
      words.precision(12);
      words << "sweep " << model << options << " --at 2.5 --vary " << name << '=';
      wide.precision(12);
      wide << words.str() << middle - step << ',' << middle + step
           << " --scalar digits50 --rtol 1e-18 --atol 1e-18";
      own << words.str() << value << " --rtol 1e-10 --atol 1e-10 --sensitivity " << name;
      const auto rows = cli::split(run(wide.str()).out, '\n');
      REQUIRE(rows.size() == 3);
      const auto below = cli::split(rows[1], ','), above = cli::split(rows[2], ',');
      const cli::Outcome outcome = run(own.str());
      REQUIRE(outcome.err.empty());
      for (std::size_t k = 3; k < below.size(); ++k) {
        const auto truth = static_cast<double>((std::stold(above[k]) - std::stold(below[k])) / (2 * step));
        CHECK_THAT(outcome.column(below.size() + k - 3).at(0),
                   WithinAbs(truth, 1e-8 * (1 + std::abs(truth))));
      }
    }
  }
}

TEST_CASE("Sensitivities stay on the linearized constraints over a long run") {
  const System<double> dae = models::system(models::pendulum);
  const Solution<double> solution = sensitive(dae, {"g", "x"}, 200, 1e-5);
  for (const double value : solution.sensitivities({parse_expression(dae, "x^2 + y^2")}, 200))
    CHECK(std::abs(value) < 1e-3);
}

TEST_CASE("A sensitivity that does not exist is refused with the reason") {
  for (const auto& [model, by, words] : std::vector<std::array<std::string, 3>>{
           {models::pendulum, "y", "not fixed"},
           {models::pendulum, "2*g", "neither a parameter"},
           {"parameter Real p = 0; Real x; equation p*der(x) + x = time;", "p", "degrees of freedom"},
           {"parameter Real p = 1; Real x(start = 1, fixed = true), y; equation der(x) = y; x = p*exp(time);",
            "p", "would violate"},
           {"parameter Real p = 0; Real x; equation der(x) = if time >= p then 1 else 0;", "p",
            "across the start time"},
           {"parameter Real p = 0; Real x; equation der(x) = sqrt(p);", "p", "no finite derivative"},
           {"parameter Real p = 1; Real x; equation der(x) = if time > p and time > 1 then 1 else 0;", "p",
            "change together"}}) {
    const System<double> dae = models::system(model);
    const std::string name = by;
    CHECK_THAT(expressions::error_of([&] { sensitive(dae, {name}, 2); }), ContainsSubstring(words));
  }
  const System<double> dae = models::system(models::pendulum);
  CHECK_THAT(expressions::error_of(
                 [&] { return sensitive(dae, {"g"}, 1).sensitivity(*dae.find("y"), *dae.find("x"), 1); }),
             ContainsSubstring("x was not among"));
}

TEST_CASE("A start that is not determined makes its sensitivities a matter of choice") {
  const System<double> dae = models::system(
      "parameter Real L = 2; Real x(start = 1), y(start = -1), f;"
      " equation der(der(x)) = -f*x; der(der(y)) = -f*y - 1; x^2 + y^2 = L^2;");
  const Solution<double> solution = sensitive(dae, {"L"}, 1);
  REQUIRE(solution.warnings().size() == 1);
  CHECK_THAT(solution.warnings()[0], ContainsSubstring("sensitivity by L depends on which guesses"));
}

TEST_CASE("Any number of sensitivities go through a step, alone or in groups") {
  // In each model, x = exp(−r t) with r = Σ j·p[j], until the rate doubles at x = 1/2 in the last.
  const auto [equations, has_event] =
      GENERATE(table<std::string, bool>({{"der(x) = -r*x; y = x;", false},
                                         {"der(x) = -r*x; der(der(y)) = v; y = x;", false},
                                         {"der(x) = -r*exp(-r*time); y = der(x);", false},
                                         {"der(x) = -r*y; y = 1 - r*integral(x, s);", false},
                                         {"der(x) = -r*y*x; y = if x > 0.5 then 1 else 2;", true}}));
  const int count = GENERATE(2, 4, 5, 7, 11);
  CAPTURE(equations, count);
  const bool has_v = equations.find("= v") != std::string::npos;
  const System<double> dae =
      parse_model(
          "model M parameter Real p[11] = fill(1/66, 11), r = sum(j*p[j] for j in 1:11);"
          "Real x(start = 1, fixed = true), y" +
          std::string(has_v ? ", v" : "") + "; equation " + equations + " end M;")
          .system;
  Options<double> options{.rtol = 1e-9, .atol = 1e-9, .separate_kernels = false};
  for (int j = 1; j <= count; ++j) options.sensitivities.push_back(*dae.find("p[" + std::to_string(j) + "]"));
  const Expr<double> x = *dae.find("x");
  const std::vector<double> slopes = solve(dae, 0, 2, options).sensitivities({x}, 1.5);
  const double by_rate = has_event ? -3 * 2 * std::exp(-3) : -1.5 * std::exp(-1.5);
  for (int j = 1; j <= count; ++j) CHECK_THAT(slopes.at(j - 1), WithinRel(j * by_rate, 1e-6));
}
