#pragma once

#include <cstdint>
#include <ostream>
#include <string>

namespace amenable {

struct Statistics {
  std::int64_t steps = 0;
  std::int64_t rejected_steps = 0;
  std::int64_t evaluations = 0;     ///< Of the equations, each at all stages of a step.
  std::int64_t factorizations = 0;  ///< Of Newton's matrix.
  std::int64_t renewals = 0;        ///< Restarts from a consistent point, with new pivots and constants.
};

inline std::ostream& operator<<(std::ostream& out, const Statistics& statistics) {
  return out << "steps: " << std::to_string(statistics.steps)
             << "\nrejected steps: " << std::to_string(statistics.rejected_steps)
             << "\nevaluations: " << std::to_string(statistics.evaluations)
             << "\nfactorizations: " << std::to_string(statistics.factorizations)
             << "\nrenewals: " << std::to_string(statistics.renewals);
}

}  // namespace amenable
