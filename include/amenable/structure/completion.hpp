#pragma once

// Offsets for a system whose equations and unknowns cannot be paired, as when a linkage has more constraints
// than coordinates. Its structure is completed by entries whose slopes are 0. The defect then shows as a
// singular system Jacobian, like that of any other redundant equation.

#include <amenable/core/vector.hpp>
#include <amenable/model/system.hpp>
#include <amenable/structure/offsets.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// With as many equations 0 = 0, or unknowns that occur nowhere, as make the counts agree.
template <Scalar T>
System<T> squared(System<T> system) {
  for (int k = 1; system.variables().size() < system.equations().size(); ++k)
    system.variable("(spare " + std::to_string(k) + ")");
  if (system.equations().size() == system.variables().size()) return system;
  auto equations = system.equations();
  equations.resize(system.variables().size(), {system.wrap(Graph<T>::zero), "(a missing equation)"});
  return system.with_equations(std::move(equations), system.invariants());
}

inline bool is_spare(const std::string& name) { return name.starts_with("(spare "); }

struct Completion {
  SignatureMatrix signature;
  std::vector<int> transversal;
  Offsets offsets;
};

/// The Σ-method runs on a largest part that can be paired. Each other equation is differentiated as often as
/// brings in no new derivative, and is paired with one of the other unknowns. The matrix must be square.
[[gnu::cold]] inline Completion complete(const SignatureMatrix& signature) {
  const int size = signature.variables;
  const Matching matching = match(incidence_of(signature.pattern()));
  Vector<int> spare_rows, spare_columns;
  for (int k = 0; k < size; ++k) {
    if (matching.column_of_row[k] == unmatched) spare_rows.push_back(k);
    if (matching.row_of_column[k] == unmatched) spare_columns.push_back(k);
  }
  SignatureMatrix paired = signature;
  for (auto& row : paired.rows)
    std::erase_if(row, [&](SignatureMatrix::Entry entry) {
      return matching.row_of_column[entry.variable] == unmatched;
    });
  for (std::size_t k = 0; k < spare_rows.size(); ++k) paired.rows[spare_rows[k]] = {{spare_columns[k], 0}};

  Completion result{signature, *highest_value_transversal(paired), {}};
  auto& [c, d] = result.offsets = smallest_offsets(paired, result.transversal, signature.highest_orders());
  for (const int row : spare_rows) {
    c[row] = signature.rows[row].empty() ? 0 : limits::derivative_order;
    for (const auto [column, order] : signature.rows[row]) c[row] = std::min(c[row], d[column] - order);
  }
  for (int row = 0; row < size; ++row) {
    for (const auto [column, order] : signature.rows[row]) d[column] = std::max(d[column], order + c[row]);
  }
  for (const int row : spare_rows) {
    const int column = result.transversal[row];
    auto& entries = result.signature.rows[row];
    entries.insert(std::ranges::lower_bound(entries, column, {}, &SignatureMatrix::Entry::variable),
                   {column, d[column] - c[row]});
  }
  return result;
}

}  // namespace amenable::detail
