#pragma once

/// Time to a given accuracy, by one rule for all solvers.

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "timing.hpp"

namespace benchmarks {

struct Outcome {
  std::vector<double> end_values;  ///< In the order of the references.
  long steps;
};

/// A solver that is prepared for one tolerance. It gives nothing if it fails.
using Run = std::function<std::optional<Outcome>()>;

/// A solver with one choice of its settings.
struct Contender {
  std::string solver, settings;
  std::function<Run(double rtol)> prepare;
  double patience = 20;  ///< In seconds, after which no further tolerance is tried.
};

struct Race {
  std::string name;
  std::vector<double> references;
  double atol_per_rtol = 1;
  int sure_digits = 12;  ///< Of the references.
  std::vector<Contender> contenders{};

  /// The Test Set's mixed measure: the least of −log10(|y − reference| / (atol/rtol + |reference|)).
  [[nodiscard]] double correct_digits(const Outcome& outcome) const {
    double worst = std::numeric_limits<double>::epsilon();
    for (std::size_t j = 0; j < references.size(); ++j) {
      const double error = std::abs(outcome.end_values[j] - references[j]);
      if (!std::isfinite(error)) return -std::numeric_limits<double>::infinity();
      worst = std::max(worst, error / (atol_per_rtol + std::abs(references[j])));
    }
    return -std::log10(worst);
  }
};

/// A run that reached the end of the interval.
struct Trial {
  const Contender* contender;
  double rtol, digits;
  long steps;
  double seconds;

  std::vector<Run> repeats{};

  /// Keeps the better time. Where a solver lies in memory can cost it half its speed, so each gets a new
  /// place.
  void time_again() {
    seconds = std::min(seconds, best_seconds(repeats.emplace_back(contender->prepare(rtol))));
  }
};

/// Tries four tolerances a decade, from 1e-1 down to 1e-16, and keeps the runs that finish. It stops after
/// three runs in a row that have all the digits of the references, but not in the first six decades, where a
/// solver may have tightened its tolerance by itself.
inline std::vector<Trial> sweep(const Race& race, const Contender& contender) {
  constexpr int per_decade = 4;
  std::vector<Trial> trials;
  int exact_runs = 0;
  double spent = 0;
  for (int notch = per_decade; notch <= 16 * per_decade && exact_runs < 3 && spent < contender.patience;
       ++notch) {
    const double rtol = std::pow(10.0, -static_cast<double>(notch) / per_decade);
    const Run run = contender.prepare(rtol);
    std::optional<Outcome> outcome;
    const double seconds = best_seconds([&] { outcome = run(); });
    spent += seconds;
    if (!outcome) continue;
    trials.push_back({&contender, rtol, race.correct_digits(*outcome), outcome->steps, seconds});
    exact_runs = trials.back().digits >= race.sure_digits && notch > 6 * per_decade ? exact_runs + 1 : 0;
  }
  return trials;
}

/// The fastest trial of a solver with so many digits, under any of its settings. Errors can cancel by luck,
/// so the next two trials must have those digits too, as far as there are any.
inline std::optional<Trial> fastest_accurate(const std::vector<std::vector<Trial>>& sweeps,
                                             const std::string& solver, int digits) {
  const auto is_accurate = [&](const Trial& trial) { return trial.digits >= digits; };
  std::optional<Trial> fastest;
  for (const std::vector<Trial>& trials : sweeps) {
    for (auto trial = trials.begin(); trial != trials.end() && trial->contender->solver == solver; ++trial) {
      if (!std::all_of(trial, std::ranges::next(trial, 3, trials.end()), is_accurate)) continue;
      if (!fastest || trial->seconds < fastest->seconds) fastest = *trial;
    }
  }
  return fastest;
}

}  // namespace benchmarks
