#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cli/sandbox.hpp"
#include "support/catch.hpp"

namespace {

/// x = (k[1] u / k[2]) (1 − exp(−k[2] t)) + x(0) exp(−k[2] t), with k = {3, 2}.
struct Fitting : cli::Sandbox {
  Fitting() {
    write("m.mo",
          "model M parameter Real k[2](each min = 0) = {1, 1}, 'a\"b'(max = 2) = 1; input Real u;"
          "Real x(start = 0, fixed = true), y; equation der(x) = k[1]*u - k[2]*x; y = 'a\"b'*x; end M;");
    table("a.csv", 1, 0);
    table("b.csv", 2, 5);
  }

  void table(const std::string& name, double input, double first) const {
    using amenable::detail::format_number;
    std::string text = "time,u,x,y\n";
    for (int row = 0; row <= 10; ++row) {
      const double t = row / 5.0, x = 1.5 * input + (first - 1.5 * input) * std::exp(-2 * t);
      text += format_number(t) + "," + format_number(input) + "," + format_number(x) + "," +
              (row % 2 == 0 ? "" : format_number(3 * x)) + "\n";
    }
    write(name, text);
  }
};

/// The text of a value in one of the objects.
std::string member(const cli::Outcome& outcome, const std::string& object, const std::string& key) {
  INFO(outcome.out << outcome.err);
  const std::size_t place = outcome.out.find('"' + key + "\":", outcome.out.find('"' + object + '"'));
  REQUIRE(place != std::string::npos);
  const std::size_t begin = place + key.size() + 3;
  return outcome.out.substr(begin, outcome.out.find_first_of(",}", begin) - begin);
}

double estimate(const cli::Outcome& outcome, const std::string& name) {
  return std::stod(member(outcome, "estimates", name));
}

}  // namespace

TEST_CASE_METHOD(Fitting, "The driver fits arrays, and takes names in one option or in several") {
  const std::string words = "fit m.mo --data a.csv --weight y=0 --json --estimate ";
  const cli::Outcome outcome = run(words + "k x");
  CHECK(outcome.status == 0);
  CHECK_THAT(estimate(outcome, "k[1]"), WithinRel(3, 1e-5));
  CHECK_THAT(estimate(outcome, "k[2]"), WithinRel(2, 1e-5));
  CHECK_THAT(estimate(outcome, "x"), WithinAbs(0, 1e-5));
  CHECK(std::stod(member(outcome, "standard_errors", "k[1]")) < 1e-5);
  CHECK(run(words + "'k[1]' --estimate 'k[2]' x").out == outcome.out);
}

TEST_CASE_METHOD(Fitting, "The driver fits in the wider scalars") {
  const std::string scalar = GENERATE("long-double", "digits50");
  write("m.mo", "model M parameter Real k = 1; Real x; equation x = 3*k*time; end M;");
  write("a.csv", "time,x\n1,1\n2,2\n");
  const cli::Outcome outcome = run("fit m.mo --data a.csv --estimate k --json --scalar " + scalar);
  CHECK_THAT(member(outcome, "estimates", "k"),
             StartsWith("0." + std::string(scalar == "digits50" ? 45 : 18, '3')));
}

TEST_CASE_METHOD(Fitting, "The driver gives each experiment its own settings and estimates") {
  const std::string words = "fit m.mo --data a.csv --data b.csv --weight y=0 --json --estimate k ";
  CHECK_THAT(estimate(run(words + "--set-in b.csv:x=5"), "k[2]"), WithinRel(2, 1e-5));
  CHECK_THAT(estimate(run(words + "b.csv:x"), "b.csv:x"), WithinRel(5, 1e-5));
}

TEST_CASE_METHOD(Fitting, "The driver takes bounds from the model, or from the command line") {
  const std::string words = "fit m.mo --data a.csv --set 'k={3,2}' --estimate 'a\"b' --json";
  const cli::Outcome held = run(words);
  CHECK(estimate(held, "a\\\"b") == 2);
  CHECK(member(held, "standard_errors", "a\\\"b") == "null");
  CHECK_THAT(held.out, ContainsSubstring(R"("at_bounds": ["a\"b"])"));
  CHECK_THAT(estimate(run(words + " --bound 'a\"b=:10'"), "a\\\"b"), WithinRel(3, 1e-5));
}

TEST_CASE_METHOD(Fitting, "The driver fails if the fit does not converge, and warns of what is left open") {
  const cli::Outcome unfinished = run("fit m.mo --data a.csv --estimate k --max-trials 2 --json");
  CHECK(unfinished.status == 1);
  CHECK_THAT(unfinished.out, ContainsSubstring("\"converged\": false"));
  CHECK_THAT(unfinished.err, StartsWith("error[limit_exceeded]: the fit has not converged"));
  const cli::Outcome open = run("fit m.mo --data a.csv --estimate k 'a\"b' --weight x=0 --bound 'a\"b=:10'");
  CHECK(open.status == 0);
  CHECK_THAT(open.out, ContainsSubstring("not determined"));
  CHECK_THAT(open.err, ContainsSubstring("the data do not determine k[1] and a\"b separately"));
}

TEST_CASE_METHOD(Fitting, "The driver refuses a wrong request for a fit") {
  for (const auto& [words, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "--estimate is required"},
           {"--estimate kk", "kk"},
           {"--estimate k --data a.csv", "a.csv is given twice"},
           {"--estimate k --data none.csv", "error[io]"},
           {"--estimate k --bound k=1", "not of the form NAME=MIN:MAX"},
           {"--estimate k --bound x=0:1", "x is not estimated"},
           {"--estimate k --weight z=1", "no measurements of z"},
           {"--estimate k --weight x=-1", "negative"},
           {"--estimate k --set-in x=1", "does not begin with a file of --data"},
           {"--estimate k --set-in a.csv:y=1", "the start of y is not fixed"},
           {"--estimate k --set-in a.csv:k=1", "k[1] is estimated for all tables"},
           {"--estimate k -o a.csv", "would overwrite a table of data"}}) {
    const cli::Outcome outcome = run("fit m.mo --data a.csv " + words);
    CAPTURE(words);
    CHECK(outcome.status > 0);
    CHECK_THAT(outcome.err, ContainsSubstring(message));
  }
}
