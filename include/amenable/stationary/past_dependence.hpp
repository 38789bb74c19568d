#pragma once

// What a model keeps of its past.

#include <amenable/regularize/integral_states.hpp>

namespace amenable::detail {

/// Throws if a system needs more of its past than its states.
template <Scalar T>
void refuse_memory(const IntegralStates<T>& states, const std::string& task) {
  const System<T>& system = states.system;
  const Graph<T>& graph = system.graph();
  const Channels& channels = system.channels();
  std::string part;
  if (!states.remembered.empty())
    part = print(graph, states.remembered[0], 60) + ", whose kernel does not separate";
  if (!channels.convolutions.empty()) part = channels.convolutions[0].name + ", which is of fractional order";
  if (!channels.delays.empty()) part = channels.delays[0].name;
  for (const NodeId id : graph.reachable(expressions_of(system.parts()))) {
    if (graph[id].op == Op::delay) part = print(graph, id, 60);
  }
  if (!part.empty())
    throw Error(ErrorKind::unsupported,
                task + " is not supported for " + system.name() + ", which recalls its past in " + part);
}

/// Whether its discrete values depend on the way by which it has come.
template <Scalar T>
bool remembers(const System<T>& system) {
  const auto is_memory = [&](NodeId id) { return system.graph()[id].op == Op::pre; };
  return !system.behaviour().clauses.empty() ||
         std::ranges::any_of(system.graph().reachable(expressions_of(system.parts())), is_memory);
}

/// The real discrete variables that follow the continuous ones, as those of a sampled controller do.
/// Ascending.
template <Scalar T>
Vector<int> sampled_variables(const System<T>& system) {
  const auto variable = [&](int symbol) -> const auto& { return system.variables()[system.column(symbol)]; };
  Set<int> found;
  const auto follows = [&](Jet jet) {
    return found.contains(jet.variable) || !system.is_discrete(variable(jet.variable));
  };
  for (auto known = std::numeric_limits<std::size_t>::max();
       std::exchange(known, found.size()) != found.size();) {
    for (const Clause& clause : system.behaviour().clauses) {
      for (const Reaction& reaction : clause.reactions) {
        for (const Action& action : reaction.actions) {
          if (action.kind == Action::Kind::assign &&
              variable(action.target.variable).domain == Domain::real &&
              std::ranges::any_of(system.graph().jets(action.value), follows))
            found.insert(action.target.variable);
        }
      }
    }
  }
  return {found.begin(), found.end()};
}

/// The same system with states for its integrals, on the same graph.
template <Scalar T>
System<T> memoryless(const System<T>& system, const Setting<T>& setting, const std::string& task) {
  const IntegralStates<T> states = with_integral_states(system, setting);
  refuse_memory(states, task);
  return states.system;
}

}  // namespace amenable::detail
