// The external functions of the Modelica Standard Library's tables.

#include <amenable/evaluate/guesses.hpp>
#include <amenable/modelica/read_model.hpp>

#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/generated/generate.hpp"
#include "support/interpolators.hpp"
#include "support/texts.hpp"

using namespace amenable;
using expressions::error_of;
using texts::Run;

namespace {

const std::string declarations = R"(
  class Line extends ExternalObject;
    function constructor
      input Real t[:, :]; input Integer smooth, outside; input String file = "NoName", name = "NoName"; output Line line;
    external "C" line = ModelicaStandardTables_CombiTable1D_init3(file, name, t, size(t, 1), size(t, 2), {2}, 1, smooth, outside, false, ";", 1);
    end constructor;
  end Line;
  function at input Line line; input Real u; output Real y; external "C" y = ModelicaStandardTables_CombiTable1D_getValue(line, 1, u); end at;
  class Sheet extends ExternalObject;
    function constructor input Real t[:, :]; input Integer smooth, outside; output Sheet sheet;
    external "C" sheet = ModelicaStandardTables_CombiTable2D_init3("NoName", "NoName", t, size(t, 1), size(t, 2), smooth, outside, false, ",", 0);
    end constructor;
  end Sheet;
  function on input Sheet sheet; input Real u, v; output Real y; external "C" y = ModelicaStandardTables_CombiTable2D_getValue(sheet, u, v); end on;
  class Schedule extends ExternalObject;
    function constructor input Real t[:, :]; input Integer smooth, outside; input Real start, shift; output Schedule schedule;
    external "C" schedule = ModelicaStandardTables_CombiTimeTable_init3("NoName", "NoName", t, size(t, 1), size(t, 2), start, {2}, 1, smooth, outside, shift, 1, false, ",", 0);
    end constructor;
  end Schedule;
  function next input Schedule s; input Real t; output Real y; external "C" y = ModelicaStandardTables_CombiTimeTable_nextTimeEvent(s, t); end next;
  function now input Schedule s; input Real t, a, b; output Real y; external "C" y = ModelicaStandardTables_CombiTimeTable_getValue(s, 1, t, a, b); end now;
)";

enum Smoothness { linear = 1, akima, held, fritsch_butland, steffen, modified_akima };
enum Extrapolation { hold = 1, go_on, periodic, refuse };

std::string rules(int smoothness, int extrapolation) {
  return ", " + std::to_string(smoothness) + ", " + std::to_string(extrapolation);
}

std::string matrix(const std::vector<double>& x, const std::vector<double>& y) {
  std::string text;
  for (std::size_t k = 0; k < x.size(); ++k)
    text += (k == 0 ? "[" : "; ") + detail::format_number(x[k]) + ", " + detail::format_number(y[k]);
  return text + "]";
}

/// An expression in `time` and a table t, without a run.
class LookUp {
 public:
  LookUp(const std::string& table, const std::string& expression)
      : system_(
            parse_model(declarations + "model M parameter " + table + "; Real y = " + expression + "; end M;")
                .system),
        point_(detail::guessed_point(system_, {})) {}

  double operator()(double time) {
    point_.time = {time};
    return -detail::evaluate(system_.graph(), system_.equations()[0].residual.id(), point_).value;
  }

 private:
  System<double> system_;
  detail::Point<double> point_;
};

LookUp line(const std::string& table, int smoothness, int extrapolation) {
  return {"Line t = Line(" + table + rules(smoothness, extrapolation) + ")", "at(t, time)"};
}

}  // namespace

TEST_CASE("Generated tables of the library agree with other implementations, small or large", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(6)));
  CAPTURE(seed);
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(0.1, 1);
  std::vector<double> x{-1}, y{0}, rising{0};
  for (auto rows = seed % 2 == 0 ? 8 + random() % 8 : 40 + random() % 40; x.size() < rows;) {
    x.push_back(x.back() + uniform(random));
    y.push_back(uniform(random) - 0.5);
    rising.push_back(rising.back() + std::pow(uniform(random), 6));
  }
  const boost::math::interpolators::makima<std::vector<double>> makima{std::vector(x), std::vector(y)};
  const boost::math::interpolators::pchip<std::vector<double>> pchip{std::vector(x), std::vector(y)};
  const std::string table = matrix(x, y);
  LookUp straight = line(table, linear, periodic), steps = line(table, held, hold),
         modified = line(table, modified_akima, go_on), butland = line(table, fritsch_butland, hold),
         monotone = line(matrix(x, rising), steffen, hold);
  for (std::size_t k = 0; k + 1 < x.size(); ++k) {
    const double share = uniform(random) * 0.9, u = x[k] + share * (x[k + 1] - x[k]);
    CHECK_THAT(straight(u - 2 * (x.back() - x[0])), WithinAbs(y[k] + share * (y[k + 1] - y[k]), 1e-11));
    CHECK(steps(u) == y[k]);
    CHECK((rising[k] <= monotone(u) && monotone(u) <= monotone(u + 0.01) &&
           monotone(u + 0.01) <= rising[k + 1]));
    // Boost has other rules for the ends.
    if (k < 2 || k + 3 >= x.size()) continue;
    CHECK_THAT(modified(u), WithinAbs(makima(u), 1e-12));
    CHECK_THAT(butland(u), WithinAbs(pchip(u), 1e-12));
  }
  CHECK(steps(x.back() + 1) == y.back());
  CHECK(butland(x[0] - 1) == y[0]);
}

