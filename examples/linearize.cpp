// Balances a pole on a cart: from equations of index 3 to a linear model, a feedback law, and the closed
// loop.

#include <Eigen/LU>
#include <amenable/amenable.hpp>
#include <iostream>

int main() {
  amenable::System<double> dae("CartPole");
  const auto cart = dae.variable("cart"), x = dae.variable("x"), y = dae.variable("y"),
             pull = dae.variable("pull");
  const auto force = dae.parameter("force", 0);
  dae.equation(2 * der(cart, 2) == force + pull * (x - cart));
  dae.equation(0.5 * der(x, 2) == -pull * (x - cart));
  dae.equation(0.5 * der(y, 2) == -pull * y - 0.5 * 9.81);
  dae.equation((x - cart) * (x - cart) + y * y == 1);
  for (const auto& still : {cart, der(cart), x, der(x)}) dae.fix(still, 0);
  dae.guess(y, 1);

  const auto angle = atan2(x - cart, y);
  const std::vector states{cart, der(cart), angle, der(angle)};
  const auto linear = amenable::linearize(amenable::steady_state(dae), {force}, {x}, states);
  std::cout << "A\n"
            << linear.A << "\nB\n"
            << linear.B.transpose() << "\nfastest growth " << linear.eigenvalues()[0].real() << '\n';

  // Ackermann's formula puts all four poles at −2.
  const Eigen::Matrix4d shifted = linear.A + 2 * Eigen::Matrix4d::Identity();
  Eigen::Matrix4d reach;
  reach.col(0) = linear.B;
  for (int k = 1; k < 4; ++k) reach.col(k) = Eigen::Matrix4d(linear.A) * reach.col(k - 1);
  const Eigen::RowVector4d gains = reach.inverse().row(3) * shifted * shifted * shifted * shifted;

  dae.fix(x, 0.2);
  amenable::Stepper<double> plant(dae, 0.0);
  for (int tick = 1; tick <= 1000; ++tick) {
    double feedback = 0;
    for (int k = 0; k < 4; ++k) feedback -= gains[k] * plant(states[k]);
    plant.set(force, feedback);
    plant.advance_to(0.01 * tick);
  }
  std::cout << "after 10 s the angle is " << plant(angle) << '\n';
  return std::abs(plant(angle)) < 1e-4 ? 0 : 1;
}
