#pragma once

/// A two-stage amplifier by nodal analysis: a DAE of index 1 whose capacitance matrix is singular.

#include <cmath>
#include <numbers>

#include "problem.hpp"

namespace benchmarks::transistor_amplifier {

inline constexpr double supply = 6, amplitude = 0.1, omega = 200 * std::numbers::pi;
inline constexpr double thermal_voltage = 0.026, saturation_current = 1e-6, alpha = 0.99;
inline constexpr double g0 = 1.0 / 1000, g = 1.0 / 9000;  // Conductances: at the input, and everywhere else.
inline constexpr double c1 = 1e-6, c2 = 2e-6, c3 = 3e-6, c4 = 4e-6, c5 = 5e-6;

inline double emitter_current(const double& voltage) {
  return saturation_current * (std::exp(voltage / thermal_voltage) - 1);
}

inline double emitter_conductance(double voltage) {
  return saturation_current / thermal_voltage * std::exp(voltage / thermal_voltage);
}

/// The currents that leave each node.
inline void residual(const double& t, const double* u, const double* du, double* f) {
  const double first = emitter_current(u[1] - u[2]), second = emitter_current(u[4] - u[5]);
  f[0] = c1 * (du[0] - du[1]) + g0 * (u[0] - amplitude * std::sin(omega * t));
  f[1] = c1 * (du[1] - du[0]) + g * u[1] + g * (u[1] - supply) + (1 - alpha) * first;
  f[2] = c2 * du[2] + g * u[2] - first;
  f[3] = c3 * (du[3] - du[4]) + g * (u[3] - supply) + alpha * first;
  f[4] = c3 * (du[4] - du[3]) + g * u[4] + g * (u[4] - supply) + (1 - alpha) * second;
  f[5] = c4 * du[5] + g * u[5] - second;
  f[6] = c5 * (du[6] - du[7]) + g * (u[6] - supply) + alpha * second;
  f[7] = c5 * (du[7] - du[6]) + g * u[7];
}

inline void jacobian(double /*t*/, const double* u, const double* /*dy*/, double shift, MatrixView matrix) {
  const auto add_capacitor = [&](int node, int other, double capacitance) {
    for (const int row : {node, other}) {
      matrix(row, row) += shift * capacitance;
      matrix(row, node + other - row) -= shift * capacitance;
    }
  };
  const auto add_transistor = [&](int base, int emitter, int collector) {
    const double conductance = emitter_conductance(u[base] - u[emitter]);
    const auto add_terminal = [&](int node, double share) {
      matrix(node, base) += share * conductance;
      matrix(node, emitter) -= share * conductance;
    };
    add_terminal(base, 1 - alpha);
    add_terminal(emitter, -1);
    add_terminal(collector, alpha);
  };
  matrix.diagonal() << g0, 2 * g, g + shift * c2, g, 2 * g, g + shift * c4, g, g;
  add_capacitor(0, 1, c1);
  add_capacitor(3, 4, c3);
  add_capacitor(6, 7, c5);
  add_transistor(1, 2, 3);
  add_transistor(4, 5, 6);
}

inline Problem problem() {
  return {.name = "transistor_amplifier",
          .model = "benchmarks/models/transistor_amplifier.mo",
          .references = {{"U1", -0.005562145012262709},
                         {"U2", 3.006522471903042},
                         {"U3", 2.849958788608128},
                         {"U4", 2.926422536206241},
                         {"U5", 2.704617865010554},
                         {"U6", 2.761837778393145},
                         {"U7", 4.770927631616772},
                         {"U8", 1.236995868091548}},
          .unknowns = {"U1", "U2", "U3", "U4", "U5", "U6", "U7", "U8"},
          .forms = {{residual, jacobian}}};
}

}  // namespace benchmarks::transistor_amplifier
