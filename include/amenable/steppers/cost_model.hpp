#pragma once

// The work of a step, in about a nanosecond for `double`. The weights are fitted to the benchmarks. Only
// ratios count, and they only choose between methods and degrees, so a poor fit costs time and no accuracy.

#include <amenable/core/scalar.hpp>
#include <amenable/evaluate/simd.hpp>
#include <cstdint>

namespace amenable::detail {

/// `nodes` are the operations in the equations, and `entries` their slopes.
template <Scalar T>
std::int64_t radau_work(std::int64_t nodes, std::int64_t jets, std::int64_t entries, std::int64_t stages) {
  const std::int64_t in_lanes = 300 + 11 * nodes + 22 * jets + 32 * entries;
  return Vectorizable<T> ? in_lanes : in_lanes * stages * (stages + 12) / 64;
}

struct SeriesSize {
  std::int64_t jets;
  std::int64_t linear, quadratic;  ///< Term k takes linear + k · quadratic operations.
  /// In the matrices of the stages below 0, and in that of the rest.
  std::int64_t entries_below, entries;
  bool is_projected;
};

inline std::int64_t taylor_work(const SeriesSize& size, std::int64_t degree) {
  const auto [jets, linear, quadratic, entries_below, entries, is_projected] = size;
  // Solves are chains in which each operation waits for the last.
  const std::int64_t solving = entries == 0 ? 0 : 40 + linear + 4 * entries;
  const std::int64_t settling = 200 + 20 * jets + 40 * (entries_below + entries) * (is_projected ? 2 : 1);
  return settling + degree * (30 + linear + jets / 2 + solving) + degree * degree * quadratic / 4;
}

/// In steps of Radau IIA: what it takes to find a consistent point, and what a change of method must save.
inline constexpr int steps_to_settle = 64, steps_to_pay = 32;

}  // namespace amenable::detail
