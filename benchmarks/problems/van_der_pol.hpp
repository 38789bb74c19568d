#pragma once

/// Van der Pol's relaxation oscillator: a stiff ODE with slow stretches and sudden jumps.

#include "problem.hpp"

namespace benchmarks::van_der_pol {

inline constexpr double mu = 1000;

template <class Scalar>
void residual(const Scalar& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  const Scalar &x = y[0], &v = y[1];
  f[0] = dy[0] - v;
  f[1] = dy[1] + mu * (x * x - 1) * v + x;
}

inline void jacobian(const double* y, double shift, MatrixView matrix) {
  const double x = y[0], v = y[1];
  matrix.row(0) << shift, -1;
  matrix.row(1) << 2 * mu * x * v + 1, shift + mu * (x * x - 1);
}

inline Problem problem() {
  return {.name = "van_der_pol",
          .stop = 2000,
          .atol_per_rtol = 1,
          .unknowns = {{"x", 2, 0, 1.706167732170469}, {"v", 0, -2, -8.928097010248125e-4}},
          .compiled_residual = residual,
          .symbolic_residual = residual,
          .jacobian = jacobian};
}

}  // namespace benchmarks::van_der_pol
