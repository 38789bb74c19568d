// A tank of a real gas that vents through a valve. The gas is a routine, and the valve is measured data.

#include <amenable/amenable.hpp>

#include <iostream>
#include <span>
#include <vector>

/// Of nitrogen, with its second virial coefficient. This stands for code that knows only numbers.
double rho(double pressure, double temperature) {
  return 1 / (296.8 * temperature / pressure + 1.38e-3 - 0.588 / temperature);
}

int main() {
  amenable::System<double> dae("Tank");
  const auto m = dae.variable("m"), p = dae.variable("p"), t = dae.time();

  amenable::Function<double> density("density", 2, [](std::span<const double> a) { return rho(a[0], a[1]); });
  dae.equation(m == 0.05 * density(p, 293.0));

  const std::vector<double> openings{0, 0.5, 1}, pressures{1e5, 2e5, 5e5, 1e6};
  amenable::Table<double> flow({openings, pressures},
                               {0, 0, 0, 0,           //
                                0, 0.01, 0.03, 0.06,  //
                                0, 0.03, 0.08, 0.16},
                               3, {.name = "flow", .monotone = true});
  dae.equation(der(m) == -flow(erf(t), p));

  dae.fix(p, 9e5);
  const auto solution = amenable::solve(dae, 0.0, 10.0);
  for (const double at : {0.0, 2.0, 5.0, 10.0})
    std::cout << "t = " << at << ": p = " << solution(p, at) << ", m = " << solution(m, at) << '\n';
}
