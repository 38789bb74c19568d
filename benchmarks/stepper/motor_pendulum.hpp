#pragma once

/// A pendulum of index 3 with a motor at its pivot. The motor has a back EMF and saturates, and a controller
/// gives it a new voltage in each period.

#include <algorithm>
#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <concepts>
#include <vector>

#include "problems/dual.hpp"

namespace benchmarks::motor_pendulum {

inline constexpr double g = 9.81, back_emf = 2, most_torque = 8;
inline constexpr double period = 1e-3;
inline constexpr int periods = 4000;

/// x, y and their derivatives.
using State = std::array<double, 4>;
inline constexpr State start{0, -1, 0, 0};

/// It swings the pendulum between ±0.6, once a second.
inline double controller(int k, const State& state) {
  const auto [x, y, vx, vy] = state;
  const double aim = k / 1000 % 2 == 0 ? 0.6 : -0.6;
  return 60 * (aim - std::atan2(x, -y)) - 8 * (x * vy - y * vx);
}

/// `advance(k, voltage)` takes the plant through period k, and gives its state.
template <std::invocable<int, double> Advance>
std::vector<double> close_loop(Advance advance) {
  State state = start;
  for (int k = 0; k < periods; ++k) state = advance(k, controller(k, state));
  return {state.begin(), state.end()};
}

struct Model {
  amenable::System<double> dae{"MotorPendulum"};
  amenable::Expr<double> x = dae.variable("x"), y = dae.variable("y"), u = dae.parameter("u", 0);
  amenable::Expr<double> vx = der(x), vy = der(y);

  Model() {
    const auto lambda = dae.variable("lambda"), torque = dae.variable("torque");
    dae.equation(torque == max(-most_torque, min(most_torque, u - back_emf * (x * vy - y * vx))));
    dae.equation(der(vx) + x * lambda + y * torque == 0);
    dae.equation(der(vy) + y * lambda + g - x * torque == 0);
    dae.equation(x * x + y * y == 1);
    dae.fix(x, start[0]);
    dae.fix(vx, start[2]);
    dae.guess(y, start[1]);
  }
};

/// By the angle, with Runge and Kutta's classical method. Its steps are short enough for the corners too.
inline std::vector<double> reference() {
  constexpr int substeps = 2000;
  constexpr long double h = static_cast<long double>(period) / substeps;
  long double angle = 0, speed = 0;
  return close_loop([&](int /*k*/, double u) {
    const auto pull = [&](long double a, long double w) {
      return std::clamp<long double>(u - back_emf * w, -most_torque, most_torque) -
             g * std::sin(static_cast<double>(a));
    };
    for (int step = 0; step < substeps; ++step) {
      const long double k1 = pull(angle, speed), k2 = pull(angle + h / 2 * speed, speed + h / 2 * k1);
      const long double k3 = pull(angle + h / 2 * (speed + h / 2 * k1), speed + h / 2 * k2);
      const long double k4 = pull(angle + h * (speed + h / 2 * k2), speed + h * k3);
      angle += h * (speed + h / 6 * (k1 + k2 + k3));
      speed += h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
    }
    const auto a = static_cast<double>(angle), w = static_cast<double>(speed);
    return State{std::sin(a), -std::cos(a), w * std::cos(a), w * std::sin(a)};
  });
}

// For IDA, with the constraint differentiated by hand. The unknowns are the state and λ.

inline double voltage = 0;

inline double value_of(double number) { return number; }
inline double value_of(const Dual<5>& number) { return number.value; }

template <Differentiable Scalar>
Scalar torque(const Scalar* y) {
  const Scalar free = back_emf * (y[1] * y[2] - y[0] * y[3]) + voltage;
  const double limited = std::clamp(value_of(free), -most_torque, most_torque);
  return limited == value_of(free) ? free : 0.0 * free + limited;
}

template <int Index, Differentiable Scalar>
void residual(const double& /*t*/, const Scalar* y, const Scalar* dy, Scalar* f) {
  const Scalar moment = torque(y);
  f[0] = dy[0] - y[2];
  f[1] = dy[1] - y[3];
  f[2] = dy[2] + y[0] * y[4] + y[1] * moment;
  f[3] = dy[3] + y[1] * y[4] + g - y[0] * moment;
  f[4] = Index == 2 ? y[0] * y[2] + y[1] * y[3] : y[2] * y[2] + y[3] * y[3] - g * y[1] - y[4];
}

/// In closed form, which spares IDA its own search.
inline void make_consistent(double* y, double* dy) {
  const double moment = torque(y);
  y[4] = y[2] * y[2] + y[3] * y[3] - g * y[1];
  dy[0] = y[2];
  dy[1] = y[3];
  dy[2] = -y[0] * y[4] - y[1] * moment;
  dy[3] = -y[1] * y[4] - g + y[0] * moment;
  dy[4] = 2 * (y[2] * dy[2] + y[3] * dy[3]) - g * y[3];
}

}  // namespace benchmarks::motor_pendulum
