#pragma once

/// The assignment problem of the Σ-method: choose one finite σ_ij in each row and each column, with the
/// greatest sum.
///
/// It is solved by shortest augmenting paths, many at a time. Each round matches all it can among the tight
/// entries, then lowers the potentials until a tight path leads to every variable that is left. Orders are
/// small integers with many ties, so rounds are few; a search for each single path would cross the same
/// plateau of ties again and again.

#include <amenable/core/vector.hpp>
#include <amenable/linear/matching.hpp>
#include <amenable/structure/potentials.hpp>
#include <amenable/structure/signature_matrix.hpp>

#include <optional>
#include <utility>

namespace amenable {

namespace detail {

/// A highest-value transversal, and the potentials that prove it one.
struct Assignment {
  Matching matching;
  Potentials potentials;
};

inline std::optional<Assignment> solve_assignment(const SignatureMatrix& sigma) {
  const int n = sigma.variables;
  if (sigma.equations() != n) return std::nullopt;

  Matching matching(n, n);
  Potentials potentials(sigma);
  while (true) {
    matching = maximize(std::move(matching), potentials.tight_entries(sigma));
    if (matching.is_perfect()) return Assignment{std::move(matching), std::move(potentials)};

    Vector<Potential> start(n);
    for (int i = 0; i < n; ++i) start[i] = matching.column_of_row[i] == unmatched ? 0 : unreached;
    const SlackDistances distances = slack_distances(sigma, potentials, matching, std::move(start));
    for (int j = 0; j < n; ++j) {
      // Any transversal would differ from this matching by an augmenting path to each unmatched variable.
      if (matching.row_of_column[j] == unmatched && distances.to_variable[j] == unreached)
        return std::nullopt;
    }
    potentials.lower_by(distances);
  }
}

}  // namespace detail

/// The variable of each equation in a transversal of highest value. There is none if the matrix is not square
/// or is structurally singular.
inline std::optional<std::vector<int>> highest_value_transversal(const SignatureMatrix& sigma) {
  auto assignment = detail::solve_assignment(sigma);
  if (!assignment) return std::nullopt;
  return assignment->matching.column_of_row.to_std();
}

}  // namespace amenable
