// The two-stage drive of Yang, Wu and Reid, "Structural Analysis by Modified Signature Matrix for
// Integro-differential-algebraic Equations". In each stage two wheels turn alike or oppositely, which makes
// four branches. They are found with no guess, and compared with their exact solutions.

#include <amenable/amenable.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <vector>

int main() {
  using amenable::integral, std::cos, std::exp, std::sin;
  using Expr = amenable::Expr<double>;
  amenable::System<double> dae("TwoStageDrive");
  const Expr w1 = dae.variable("w1"), w2 = dae.variable("w2"), w3 = dae.variable("w3"),
             w4 = dae.variable("w4");
  const auto stage = [&](const Expr& a, const Expr& b, const Expr& torque) {
    dae.equation(der(a + b) + integral([&](auto s) { return a(s) - b(s); }) + a - b == torque);
    dae.equation(integral([&](auto s) { return a(s) * a(s) - b(s) * b(s); }) == 0);
  };
  stage(w1, w2, sin(dae.time()) - 2);
  stage(w3, w4, 1 - sin(dae.time()));

  constexpr double t = 0.6;
  const auto solutions = amenable::solve_all(dae, 0.0, t, {.rtol = 1e-10, .atol = 1e-10});
  std::vector<int> ranks;
  double worst = 0;
  for (std::size_t k = 0; k < solutions.size(); ++k) {
    const auto& solution = solutions[k];
    const bool first_alike = solution(w1 * w2, 0) > 0, second_alike = solution(w3 * w4, 0) > 0;
    const double wave = (sin(t) + cos(t)) / 4;
    const double first = first_alike ? solution(w1, 0) - t + (1 - cos(t)) / 2 : wave - 1.25 * exp(-t);
    const double second = second_alike ? solution(w3, 0) + (t + cos(t) - 1) / 2 : 0.75 * exp(-t) - wave;
    const double error = std::max(std::abs(solution(w1, t) - first), std::abs(solution(w3, t) - second));
    ranks.push_back(solutions.branches[k].rank);
    worst = std::max(worst, error);
    std::cout << "w1 = " << (first_alike ? "w2" : "-w2") << ", w3 = " << (second_alike ? "w4" : "-w4")
              << ": rank " << ranks.back() << ", error " << error << '\n';
  }
  return ranks == std::vector{4, 3, 3, 2} && worst < 1e-8 ? 0 : 1;
}
