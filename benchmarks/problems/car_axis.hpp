#pragma once

/// An axle on two springs, on a bumpy road: index 3, with the constraints differentiated by hand, once or
/// twice.

#include <cmath>

#include "dual.hpp"

namespace benchmarks::car_axis {

inline constexpr double rest_length = 0.5, mass = 5e-4, height = 0.1, omega = 10;

template <int Index, Differentiable Scalar>
void residual(const double& t, const Scalar* y, const Scalar* dy, Scalar* f) {
  using std::sqrt;
  const Scalar &xl = y[0], &yl = y[1], &xr = y[2], &yr = y[3], &square = y[8], &tension = y[9];
  const Scalar *const v = y + 4, *const a = dy + 4;
  const double yb = height * std::sin(omega * t), xb = std::sqrt(1 - yb * yb);
  const double dyb = height * omega * std::cos(omega * t), dxb = -yb * dyb / xb;
  const Scalar left = rest_length / sqrt(xl * xl + yl * yl) - 1;
  const Scalar right = rest_length / sqrt((xr - xb) * (xr - xb) + (yr - yb) * (yr - yb)) - 1;
  const Scalar across = xl - xr, up = yl - yr, pull_x = 2 * tension * across, pull_y = 2 * tension * up;
  for (int k = 0; k < 4; ++k) f[k] = dy[k] - v[k];
  f[4] = mass * a[0] - left * xl - xb * square - pull_x;
  f[5] = mass * a[1] - left * yl - yb * square - pull_y + mass;
  f[6] = mass * a[2] - right * (xr - xb) + pull_x;
  f[7] = mass * a[3] - right * (yr - yb) + pull_y + mass;
  if constexpr (Index == 2) {
    f[8] = xb * v[0] + yb * v[1] + dxb * xl + dyb * yl;
    f[9] = across * (v[0] - v[2]) + up * (v[1] - v[3]);
  } else {
    const double ddyb = -omega * omega * yb, ddxb = -(dyb * dyb + dxb * dxb + yb * ddyb) / xb;
    f[8] = xb * a[0] + yb * a[1] + 2 * dxb * v[0] + 2 * dyb * v[1] + ddxb * xl + ddyb * yl;
    f[9] = across * (a[0] - a[2]) + up * (a[1] - a[3]) + (v[0] - v[2]) * (v[0] - v[2]) +
           (v[1] - v[3]) * (v[1] - v[3]);
  }
}

inline Problem problem() {
  return {
      .name = "car_axis",
      .model = "benchmarks/models/car_axis.mo",
      .references = {{"xl", 0.04934557842754028},
                     {"yl", 0.49698946023017115},
                     {"xr", 1.0417425248854215},
                     {"yr", 0.37391102726536124},
                     {"lambda1", -0.004736886590848933},
                     {"lambda2", -0.0011046803312573436}},
      .sure_digits = 11,
      .unknowns = {"xl", "yl", "xr", "yr", "der(xl)", "der(yl)", "der(xr)", "der(yr)", "lambda1", "lambda2"},
      .forms = {{residual<2>, jacobian_of<10, residual<2>>, 2}, {residual<1>, jacobian_of<10, residual<1>>}}};
}

}  // namespace benchmarks::car_axis
