#pragma once

#include <amenable/symbolic/functions.hpp>
#include <random>
#include <vector>

namespace expressions {

/// A random expression in the leaves that is finite and smooth everywhere, and holds every smooth operation.
inline amenable::Expr<double> random_expression(std::mt19937& random,
                                                const std::vector<amenable::Expr<double>>& leaves,
                                                int depth) {
  if (depth == 0) return leaves[random() % leaves.size()];
  const auto a = random_expression(random, leaves, depth - 1);
  const auto b = random_expression(random, leaves, depth - 1);
  switch (random() % 14) {
    // clang-format off
    case 0: return a + b;
    case 1: return a - b;
    case 2: return a * -b;
    case 3: return a / (2 + cos(b));
    case 4: return -a - 0.3 * b;
    case 5: return sqrt(1 + pow(a, 2)) * -1.5;
    case 6: return exp(sin(a)) - log(1 + b * b);
    case 7: return pow(2 + sin(a), tanh(b));
    case 8: return atan2(a, 1 + b * b);
    case 9: return asin(sin(a) / 2) * acos(cos(b) / 2);
    case 10: return tan(cos(a)) + atan(b);
    case 11: return sinh(sin(a)) / cosh(cos(b));
    case 12: return pow(2 + cos(a), -3) - (a - b);
    default: return log10(3 + sin(a * b));
      // clang-format on
  }
}

}  // namespace expressions
