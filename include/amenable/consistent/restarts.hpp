#pragma once

// Where Newton's method starts again after it has failed from the values at hand.

#include <array>
#include <cstdint>

namespace amenable::detail {

/// Zero is nobody's guess and is often singular, so every restart replaces the zeros. Each becomes
///
///   ± r · nominal · 2^exponent,   with a random r between 1/2 and 1.
///
/// The other values are scaled, or else are discarded and replaced as the zeros are.
struct Restart {
  enum class Sign : std::int8_t { negative = -1, random = 0, positive = 1 };

  /// For `eighths`.
  static constexpr int discard = 0, keep = 8;

  Sign sign;
  int exponent;
  int eighths;  ///< The factor on the other values.
};

/// In the order in which they are tried. The first stay nearest to the guesses, and so to their branch.
inline constexpr std::array<Restart, 10> restarts{{
    {Restart::Sign::positive, 0, Restart::keep},       // Only the zeros move: into the domain of log,
    {Restart::Sign::negative, 0, Restart::keep},       // or to the other side.
    {Restart::Sign::random, 0, 7},                     // Off a symmetry, or a singular guess: inwards,
    {Restart::Sign::positive, -10, 9},                 // or outwards, with the zeros still small.
    {Restart::Sign::positive, 0, Restart::discard},    // As if nothing were guessed.
    {Restart::Sign::random, 0, -Restart::keep},        // The guesses have the wrong signs.
    {Restart::Sign::random, 3, Restart::discard},      // Anywhere, out to a few times the nominal values.
    {Restart::Sign::positive, 10, 8 * Restart::keep},  // The nominal values are too small,
    {Restart::Sign::positive, -40, 1},                 // far too large,
    {Restart::Sign::positive, 40, Restart::discard},   // or far too small.
}};

}  // namespace amenable::detail
