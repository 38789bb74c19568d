// A pendulum in Cartesian coordinates: index 3, solved as it is written. It is the introductory example of
// Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of DAEs".

#include <amenable/amenable.hpp>

#include <iostream>

int main() {
  amenable::System<double> dae("Pendulum");
  const auto x = dae.variable("x"), y = dae.variable("y"), lambda = dae.variable("lambda");
  const auto g = dae.parameter("g", 9.81);

  dae.equation(der(x, 2) + x * lambda == 0);
  dae.equation(der(y, 2) + y * lambda + g == 0);
  dae.equation(x * x + y * y == 1);

  dae.fix(x, 0.6);
  dae.fix(der(x), 0);
  dae.guess(y, -1);  // Below the pivot rather than above it.

  std::cout << amenable::analyze(dae) << '\n';

  const auto solution = amenable::solve(dae, 0.0, 10.0, {.rtol = 1e-10, .atol = 1e-10});
  const auto energy = (der(x) * der(x) + der(y) * der(y)) / 2 + g * y;
  for (const double t : {0.0, 2.5, 5.0, 7.5, 10.0}) {
    std::cout << "t = " << t << ": x = " << solution(x, t) << ", y = " << solution(y, t)
              << ", energy = " << solution(energy, t) << '\n';
  }
}
