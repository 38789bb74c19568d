#pragma once

#include <amenable/core/random.hpp>
#include <cstdint>

namespace amenable {

namespace limits {

/// Parameters, variables, inputs and their derivatives in one elimination.
inline constexpr int elimination_symbols = 5000;

/// The magnitude of an exponent, and the degree of a term, in a model that is eliminated.
inline constexpr int elimination_degree = 1000;

/// Ways to choose one factor from each equation that is a product.
inline constexpr int elimination_cases = 64;

}  // namespace limits

enum class Determinant {
  automatic,  ///< By minors, unless the pattern of the matrix has too many.
  minors,     ///< Expansion by minors, each computed once.
  bareiss,    ///< Fraction-free Gaussian elimination.
};

struct EliminationOptions {
  /// The bound on the arithmetic. It is counted and not timed, so that a result does not depend on the
  /// machine's load. A unit takes about a second, and at most 250 MB.
  double max_work = 6;
  Determinant determinant = Determinant::automatic;
  std::uint64_t seed = default_seed;  ///< Of the points at which ranks are taken and factors are tested.
};

}  // namespace amenable
