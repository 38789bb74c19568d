#include <amenable/simplify/aliases.hpp>
#include <cmath>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

TEST_CASE("Aliases and constants leave the equations and stay in the solution") {
  const System<double> dae = models::system(R"(
    parameter Real p = 2;
    Real a, b, c(start = 1, fixed = true), ground, gain, drop;
  equation
    drop = a - ground; a + b = 0; 0 = c + b; der(drop) = gain*b; gain = p + ground + 1; ground = 0;)");
  const System<double> own = dae.detached();
  CHECK(detail::AliasRemoval<double>(own).simplify().system.equations().size() == 1);
  const auto solution = solve(dae, 0, 1, models::within(1e-10));
  for (const auto& [text, factor] : std::vector<std::pair<std::string, double>>{
           {"a", 1}, {"b", -1}, {"drop", 1}, {"der(der(b))", -9}, {"der(gain)", 0}}) {
    CAPTURE(text);
    const double f = factor;
    CHECK(models::error_of(solution, parse_expression(dae, text),
                           [&](double t) { return f * std::exp(-3 * t); }) < 1e-9);
  }
  CHECK(solution(*dae.find("gain"), 0.5) == 3);
  CHECK_THAT(solution(parse_expression(dae, "integral(gain*b, s)"), 1), WithinAbs(std::exp(-3.0) - 1, 1e-9));
}

TEST_CASE("An alias passes on its guess and its bounds, and is named in messages") {
  const auto start = [](const std::string& attributes) {
    const System<double> dae =
        models::system("Real x, y(" + attributes + "); equation x = -y; x^2 = 4 + time;");
    return solve(dae, 0, 1)(*dae.find("y"), 0);
  };
  CHECK(start("start = 1") == 2);
  CHECK(start("start = -1") == -2);
  CHECK(start("min = 0") == 2);
  CHECK(start("max = 0") == -2);
  CHECK(start("start = 1, max = -1, min = -3") == -2);
  const System<double> outside = models::system("Real x(min = 5); equation x^2 = 4 + time;");
  CHECK_THAT(solve(outside, 0, 1).warnings().at(0), StartsWith("x starts at 2, beyond its bound 5"));
  CHECK_THAT(
      expressions::error_of([] { solve(models::system("Real a, b, c; equation a = b; b = c;"), 0, 1); }),
      ContainsSubstring("2 equations and 3 unknowns") && ContainsSubstring("a, b and c"));
}
