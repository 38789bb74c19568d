// Both branches of the beam of Yang, Wu and Reid, with no guess. On y1 = y2 the system is regular; on y1 =
// -y2 its Jacobian is singular, and hidden constraints leave no freedom.

#include <amenable/amenable.hpp>

#include <iostream>

int main() {
  amenable::System<double> dae("Beam");
  const auto y1 = dae.variable("y1"), y2 = dae.variable("y2");
  dae.equation(der(y1, 2) + der(y2, 2) + (1 - sin(dae.time())) / 5 + y1 == 0);
  dae.equation(y1 * y1 == y2 * y2);

  const auto solutions = amenable::solve_all(dae, 0.0, 1.0);
  for (std::size_t k = 0; k < solutions.size(); ++k) {
    const auto& branch = solutions.branches[k];
    std::cout << "Rank " << branch.rank << ", " << branch.dof << " degrees of freedom:\n";
    for (const double t : {0.0, 0.5, 1.0})
      std::cout << "  t = " << t << ": y1 = " << solutions[k](y1, t) << ", y2 = " << solutions[k](y2, t)
                << '\n';
  }
  std::cout << "The search is " << to_string(solutions.branches.coverage.completeness) << ".\n";
}
