#pragma once

// A generated model with switches, and its states at some times by small fixed steps.

#include <functional>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/draft.hpp"

namespace generated {

struct Switched {
  /// The outputs at each of the `times`, one after another.
  using Values = std::vector<double>;
  static constexpr int parts = 4;
  static constexpr double stop = 4;

  std::vector<std::string> declarations, equations, outputs;
  std::function<Values(int steps)> by_steps;  ///< Of first order.

  static double time(int part) { return stop * (part + 1) / parts; }

  /// With the equations in an order of their own for each key.
  [[nodiscard]] std::string text(unsigned key) const {
    std::mt19937 random(key);
    std::string result = "model Generated\n";
    for (std::vector<std::string> lines : {declarations, {"equation\n"}, equations}) {
      for (std::size_t k = lines.size(); k > 1; --k) std::swap(lines[k - 1], lines[random() % k]);
      for (const std::string& line : lines) result += line.back() == '\n' ? line : "  " + line + ";\n";
    }
    return result + "end Generated;\n";
  }

  /// By Richardson's extrapolation. Events leave it an error of a few steps.
  [[nodiscard]] Values expected() const {
    constexpr int steps = 20'000;
    const Values coarse = by_steps(steps);
    Values fine = by_steps(2 * steps);
    for (std::size_t k = 0; k < fine.size(); ++k) fine[k] += fine[k] - coarse[k];
    return fine;
  }
};

}  // namespace generated
