// Amenable beside SUNDIALS IDA: the time to seven correct digits, each solver at its best tolerance.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <optional>
#include <string>
#include <vector>

#include "problems/hires.hpp"
#include "problems/robertson.hpp"
#include "problems/transistor_amplifier.hpp"
#include "problems/van_der_pol.hpp"
#include "solvers/amenable.hpp"
#include "solvers/ida.hpp"
#include "sweep.hpp"
#include "table.hpp"

using namespace benchmarks;

namespace {

struct Comparison {
  std::string problem;
  std::vector<Trial> ida, amenable;
};

void print_sweeps(const std::vector<Comparison>& comparisons) {
  std::puts("Every run that finished:\n");
  print_heading();
  for (const auto& [problem, ida, amenable] : comparisons) {
    for (const Trial& trial : ida) print_row(problem, "IDA", trial);
    for (const Trial& trial : amenable) print_row(problem, "Amenable", trial);
  }
  std::puts("");
}

/// Tells whether both solvers reached the wanted digits on every problem.
bool print_best(const std::vector<Comparison>& comparisons) {
  std::printf("Time to %d correct digits:\n\n", wanted_digits);
  print_heading();
  bool complete = true;
  double product = 1;
  for (const Comparison& comparison : comparisons) {
    const auto ida = fastest_accurate(comparison.ida), amenable = fastest_accurate(comparison.amenable);
    const auto speedup = ida && amenable ? std::optional(ida->seconds / amenable->seconds) : std::nullopt;
    print_row(comparison.problem, "IDA", ida);
    print_row(comparison.problem, "Amenable", amenable, speedup);
    complete = complete && speedup;
    product *= speedup.value_or(1);
  }
  if (complete) {
    std::printf("\nGeometric mean of the speed-ups: %.1f\n",
                std::pow(product, 1 / static_cast<double>(comparisons.size())));
  } else {
    std::puts("\nA blank row means that no tolerance gave those digits, so there is no mean.");
  }
  return complete;
}

int print_usage(const std::vector<Problem>& problems) {
  std::fputs("usage: benchmarks/run [--sweep] [PROBLEM...]\n  --sweep  show every tolerance\n  problems:",
             stderr);
  for (const Problem& problem : problems) std::fprintf(stderr, " %s", problem.name.c_str());
  std::fputs("\n", stderr);
  return 2;
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<Problem> problems{transistor_amplifier::problem(), hires::problem(), robertson::problem(),
                                      van_der_pol::problem()};
  std::vector<std::string> words(argv + 1, argv + argc);
  const bool show_sweeps = std::erase(words, "--sweep") > 0;
  std::vector<Problem> chosen;
  for (const std::string& word : words) {
    const auto named = std::ranges::find(problems, word, &Problem::name);
    if (named == problems.end()) return print_usage(problems);
    chosen.push_back(*named);
  }

  std::vector<Comparison> comparisons;
  for (const Problem& problem : chosen.empty() ? problems : chosen) {
    std::fprintf(stderr, "Measuring %s\n", problem.name.c_str());
    comparisons.push_back(
        {problem.name, sweep<IdaSolver>(problem, show_sweeps), sweep<AmenableSolver>(problem, show_sweeps)});
  }
  if (show_sweeps) print_sweeps(comparisons);
  return print_best(comparisons) ? 0 : 1;
}
