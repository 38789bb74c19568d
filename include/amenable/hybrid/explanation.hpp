#pragma once

// Events in the user's words.

#include <amenable/hybrid/logic.hpp>
#include <amenable/hybrid/modes.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
std::string truth_of(const Relation& relation, const T& value) {
  if (relation.quantizer >= 0) return format_number(value);
  return value == math::ratio<T>(1, 2) ? "sliding" : (value != T(0)) != relation.is_denial ? "true" : "false";
}

template <Scalar T>
std::string change_to(const Relation& relation, const T& value) {
  const std::string truth = truth_of(relation, value);
  return truth == "sliding" ? " begins to slide" : " becomes " + truth;
}

/// Adds to the failure of a mode what has led to it from `before`, and the switches in the equations at
/// fault.
template <Scalar T>
[[gnu::cold]] Error explain(const Error& error, Modes<T>& modes, Logic<T>& logic, const Point<T>& before,
                            const Point<T>& point) {
  const Hybrid<T>& hybrid = modes.hybrid();
  const Vector<bool> counts = logic.live(point);
  const Vector<int> rows = modes.dependent_rows(point), concerned = modes.relations_at_fault(point);
  std::vector<std::string> changes, states;
  for (int r = 0; r < std::ssize(counts); ++r) {
    const Relation& relation = logic.relations()[r];
    const T value = point[logic.value_of(r)].value;
    if (counts[r] && value != before[logic.value_of(r)].value) {
      changes.push_back(relation.name + change_to(relation, value));
    } else if (counts[r] && place_in(concerned, r) >= 0) {
      states.push_back(relation.name + " is " + truth_of(relation, value));
    }
  }
  for (const int symbol : hybrid.discrete) {
    if (const T value = point[{symbol, 0}].value; value != before[{symbol, 0}].value)
      changes.push_back(hybrid.graph().name(symbol) + " becomes " + format_number(value));
  }
  if (changes.empty()) return error;
  const std::string event =
      format_list(distinct(changes)) + (states.empty() ? "" : ", while " + format_list(states));
  // The advice to add or remove equations is for a model that has never worked.
  const bool is_unpaired =
      error.kind() == ErrorKind::structurally_singular || error.kind() == ErrorKind::underdetermined;
  if (!is_unpaired || rows.empty())
    return {error.kind(),
            error.what() + std::string("\n  In the event ") + at_time(point.time.value) + ", " + event + "."};
  return {error.kind(),
          "after the event " + at_time(point.time.value) + ", where " + event +
              ", the equations are dependent in " + format_list(equation_names(hybrid.system, rows)) +
              ", and no other state of the switches has a solution. Look for a short circuit, or for a "
              "part that is cut off"};
}

}  // namespace amenable::detail
