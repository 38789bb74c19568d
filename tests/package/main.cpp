#include <cmath>
#include <iostream>

#include "model.hpp"

int main() {
  const amenable::System<double> dae = bead();
  const double x = amenable::solve(dae, 0, 2, {.rtol = 1e-10, .atol = 1e-10})(*dae.find("x"), 2);
  std::cout << "Amenable " << amenable::version << ": " << x << '\n';
  return std::abs(x - std::cos(2.0)) < 1e-8 ? 0 : 1;
}
