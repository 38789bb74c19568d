#pragma once

/// The pendulum in other variables of Yang, Wu and Reid, on which the Σ-method fails. By hand it is a
/// pendulum again, with the height as one more unknown. The references are from the closed form in elliptic
/// functions.

#include <cmath>

#include "dual.hpp"

namespace benchmarks::modified_pendulum {

inline constexpr double g = 9.8;

template <Differentiable Scalar>
void residual(const double& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  using std::cos, std::sin;
  const Scalar &x = y[0], &height = y[1], &vx = y[2], &vy = y[3];
  const Scalar multiplier = g * height - vx * vx - vy * vy;
  f[0] = dy[0] - vx;
  f[1] = dy[1] - vy;
  f[2] = dy[2] - x * multiplier;
  f[3] = dy[3] - height * multiplier + g;
  f[4] = y[4] * sin(y[5]) - height;
  f[5] = y[4] * cos(y[5]) - multiplier;
}

inline Problem problem() {
  return {.name = "modified_pendulum",
          .model = "examples/models/modified_pendulum.mo",
          .references = {{"x1", -0.47657872558204045},
                         {"x2", 8.915825560685091},
                         {"x3", -3.04282864753869},
                         {"x4", -0.4455778958506808},
                         {"x5", 0.24154847569592586}},
          .unknowns = {"x1", "x2*sin(x3)", "x4", "x5", "x2", "x3"},
          .forms = {{residual, jacobian_of<6, residual>}}};
}

}  // namespace benchmarks::modified_pendulum
