#pragma once

/// The results as a Markdown table.

#include <cstdio>
#include <optional>
#include <string>

#include "sweep.hpp"

namespace benchmarks {

inline void print_heading() {
  std::puts(
      "| problem              | solver   |    rtol | digits |  steps | solve (ms) | prepare (ms) | speed-up "
      "|");
  std::puts(
      "| -------------------- | -------- | ------: | -----: | -----: | ---------: | -----------: | -------: "
      "|");
}

/// A missing trial or speed-up leaves its cells blank.
inline void print_row(const std::string& problem, const char* solver, const std::optional<Trial>& trial,
                      std::optional<double> speedup = std::nullopt) {
  std::printf("| %-20s | %-8s ", problem.c_str(), solver);
  if (trial) {
    std::printf("| %7.1e | %6.2f | %6ld | %10.3f | %12.3f ", trial->rtol, trial->digits, trial->steps,
                1e3 * trial->seconds, 1e3 * trial->preparation_seconds);
  } else {
    std::printf("| %7s | %6s | %6s | %10s | %12s ", "", "", "", "", "");
  }
  if (speedup) {
    std::printf("| %8.1f |\n", *speedup);
  } else {
    std::printf("| %8s |\n", "");
  }
}

}  // namespace benchmarks
