#pragma once

/// Robertson's autocatalytic reaction over a very long time. The conservation of mass takes the place of the
/// Test Set's third differential equation, which makes it a stiff DAE of index 1.

#include "problem.hpp"

namespace benchmarks::robertson {

inline constexpr double k1 = 0.04, k2 = 3e7, k3 = 1e4;

inline void residual(const double& /*t*/, const double* y, const double* dy, double* f) {
  const double &a = y[0], &b = y[1], &c = y[2];
  const double a_to_b = k1 * a - k3 * b * c, b_to_c = k2 * b * b;
  f[0] = dy[0] + a_to_b;
  f[1] = dy[1] - a_to_b + b_to_c;
  f[2] = a + b + c - 1;
}

inline void jacobian(double /*t*/, const double* y, const double* /*dy*/, double shift, MatrixView matrix) {
  const double b = y[1], c = y[2];
  matrix.row(0) << shift + k1, -k3 * c, -k3 * b;
  matrix.row(1) << -k1, shift + k3 * c + 2 * k2 * b, k3 * b;
  matrix.row(2) << 1, 1, 1;
}

inline Problem problem() {
  return {
      .name = "robertson",
      .model = "benchmarks/models/robertson.mo",
      .atol_per_rtol = 1e-4,
      .references = {{"A", 2.083340149701255e-08}, {"B", 8.333360770334713e-14}, {"C", 0.999999979166505}},
      .sure_digits = 11,  // A is 1 − B − C, which rounding leaves no more.
      .unknowns = {"A", "B", "C"},
      .forms = {{residual, jacobian}}};
}

}  // namespace benchmarks::robertson
