#pragma once

// A model without its scalar type, so that elimination is compiled once. Numbers become decimal text.

#include <amenable/model/parts.hpp>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace amenable::detail::exact {

struct Transcript {
  std::string name;
  std::vector<std::pair<NodeId, std::string>> equations;  ///< Residuals, and how messages name them.
  std::map<NodeId, Node> nodes;                           ///< All that they and the parameters' values reach.
  std::map<NodeId, std::string> numbers;                  ///< Decimal numbers, such as -9.81 or 1e-06.
  std::map<NodeId, std::string> named_numbers;            ///< The irrational ones.
  std::map<int, NodeId> values;                           ///< Of the parameters that have one, by symbol.
  std::vector<std::string> names;                         ///< Of the symbols, as model text.
  std::function<std::string(NodeId, std::size_t)> print;  ///< Valid while the system is.
};

/// A number stands for the shortest decimal that reads back as it. The values that the reader gives to π, e
/// and the logarithm in log10 stand for those.
template <Scalar T, std::invocable<const std::string&> Spell>
Transcript transcribe(const System<T>& written, Spell spell_name) {
  const System<T> system = without_events(written, "elimination");
  const Graph<T>& graph = system.graph();
  Transcript copy;
  copy.name = system.name();
  for (int symbol = 0; symbol < graph.symbols(); ++symbol)
    copy.names.push_back(spell_name(graph.name(symbol)));
  copy.print = [&graph, names = copy.names](NodeId id, std::size_t most) {
    return print(graph, id, most, &names);
  };

  std::vector<NodeId> roots;
  for (const auto* list : {&system.equations(), &system.invariants()}) {
    for (const auto& equation : *list) {
      copy.equations.emplace_back(roots.emplace_back(equation.residual.id()), equation.name);
    }
  }
  for (const auto& parameter : system.parameters()) {
    if (parameter.value) copy.values[parameter.symbol] = roots.emplace_back(parameter.value->id());
  }
  if (const CalleeBase* callee = graph.first_callee(roots)) {
    throw Error(ErrorKind::unsupported, "elimination is not supported for " + system.name() +
                                            ", which calls the function " + callee->name);
  }
  const std::map<T, std::string> irrational{{math::pi<T>(), "Modelica.Constants.pi"},
                                            {math::exp(T(1)), "Modelica.Constants.e"},
                                            {math::log(T(10)), "log(10)"}};
  for (const NodeId id : graph.reachable(roots)) {
    copy.nodes[id] = graph[id];
    if (graph[id].op != Op::constant) continue;
    const T value = graph.value(id);
    if (const auto known = irrational.find(math::abs(value)); known != irrational.end()) {
      copy.named_numbers[id] = (value < T(0) ? "-" : "") + known->second;
    } else {
      copy.numbers[id] = format_number(value);
    }
  }
  return copy;
}

}  // namespace amenable::detail::exact
