#pragma once

/// The beam of Yang, Wu and Reid, on its regular branch. By hand the constraint is factored, and y2 = y1 is
/// put in. The references are from the closed form.

#include <cmath>

#include "dual.hpp"

namespace benchmarks::beam {

template <Differentiable Scalar>
void residual(const double& t, const Scalar* y, const Scalar* dy, Scalar* f) {
  f[0] = dy[0] - y[1];
  f[1] = 2 * dy[1] + y[0] + (1 - std::sin(t)) / 5;
  f[2] = y[2] - y[0];
}

inline Problem problem() {
  return {.name = "beam",
          .model = "benchmarks/models/beam.mo",
          .references = {{"y1", -0.3996714201889973}, {"y2", -0.3996714201889973}},
          .unknowns = {"y1", "der(y1)", "y2"},
          .forms = {{residual, jacobian_of<3, residual>}}};
}

}  // namespace benchmarks::beam
