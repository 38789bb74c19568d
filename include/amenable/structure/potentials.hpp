#pragma once

/// The dual of the assignment problem: numbers c_i and d_j whose slacks d_j − c_i − σ_ij are never negative.
/// A transversal without slack has the value Σ d_j − Σ c_i, which no other can exceed.

#include <amenable/core/vector.hpp>
#include <amenable/linear/matching.hpp>
#include <amenable/linear/pattern.hpp>
#include <amenable/structure/signature_matrix.hpp>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <queue>
#include <utility>

namespace amenable::detail {

/// Wider than an offset, since potentials drift while the assignment is sought.
using Potential = std::int64_t;

inline constexpr Potential unreached = std::numeric_limits<Potential>::max();

/// The lengths of shortest alternating paths, where an entry is as long as its slack.
struct SlackDistances {
  Vector<Potential> to_equation, to_variable;
};

struct Potentials {
  Vector<Potential> c, d;

  /// Starts from c = 0 and the highest order of each variable.
  explicit Potentials(const SignatureMatrix& sigma)
      : c(sigma.equations(), 0), d(sigma.variables, std::numeric_limits<int>::min()) {
    for (const auto& row : sigma.rows) {
      for (const auto [variable, order] : row) d[variable] = std::max<Potential>(d[variable], order);
    }
  }

  Potential slack(int equation, SignatureMatrix::Entry entry) const {
    return d[entry.variable] - c[equation] - entry.order;
  }

  Incidence tight_entries(const SignatureMatrix& sigma) const {
    return incidence_of(
        sigma.pattern_where([this](int equation, auto entry) { return slack(equation, entry) == 0; }));
  }

  /// Lowers each potential by its distance, or by the greatest distance if it was not reached. Shortest paths
  /// become tight, and by the triangle inequality no slack turns negative.
  void lower_by(const SlackDistances& distances) {
    Potential farthest = 0;
    for (const Potential distance : distances.to_variable) {
      if (distance != unreached) farthest = std::max(farthest, distance);
    }
    const auto lowered = [farthest](Potential potential, Potential distance) {
      return potential - (distance == unreached ? farthest : distance);
    };
    std::ranges::transform(c, distances.to_equation, c.begin(), lowered);
    std::ranges::transform(d, distances.to_variable, d.begin(), lowered);
  }
};

/// Dijkstra's algorithm from many sources: a path may begin at equation i with the length `start[i]`, unless
/// that is `unreached`. The matched entries must be tight.
inline SlackDistances slack_distances(const SignatureMatrix& sigma, const Potentials& potentials,
                                      const Matching& matching, Vector<Potential> start) {
  SlackDistances distances{std::move(start), Vector<Potential>(sigma.variables, unreached)};

  using Arrival = std::pair<Potential, int>;  // A distance, and the equation that it leads to.
  std::priority_queue<Arrival, Vector<Arrival>, std::greater<>> nearest;
  for (int equation = 0; equation < sigma.equations(); ++equation) {
    if (distances.to_equation[equation] != unreached)
      nearest.emplace(distances.to_equation[equation], equation);
  }

  while (!nearest.empty()) {
    const auto [distance, equation] = nearest.top();
    nearest.pop();
    if (distance > distances.to_equation[equation]) continue;
    for (const auto entry : sigma.rows[equation]) {
      const Potential onward = distance + potentials.slack(equation, entry);
      distances.to_variable[entry.variable] = std::min(distances.to_variable[entry.variable], onward);
      const int next = matching.row_of_column[entry.variable];
      if (next != unmatched && onward < distances.to_equation[next]) {
        distances.to_equation[next] = onward;
        nearest.emplace(onward, next);
      }
    }
  }
  return distances;
}

}  // namespace amenable::detail
