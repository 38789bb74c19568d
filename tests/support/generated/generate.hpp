#pragma once

// Small valid models from a seed, each with its exact solution. They are odd on purpose: declarations and
// equations come in any order, and a model may lack states, continuous variables, or variables altogether.

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/smooth_pieces.hpp"
#include "support/generated/switching_pieces.hpp"

namespace generated {

enum class Family {
  smooth,
  switching,
  badly_scaled,  ///< Any pieces, in units that differ by up to 30 decades.
};

using Piece = void (*)(Draft&);

inline std::vector<Piece> pieces_of(Family family, bool runs_backward) {
  std::vector<Piece> pieces{first_order,     second_order, cubic, binding,         constant,
                            alias,           velocity,     bead,  cancelling_pair, separable_integral,
                            stored_integral, tabulated};
  if (family == Family::smooth) return pieces;
  if (family == Family::badly_scaled) pieces.insert(pieces.end(), 4, rounded_pair);
  for (int copy = 0; copy < 2; ++copy) {  // So that most of these models do switch.
    pieces.insert(pieces.end(), {switching_function, flag, turning, diode});
    if (!runs_backward) pieces.insert(pieces.end(), {sawtooth, thermostat, sampled});
  }
  return pieces;
}

inline Model generate(Family family, unsigned seed) {
  Draft draft(seed, family == Family::badly_scaled ? 15 : 3);
  const std::vector<Piece> pieces = pieces_of(family, draft.runs_backward());
  const std::size_t size = draft.one_in(25) ? 0 : 1 + draft.below(6);  // The last piece may pass it by two.
  while (draft.model.variables.size() < size) pieces[draft.below(static_cast<int>(pieces.size()))](draft);
  return std::move(draft).finished();
}

/// The seeds to try: those that AMENABLE_SEEDS names, as in `17` or `1000-5000`, or else the first `count`.
inline std::vector<unsigned> seeds(unsigned count) {
  unsigned long first = 1, last = count;
  if (const char* variable = std::getenv("AMENABLE_SEEDS")) {
    const std::string range = variable;
    first = std::stoul(range);
    last = std::stoul(range.substr(range.find('-') + 1));
  }
  if (last < first) throw std::invalid_argument("AMENABLE_SEEDS names no seed");
  std::vector<unsigned> all;
  for (unsigned long seed = first; seed <= last; ++seed) all.push_back(static_cast<unsigned>(seed));
  return all;
}

}  // namespace generated
