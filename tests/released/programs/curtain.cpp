// A curtain of pendula, from Yang, Wu and Reid, "Structural Analysis by Modified Signature Matrix for
// Integro-differential-algebraic Equations", by the method of lines. It is solved as a DAE and as its
// integral.

#include <amenable/amenable.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

namespace {

using Expr = amenable::Expr<double>;

constexpr int pendula = 50;
constexpr double g = 9.81, stiffness = 0.01 * pendula * pendula;

Expr accumulated(const Expr& e) {
  return amenable::integral([&](auto s) { return e(s); });
}

std::vector<double> positions_at(double time, bool as_integrals) {
  amenable::System<double> dae("Curtain");
  std::vector<Expr> x, y;
  for (int k = 0; k < pendula; ++k) {
    x.push_back(dae.variable("x" + std::to_string(k)));
    y.push_back(dae.variable("y" + std::to_string(k)));
  }
  const auto pull = [](const std::vector<Expr>& z, int k) {  // The ends are free.
    return stiffness * (z[std::max(k - 1, 0)] - 2 * z[k] + z[std::min(k + 1, pendula - 1)]);
  };
  for (int k = 0; k < pendula; ++k) {
    const Expr lambda = dae.variable("lambda" + std::to_string(k));
    const Expr force_x = pull(x, k) - lambda * x[k], force_y = pull(y, k) - lambda * y[k] - g;
    const Expr stretch = x[k] * x[k] + y[k] * y[k] - 1;
    if (as_integrals) {  // These start at rest by themselves.
      dae.equation(der(x[k]) == accumulated(force_x));
      dae.equation(der(y[k]) == accumulated(force_y));
      dae.equation(accumulated(stretch) == 0);
    } else {
      dae.equation(der(x[k], 2) == force_x);
      dae.equation(der(y[k], 2) == force_y);
      dae.equation(stretch == 0);
      dae.fix(der(x[k]), 0);
    }
    dae.fix(x[k], 0.3 * std::cos(3.0 * k / pendula));
    dae.guess(y[k], -1);
  }
  return amenable::solve(dae, 0.0, time, {.rtol = 1e-9, .atol = 1e-9})(x, time);
}

}  // namespace

int main() {
  const std::vector<double> differential = positions_at(3, false), integral = positions_at(3, true);
  double gap = 0;
  for (int k = 0; k < pendula; ++k) gap = std::max(gap, std::abs(differential[k] - integral[k]));
  std::cout << "At t = 3 the ends are at x = " << integral.front() << " and " << integral.back()
            << ". The two forms differ by " << gap << ".\n";
  return gap < 1e-8 ? 0 : 1;
}
