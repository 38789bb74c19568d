#include <string>
#include <utility>
#include <vector>

#include "support/catch.hpp"

using namespace amenable;

namespace {

System<double> lag() {
  return parse_model(
             "model M input Real u; Real x(start = 0, fixed = true), y; equation der(x) = u; y = x; end M;")
      .system;
}

}  // namespace

TEST_CASE("A table of measurements may have gaps, repeated times, weights, inputs and expressions") {
  const System<double> dae = lag();
  const Experiment<double> read =
      parse_experiment(dae,
                       "A title\nTime [s];Y;x;weight(x);u;speed;xx\n"
                       "0;;1,5;2;3\n1;4;;;;7\n1;5;2;0\n2;;;;5;;9\n",
                       {{{"speed", der(*dae.find("x"))}}, {.degree = 1}}, "a.csv");
  REQUIRE(read.measured.size() == 3);
  CHECK(read.measured[0].name == "y");
  CHECK(read.measured[0].times == std::vector<double>{1, 1});
  CHECK(read.measured[0].values == std::vector<double>{4, 5});
  CHECK(read.measured[1].values == std::vector<double>{1.5, 2});
  CHECK(read.measured[1].weights == std::vector<double>{2, 0});
  CHECK_THAT(solve(read.system, 0, 2)(read.measured[2].output, 1), WithinRel(4, 1e-9));
  REQUIRE(read.warnings.size() == 1);
  CHECK_THAT(read.warnings[0], StartsWith("in a.csv, the column 'xx' is not used"));
}

TEST_CASE("A bad table of measurements is refused with its place") {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "expected a header that names the columns 'time' and 'x'"},
           {"time,z\n0,1", "no column is named as a variable; the model has x and y"},
           {"time,x\n", "has no measurement"},
           {"time,x\n0,\n1,", "has no measurement"},
           {"time,u\n0,1\n1,1", "has no measurement"},
           {"time,x\n0,1\n,2", "no value for the time"},
           {"time,x\n1,1\n0,2", "the times must ascend, but 0 follows 1"},
           {"time,x\n0,1\n1,nan", "'nan' is not a number"},
           {"time,x,x\n0,1,1", "both give x"},
           {"time,x,weight(y)\n0,1,1", "a column weight(y), but none that it could weigh"},
           {"time,x,weight(x)\n0,1,", "no value for weight(x)"},
           {"time,x,weight(x)\n0,1,-1", "a weight cannot be negative"},
           {"time,x,u\n0,1,1\n0,1,2", "the input u has two values at time 0"},
           {"time,x,u\n0,1,1\n1,1,", "1 value of the input u"}}) {
    CAPTURE(text);
    CHECK_THROWS_WITH(parse_experiment(lag(), text), ContainsSubstring(message));
  }
}

TEST_CASE("A model keeps the ranges of its parameters, and only warns of one that it cannot read") {
  const Model<double> model = parse_model(
      "model M parameter Real a(min = -0.1) = 1, b[2](max = {2*a, 3}) = {0, 0}, c(min = nothing) = 1; end "
      "M;");
  CHECK(model.parameter_ranges.at("a").min == -0.1);
  CHECK_FALSE(model.parameter_ranges.at("a").max);
  CHECK(model.parameter_ranges.at("b[1]").max == 2);
  CHECK_THAT(model.warnings.at(0), ContainsSubstring("nothing"));
}
