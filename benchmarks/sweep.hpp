#pragma once

/// Time to a given accuracy, by one rule for all solvers. A solver is a class that prepares itself from a
/// problem and a relative tolerance, and whose `solve()` returns an outcome, or nothing if it fails.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "problem.hpp"

namespace benchmarks {

inline constexpr int wanted_digits = 7;

/// A run that reached the end of the interval.
struct Trial {
  double rtol;
  double digits;
  long steps;
  double seconds;
  double preparation_seconds;
};

/// The Test Set's mixed measure: the least of −log10(|y − reference| / (atol/rtol + |reference|)).
inline double correct_digits(const Problem& problem, const std::vector<double>& end_values) {
  double worst = 0;
  for (int j = 0; j < std::ssize(end_values); ++j) {
    if (!std::isfinite(end_values[j])) return -std::numeric_limits<double>::infinity();
    const double reference = problem.unknowns[j].reference;
    worst =
        std::max(worst, std::abs(end_values[j] - reference) / (problem.atol_per_rtol + std::abs(reference)));
  }
  return -std::log10(worst);
}

/// The shortest of at least five runs, and of as many as fit into 20 ms. Noise only ever adds time.
template <class Work>
double best_seconds(Work work) {
  using Clock = std::chrono::steady_clock;
  const auto deadline = Clock::now() + std::chrono::milliseconds(20);
  auto best = Clock::duration::max();
  for (int run = 0; run < 5 || Clock::now() < deadline; ++run) {
    const auto start = Clock::now();
    work();
    best = std::min(best, Clock::now() - start);
  }
  return std::chrono::duration<double>(best).count();
}

/// Tries four tolerances a decade, from 1e-2 down to 1e-13, and keeps the runs that finish. Unless all are
/// wanted, it stops after two decades of accurate runs, for tighter ones are only slower.
template <class Solver>
std::vector<Trial> sweep(const Problem& problem, bool wants_all) {
  constexpr int per_decade = 4;
  std::vector<Trial> trials;
  int accurate_runs = 0;
  for (int notch = 2 * per_decade; notch <= 13 * per_decade; ++notch) {
    const double rtol = std::pow(10.0, -static_cast<double>(notch) / per_decade);
    Solver solver(problem, rtol);
    const std::optional<Outcome> outcome = solver.solve();
    if (!outcome) continue;
    trials.push_back({.rtol = rtol,
                      .digits = correct_digits(problem, outcome->end_values),
                      .steps = outcome->steps,
                      .seconds = best_seconds([&] { solver.solve(); }),
                      .preparation_seconds = best_seconds([&] { const Solver prepared(problem, rtol); })});
    accurate_runs = trials.back().digits >= wanted_digits ? accurate_runs + 1 : 0;
    if (!wants_all && accurate_runs == 2 * per_decade) break;
  }
  return trials;
}

/// The fastest trial with the wanted digits. Errors can cancel by luck, so the next two trials must have
/// those digits too, as far as there are any.
inline std::optional<Trial> fastest_accurate(const std::vector<Trial>& trials) {
  const auto is_accurate = [](const Trial& trial) { return trial.digits >= wanted_digits; };
  std::optional<Trial> fastest;
  for (auto trial = trials.begin(); trial != trials.end(); ++trial) {
    if (!std::all_of(trial, std::ranges::next(trial, 3, trials.end()), is_accurate)) continue;
    if (!fastest || trial->seconds < fastest->seconds) fastest = *trial;
  }
  return fastest;
}

}  // namespace benchmarks
