#pragma once

// What goes into the homotopy solver, and what comes out.

#include <amenable/core/random.hpp>
#include <amenable/core/team.hpp>
#include <amenable/witness/polynomial.hpp>
#include <cstdint>
#include <vector>

namespace amenable {

struct HomotopyOptions {
  /// For each unknown, the number of its group in a multi-homogeneous start system, counted from 0. All
  /// zeros ask for the total degree. If it is empty, the solver looks for groups that give few paths.
  std::vector<int> groups{};
  std::int64_t max_paths = 100'000;
  int threads = 1;  ///< 0 means one for each core. The result does not depend on it.
  std::uint64_t seed = default_seed;
  Team* team = nullptr;  ///< Processes that share the paths. Each gets the whole result.
};

template <Scalar T>
struct Root {
  std::vector<T> real, imaginary;
  int multiplicity = 1;      ///< The paths that end here.
  bool is_singular = false;  ///< A multiple root, a point of a curve of roots, or too near either to tell.
  bool is_real = false;
};

/// paths = finite + infinite + failed. If none failed, `roots` holds every isolated root.
template <Scalar T>
struct Roots {
  std::vector<Root<T>> roots;
  std::int64_t paths = 0, finite = 0, infinite = 0, failed = 0;
  std::int64_t retracked = 0;  ///< The paths that were in doubt, and were tracked again with more care.
};

/// Points on the real solution set of some polynomials.
template <Scalar T>
struct WitnessPoints {
  std::vector<std::vector<T>> points;
  std::int64_t paths = 0, failed = 0;
};

}  // namespace amenable
