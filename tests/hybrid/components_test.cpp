// What models from component libraries bring, each in a small model of its own.

#include <cmath>
#include <string>

#include "support/catch.hpp"
#include "support/texts.hpp"

using texts::Run;

TEST_CASE("An event at a piston's dead centre leaves the speed of the crank alone") {
  // No force does work, so the energy stays. The piston's speed is then tiny, but more than rounding error.
  const double tolerance = GENERATE(1e-6, 1e-9);
  const Run run(R"(
    model M
      Real phi(start = 0.3, fixed = true), w(start = 60, fixed = true), s(start = 0.3), v, f;
      Integer strokes(start = 0, fixed = true);
    equation
      der(phi) = w; der(s) = v;
      (s - 0.1*cos(phi))^2 + (0.1*sin(phi))^2 = 0.04;
      der(v) = 2*f*(s - 0.1*cos(phi));
      0.05*der(w) = 0.2*f*s*sin(phi);
      when {v > 1e-11, v < -1e-11} then strokes = pre(strokes) + 1; end when;
    end M;)",
                1, tolerance);
  const std::string energy = "v^2 + 0.05*w^2";
  CHECK(run("strokes", 1) > 10);
  CHECK_THAT(run(energy, 1), WithinRel(run(energy, 0), 100 * tolerance));
}

TEST_CASE("The enthalpy at a port has a value while nothing flows") {
  const Run run(R"(
    model M
      Real q1, q2, H1, H2, h, m1(start = 1, fixed = true), m2(start = 1, fixed = true), h1(start = 10, fixed = true), h2(start = 20, fixed = true);
      Real v(start = 0, fixed = true);
    equation
      der(v) = if time < 0.5 then 0 else -1;
      q1 = v; q1 + q2 = 0; H1 + H2 = 0;
      H1 = semiLinear(q1, h, h1); H2 = semiLinear(q2, h, h2);
      der(m1) = q1; der(m2) = q2; der(m1*h1) = H1; der(m2*h2) = H2;
    end M;)");
  CHECK_THAT(std::abs(run("h", 0.25) - 15), WithinAbs(5, 1e-12));  // That of either side.
  CHECK_THAT(run("h", 1), WithinAbs(10, 1e-8));
  CHECK_THAT(run("h2", 1), WithinAbs((20 + 1.25) / 1.125, 1e-8));
}

TEST_CASE("A fluid starts from the guesses of its properties, although its states have none") {
  const Run run(R"(
    model M
      Real p(start = 3e5, nominal = 1e5), T(start = 350), m, U, rho;
    equation
      rho = 1000*(1 + 5e-10*(p - 1e5) - 2e-4*(T - 300));
      m = 0.01*rho; U = m*4180*T;
      der(m) = 0; der(U) = 0;
    end M;)");
  CHECK_THAT(run("p", 1), WithinRel(3e5, 1e-6));
  CHECK_THAT(run("T", 1), WithinRel(350, 1e-8));
}

TEST_CASE("Powers of magnitudes pass 0 in either direction") {
  const Run run(R"(
    model M
      parameter Real n = 2.5;
      Real x[12], size[12];
    equation
      for i in 1:12 loop
        size[i] = abs(x[i]);
        x[i]*(1 + size[i]^n) = (-1)^i*sin(i*time);
      end for;
    end M;)");
  CHECK_THAT(run("x[3] - (-x[3])^3.5", 1), WithinAbs(-std::sin(3), 1e-8));
  CHECK_THAT(run("x[8] + x[8]^3.5", 1), WithinAbs(std::sin(8), 1e-8));
}
