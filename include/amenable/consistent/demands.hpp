#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/name.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/guesses.hpp>
#include <amenable/symbolic/calculus.hpp>
#include <optional>
#include <string>

namespace amenable::detail {

/// What the user requires of the start: a value of a jet, or else an equation.
template <Scalar T>
struct Demand {
  Name name;
  std::optional<Jet> jet{};
  Noisy<T> value{};
  NodeId residual = Graph<T>::zero;
  bool is_integral = false;     ///< Then it is not the user's, and cannot be given up.
  Vector<Noisy<T>> tangents{};  ///< Of the value of a `reinit`.
};

/// The fixed values and the initial equations. An equation such as `der(x) = 2` counts as a fixed value, so
/// that it holds exactly, and is entered in the point as one.
template <Scalar T>
Vector<Demand<T>> demands_of(const System<T>& system, Point<T>& point) {
  Graph<T>& graph = system.graph();
  Vector<Demand<T>> demands;
  Set<Jet> fixed;
  const auto fix = [&](Jet jet, const std::string& origin) {
    demands.push_back(
        {print(graph, jet) + " = " + format_number(point[jet].value) + origin, jet, point[jet]});
    fixed.insert(jet);
  };
  for (const auto& [jet, start] : system.starts()) {
    if (start.fixed) fix(jet, "");
    if (start.is_integral) demands.back().is_integral = true;
  }
  for (const auto& [residual, name] : system.initial_equations()) {
    const Vector<Partial> partials = gradient(graph, residual.id());
    const Vector<Jet> jets = graph.jets(residual.id());
    const int slope =
        partials.size() == 1 && jets.size() == 1 ? graph.integer(partials[0].derivative).value_or(0) : 0;
    if ((slope == 1 || slope == -1) && !fixed.contains(jets[0])) {
      Noisy<T> guess = std::exchange(point.at(jets[0]), {});
      const Noisy<T> rest = evaluate(graph, residual.id(), point);
      if (math::is_finite(rest.value)) {
        point.set(jets[0], rest.value == T(0) || slope < 0 ? rest : -rest, Hold::demanded);
        fix(jets[0], " from " + name);
        continue;
      }
      point.at(jets[0]) = std::move(guess);
    }
    demands.push_back({name, std::nullopt, {}, residual.id()});
  }
  return demands;
}

/// The jets that some demands speak of.
template <Scalar T>
Vector<Jet> jets_of(const Graph<T>& graph, const Vector<Demand<T>>& demands) {
  Vector<Jet> jets;
  for (const Demand<T>& demand : demands) {
    for (const Jet jet : demand.jet ? Vector{*demand.jet} : graph.jets(demand.residual)) jets.push_back(jet);
  }
  return jets;
}

}  // namespace amenable::detail
