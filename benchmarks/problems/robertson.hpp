#pragma once

/// Robertson's autocatalytic reaction over a very long time. The conservation of mass takes the place of the
/// Test Set's third differential equation, which makes it a stiff DAE of index 1.

#include "problem.hpp"

namespace benchmarks::robertson {

inline constexpr double k1 = 0.04, k2 = 3e7, k3 = 1e4;

template <class Scalar>
void residual(const Scalar& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  const Scalar &a = y[0], &b = y[1], &c = y[2];
  const Scalar a_to_b = k1 * a - k3 * b * c, b_to_c = k2 * b * b;
  f[0] = dy[0] + a_to_b;
  f[1] = dy[1] - a_to_b + b_to_c;
  f[2] = a + b + c - 1;
}

inline void jacobian(const double* y, double shift, MatrixView matrix) {
  const double b = y[1], c = y[2];
  matrix.row(0) << shift + k1, -k3 * c, -k3 * b;
  matrix.row(1) << -k1, shift + k3 * c + 2 * k2 * b, k3 * b;
  matrix.row(2) << 1, 1, 1;
}

inline Problem problem() {
  return {.name = "robertson",
          .stop = 1e11,
          .atol_per_rtol = 1e-4,
          .unknowns = {{"A", 1, -k1, 2.083340149701255e-8},
                       {"B", 0, k1, 8.333360770334713e-14},
                       {"C", 0, 0, 0.999999979166505, /*fixed=*/false}},
          .compiled_residual = residual,
          .symbolic_residual = residual,
          .jacobian = jacobian};
}

}  // namespace benchmarks::robertson
