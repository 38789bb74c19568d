#include <cmath>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

double at_start(const std::string& model, const std::string& output) {
  const System<double> dae = models::system(model);
  return solve(dae, 0.0, 0.0)(parse_expression(dae, output), 0);
}

std::string refusal(const std::string& model, const Options<double>& options = {}) {
  return expressions::error_of([&] { solve(models::system(model), 0.0, 0.5, options); });
}

std::string on_circle(const std::string& declarations) {
  return "Real " + declarations + "; equation der(x) = -y;\n x^2 + y^2 = 1;";
}

}  // namespace

TEST_CASE("Fixed values hold exactly, and guesses pick the branch") {
  CHECK(at_start(on_circle("x(start = 0.6, fixed = true), y(start = 5)"), "x") == 0.6);
  CHECK_THAT(at_start(on_circle("x(start = 0.6, fixed = true), y(start = 5)"), "y"), WithinAbs(0.8, 1e-15));
  CHECK_THAT(at_start(on_circle("x(start = 0.6, fixed = true), y(start = -0.01)"), "y"),
             WithinAbs(-0.8, 1e-15));
  CHECK_THAT(at_start(on_circle("x(start = 0.6, fixed = true), y"), "y"), WithinAbs(0.8, 1e-15));
  CHECK_THAT(at_start(on_circle("x(start = 3), y(start = 3)"), "x"), WithinAbs(std::sqrt(0.5), 1e-15));
  CHECK_THAT(at_start(models::pendulum, "lambda"), WithinAbs(0.8 * 9.81, 1e-14));
}

TEST_CASE("The start is found from rough guesses") {
  const double forward = 0.025 * std::log(2e14 + 1);
  for (const std::string guess : {"-5", "0", "15", "400"}) {
    const std::string diode = "Real v(start = " + guess + "); equation 1e-14*(exp(v/0.025) - 1) = 2;";
    CHECK_THAT(at_start(diode, "v"), WithinRel(forward, 1e-14));
  }
  CHECK_THAT(at_start("Real x; equation log(x) = -20;", "x"), WithinRel(std::exp(-20), 1e-13));
  CHECK_THAT(at_start("Real x(start = -1); equation sqrt(x) = 3;", "x"), WithinRel(9, 1e-14));
  CHECK_THAT(at_start("Real x(start = 50); equation atan(x) = 1;", "x"), WithinRel(std::tan(1), 1e-14));
  CHECK_THAT(at_start("Real x; equation x^2 = 1e24;", "x"), WithinRel(1e12, 1e-14));
}

TEST_CASE("Initial equations may ask for any derivative, and may repeat each other") {
  const std::string steady = "Real x, y; initial equation der(x) = 0; der(y) = 0; equation ";
  CHECK_THAT(at_start(steady + "der(x) = 2 - x*y; der(y) = x - 2*y;", "x"), WithinAbs(2, 1e-14));
  CHECK_THAT(at_start(steady + "der(x) + der(y) = 6 - x - y; x = y;", "x"), WithinAbs(3, 1e-14));
  CHECK(at_start("Real x; initial equation der(der(x)) = 3; equation der(x) = -x;", "x") == 3);
  CHECK(at_start(on_circle("x(start = 0.6, fixed = true), y(start = 0.8, fixed = true)"), "y") == 0.8);
}

TEST_CASE("Fixed values that repeat a constraint may be rounded within the tolerance") {
  const std::string rounded =
      on_circle("x(start = 0.707106781, fixed = true), y(start = 0.707106781, fixed = true)");
  CHECK(at_start(rounded, "y") == 0.707106781);
  CHECK_THAT(refusal(rounded, models::within(1e-12)), StartsWith("error[inconsistent_initial_values]"));
}

TEST_CASE("A conflict names the demands that cause it, and no others") {
  const std::string message = refusal(
      "Real z(start = 7, fixed = true); Real x(start = 0.6, fixed = true), y(start = 0.6, fixed = true);"
      "equation der(z) = x; der(x) = -y;\n x^2 + y^2 = 1;");
  CHECK_THAT(
      message,
      StartsWith("error[inconsistent_initial_values]: no solution starts with x = 0.6 and y = 0.6 at"));
  CHECK_THAT(message, ContainsSubstring("equation 3 (line 3)"));
  CHECK_THAT(refusal("Real x, v(start = 0.5, fixed = true); equation x = 0.2*sin(3*time); der(x) = v;"),
             ContainsSubstring("One starts with v = 0.6."));
  CHECK_THAT(refusal("Real x(start = -1, fixed = true); equation der(x) = log(x);"),
             ContainsSubstring("x = -1 at time 0, where equation 1 (line 2) has no finite value"));
}

TEST_CASE("Equations with no root are not taken to have one") {
  for (const std::string equation :
       {"x^2 + 1 = 0", "exp(x) = 0", "1/x = 0", "(x + 1)^2 - x^2 - 2*x = 0", "x = sqrt(-1)"}) {
    INFO(equation);
    CHECK_THAT(refusal("Real x; equation " + equation + ";"),
               StartsWith("error[") && ContainsSubstring("equation 1"));
  }
  CHECK_THAT(refusal("Real x, y; equation der(x) = y; x^2 + y^2 = -1;"), StartsWith("error[no_solution]"));
}

TEST_CASE("Dependent initial equations leave the start nearest to the guesses, with a warning") {
  const auto batch = [](const std::string& rate, const std::string& more = "") {
    return models::system(
        "Real a(start = 0.9), b(start = 0.1), other(start = 5); initial equation der(a) = 0;" +
        (more.empty() ? "der(b) = 0;" : more) + "equation der(a) = -(" + rate + "); der(b) = " + rate +
        "; der(other) = a - other;");
  };
  const System<double> linear = batch("2*a - b");
  const Solution<double> solution = solve(linear, 0.0, 1.0);
  REQUIRE(solution.warnings().size() == 1);
  CHECK_THAT(solution.warnings()[0],
             ContainsSubstring("der(a) = 0") && ContainsSubstring("the start of a and b open"));
  CHECK_THAT(solution(*linear.find("a"), 0.0), WithinAbs((0.9 + 2 * 0.1) / 5, 1e-12));
  CHECK(solution(*linear.find("other"), 0.0) == 5);

  // On b = 2 a², the way to the guesses is normal to the curve.
  const System<double> curved = batch("2*a^2 - b");
  CHECK_THAT(solve(curved, 0.0, 1.0)(parse_expression(curved, "(a - 0.9) + 4*a*(b - 0.1)"), 0.0),
             WithinAbs(0, 1e-6));

  CHECK(solve(batch("2*a - b", "a + b = 1;"), 0.0, 1.0).warnings().empty());
  CHECK(solve(batch("2*a - b", "a + b = 1; der(b) = 0;"), 0.0, 1.0).warnings().empty());
}
