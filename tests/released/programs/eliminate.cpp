// The input-output equation of an epidemic in which only the infected are counted, and its solution.

#include <amenable/amenable.hpp>
#include <amenable/eliminate.hpp>

#include <iostream>

int main() {
  amenable::System<double> dae("SIR");
  const auto susceptible = dae.variable("S"), infected = dae.variable("I"), recovered = dae.variable("R");
  const auto beta = dae.parameter("beta"),
             gamma = dae.parameter("gamma");  // With no values, they stay symbols.

  dae.equation(der(susceptible) == -beta * susceptible * infected);
  dae.equation(der(infected) == beta * susceptible * infected - gamma * infected);
  dae.equation(der(recovered) == gamma * infected);

  const auto result = amenable::eliminate(dae, infected);
  std::cout << result << '\n' << to_latex(result) << "\n\n";

  dae.set(beta, 0.5);
  dae.set(gamma, 0.1);
  dae.fix(susceptible, 0.99);
  dae.fix(infected, 0.01);
  const auto alone = amenable::as_system(result, dae);
  const auto whole = amenable::solve(dae, 0.0, 60.0), reduced = amenable::solve(alone, 0.0, 60.0);
  for (const double t : {0.0, 15.0, 30.0, 60.0}) {
    std::cout << "t = " << t << ": I = " << whole(infected, t) << " in the model, and "
              << reduced(alone.variables()[0].expression, t) << " by the resultant\n";
  }
}
