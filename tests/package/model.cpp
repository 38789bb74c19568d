#include "model.hpp"

amenable::System<double> bead() {
  amenable::System<double> dae("Bead");
  const auto x = dae.variable("x"), y = dae.variable("y"), force = dae.variable("force");
  dae.equation(der(x, 2) + x * force == 0);
  dae.equation(der(y, 2) + y * force == 0);
  dae.equation(x * x + y * y == 1);
  dae.guess(x, 1);
  dae.fix(y, 0);
  dae.fix(der(y), 1);
  return dae;
}
