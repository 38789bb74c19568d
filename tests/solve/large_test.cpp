#include <cmath>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;
using std::exp, std::sin;

// The sine is an eigenvector of the second difference.
TEST_CASE("A long rod decays as its mode does, in a second run too") {
  const System<double> dae = models::system(
      "parameter Integer n = 4000; parameter Real a = Modelica.Constants.pi/(n + 1);"
      " Real T[n](start = {sin(a*i) for i in 1:n}, each fixed = true), q[n + 1]; equation q[1] = -T[1]/a; "
      "q[n + 1] = T[n]/a;"
      " for i in 2:n loop q[i] = (T[i - 1] - T[i])/a; end for; for i in 1:n loop a*der(T[i]) = q[i] - q[i + "
      "1]; end for;");
  const double a = std::acos(-1) / 4001, rate = std::pow(2 * sin(a / 2) / a, 2);
  Solver<double> solver(dae, models::within(1e-8));
  for (int run = 0; run < 2; ++run)
    CHECK(models::error_of(solver.solve(0, 2), *dae.find("T[1000]"),
                           [&](double t) { return sin(1000 * a) * exp(-rate * t); }) < 1e-8);
}

TEST_CASE("A nonlinear field with no derivatives is solved") {
  const System<double> dae = models::system(
      "parameter Integer n = 24; Real v[n, n]; equation for i in 1:n, j in 1:n loop"
      " 4*v[i, j] + v[i, j]^3 - ((i + j)*time/n)^3 = (if i > 1 then v[i - 1, j] else j*time/n) + (if j > 1 "
      "then v[i, j - 1] else i*time/n)"
      " + (if i < n then v[i + 1, j] else (i + j + 1)*time/n) + (if j < n then v[i, j + 1] else (i + j + "
      "1)*time/n); end for;");
  CHECK(models::error_of(solve(dae, 1, 2, models::within(1e-9)), *dae.find("v[5,13]"),
                         [](double t) { return 0.75 * t; }) < 1e-9);
}

// The derivatives at the start fall by a third from block to block, until they underflow.
TEST_CASE("A chain of singular blocks is repaired in one round", "[slow]") {
  const System<double> dae = models::system(
      "parameter Integer n = 700; Real x[n](each start = 0, each fixed = true), y[n]; equation for i in 1:n "
      "loop"
      " der(x[i] + y[i]) + x[i] = if i > 1 then der(x[i - 1])/2 else 1; der(x[i] + y[i]) + 2*y[i] = if i > 1 "
      "then der(x[i - 1])/2 else 1; end for;");
  const Analysis analysis = analyze(dae);
  CHECK((analysis.dof == 700 && analysis.steps.size() == 700 && analysis.steps.back().round == 1));
  CHECK(models::error_of(solve(dae, 0, 1, models::within(1e-9)), *dae.find("x[2]"),
                         [](double t) { return 2 * t * exp(-t / 1.5) / 9; }) < 1e-9);
}

TEST_CASE("One large block is singular, or regular, by a small coefficient", "[slow]") {
  const auto ring = [](const std::string& leak) {
    return models::system(
        "parameter Integer n = 600; Real v[n]; equation for i in 1:n loop 0.2*der(v[i]) - 0.1*der(v[if i > 1 "
        "then i - 1 else n])"
        " - (0.3 - 0.2)*der(v[if i < n then i + 1 else 1]) + " +
        leak + "*der(v[i]) + v[i] = sin(time); end for;");
  };
  CHECK(analyze(ring("1e-9")).dof == 600);
  const System<double> floating = ring("0");
  CHECK(analyze(floating).dof == 599);
  CHECK(models::error_of(solve(floating, 0, 1, models::within(1e-9)), *floating.find("v[7]"),
                         [](double t) { return sin(t); }) < 1e-8);
}

TEST_CASE("A fault in a large model is named alone", "[slow]") {
  const std::string model =
      "Real x[1000](each start = 1, each fixed = true), y(start = 5, fixed = true); equation der(x) = -x; ";
  CHECK_THAT(expressions::error_of([&] { solve(models::system(model + "y = x[7];"), 0, 1); }),
             ContainsSubstring("starts with x[7] = 1 and y = 5 at"));
  CHECK_THAT(expressions::error_of([&] { solve(models::system(model + "y^2 = -1 - x[7]^2;"), 0, 1); }),
             ContainsSubstring("no values satisfy equation 1001 "));
}
