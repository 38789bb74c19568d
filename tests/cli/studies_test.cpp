#include <cmath>
#include <string>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

/// A source charges a capacitor directly, and another through a lag.
struct Circuit : cli::Sandbox {
  Circuit() {
    write("m.mo",
          "model M parameter Real k[2] = {2, 4}, 'a\"b' = 0; input Real u; Real x(start = 0, fixed = true), "
          "v, i;"
          " equation v = u + 'a\"b'*sin(time); i = 3*der(v); der(x) = k[2]*v - k[1]*x; end M;");
  }
};

std::string compact(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n'; });
  return text;
}

double number_after(const cli::Outcome& outcome, const std::string& key) {
  INFO(outcome.out << outcome.err);
  const std::size_t place = outcome.out.find(key);
  REQUIRE(place != std::string::npos);
  return std::stod(outcome.out.substr(place + key.size()));
}

}  // namespace

TEST_CASE_METHOD(Circuit, "steady prints one row, and the stability") {
  const std::string scalar = GENERATE("double", "long-double", "digits50");
  const cli::Outcome outcome = run("steady m.mo --hold u=1.5 --scalar " + scalar);
  CHECK(outcome.out == "time,x,v,i\n0,3,1.5,0\n");
  CHECK_THAT(outcome.err, EndsWith("the steady state is stable; its least stable eigenvalue is -2\n"));
  CHECK_THAT(compact(run("steady m.mo --hold u=1 --json --output x").out),
             StartsWith(R"({"values":{"x":2},"stability":"stable","eigenvalues":[[-2,0]])"));
}

TEST_CASE_METHOD(Circuit, "steady with a period prints the rows of one cycle") {
  const std::string scalar = GENERATE("double", "digits50");
  const cli::Outcome outcome = run(
      "steady m.mo --hold u=0 --set \"'a\\\"b'=1\" --period 6.283185307179586 --points 5 --scalar " + scalar);
  INFO(outcome.err);
  const std::vector<double> times = outcome.column(0), values = outcome.column(1);
  REQUIRE(times.size() == 5);
  CHECK(times[4] == 6.283185307179586);
  for (std::size_t k = 0; k < 5; ++k)
    CHECK_THAT(values[k], WithinAbs(0.8 * (2 * std::sin(times[k]) - std::cos(times[k])), 1e-7));
  CHECK_THAT(outcome.err, StartsWith("the cycle is stable, and took 3 periods"));
}

TEST_CASE_METHOD(Circuit, "linearize gives the matrices, and the terms in derivatives") {
  const std::string where = GENERATE("", " --steady", " --at 2");
  const cli::Outcome outcome = run("linearize m.mo --by u --output x i --json" + where);
  CHECK_THAT(
      compact(outcome.out),
      StartsWith(
          R"({"states":["x"],"inputs":["u"],"outputs":["x","i"],"A":[[-2]],"B":[[4]],"C":[[1],[0]],)"
          R"("D":[[0],[0]],"B_derivatives":[[[0]]],"D_derivatives":[[[0],[3]]],"eigenvalues":[[-2,0]])"));
  CHECK_THAT(outcome.err, ContainsSubstring("the input u has no value, so it is held at 0") &&
                              ContainsSubstring("i depends on der(u)"));
  CHECK_THAT(run("linearize m.mo --hold u=1 --steady --by k --output x --state 2*x").out,
             ContainsSubstring("B         k[1]  k[2]\nder(2*x)  -4    2\n"));
}

TEST_CASE_METHOD(Circuit, "gradient gives a derivative for each element of an array") {
  const std::string scalar = GENERATE("double", "long-double", "digits50");
  const cli::Outcome outcome = run("gradient m.mo --hold u=1 --cost x --by k x --json --scalar " + scalar);
  const double decay = std::exp(-2);
  CHECK_THAT(number_after(outcome, "\"cost\":"), WithinRel(2 * (1 - decay), 1e-6));
  CHECK_THAT(number_after(outcome, "\"k[1]\":"), WithinRel(3 * decay - 1, 1e-6));
  CHECK_THAT(number_after(outcome, "\"k[2]\":"), WithinRel((1 - decay) / 2, 1e-6));
  CHECK_THAT(number_after(outcome, "\"x\":"), WithinRel(decay, 1e-6));
  CHECK_THAT(number_after(run("gradient m.mo --hold u=1 --cost \"integral(x, s)\" --at 1,2 --by x"), "\nx "),
             WithinRel(1 - (decay + decay * decay) / 2, 1e-6));
}

TEST_CASE_METHOD(Circuit, "Mistakes in the words of these commands are named") {
  const auto refusal = [&](const std::string& words, int status, const std::string& text) {
    const cli::Outcome outcome = run(words);
    CHECK(outcome.status == status);
    CHECK(outcome.out.empty());
    CHECK_THAT(outcome.err, ContainsSubstring(text));
  };
  refusal("steady m.mo", 1, "there is no value for the input u");
  refusal("steady m.mo --hold x=1", 2, "x is not an input");
  refusal("steady m.mo --hold u=1 --points 3", 2, "--period");
  refusal("steady m.mo --hold u=1 --period 0", 1, "must be positive");
  refusal("steady m.mo --hold u=1 --set k[1]=0", 1, "x keeps drifting");
  refusal("linearize m.mo --by u --steady --at 1", 2, "excludes");
  refusal("linearize m.mo --by u --state x v", 1, "has 1 state at time 0, such as x, and not 2");
  refusal("gradient m.mo --hold u=1 --cost x --by u", 1, "u cannot be varied");
  refusal("gradient m.mo --hold u=1 --by k", 2, "--cost is required");
}
