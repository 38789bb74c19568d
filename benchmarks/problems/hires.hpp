#pragma once

/// HIRES, Schäfer's model of how phytochrome in a plant responds to high irradiance: a stiff ODE.

#include "problem.hpp"

namespace benchmarks::hires {

inline constexpr double k1 = 1.71, k2 = 0.43, k3 = 8.32, k4 = 0.69, k5 = 0.035, k6 = 8.32;
inline constexpr double k_on = 280, k_off = 0.69, k_cat = 0.69, supply = 0.0007;
inline constexpr double k_release = k2 + k_off + k_cat;

inline void residual(const double& /*t*/, const double* y, const double* dy, double* f) {
  const double capture = k_on * y[5] * y[7], release = k_release * y[6];
  f[0] = supply + k2 * y[1] + k6 * y[2] - k1 * y[0] - dy[0];
  f[1] = k1 * y[0] - (k2 + k3) * y[1] - dy[1];
  f[2] = k2 * y[3] + k5 * y[4] - (k1 + k6) * y[2] - dy[2];
  f[3] = k3 * y[1] + k1 * y[2] - (k2 + k4) * y[3] - dy[3];
  f[4] = k2 * (y[5] + y[6]) - (k1 + k5) * y[4] - dy[4];
  f[5] = k4 * y[3] + k1 * y[4] + k_off * y[6] - k2 * y[5] - capture - dy[5];
  f[6] = capture - release - dy[6];
  f[7] = release - capture - dy[7];
}

inline void jacobian(double /*t*/, const double* y, const double* /*dy*/, double shift, MatrixView matrix) {
  const double capture_by_5 = k_on * y[7], capture_by_7 = k_on * y[5];
  matrix.row(0) << -k1, k2, k6, 0, 0, 0, 0, 0;
  matrix.row(1) << k1, -(k2 + k3), 0, 0, 0, 0, 0, 0;
  matrix.row(2) << 0, 0, -(k1 + k6), k2, k5, 0, 0, 0;
  matrix.row(3) << 0, k3, k1, -(k2 + k4), 0, 0, 0, 0;
  matrix.row(4) << 0, 0, 0, 0, -(k1 + k5), k2, k2, 0;
  matrix.row(5) << 0, 0, 0, k4, k1, -k2 - capture_by_5, k_off, -capture_by_7;
  matrix.row(6) << 0, 0, 0, 0, 0, capture_by_5, -k_release, capture_by_7;
  matrix.row(7) << 0, 0, 0, 0, 0, -capture_by_5, k_release, -capture_by_7;
  matrix.diagonal().array() -= shift;
}

inline Problem problem() {
  return {.name = "hires",
          .model = "benchmarks/models/hires.mo",
          .atol_per_rtol = 1e-2,
          .references = {{"Pr", 0.0007371312573325668},
                         {"Pfr", 0.0001442485726316185},
                         {"PrX", 5.888729740967575e-05},
                         {"PfrX", 0.001175651343283149},
                         {"PrX2", 0.002386356198831331},
                         {"PfrX2", 0.006238968252742796},
                         {"PfrX2E", 0.002849998395185769},
                         {"E", 0.002850001604814231}},
          .unknowns = {"Pr", "Pfr", "PrX", "PfrX", "PrX2", "PfrX2", "PfrX2E", "E"},
          .forms = {{residual, jacobian}}};
}

}  // namespace benchmarks::hires
