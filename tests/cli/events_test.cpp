// The driver on models with events, arrays, tables and an experiment.

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

using cli::Outcome;
using cli::Sandbox;
using Numbers = std::vector<double>;
using std::numbers::pi;

const std::string tight = " --rtol 1e-10 --atol 1e-10";

std::string solve_example(const std::string& name) {
  return "solve \"" AMENABLE_SOURCE_DIR "/examples/models/" + name + ".mo\"";
}

}  // namespace

TEST_CASE_METHOD(Sandbox, "The driver lists events, and ends its rows where the model terminates") {
  const Outcome outcome = run(solve_example("bouncing_ball") + " --events" + tight);
  REQUIRE(outcome.status == 0);
  const double fall = std::sqrt(2 / 9.81), tenth = fall * (1 + 2 * 0.8 * (1 - std::pow(0.8, 9)) / 0.2);
  const Numbers times = outcome.column(0);
  CHECK_THAT(times.back(), WithinAbs(tenth, 1e-8));
  CHECK(times.size() == static_cast<std::size_t>(tenth / 0.01) + 2);
  CHECK(outcome.column(3).back() == 10);
  CHECK_THAT(outcome.err,
             StartsWith("event at time 0.45152364") && EndsWith(": the ball has bounced ten times\n"));
  CHECK_THAT(run(solve_example("bouncing_ball") + " --max-events 3").err,
             StartsWith("error[limit_exceeded]"));
}

TEST_CASE_METHOD(Sandbox, "The rectifier's capacitor discharges through its load while the diode is off") {
  const Numbers v = run(solve_example("rectifier") + " --at 0.01,0.02 --output v" + tight).column(1);
  REQUIRE(v.size() == 2);
  CHECK(v[0] > 5);
  CHECK_THAT(v[1] / v[0], WithinRel(std::exp(-0.1), 1e-8));
}

TEST_CASE_METHOD(Sandbox, "A setting resizes the rod") {
  const Outcome outcome = run(solve_example("rod") + " --set n=3 --at 0.1" + tight);
  CHECK(outcome.header() == "time,T[1],T[2],T[3],heat");
  CHECK_THAT(outcome.column(2).at(0), WithinRel(std::exp(-0.1 * 64 * std::pow(std::sin(pi / 8), 2)), 1e-8));
}

TEST_CASE_METHOD(Sandbox, "The experiment gives the driver its rows and its tolerances") {
  write("m.mo", R"(model M Real x(start = 1, fixed = true); equation der(x) = -x*x;
                   annotation(experiment(StopTime = 0.3, Interval = 0.1, Tolerance = 1e-11)); end M;)");
  CHECK(run("solve m.mo").column(0).size() == 4);
  CHECK(run("solve m.mo --stop -0.25").column(0) == Numbers{0, -0.1, -0.2, -0.25});
  CHECK(run("solve m.mo --points 2").column(0) == Numbers{0, 0.3});
  CHECK(run("solve m.mo --at 9").out == run("solve m.mo --at 9 --rtol 1e-11 --atol 1e-11").out);
  CHECK(run("solve m.mo --at 9").out != run("solve m.mo --at 9 --rtol 1e-3 --atol 1e-3").out);
  CHECK_THAT(run("solve m.mo --stop 1e12").err, StartsWith("error[limit_exceeded]"));
}

TEST_CASE_METHOD(Sandbox, "The driver takes inputs from tables") {
  write("m.mo", R"(model M input Real u; input Boolean on; Real x(start = 0, fixed = true);
                   equation der(x) = if on then u else 0; end M;)");
  write("u.csv", "time,u\n0,0\n1,1\n2,8\n3,27\n4,64\n");
  write("on.csv", "time;on\n0;true\n3;false\n4;false\n");
  const std::string command = "solve m.mo --input u.csv --input on.csv --at 4" + tight;
  CHECK_THAT(run(command).column(1).at(0), WithinRel(81.0 / 4, 1e-8));
  CHECK_THAT(run(command + " --interpolation linear").column(1).at(0), WithinRel(22.5, 1e-8));
  CHECK_THAT(run(command + " --interpolation hold").column(1).at(0), WithinRel(9, 1e-8));
  for (const char* mistake : {" --interpolation 2", " --input u.csv", " -o u.csv"})
    CHECK(run(command + mistake).status == 2);
  CHECK_THAT(run("solve m.mo --input u.csv").err,
             StartsWith("error[unspecified]") && ContainsSubstring(" on"));
  CHECK_THAT(run(command + " --stop 5").err, StartsWith("error[") && ContainsSubstring("table"));
}
