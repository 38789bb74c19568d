// The bending of a beam, from Yang, Wu and Reid, "Embedding Method by Real Numerical Algebraic
// Geometry for Structurally Unamenable Differential-Algebraic Equations". Time stands for the position.
//
// The constraint has two branches. On y1 = y2 the system is regular, with two degrees of freedom. On y1 = -y2
// the second derivatives cancel: the system Jacobian is singular there alone, and no freedom is left. The
// guesses choose between them.

#include <amenable/amenable.hpp>

#include <iostream>

namespace {

void solve_near(double y1_guess, double y2_guess) {
  amenable::System<double> dae("Beam");
  const auto y1 = dae.variable("y1"), y2 = dae.variable("y2");
  dae.equation(der(y1, 2) + der(y2, 2) + (1 - sin(dae.time())) / 5 + y1 == 0);
  dae.equation(y1 * y1 == y2 * y2);
  dae.guess(y1, y1_guess);
  dae.guess(y2, y2_guess);

  std::cout << "Near y1 = " << y1_guess << ", y2 = " << y2_guess << ":\n" << amenable::analyze(dae) << '\n';

  const auto solution = amenable::solve(dae, 0.0, 1.0, {.rtol = 1e-10, .atol = 1e-10});
  for (const double t : {0.0, 0.5, 1.0}) {
    std::cout << "t = " << t << ": y1 = " << solution(y1, t) << ", y2 = " << solution(y2, t) << '\n';
  }
  std::cout << '\n';
}

}  // namespace

int main() {
  solve_near(-0.5, -0.45);
  solve_near(-0.25, 0.24);
}
