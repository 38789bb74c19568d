#pragma once

/// Van der Pol's relaxation oscillator: a stiff ODE with slow stretches and sudden jumps.

#include "problem.hpp"

namespace benchmarks::van_der_pol {

inline constexpr double mu = 1000;

inline void residual(const double& /*t*/, const double* y, const double* dy, double* f) {
  const double &x = y[0], &v = y[1];
  f[0] = dy[0] - v;
  f[1] = dy[1] + mu * (x * x - 1) * v + x;
}

inline void jacobian(double /*t*/, const double* y, const double* /*dy*/, double shift, MatrixView matrix) {
  const double x = y[0], v = y[1];
  matrix.row(0) << shift, -1;
  matrix.row(1) << 2 * mu * x * v + 1, shift + mu * (x * x - 1);
}

inline Problem problem() {
  return {.name = "van_der_pol",
          .model = "benchmarks/models/van_der_pol.mo",
          .references = {{"x", 1.706167732170469}, {"v", -0.0008928097010248125}},
          .unknowns = {"x", "v"},
          .forms = {{residual, jacobian}}};
}

}  // namespace benchmarks::van_der_pol
