#pragma once

// Closed networks of reversible reactions in detailed balance. Such a network has one positive equilibrium
// for each value of its totals, and reaches it. The start is that equilibrium, less some extent of each
// reaction.

#include <algorithm>
#include <cmath>
#include <random>
#include <sstream>
#include <string>
#include <vector>

namespace generated {

struct Reactions {
  std::string text;
  std::vector<double> equilibrium;  ///< Of c0, c1 and so on.
};

inline Reactions reactions(unsigned seed) {
  std::mt19937 random(seed);
  const auto decades = [&](double least, double most) {
    return std::pow(10, std::uniform_real_distribution(least, most)(random));
  };
  const int species = 2 + static_cast<int>(random() % 5);
  Reactions result;
  for (int k = 0; k < species; ++k) result.equilibrium.push_back(decades(-2, 1));
  std::vector<double> start = result.equilibrium;
  std::vector<std::string> balances(species, "0");
  std::ostringstream declarations, equations;
  for (std::ostream* out : {&declarations, &equations}) out->precision(17);
  for (int r = 1 + static_cast<int>(random() % species); r-- > 0;) {
    std::vector<int> order(species);
    for (int k = 0; k < species; ++k) order[k] = k;
    std::shuffle(order.begin(), order.end(), random);
    // a ⇌ b, or a + a ⇌ b, or a + c ⇌ b.
    std::vector<int> reactants{order[0]};
    if (random() % 3 > 0) reactants.push_back(order[species > 2 && random() % 2 == 0 ? 2 : 0]);
    const int product = order[1];
    const std::string rate = "r" + std::to_string(r);
    declarations << "  Real " << rate << " = " << decades(-3, 3) << "*(1";
    double room = start[product];
    for (const int k : reactants) {
      declarations << "*c" << k << '/' << result.equilibrium[k];
      balances[k].append(" - ").append(rate);
    }
    declarations << " - c" << product << '/' << result.equilibrium[product] << ");\n";
    balances[product].append(" + ").append(rate);
    if (random() % 2 == 0)
      room = -std::min(start[reactants[0]], start[reactants.back()]) / static_cast<double>(reactants.size());
    const double extent = room * (1 - decades(-3, 0));
    start[product] -= extent;
    for (const int k : reactants) start[k] += extent;
  }
  // In logarithms, the totals are not linear.
  const bool has_logarithms = random() % 2 == 0;
  for (int k = 0; k < species; ++k) {
    if (has_logarithms) {
      declarations << "  Real z" << k << "(start = " << std::log(start[k]) << ", fixed = true), c" << k
                   << " = exp(z" << k << ");\n";
      equations << "  c" << k << "*der(z" << k << ") = " << balances[k] << ";\n";
    } else {
      declarations << "  Real c" << k << "(start = " << start[k] << ", nominal = " << result.equilibrium[k]
                   << ", fixed = true);\n";
      equations << "  der(c" << k << ") = " << balances[k] << ";\n";
    }
  }
  result.text =
      "model Reactions\n" + declarations.str() + "equation\n" + equations.str() + "end Reactions;\n";
  return result;
}

}  // namespace generated
