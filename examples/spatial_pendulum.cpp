// A double pendulum in space, from its Lagrangian. Each link hangs from a universal joint, and has two
// angles. The equations of motion are derived here, and the energy and the vertical angular momentum check
// them.

#include <amenable/amenable.hpp>

#include <Eigen/Geometry>
#include <cmath>
#include <iostream>

using Expr = amenable::Expr<double>;
using Vector3 = Eigen::Vector3<Expr>;
using Vector4 = Eigen::Vector4<Expr>;

int main() {
  amenable::System<double> dae("SpatialPendulum");
  const Vector4 q(dae.variable("roll1"), dae.variable("pitch1"), dae.variable("roll2"),
                  dae.variable("pitch2"));
  const auto g = dae.parameter("g", 9.81), m1 = dae.parameter("m1", 2), m2 = dae.parameter("m2", 1);

  const auto link = [](const Expr& roll, const Expr& pitch) {
    return Vector3(sin(pitch), sin(roll) * cos(pitch), -cos(roll) * cos(pitch));
  };
  const Vector3 elbow = link(q[0], q[1]), tip = elbow + 0.7 * link(q[2], q[3]);
  const Expr kinetic = (m1 * der(elbow).squaredNorm() + m2 * der(tip).squaredNorm()) / 2;
  const Expr potential = g * (m1 * elbow.z() + m2 * tip.z());

  const Expr lagrangian = kinetic - potential;
  const Vector4 momenta = jacobian(lagrangian, der(q)).transpose();
  const Vector4 residuals = der(momenta) - jacobian(lagrangian, q).transpose();
  const Eigen::Vector4d start(0.5, 0, -0.3, 0.4), speeds(0, 1, 0.5, 0);
  for (int k = 0; k < 4; ++k) {
    dae.equation(residuals[k]);
    dae.fix(q[k], start[k]);
    dae.fix(der(q[k]), speeds[k]);
  }
  const auto solution = amenable::solve(dae, 0.0, 5.0, {.rtol = 1e-10, .atol = 1e-10});

  // The solver needs no mass matrix. With it, the energy is also the Hamiltonian of the momenta.
  const Eigen::Matrix4<Expr> mass = jacobian(momenta, der(q));
  const Expr energy = momenta.dot(linear_solve(mass, momenta)) / 2 + potential;
  const Expr spin = (m1 * elbow.cross(der(elbow)) + m2 * tip.cross(der(tip))).z();
  for (const double t : {0.0, 2.5, 5.0}) {
    std::cout << "t = " << t << ": the tip lies towards (" << solution(normalized(tip).x(), t) << ", "
              << solution(normalized(tip).y(), t) << "), energy = " << solution(energy, t)
              << ", angular momentum = " << solution(spin, t) << '\n';
  }
  const auto drift = [&](const Expr& e) { return std::abs(solution(e, 5.0) - solution(e, 0.0)); };
  return drift(energy) < 1e-7 && drift(spin) < 1e-7 ? 0 : 1;
}
