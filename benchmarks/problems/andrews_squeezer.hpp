#pragma once

/// Seven rigid bodies in three closed loops: index 3, with the constraints differentiated by hand, once or
/// twice. The names are those of the model.

#include <cmath>

#include "dual.hpp"

namespace benchmarks::andrews_squeezer {

inline constexpr double m1 = 0.04325, m2 = 0.00365, m3 = 0.02373, m4 = 0.00706, m5 = 0.0705, m6 = 0.00706,
                        m7 = 0.05498;
inline constexpr double xb = -0.03635, yb = 0.03273, xc = 0.014, yc = 0.072;
inline constexpr double rr = 0.007, ra = 0.00092, d = 0.028, da = 0.0115, ss = 0.035, sa = 0.01874,
                        sb = 0.01043;
inline constexpr double sc = 0.018, sd = 0.02, e = 0.02, ea = 0.01421, zt = 0.04, ta = 0.02308, tb = 0.00916;
inline constexpr double zf = 0.02, fa = 0.01421, u = 0.04, ua = 0.01228, ub = 0.00449;
inline constexpr double c0 = 4530, l0 = 0.07785, torque = 0.033;
inline constexpr double j1 = 2.194e-6 + m1 * ra * ra + m2 * rr * rr, j2 = 4.41e-7 + m2 * da * da;
inline constexpr double j3 = 5.255e-6 + m3 * (sa * sa + sb * sb), j4 = 5.667e-7 + m4 * (e - ea) * (e - ea);
inline constexpr double j5 = 1.169e-5 + m5 * (ta * ta + tb * tb) + m4 * zt * zt;
inline constexpr double j6 = 5.667e-7 + m6 * (zf - fa) * (zf - fa);
inline constexpr double j7 = 1.912e-5 + m7 * (ua * ua + ub * ub) + m6 * u * u;
inline constexpr double k12 = m2 * da * rr, k45 = m4 * zt * (e - ea), k67 = m6 * u * (zf - fa);

/// A link of some length at an angle, and the derivatives of its two components.
template <int Index, Differentiable Scalar>
struct Link {
  Scalar c, s, dc, ds;

  Link(double length, const Scalar& angle, const Scalar& rate, const Scalar& acceleration) {
    using std::cos, std::sin;
    c = length * cos(angle);
    s = length * sin(angle);
    if constexpr (Index == 2) {
      dc = -1 * rate * s;
      ds = rate * c;
    } else {
      dc = -1 * (acceleration * s + rate * rate * c);
      ds = acceleration * c - rate * rate * s;
    }
  }
};

template <int Index, Differentiable Scalar>
void residual(const double& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  using std::cos, std::sin, std::sqrt;
  const Scalar *const v = y + 7, *const a = dy + 7, *const l = y + 14;
  const auto link = [&](double length, int k) { return Link<Index, Scalar>(length, y[k], v[k], a[k]); };
  const auto outer = [&](double length, int k) {
    return Link<Index, Scalar>(length, y[k] + y[k + 1], v[k] + v[k + 1], a[k] + a[k + 1]);
  };
  const auto b1 = link(rr, 0), b2 = outer(d, 0), b3 = link(ss, 2), b4 = outer(e, 3), b5 = link(zt, 4),
             b6 = outer(zf, 5), b7 = link(u, 6);
  const Scalar c12 = k12 * cos(y[1]), s12 = k12 * sin(y[1]), c45 = k45 * cos(y[3]), s45 = k45 * sin(y[3]);
  const Scalar c67 = k67 * cos(y[5]), s67 = k67 * sin(y[5]);
  const Scalar rx = l[0] + l[2] + l[4], ry = l[1] + l[3] + l[5];
  const Scalar arm_x = sd / ss * b3.c + sc / ss * b3.s, arm_y = sd / ss * b3.s - sc / ss * b3.c;
  const Scalar spring_x = arm_x + (xb - xc), spring_y = arm_y + (yb - yc);
  const Scalar push = c0 * l0 / sqrt(spring_x * spring_x + spring_y * spring_y) - c0;
  // What the outer body of each pair needs, the inner one needs too.
  const Scalar on2 = j2 * (a[0] + a[1]) + rx * b2.s - ry * b2.c;
  const Scalar on4 = j4 * (a[3] + a[4]) - l[2] * b4.c - l[3] * b4.s;
  const Scalar on6 = j6 * (a[5] + a[6]) + l[4] * b6.s - l[5] * b6.c;
  for (int k = 0; k < 7; ++k) f[k] = dy[k] - v[k];
  f[7] = on2 + j1 * a[0] - c12 * (2 * a[0] + a[1]) + s12 * v[1] * (v[1] + 2 * v[0]) + b1.c * ry - b1.s * rx -
         torque;
  f[8] = on2 - c12 * a[0] - s12 * v[0] * v[0];
  f[9] = j3 * a[2] - l[0] * b3.c - l[1] * b3.s - push * (arm_x * spring_y - arm_y * spring_x);
  f[10] = on4 + s45 * a[4] - c45 * v[4] * v[4];
  f[11] =
      on4 + j5 * a[4] + s45 * (a[3] + 2 * a[4]) + c45 * v[3] * (v[3] + 2 * v[4]) + l[2] * b5.s - l[3] * b5.c;
  f[12] = on6 - s67 * a[6] + c67 * v[6] * v[6];
  f[13] =
      on6 + j7 * a[6] - s67 * (a[5] + 2 * a[6]) - c67 * v[5] * (v[5] + 2 * v[6]) - l[4] * b7.c - l[5] * b7.s;
  const Scalar joint_x = b1.dc - b2.dc, joint_y = b1.ds - b2.ds;
  f[14] = joint_x - b3.ds;
  f[15] = joint_y + b3.dc;
  f[16] = joint_x - b5.dc - b4.ds;
  f[17] = joint_y - b5.ds + b4.dc;
  f[18] = joint_x - b7.ds - b6.dc;
  f[19] = joint_y + b7.dc - b6.ds;
}

inline Problem problem() {
  return {
      .name = "andrews_squeezer",
      .model = "benchmarks/models/andrews_squeezer.mo",
      .references = {{"beta", 15.81077119629904},
                     {"Theta", -15.75637105984298},
                     {"gamma", 0.04082224013073101},
                     {"Phi", -0.5347301163226948},
                     {"delta", 0.5244099658805303},
                     {"Omega", 0.5347301163226948},
                     {"epsilon", 1.048080741042263}},
      .sure_digits = 10,
      .unknowns = {"beta",     "Theta",      "gamma",      "Phi",          "delta",
                   "Omega",    "epsilon",    "der(beta)",  "der(Theta)",   "der(gamma)",
                   "der(Phi)", "der(delta)", "der(Omega)", "der(epsilon)", "lambda1",
                   "lambda2",  "lambda3",    "lambda4",    "lambda5",      "lambda6"},
      .forms = {{residual<2>, jacobian_of<20, residual<2>>, 6}, {residual<1>, jacobian_of<20, residual<1>>}}};
}

}  // namespace benchmarks::andrews_squeezer
