// A ring of four diodes that mixes a signal with a carrier, from the Test Set for IVP Solvers by Mazzia,
// Magherini and Iavernaro.
//
// The ring's parasitic capacitances are left out, as in Yang, Wu and Reid, "Implicit Method for Degenerated
// Differential-Algebraic Equations and Applications". That raises the index to 2 and hides a constraint from
// the Σ-method: the four currents into the ring add up to zero.

#include <amenable/amenable.hpp>

#include <array>
#include <iostream>
#include <numbers>
#include <string>

using Expr = amenable::Expr<double>;

int main() {
  amenable::System<double> dae("RingModulator");
  const double c = 1.6e-8, cp = 1e-8, lh = 4.45, ls1 = 2e-3, ls2 = 5e-4;
  const double r = 25000, rp = 50, rg1 = 36.3, rg2 = 17.3, ri = 50, rc = 600;

  // Seven voltages and eight currents, numbered from 1 as in the Test Set.
  std::array<Expr, 8> u;
  std::array<Expr, 9> i;
  for (int k = 1; k <= 7; ++k) u[k] = dae.variable("U" + std::to_string(k));
  for (int k = 1; k <= 8; ++k) i[k] = dae.variable("I" + std::to_string(k));

  const Expr signal = 0.5 * sin(2000 * std::numbers::pi * dae.time());
  const Expr carrier = 2 * sin(20000 * std::numbers::pi * dae.time());
  const auto diode = [](const Expr& voltage) { return 40.67286402e-9 * (exp(17.7493332 * voltage) - 1); };
  const Expr d1 = diode(u[3] - u[5] - u[7] - carrier), d2 = diode(u[6] - u[4] - u[7] - carrier);
  const Expr d3 = diode(u[4] + u[5] + u[7] + carrier), d4 = diode(u[7] - u[3] - u[6] + carrier);

  dae.equation(c * der(u[1]) == i[1] - i[3] / 2 + i[4] / 2 + i[7] - u[1] / r);
  dae.equation(c * der(u[2]) == i[2] - i[5] / 2 + i[6] / 2 + i[8] - u[2] / r);
  dae.equation(i[3] == d1 - d4);
  dae.equation(i[4] == d2 - d3);
  dae.equation(i[5] == d3 - d1);
  dae.equation(i[6] == d4 - d2);
  dae.equation(cp * der(u[7]) == d1 + d2 - d3 - d4 - u[7] / rp);
  dae.equation(lh * der(i[1]) == -u[1]);
  dae.equation(lh * der(i[2]) == -u[2]);
  dae.equation(ls2 * der(i[3]) == u[1] / 2 - u[3] - rg2 * i[3]);
  dae.equation(ls2 * der(i[4]) == u[4] - u[1] / 2 - rg2 * i[4]);
  dae.equation(ls2 * der(i[5]) == u[2] / 2 - u[5] - rg2 * i[5]);
  dae.equation(ls2 * der(i[6]) == u[6] - u[2] / 2 - rg2 * i[6]);
  dae.equation(ls1 * der(i[7]) == signal - u[1] - (ri + rg1) * i[7]);
  dae.equation(ls1 * der(i[8]) == -u[2] - (rc + rg1) * i[8]);

  // The circuit starts at rest. I6 follows from the hidden constraint.
  for (const Expr& state : {u[1], u[2], u[7], i[1], i[2], i[3], i[4], i[5], i[7], i[8]}) dae.fix(state, 0);

  std::cout << amenable::analyze(dae) << '\n';

  const auto solution = amenable::solve(dae, 0.0, 1e-3, {.rtol = 1e-8, .atol = 1e-8});
  for (const double t : {1.25e-4, 2.6e-4, 5.9e-4, 1e-3}) {
    std::cout << "t = " << t << ": output U2 = " << solution(u[2], t)
              << ", I3 + I4 + I5 + I6 = " << solution(i[3] + i[4] + i[5] + i[6], t) << '\n';
  }
}
