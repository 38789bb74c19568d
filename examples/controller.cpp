// A sampled controller drives a pendulum whose motor saturates. Before each move it looks ahead: it saves the
// plant, tries a few voltages, restores it, and applies the best.

#include <amenable/amenable.hpp>

#include <cmath>
#include <iostream>
#include <limits>

int main() {
  amenable::System<double> dae("MotorPendulum");
  const auto x = dae.variable("x"), y = dae.variable("y"), lambda = dae.variable("lambda");
  const auto torque = dae.variable("torque");
  const auto voltage = dae.input("voltage");
  const auto angle = atan2(x, -y), speed = x * der(y) - y * der(x);

  dae.equation(torque == max(-8, min(8, voltage - 2 * speed)));
  dae.equation(der(x, 2) + x * lambda + y * torque == 0);
  dae.equation(der(y, 2) + y * lambda + 9.81 - x * torque == 0);
  dae.equation(x * x + y * y == 1);
  dae.fix(x, 0);
  dae.fix(der(x), 0);
  dae.guess(y, -1);

  const double aim = 0.6, period = 0.05, look_ahead = 0.2;
  const auto miss = abs(angle + 0.1 * speed - aim);

  amenable::Stepper<double> plant(dae, 0.0, {.rtol = 1e-8, .atol = 1e-8});
  double applied = 0;
  plant.set(voltage, applied);
  for (int k = 1; k <= 60; ++k) {
    const auto saved = plant.state();
    double least = std::numeric_limits<double>::infinity(), best = applied;
    for (const double change : {-4.0, -1.0, -0.1, 0.0, 0.1, 1.0, 4.0}) {
      plant.set(voltage, applied + change);
      plant.advance_to(saved.time() + look_ahead);
      if (plant(miss) < least) {
        least = plant(miss);
        best = applied + change;
      }
      plant.restore(saved);
    }
    plant.set(voltage, applied = best);
    plant.advance_to(k * period);
    if (k % 10 == 0)
      std::cout << "t = " << plant.time() << ": angle = " << plant(angle) << ", torque = " << plant(torque)
                << '\n';
  }
  return std::abs(plant(angle) - aim) < 0.01 ? 0 : 1;
}
