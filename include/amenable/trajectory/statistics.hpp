#pragma once

#include <cstdint>
#include <ostream>
#include <string>

namespace amenable {

struct Statistics {
  std::int64_t steps = 0;
  std::int64_t taylor_steps = 0;  ///< Among `steps`. The others are by Radau IIA.
  std::int64_t rejected_steps = 0;
  std::int64_t evaluations = 0;     ///< Of the equations, each at all stages of a step, or as a series.
  std::int64_t factorizations = 0;  ///< Of Newton's matrix, or of the system Jacobian.
  std::int64_t renewals = 0;        ///< Restarts from a consistent point, with new pivots and constants.
};

inline std::ostream& operator<<(std::ostream& out, const Statistics& statistics) {
  return out << "steps: " << std::to_string(statistics.steps)
             << "\n  by Radau IIA: " << std::to_string(statistics.steps - statistics.taylor_steps)
             << "\n  by Taylor series: " << std::to_string(statistics.taylor_steps)
             << "\nrejected steps: " << std::to_string(statistics.rejected_steps)
             << "\nevaluations: " << std::to_string(statistics.evaluations)
             << "\nfactorizations: " << std::to_string(statistics.factorizations)
             << "\nrenewals: " << std::to_string(statistics.renewals);
}

}  // namespace amenable
