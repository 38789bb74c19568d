#pragma once

/// Four diodes in a ring. With stray capacitances it is a stiff ODE that rings at megahertz; without them it
/// has index 2.

#include <array>
#include <cmath>
#include <numbers>

#include "problem.hpp"

namespace benchmarks::ring_modulator {

inline constexpr double c = 1.6e-8, c_stray = 2e-12, cp = 1e-8, lh = 4.45, ls1 = 2e-3, ls2 = 5e-4;
inline constexpr double g = 1.0 / 25000, gp = 1.0 / 50, rg1 = 36.3, rg2 = 17.3, ri = 50, rc = 600;
inline constexpr double saturation_current = 40.67286402e-9, steepness = 17.7493332, pi = std::numbers::pi;

enum Place { u1, u2, u7, i1, i2, i3, i4, i5, i6, i7, i8, u3, u4, u5, u6 };

/// Through each diode, plus the saturation current.
inline std::array<double, 4> currents(double t, const double* y) {
  const double bias = y[u7] + 2 * std::sin(20000 * pi * t);
  const auto diode = [](double voltage) { return saturation_current * std::exp(steepness * voltage); };
  return {diode(y[u3] - y[u5] - bias), diode(y[u6] - y[u4] - bias), diode(y[u4] + y[u5] + bias),
          diode(bias - y[u3] - y[u6])};
}

template <bool HasStray>
void residual(const double& t, const double* y, const double* dy, double* f) {
  constexpr double cs = HasStray ? c_stray : 0;
  const auto [d1, d2, d3, d4] = currents(t, y);
  f[u1] = c * dy[u1] + g * y[u1] - y[i1] - y[i7] - (y[i4] - y[i3]) / 2;
  f[u2] = c * dy[u2] + g * y[u2] - y[i2] - y[i8] - (y[i6] - y[i5]) / 2;
  f[u3] = cs * dy[u3] - y[i3] + d1 - d4;
  f[u4] = cs * dy[u4] + y[i4] - d2 + d3;
  f[u5] = cs * dy[u5] - y[i5] - d1 + d3;
  f[u6] = cs * dy[u6] + y[i6] + d2 - d4;
  f[u7] = cp * dy[u7] + gp * y[u7] - d1 - d2 + d3 + d4;
  f[i1] = lh * dy[i1] + y[u1];
  f[i2] = lh * dy[i2] + y[u2];
  f[i3] = ls2 * dy[i3] + rg2 * y[i3] - y[u1] / 2 + y[u3];
  f[i4] = ls2 * dy[i4] + rg2 * y[i4] + y[u1] / 2 - y[u4];
  f[i5] = ls2 * dy[i5] + rg2 * y[i5] - y[u2] / 2 + y[u5];
  f[i6] = ls2 * dy[i6] + rg2 * y[i6] + y[u2] / 2 - y[u6];
  f[i7] = ls1 * dy[i7] + (ri + rg1) * y[i7] + y[u1] - std::sin(2000 * pi * t) / 2;
  f[i8] = ls1 * dy[i8] + (rc + rg1) * y[i8] + y[u2];
}

template <bool HasStray>
void jacobian(double t, const double* y, const double* /*dy*/, double shift, MatrixView matrix) {
  matrix(u1, u1) = matrix(u2, u2) = c * shift + g;
  matrix(u7, u7) = cp * shift + gp;
  matrix(i1, i1) = matrix(i2, i2) = lh * shift;
  for (const int k : {u3, u4, u5, u6}) matrix(k, k) = HasStray ? c_stray * shift : 0;
  for (const int k : {i3, i4, i5, i6}) matrix(k, k) = ls2 * shift + rg2;
  matrix(i7, i7) = ls1 * shift + ri + rg1;
  matrix(i8, i8) = ls1 * shift + rc + rg1;
  const auto add_winding = [&](int current, int voltage, double turns) {
    matrix(current, voltage) = turns;
    matrix(voltage, current) = -turns;
  };
  for (const int k : {i1, i7}) add_winding(k, u1, 1);
  for (const int k : {i2, i8}) add_winding(k, u2, 1);
  for (const int k : {0, 1}) {
    add_winding(i3 + 2 * k, u1 + k, -0.5);
    add_winding(i4 + 2 * k, u1 + k, 0.5);
    add_winding(i3 + 2 * k, u3 + 2 * k, 1);
    add_winding(i4 + 2 * k, u4 + 2 * k, -1);
  }
  const auto add_diode = [&](double current, std::array<int, 3> nodes, std::array<double, 3> signs) {
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) matrix(nodes[i], nodes[j]) += steepness * current * signs[i] * signs[j];
    }
  };
  const auto [d1, d2, d3, d4] = currents(t, y);
  add_diode(d1, {u3, u5, u7}, {1, -1, -1});
  add_diode(d2, {u6, u4, u7}, {1, -1, -1});
  add_diode(d3, {u4, u5, u7}, {1, 1, 1});
  add_diode(d4, {u7, u3, u6}, {1, -1, -1});
}

inline Problem problem() {
  return {
      .name = "ring_modulator",
      .model = "benchmarks/models/ring_modulator.mo",
      .references = {{"U1", -0.02339057358486745},
                     {"U2", -0.007367485485540825},
                     {"U3", 0.2582956709291169},
                     {"U4", -0.406446572128345},
                     {"U5", -0.4039455665149794},
                     {"U6", 0.2607966765422943},
                     {"U7", 0.1106761861269975},
                     {"I1", 2.939904342435596e-07},
                     {"I2", -2.840029933642329e-08},
                     {"I3", 0.0007267198267264553},
                     {"I4", 0.000792948719696084},
                     {"I5", -0.0007255283495698965},
                     {"I6", -0.0007941401968526521},
                     {"I7", 7.088495416976114e-05},
                     {"I8", 2.39005907523657e-05}},
      .sure_digits = 8,
      .unknowns = {"U1", "U2", "U7", "I1", "I2", "I3", "I4", "I5", "I6", "I7", "I8", "U3", "U4", "U5", "U6"},
      .forms = {{residual<true>, jacobian<true>}}};
}

inline Problem problem_of_index_2() {
  return {
      .name = "ring_modulator_index_2",
      .model = "examples/models/ring_modulator.mo",
      .references = {{"U1", -0.023399134632},
                     {"U2", -0.0073748825871},
                     {"U3", 0.32342482274},
                     {"U4", -0.34131354013},
                     {"U5", -0.3388118309},
                     {"U6", 0.32592653197},
                     {"U7", 0.11067447671},
                     {"I1", 2.9399097638e-07},
                     {"I2", -2.8388180263e-08},
                     {"I3", 0.00072608472887},
                     {"I4", 0.00079351628081},
                     {"I5", -0.00072608473008},
                     {"I6", -0.00079351627961},
                     {"I7", 7.0878211813e-05},
                     {"I8", 2.3898082026e-05}},
      .sure_digits = 9,
      .unknowns = {"U1", "U2", "U7", "I1", "I2", "I3", "I4", "I5", "I6", "I7", "I8", "U3", "U4", "U5", "U6"},
      .forms = {{residual<false>, jacobian<false>, 4}}};
}

}  // namespace benchmarks::ring_modulator
