#pragma once

#include <algorithm>
#include <chrono>
#include <concepts>

namespace benchmarks {

/// The shortest of as many runs as begin within 20 ms. Noise only ever adds time.
template <std::invocable Work>
double best_seconds(Work work) {
  using Clock = std::chrono::steady_clock;
  const auto deadline = Clock::now() + std::chrono::milliseconds(20);
  auto best = Clock::duration::max();
  for (auto start = Clock::now(); start < deadline || best == Clock::duration::max(); start = Clock::now()) {
    work();
    best = std::min(best, Clock::now() - start);
  }
  return std::chrono::duration<double>(best).count();
}

}  // namespace benchmarks
