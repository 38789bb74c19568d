#pragma once

#include <amenable/core/random.hpp>
#include <cstdint>

namespace amenable::detail {

/// Where a system is looked at, and the seed of the generic choices made there.
template <Scalar T>
struct Setting {
  T start = T(0);
  T stop = T(1);
  std::uint64_t seed = default_seed;
  bool separates_kernels = true;

  /// The scale and the direction of time. It is never 0.
  [[nodiscard]] T span() const { return stop == start ? T(1) : T(stop - start); }
};

}  // namespace amenable::detail
