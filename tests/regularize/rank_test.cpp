#include <cmath>
#include <string>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

TEST_CASE("The units of an equation do not change the freedom") {
  for (int exponent = -12; exponent <= 12; ++exponent) {
    std::string model =
        "Real x, y; equation 0.17e#*x - 0.6e#*der(x) + 0.27e#*y - 1.6e#*der(y) = 0.01e#*sin(time);"
        " x - y = 12*der(x) + 32*der(y);";
    for (std::size_t at = 0; (at = model.find('#')) != std::string::npos;)
      model.replace(at, 1, std::to_string(exponent));
    CAPTURE(exponent);
    const System<double> dae = models::system(model);
    CHECK(analyze(dae).dof == 0);
    // Twenty times the first, less the second: 2.4 x + 6.4 y = 0.2 sin t. So x − y = cos t.
    CHECK(models::error_of(solve(dae, 0.0, 3.0, models::within(1e-10)), *dae.find("y"),
                           [](double t) { return (0.2 * std::sin(t) - 2.4 * std::cos(t)) / 8.8; }) < 1e-9);
  }
}

TEST_CASE("Parameters that cancel have errors of their own") {
  const System<double> dae = models::system(R"(parameter Real a = 1000.3, b = 1000.1, c = 0.2; Real x, y;
    equation (a - b)*der(x) + der(y) = x; c*der(x) + der(y) = y + sin(time);)");
  CHECK(analyze(dae).dof == 1);
}

TEST_CASE("A determinant that vanishes only by the equations themselves is found") {
  const std::string start = GENERATE("1", "1.000000001", "0.3", "0");
  const System<double> dae = models::system("Real x(start = " + start + R"(), z; equation
    der(x) - z + x = cos(time); der(x) - z + z*(der(x) - z + x - cos(time)) = 0;)");
  const Analysis analysis = analyze(dae);
  CHECK(analysis.dof == 0);
  CHECK(analysis.degeneration == Degeneration::numerical);
  CHECK(models::error_of(solve(dae, 0.0, 5.0, models::within(1e-10)), *dae.find("z"),
                         [](double t) { return -std::sin(t); }) < 1e-9);
}

TEST_CASE("A Jacobian is singular on a constraint that an integral hides") {
  // Each says that x − y² = 1.
  const std::string constraint = GENERATE("integral((2 + time - s)*(x - y^2 - 1), s) = 0",
                                          "integral((2 + time - s)*(x - y^2), s) = 2*time + time^2/2",
                                          "integral(cos(time - s)*(x - y^2), s) = sin(time)",
                                          "integral((x - y^2)/(1 + (time - s)^2), s) = atan(time)");
  CAPTURE(constraint);
  const System<double> dae = models::system(
      "Real x(start = 9), y(start = 3.1); equation y*der(x) - 2*(x - 1)*der(y) + y = 2 + cos(time); " +
      constraint + ";");
  const Analysis analysis = analyze(dae, 0.0, 7.0);
  CHECK(analysis.dof == 0);
  CHECK(analysis.degeneration == Degeneration::numerical);
  CHECK(models::error_of(solve(dae, 0.0, 7.0, models::within(1e-9)), *dae.find("y"),
                         [](double t) { return 2 + std::cos(t); }) < 1e-7);
}

TEST_CASE("A Jacobian that is singular only while an integral is 0 hides nothing") {
  const System<double> dae =
      models::system("Real x(start = 1, fixed = true); equation integral(x, s)*der(x) = x - 1;");
  CHECK(analyze(dae).degeneration == Degeneration::none);
  CHECK_THAT(expressions::error_of([&] { solve(dae, 0.0, 1.0); }), StartsWith("error[singular_point]"));
}

TEST_CASE("An index of 1 is solved, however great the structural index") {
  const System<double> dae = models::system(R"(parameter Integer k = 400; parameter Real c = 0.3;
    Real x[2*k + 1];
    initial equation for j in 1:k loop x[2*j] = 0; end for;
    equation for j in 1:k loop
      c*(der(x[2*j]) + der(x[2*j + 1]) + x[2*j - 1]) = 0;
      der(x[2*j]) + der(x[2*j + 1]) + x[2*j] = 0;
    end for;
    x[2*k + 1] = sin(time);)");
  const Analysis analysis = analyze(dae);
  CHECK(analysis.structural_index == 401);
  CHECK(analysis.dof == 400);
  CHECK(models::error_of(solve(dae, 0.0, 1.0, models::within(1e-10)), *dae.find("x[799]"),
                         [](double t) { return (std::exp(-t) - std::cos(t) - std::sin(t)) / 2; }) < 1e-9);
}
