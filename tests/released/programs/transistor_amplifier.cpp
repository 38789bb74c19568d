// A two-stage amplifier, from the Test Set for IVP Solvers by Mazzia, Magherini and Iavernaro.
//
// Each coupling capacitor puts the same derivative into the balances of two nodes, so the system Jacobian has
// rank 5 of 8 and the Σ-method alone fails. The analysis shows the repair.

#include <amenable/amenable.hpp>

#include <iostream>
#include <numbers>

using Expr = amenable::Expr<double>;

int main() {
  amenable::System<double> dae("TransistorAmplifier");
  const double supply = 6, alpha = 0.99, r0 = 1000, r = 9000;
  const double c1 = 1e-6, c2 = 2e-6, c3 = 3e-6, c4 = 4e-6, c5 = 5e-6;

  // Adds a transistor with its resistors and its emitter capacitor. The currents that leave the base and the
  // collector through the coupling capacitors are passed in.
  const auto add_stage = [&](const Expr& base, const Expr& emitter, const Expr& collector, double capacitance,
                             const Expr& from_base, const Expr& from_collector) {
    const Expr current = 1e-6 * (exp((base - emitter) / 0.026) - 1);
    dae.equation(from_base + base / r + (base - supply) / r + (1 - alpha) * current == 0);
    dae.equation(capacitance * der(emitter) + emitter / r == current);
    dae.equation(from_collector + (collector - supply) / r + alpha * current == 0);
    dae.fix(base, supply / 2);
    dae.fix(emitter, supply / 2);
    dae.guess(collector, supply);
  };

  const Expr input = dae.variable("input");
  const Expr base1 = dae.variable("base1"), emitter1 = dae.variable("emitter1");
  const Expr collector1 = dae.variable("collector1");
  const Expr base2 = dae.variable("base2"), emitter2 = dae.variable("emitter2");
  const Expr collector2 = dae.variable("collector2");
  const Expr output = dae.variable("output");

  const Expr signal = 0.1 * sin(200 * std::numbers::pi * dae.time());
  const Expr incoming = c1 * der(input - base1);
  const Expr between = c3 * der(collector1 - base2);
  const Expr outgoing = c5 * der(collector2 - output);

  dae.equation(incoming == (signal - input) / r0);
  add_stage(base1, emitter1, collector1, c2, -incoming, between);
  add_stage(base2, emitter2, collector2, c4, -between, outgoing);
  dae.equation(outgoing == output / r);
  dae.fix(output, 0);

  std::cout << amenable::analyze(dae) << '\n';

  const auto solution = amenable::solve(dae, 0.0, 0.2, {.rtol = 1e-8, .atol = 1e-8});
  for (const double t : {0.1925, 0.195, 0.1975, 0.2}) {
    std::cout << "t = " << t << ": signal = " << solution(signal, t) << ", output = " << solution(output, t)
              << '\n';
  }
  std::cout << "The published output at t = 0.2 is 1.236995868.\n";
}
