// The code of docs/tutorial.md.

#include <amenable/amenable.hpp>

#include <iostream>

namespace {

void swing() {
  amenable::System<double> dae("Pendulum");
  const auto x = dae.variable("x"), y = dae.variable("y"), lambda = dae.variable("lambda");
  const auto g = dae.parameter("g", 9.81);
  dae.equation(der(x, 2) + x * lambda == 0);
  dae.equation(der(y, 2) + y * lambda + g == 0);
  dae.equation(x * x + y * y == 1);  // Index 3, with no reduction by hand.
  dae.fix(x, 0.6);
  dae.fix(der(x), 0);
  dae.guess(y, -1);  // Picks the branch.

  const auto solution = amenable::solve(dae, 0.0, 10.0, {.rtol = 1e-10, .atol = 1e-10});
  std::cout << "speed " << solution(sqrt(der(x) * der(x) + der(y) * der(y)), 2.5) << '\n';

  const amenable::Analysis analysis = amenable::analyze(dae);
  std::cout << "index " << analysis.structural_index << ", degrees of freedom " << analysis.dof << '\n';

  const auto rough = amenable::solve(dae, 0.0, 100.0, {.rtol = 1e-4, .atol = 1e-4, .estimate_error = true});
  std::cout << "x = " << rough(x, 100.0) << ", off by " << rough.error(x, 100.0) << '\n';

  amenable::Solver<double> solver(dae, {.sensitivities = {g}});
  for (const double gravity : {1.62, 3.71, 9.81}) {
    solver.set(g, gravity);
    const auto swung = solver.solve(0.0, 1.0);
    std::cout << "x = " << swung(x, 1.0) << ", dx/dg = " << swung.sensitivity(x, g, 1.0) << '\n';
  }

  for (const auto& branch : amenable::solve_all(dae, 0.0, 1.0))
    std::cout << "y starts at " << branch(y, 0.0) << '\n';
}

void bounce() {
  const auto ball = amenable::parse_model(R"(
    model Ball
      Real h(start = 1, fixed = true), v(start = 0, fixed = true);
    equation
      der(h) = v;
      der(v) = -9.81;
      when h < 0 then reinit(v, -0.8*pre(v)); end when;
    end Ball;)");
  try {
    amenable::solve(ball.system, 0.0, 10.0);
  } catch (const amenable::IntegrationError<double>& error) {
    std::cout << error.what() << '\n';
    std::cout << "first bounce at " << error.solution().events().front().time << '\n';
  }
}

}  // namespace

int main() {
  swing();
  bounce();
}
