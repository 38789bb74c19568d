#pragma once

// The rod and the mesh as a user of IDA would write them: without the fluxes, and with a constant sparse
// Jacobian.

#include <Eigen/SparseCore>
#include <cmath>
#include <vector>

#include "solvers/ida.hpp"

namespace benchmarks::by_hand {

inline int side = 0;  ///< The model's n.

inline double feed(double t) { return 1 - std::cos(20 * t); }

inline void rod(const double& t, const double* y, const double* dy, double* f) {
  const int n = side;
  const double rate = static_cast<double>(n) * n;
  f[0] = dy[0] + rate * (y[0] - y[1]) - n * feed(t);
  for (int i = 1; i + 1 < n; ++i) f[i] = dy[i] + rate * ((y[i] - y[i - 1]) + (y[i] - y[i + 1]));
  f[n - 1] = dy[n - 1] + rate * (3 * y[n - 1] - y[n - 2]);
}

inline void mesh(const double& t, const double* y, const double* dy, double* f) {
  const int n = side;
  const double rate = static_cast<double>(n) * n;
  for (int i = 0, at = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j, ++at) {
      const double around = y[i > 0 ? at - n : at] + y[j > 0 ? at - 1 : at] + (i + 1 < n ? y[at + n] : 0) +
                            (j + 1 < n ? y[at + 1] : 0);
      f[at] = dy[at] + rate * (4 * y[at] - around);
    }
  }
  f[0] -= rate * feed(t);
}

/// Both are linear, so differences of unit vectors give the slopes. Unknowns of one colour share no equation.
inline IdaTask task(bool is_mesh, int n) {
  side = n;
  const int size = is_mesh ? n * n : n;
  IdaTask task{.form = {is_mesh ? mesh : rod, nullptr}, .stop = 1, .atol_per_rtol = 1, .refactor_at = 0.25};
  task.start = task.slopes = std::vector<double>(size);
  const auto colour = [&](int at) { return (at % n + 2 * (at / n)) % 5; };
  std::vector<Eigen::Triplet<double>> entries;
  for (int shade = 0; shade < 5; ++shade) {
    std::vector<double> unit(size), column(size);
    for (int at = 0; at < size; ++at) unit[at] = colour(at) == shade ? 1 : 0;
    task.form.residual(0, unit.data(), task.slopes.data(), column.data());
    for (int row = 0; row < size; ++row) {
      for (const int at :
           {row, row % n > 0 ? row - 1 : -1, row % n + 1 < n ? row + 1 : -1, row - n, row + n}) {
        if (at >= 0 && at < size && unit[at] != 0) entries.emplace_back(row, at, column[row]);
      }
    }
  }
  task.stiffness.resize(size, size);
  task.stiffness.setFromTriplets(entries.begin(), entries.end());
  return task;
}

}  // namespace benchmarks::by_hand
