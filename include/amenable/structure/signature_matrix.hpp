#pragma once

#include <amenable/linear/pattern.hpp>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

namespace amenable {

/// The matrix Σ of Pryce's "A Simple Structural Analysis Method for DAEs": σ_ij is the order of the highest
/// derivative of variable j in equation i, and −∞ if the variable does not occur there.
struct SignatureMatrix {
  struct Entry {
    int variable;
    int order;  ///< May be negative, as for a variable that occurs only under an integral.

    bool operator==(const Entry&) const = default;
  };

  int variables = 0;
  std::vector<std::vector<Entry>> rows;  ///< The finite entries of each equation, sorted by variable.

  int equations() const { return static_cast<int>(rows.size()); }

  /// σ_ij, or nothing for −∞.
  std::optional<int> at(int equation, int variable) const {
    const auto& row = rows[equation];
    const auto entry = std::ranges::lower_bound(row, variable, {}, &Entry::variable);
    if (entry == row.end() || entry->variable != variable) return std::nullopt;
    return entry->order;
  }

  /// The greatest σ_ij of each variable, or 0.
  std::vector<int> highest_orders() const {
    std::vector<int> orders(variables, 0);
    for (const auto& row : rows) {
      for (const auto [variable, order] : row) orders[variable] = std::max(orders[variable], order);
    }
    return orders;
  }

  /// Where the entries are finite.
  Pattern pattern() const {
    return pattern_where([](int /*equation*/, Entry /*entry*/) { return true; });
  }

  /// The finite entries for which `keep(equation, entry)` holds.
  template <class Predicate>
  Pattern pattern_where(Predicate keep) const {
    Pattern kept{variables, std::vector<std::vector<int>>(rows.size())};
    for (int equation = 0; equation < equations(); ++equation) {
      kept.rows[equation].reserve(rows[equation].size());
      for (const Entry entry : rows[equation]) {
        if (keep(equation, entry)) kept.rows[equation].push_back(entry.variable);
      }
    }
    return kept;
  }
};

/// Equation i is differentiated c_i times, and then variable j occurs up to the order d_j.
struct Offsets {
  std::vector<int> c, d;

  /// Σ d_j − Σ c_i: the degrees of freedom, provided that the system Jacobian is regular.
  int value() const {
    const auto sum = [](const auto& terms) {
      return std::accumulate(terms.begin(), terms.end(), std::int64_t{0});
    };
    return static_cast<int>(sum(d) - sum(c));
  }

  /// The greatest c_i, plus one if some variable is algebraic.
  int structural_index() const {
    if (c.empty()) return 0;
    return std::ranges::max(c) + (std::ranges::count(d, 0) > 0 ? 1 : 0);
  }
};

struct BranchStructure {
  SignatureMatrix signature;
  std::optional<Offsets> offsets;  ///< Nothing if it has no transversal.
};

}  // namespace amenable
