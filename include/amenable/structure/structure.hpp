#pragma once

// The Σ-method on a system.

#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/structure/cancellation.hpp>
#include <amenable/structure/completion.hpp>
#include <amenable/structure/ill_posed.hpp>
#include <amenable/structure/offsets.hpp>
#include <optional>

namespace amenable::detail {

/// A copy of a system shares its graph, so an equation may hold a variable that only the copy has.
template <Scalar T>
int column_of(const System<T>& system, Jet jet) {
  const int column = system.column(jet.variable);
  return column >= 0 ? column : system.column(system.jet(system.wrap(system.graph().variable(jet))).variable);
}

/// Σ of the equations as they stand, whether or not anything cancels. An integral over x^(k) counts as x^(k −
/// 1).
template <Scalar T>
SignatureMatrix formal_signature(const System<T>& system) {
  const Graph<T>& graph = system.graph();
  SignatureMatrix signature{static_cast<int>(system.variables().size()), {}};
  for (const auto& equation : system.equations()) {
    const NodeId residual = equation.residual.id();
    auto& row = signature.rows.emplace_back();
    for (const Jet jet : highest_jets(graph, residual)) row.push_back({column_of(system, jet), jet.order});
    if ((graph[residual].dependence & on_history) == 0) continue;
    for (const NodeId id : past_values_in(graph, {&residual, 1})) {
      if (!graph.has_unknowns(graph[id].arguments[2])) continue;
      const SignatureMatrix::Entry entry{column_of(system, graph[id].jet()), graph[id].jet().order - 1};
      const auto place = std::ranges::lower_bound(row, entry.variable, {}, &SignatureMatrix::Entry::variable);
      if (place == row.end() || place->variable != entry.variable) {
        row.insert(place, entry);
      } else {
        place->order = std::max(place->order, entry.order);
      }
    }
  }
  return signature;
}

template <Scalar T>
struct Structure {
  System<T> system;  ///< Free of cancelled derivatives.
  SignatureMatrix signature;
  std::vector<int> transversal;
  Offsets offsets;
  bool is_completed = false;  ///< Whether the signature has entries that only make a transversal.
  /// Equations that a repair has replaced by others which imply them only locally.
  std::vector<typename System<T>::Equation> implied{};

  /// The degrees of freedom, if the system Jacobian is regular.
  [[nodiscard]] int dof() const { return offsets.value() - static_cast<int>(system.invariants().size()); }

  [[nodiscard]] Jet jet(int column, int order) const { return {system.variables()[column].symbol, order}; }

  /// The smallest offsets, from the present ones up, under which these derivatives are determined.
  [[nodiscard]] Offsets offsets_reaching(const Vector<Jet>& jets) const {
    std::vector<int> least_d = offsets.d;
    for (const Jet wanted : jets) {
      int& d = least_d[system.column(wanted.variable)];
      d = std::max(d, wanted.order);
    }
    return least_d == offsets.d ? offsets : smallest_offsets(signature, transversal, least_d);
  }
};

/// Raises lower bounds on d until every invariant is below the highest derivatives.
template <Scalar T>
std::vector<int> above_invariants(const System<T>& system, std::vector<int> least_d = {}) {
  least_d.resize(system.variables().size(), 0);
  for (const auto& invariant : system.invariants()) {
    for (const Jet jet : highest_jets(system.graph(), invariant.residual.id())) {
      int& d = least_d[system.column(jet.variable)];
      d = std::max(d, jet.order + 1);
    }
  }
  return least_d;
}

/// Nothing if there is no transversal.
template <Scalar T>
Optional<Structure<T>> find_structure(const System<T>& written, const Setting<T>& setting,
                                      std::vector<int> least_d = {}) {
  System<T> system = without_cancellations(written, setting);
  SignatureMatrix signature = formal_signature(system);
  auto transversal = highest_value_transversal(signature);
  if (!transversal) return std::nullopt;
  Offsets offsets = smallest_offsets(signature, *transversal, above_invariants(system, std::move(least_d)));
  return Structure<T>{std::move(system), std::move(signature), std::move(*transversal), std::move(offsets)};
}

/// Where redundant equations are allowed, a system without a transversal is completed.
template <Scalar T>
Structure<T> require_structure(const System<T>& system, const Setting<T>& setting) {
  if (auto structure = find_structure(system, setting)) return std::move(*structure);
  if (setting.undetermined == Undetermined::error)
    throw ill_posed(system, formal_signature(without_cancellations(system, setting)), setting.undetermined);
  System<T> square = squared(without_cancellations(system, setting));
  auto [signature, transversal, offsets] = complete(formal_signature(square));
  return {std::move(square), std::move(signature), std::move(transversal), std::move(offsets), true};
}

}  // namespace amenable::detail
