#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace amenable {

/// How a singular system Jacobian is repaired.
enum class Regularization { automatic, none, embedding, lc, es, substitution, augmentation };

constexpr std::string_view to_string(Regularization method) {
  switch (method) {
    // clang-format off
    case Regularization::automatic: return "auto";
    case Regularization::none: return "none";
    case Regularization::embedding: return "embedding";
    case Regularization::lc: return "lc";
    case Regularization::es: return "es";
    case Regularization::substitution: return "substitution";
    case Regularization::augmentation: return "augmentation";
      // clang-format on
  }
  return "unknown";
}

/// Where the system Jacobian is singular.
enum class Degeneration {
  none,
  symbolic,   ///< Everywhere.
  numerical,  ///< On the branch of the start, and not off it.
};

constexpr std::string_view to_string(Degeneration degeneration) {
  return degeneration == Degeneration::none       ? "none"
         : degeneration == Degeneration::symbolic ? "symbolic"
                                                  : "numerical";
}

/// The repair of one singular block.
struct RepairStep {
  Regularization method = Regularization::embedding;
  std::vector<std::string> equations;  ///< Those whose highest derivatives were dependent.
  int deficiency = 0;                  ///< How far the block's rank fell short.
  int size = 0;                        ///< The count of equations afterwards.
};

}  // namespace amenable
