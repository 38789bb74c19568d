#pragma once

/// The offsets of Pryce's Σ-method: equation i is differentiated c_i times, and then variable j occurs up to
/// the order d_j. They are valid if d_j − c_i ≥ σ_ij everywhere, with equality on a transversal.

#include <amenable/linear/matching.hpp>
#include <amenable/linear/pattern.hpp>
#include <amenable/structure/assignment.hpp>
#include <amenable/structure/potentials.hpp>
#include <amenable/structure/signature_matrix.hpp>

#include <algorithm>
#include <stdexcept>
#include <utility>
#include <vector>

namespace amenable {

/// The smallest valid offsets with c ≥ 0, d ≥ 0 and, if it is given, d ≥ `least_d`. The transversal must be
/// of highest value.
///
/// Pryce's fixed-point iteration climbs from c = 0, which takes quadratic time on a long chain of
/// integrators. Here the optimal potentials, which are valid already, descend instead: each as far as its own
/// bound and the slacks on the way from every other bound allow, and that is a shortest path.
inline Offsets smallest_offsets(const SignatureMatrix& sigma, const std::vector<int>& transversal,
                                const std::vector<int>& least_d = {}) {
  auto assignment = detail::solve_assignment(sigma);
  if (!assignment || std::ssize(transversal) != sigma.equations()) {
    throw std::invalid_argument("smallest_offsets needs a transversal of the signature matrix");
  }
  auto& [matching, potentials] = *assignment;

  detail::Vector<detail::Potential> room(sigma.equations());
  for (int i = 0; i < sigma.equations(); ++i) {
    const int j = transversal[i];
    if (sigma.at(i, j) != potentials.d[j] - potentials.c[i]) {
      throw std::invalid_argument("smallest_offsets needs a transversal of highest value");
    }
    const int bound = least_d.empty() ? 0 : std::max(0, least_d[j]);
    room[i] = std::min(potentials.c[i], potentials.d[j] - bound);
  }
  potentials.lower_by(detail::slack_distances(sigma, potentials, matching, std::move(room)));
  return {{potentials.c.begin(), potentials.c.end()}, {potentials.d.begin(), potentials.d.end()}};
}

namespace detail {
/// With every equation differentiated so many times more.
inline Offsets further(Offsets offsets, int times) {
  for (int& c : offsets.c) c += times;
  for (int& d : offsets.d) d += times;
  return offsets;
}
}  // namespace detail

/// Where the system Jacobian ∂f_i / ∂x_j^(d_j − c_i) can be nonzero: the entries with d_j − c_i = σ_ij.
inline Pattern jacobian_pattern(const SignatureMatrix& sigma, const Offsets& offsets) {
  return sigma.pattern_where([&offsets](int equation, SignatureMatrix::Entry entry) {
    return offsets.d[entry.variable] - offsets.c[equation] == entry.order;
  });
}

}  // namespace amenable
