#pragma once

/// The pendulum of Tan, Nedialkov and Pryce: index 3, with the constraint differentiated by hand, once or
/// twice. The references are from the closed form in elliptic functions.

#include <cmath>

#include "dual.hpp"

namespace benchmarks::pendulum {

inline constexpr double g = 9.81;

template <int Index, Differentiable Scalar>
void residual(const double& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  f[0] = dy[0] - y[2];
  f[1] = dy[1] - y[3];
  f[2] = dy[2] + y[0] * y[4];
  f[3] = dy[3] + y[1] * y[4] + g;
  f[4] = Index == 2 ? y[0] * y[2] + y[1] * y[3] : y[2] * y[2] + y[3] * y[3] - g * y[1] - y[4];
}

inline Problem problem() {
  return {
      .name = "pendulum",
      .model = "examples/models/pendulum.mo",
      .references = {{"x", 0.3895919540194266}, {"y", -0.9209875728604187}, {"lambda", 11.408664269282122}},
      .unknowns = {"x", "y", "der(x)", "der(y)", "lambda"},
      .forms = {{residual<2>, jacobian_of<5, residual<2>>, 1}, {residual<1>, jacobian_of<5, residual<1>>}}};
}

}  // namespace benchmarks::pendulum
