#pragma once

// What the generator gives: a model in text, a run of it, and its exact solution.

#include <cmath>
#include <functional>
#include <ostream>
#include <string>
#include <vector>

namespace generated {

/// Every model has the parameter `p` with this value, and its solution is known for all values near it.
inline constexpr double p_value = 0.75;

/// A variable, with its exact value as a function of the time and of `p`.
struct Variable {
  std::string type;
  std::string name;
  std::function<double(double, double)> exact;

  [[nodiscard]] double at(double time) const { return exact(time, p_value); }

  [[nodiscard]] double sensitivity_at(double time) const {
    constexpr double step = 1e-6;
    return (exact(time, p_value + step) - exact(time, p_value - step)) / (2 * step);
  }

  /// Whether a jump or a corner is so near that a run may be on either side of it.
  [[nodiscard]] bool switches_near(double time) const {
    constexpr double reach = 2e-3, greatest_curvature = 50;
    const double bend = at(time - reach) - 2 * at(time) + at(time + reach);
    return std::abs(bend) > greatest_curvature * reach * reach;
  }
};

struct Model {
  unsigned seed = 0;
  std::string text;
  std::vector<std::string> tables;  ///< For `parse_inputs`.
  double start = 0;
  double stop = 0;
  std::vector<Variable> variables;
  bool allows_taylor = true;
  bool allows_sensitivities = true;
};

inline std::ostream& operator<<(std::ostream& out, const Model& model) {
  out << "seed " << model.seed << '\n' << model.text;
  for (const std::string& table : model.tables) out << table;
  return out;
}

}  // namespace generated