TEST_CASE("Akima's spline follows a parabola, in one dimension and in two, and goes on along its tangent") {
  LookUp parabola = line("[0, 0; 1, 1; 2, 4; 3, 9; 4, 16]", akima, go_on);
  for (const double u : {0.3, 1.5, 3.9}) CHECK_THAT(parabola(u), WithinAbs(u * u, 1e-13));
  CHECK_THAT(parabola(5), WithinAbs(24, 1e-13));
  const int rows = GENERATE(4, 9);
  const std::string range = "0:" + std::to_string(rows);
  const auto sheet = [&](const std::string& entry, int smoothness, int extrapolation) {
    const std::string table = "[0, transpose([" + range + "]); " + range + ", {" + entry + " for j in " +
                              range + ", i in " + range + "}]";
    return LookUp("Sheet t = Sheet(" + table + rules(smoothness, extrapolation) + ")",
                  "on(t, time, 2*time - 1)");
  };
  LookUp curved = sheet("i*i*j + j*j", akima, hold), flat = sheet("i*j + 2*j", linear, go_on),
         steps = sheet("10*i + j", held, hold);
  for (const double u : {0.7, 1.2, 2.4}) {
    const double v = 2 * u - 1;
    CHECK_THAT(curved(u), WithinAbs(u * u * v + v * v, 1e-12));
    CHECK(steps(u) == 10 * std::floor(u) + std::floor(v));
  }
  for (const double u : {-1.0, 1.2, 20.0}) CHECK_THAT(flat(u), WithinAbs((u + 2) * (2 * u - 1), 1e-10));
}

TEST_CASE("No step passes a narrow peak in a large table") {
  const Run run(declarations + R"(
    model M
      parameter Line t = Line([0:0.005:1, {if k == 137 then 200 else 0 for k in 0:200}], 1, 1);
      Real x(start = 0, fixed = true);
    equation der(x) = at(t, time);
    end M;)",
                1, 1e-8);
  CHECK_THAT(run("x", 1), WithinAbs(1, 1e-6));
}

TEST_CASE("A time table jumps at repeated times, begins at its start, and repeats") {
  const auto run = [](const std::string& table, const std::string& scale) {
    return Run(declarations + "model M parameter Schedule s = Schedule(" + table +
                   "); parameter Real scale = " + scale + R"(;
      discrete Real event(start = 0, fixed = true);
      Real y = now(s, time/scale, event, pre(event)), x(start = 0, fixed = true);
    equation
      when {time >= pre(event)*scale, initial()} then event = next(s, time/scale); end when;
      der(x) = y;
    end M;)",
               10);
  };
  const Run saw = run("[0, 0; 1, 1; 1, 3; 2, 3]" + rules(linear, periodic) + ", 1.5, 0", "0.1");
  CHECK(saw("y", 0.1) == 0);
  CHECK_THAT(saw("y", 8.25), WithinAbs(0.5, 1e-9));
  CHECK_THAT(saw("x", 10), WithinAbs(0.1 * (1.5 + 49 * 3.5), 1e-8));
  const Run steps = run("[0, 1; 1, 2; 2, 4]" + rules(held, hold) + ", 0, 3", "1");
  CHECK_THAT(steps("x", 10), WithinAbs(4 + 2 + 5 * 4, 1e-9));
}

TEST_CASE("Tables are read from text and CSV files, and mistakes in them are named") {
  const cli::Sandbox sandbox;
  sandbox.write("t.txt",
                "#1\ndouble other(1,2)\n0 0\ndouble lift(3,2) # a comment\n0 -1\n1, 1e1\n2\t+4\nfloat "
                "last(1,2)\n0 0\n");
  sandbox.write("t.csv", "angle;lift\r\n0;-1\r\n\"1\"; 10;\r\n;\r\n2;4\r\n");
  sandbox.write("bad.csv", "angle;lift\n0;-1\n1;ten\n");
  const auto from = [&](const std::string& file, const std::string& name) {
    return LookUp("Line t = Line(zeros(0, 2), 1, 2, \"" + sandbox.path(file) + "\", \"" + name + "\")",
                  "at(t, time)")(1.5);
  };
  CHECK(from("t.txt", "lift") == 7);
  CHECK(from("t.csv", "") == 7);
  CHECK_THAT(error_of([&] { from("t.txt", "drag"); }), ContainsSubstring("has no table 'drag'"));
  CHECK_THAT(error_of([&] { from("bad.csv", ""); }),
             ContainsSubstring("line 3, column 3: expected a number"));
  sandbox.write("missing.csv", "angle;lift\n0;-1\n#N/A;10\n2;4\n");
  CHECK_THAT(error_of([&] { from("missing.csv", ""); }), ContainsSubstring("but found '#N/A'"));
  sandbox.write("gaps.csv", "angle;lift;drag\n0;;1\n2;4;\n");
  CHECK_THAT(error_of([&] { from("gaps.csv", ""); }),
             ContainsSubstring("line 2, column 3: expected a number"));
  sandbox.write("commas.txt", "#1\ndouble lift(2,2)\n0,0 1,5\n2,0 2,5\n");
  CHECK_THAT(error_of([&] { from("commas.txt", "lift"); }), ContainsSubstring("has 8 numbers, not 4"));
  CHECK_THAT(error_of([&] { from("none.txt", ""); }), ContainsSubstring("there is no table file"));
  CHECK_THAT(error_of([] { line("[0, 0; 2, 1; 1, 2]", linear, hold); }),
             ContainsSubstring("has 1 after 2; it must ascend"));
  CHECK_THAT(error_of([] {
               Run(declarations +
                   "model M parameter Line t = Line([0, 0; 0.5, 1], 1, 4); Real y = at(t, time); end M;");
             }),
             ContainsSubstring("outside its range") && ContainsSubstring("time 0.5"));
}
