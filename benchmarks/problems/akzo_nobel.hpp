#pragma once

/// A reactor fed with carbon dioxide: index 1. The rates are no unknowns here.

#include <cmath>

#include "problem.hpp"

namespace benchmarks::akzo_nobel {

inline constexpr double k1 = 18.7, k2 = 0.58, k3 = 0.09, k4 = 0.42, k_back = k2 / 34.4, k_complex = 115.83;
inline constexpr double transfer = 3.3, saturation = 0.9 / 737;

inline void residual(const double& /*t*/, const double* y, const double* dy, double* f) {
  const double root = std::sqrt(y[1]), square = y[0] * y[0];
  const double r1 = k1 * square * square * root, r23 = k2 * y[2] * y[3] - k_back * y[0] * y[4];
  const double r4 = k3 * y[0] * y[3] * y[3], r5 = k4 * y[5] * y[5] * root;
  f[0] = r23 - 2 * r1 - r4 - dy[0];
  f[1] = transfer * (saturation - y[1]) - r1 / 2 - r4 - r5 / 2 - dy[1];
  f[2] = r1 - r23 - dy[2];
  f[3] = -r23 - 2 * r4 - dy[3];
  f[4] = r23 + r5 - dy[4];
  f[5] = k_complex * y[0] * y[3] - y[5];
}

inline void jacobian(double /*t*/, const double* y, const double* /*dy*/, double shift, MatrixView matrix) {
  // The slope of rate i by unknown j is rij; rate 2 is net of rate 3.
  const double root = std::sqrt(y[1]), cube = y[0] * y[0] * y[0];
  const double r10 = 4 * k1 * cube * root, r11 = k1 * cube * y[0] / (2 * root);
  const double r20 = -k_back * y[4], r22 = k2 * y[3], r23 = k2 * y[2], r24 = -k_back * y[0];
  const double r40 = k3 * y[3] * y[3], r43 = 2 * k3 * y[0] * y[3];
  const double r51 = k4 * y[5] * y[5] / (2 * root), r55 = 2 * k4 * y[5] * root;
  matrix.row(0) << r20 - 2 * r10 - r40 - shift, -2 * r11, r22, r23 - r43, r24, 0;
  matrix.row(1) << -r10 / 2 - r40, -transfer - (r11 + r51) / 2 - shift, 0, -r43, 0, -r55 / 2;
  matrix.row(2) << r10 - r20, r11, -r22 - shift, -r23, -r24, 0;
  matrix.row(3) << -r20 - 2 * r40, 0, -r22, -r23 - 2 * r43 - shift, -r24, 0;
  matrix.row(4) << r20, r51, r22, r23, r24 - shift, r55;
  matrix.row(5) << k_complex * y[3], 0, 0, k_complex * y[0], 0, -1;
}

inline Problem problem() {
  return {.name = "akzo_nobel",
          .model = "benchmarks/models/akzo_nobel.mo",
          .references = {{"FLB", 0.1150794920661702},
                         {"CO2", 0.001203831471567715},
                         {"FLBT", 0.1611562887407974},
                         {"ZHU", 0.0003656156421249283},
                         {"ZLA", 0.01708010885264404},
                         {"FLB_ZHU", 0.004873531310307455}},
          .unknowns = {"FLB", "CO2", "FLBT", "ZHU", "ZLA", "FLB_ZHU"},
          .forms = {{residual, jacobian}}};
}

}  // namespace benchmarks::akzo_nobel
