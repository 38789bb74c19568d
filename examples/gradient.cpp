// Plans the moves of a crane so that its load arrives at rest: 50 controls of a model of index 3, by
// gradients.

#include <amenable/amenable.hpp>
#include <iostream>

int main() {
  constexpr int count = 50;
  constexpr double stop = 5;
  amenable::System<double> dae("Crane");
  const auto trolley = dae.variable("trolley"), x = dae.variable("x"), y = dae.variable("y"),
             pull = dae.variable("pull");
  std::vector<amenable::Expr<double>> controls;
  amenable::Expr<double> drive = 0;
  for (int k = 0; k < count; ++k) {
    controls.push_back(dae.parameter("u" + std::to_string(k), 0));
    drive = if_else(dae.time() < stop * k / count, drive, controls.back());
  }
  dae.equation(der(trolley, 2) == drive);
  dae.equation(der(x, 2) == -pull * (x - trolley));
  dae.equation(der(y, 2) == -pull * y - 9.81);
  dae.equation(pow(x - trolley, 2) + y * y == 9);
  for (const auto& still : {trolley, der(trolley), x, der(x)}) dae.fix(still, 0);
  dae.guess(y, -3);

  const auto miss = pow(trolley - 4, 2) + pow(x - 4, 2) + pow(der(trolley), 2) + pow(der(x), 2);
  const auto first = amenable::gradient(dae, 0, stop, miss, controls);
  std::cout << "cost " << first.cost << ", and its slope by u0 " << first.gradient[0] << '\n';

  // Gradient descent. The change of the gradient over each step gives the length of the next.
  amenable::Adjoint<double> adjoint(dae, 0, {{stop, miss}}, controls);
  Eigen::VectorXd values = Eigen::VectorXd::Zero(count);
  amenable::Gradient<double> here = first;
  int steps = 0;
  for (double length = 0.01; here.cost > 1e-6 && steps < 200; ++steps) {
    const Eigen::VectorXd step = -length * here.gradient, before = here.gradient;
    here = adjoint(values += step);
    length = step.dot(here.gradient - before) / (here.gradient - before).squaredNorm();
  }
  std::cout << "cost " << here.cost << " after " << steps << " steps\n";
  return here.cost <= 1e-6 ? 0 : 1;
}
