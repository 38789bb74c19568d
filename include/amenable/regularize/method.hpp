#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace amenable {

/// How a singular system Jacobian is repaired.
enum class Regularization {
  automatic,
  none,
  embedding,
  lc,
  es,
  substitution,
  augmentation,
  root,        ///< f = 0 for f^k = 0. Every other method but `none` includes this.
  least_norm,  ///< The method of a step that `Undetermined::least_norm` has allowed.
};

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
    case Regularization::root: return "root";
    case Regularization::least_norm: return "least-norm";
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

/// The repair of one singular block, in the user's names.
struct RepairStep {
  Regularization method = Regularization::embedding;
  int round = 1;
  Degeneration degeneration = Degeneration::symbolic;
  std::vector<std::string> equations;    ///< Those that were dependent,
  std::vector<std::string> derivatives;  ///< in these highest derivatives. For `least_norm`, what is open.
  int deficiency = 0;                    ///< How many dependences this step removes.
  std::string action;
  std::vector<std::string> results;     ///< The equations that it changed or added.
  std::vector<std::string> conditions;  ///< It holds only while these do.
  int size = 0;                         ///< The count of equations afterwards.
};

namespace detail {
/// Formulas in reports end after so many characters.
inline constexpr std::size_t longest_formula = 160;
}  // namespace detail

}  // namespace amenable
