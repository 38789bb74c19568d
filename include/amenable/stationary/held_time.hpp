#pragma once

// Makes a model independent of time, or periodic in it.

#include <amenable/evaluate/spline.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/symbolic/calculus.hpp>

namespace amenable::detail {

/// An expression with a number for the time. A relation in time alone has the truth just after that.
template <Scalar T>
NodeId at_held_time(Graph<T>& graph, NodeId root, const T& time) {
  if ((graph[root].dependence & on_time) == 0) return root;
  NodeMap now, later;
  now[Graph<T>::time] = graph.constant(time);
  later[Graph<T>::time] = graph.constant(time + T(64) * math::epsilon<T>() * math::abs(time) +
                                         (std::numeric_limits<T>::min)() / math::epsilon<T>());
  for (const NodeId id : graph.reachable({&root, 1})) {
    const Op op = graph[id].op;
    const bool jumps = op == Op::less || op == Op::less_equal || op == Op::floor || op == Op::sign;
    if (jumps && !graph.has_unknowns(id)) now[id] = substitute(graph, id, later);
  }
  return substitute(graph, root, now);
}

/// The first thing that changes with time by itself, by name. Empty if there is none.
template <Scalar T>
std::string time_dependence(const System<T>& system) {
  const Graph<T>& graph = system.graph();
  for (const auto& [symbol, table] : system.behaviour().tables) {
    if (std::ranges::count(table->values, table->values[0]) < std::ssize(table->values))
      return "the input " + graph.name(symbol);
  }
  const auto holds_time = [&](NodeId root) {
    return std::ranges::count(graph.reachable({&root, 1}, [&](NodeId id) { return !graph.is_terminal(id); }),
                              Graph<T>::time) > 0;
  };
  for (const auto& [residual, name] : system.equations()) {
    if (holds_time(residual.id())) return name;
  }
  for (const Clause& clause : system.behaviour().clauses) {
    for (const Reaction& reaction : clause.reactions) {
      if (std::ranges::any_of(reaction.conditions, holds_time)) return clause.name;
    }
  }
  return {};
}

/// The system with its time and its inputs held. It must have no integrals.
template <Scalar T>
System<T> with_time_held(const System<T>& system, const T& time) {
  auto parts = system.parts();
  for_each_expression(parts, [&](NodeId& id) { id = at_held_time(system.graph(), id, time); });
  const T far = (std::numeric_limits<T>::max)() / T(8);
  for (auto& [symbol, table] : parts.behaviour.tables) {
    const T value = Spline<T>(table->times, table->values, table->degree.value_or(3)).derivative(time, 0);
    table = make_counted<const Table<T>>(Table<T>{{-far, far}, {value, value}, 0});
  }
  return system.with_parts(std::move(parts));
}

/// The system with the rows that its tables have in one period, again and again.
template <Scalar T>
System<T> with_tables_repeated(const System<T>& system, const T& start, const T& period, int periods) {
  auto parts = system.parts();
  for (auto& [symbol, table] : parts.behaviour.tables) {
    const T first = Spline<T>(table->times, table->values, table->degree.value_or(3)).derivative(start, 0);
    const T margin = T(4 * periods) * math::epsilon<T>() * (math::abs(start) + period);
    Table<T> repeated{{}, {}, table->degree};
    for (int k = -1; k <= periods + 1; ++k) {
      repeated.times.push_back(start + T(k) * period);
      repeated.values.push_back(first);
      for (std::size_t row = 0; row < table->times.size(); ++row) {
        const T phase = table->times[row] - start;
        if (phase <= margin || phase >= period - margin) continue;
        repeated.times.push_back(start + T(k) * period + phase);
        repeated.values.push_back(table->values[row]);
      }
    }
    table = make_counted<const Table<T>>(std::move(repeated));
  }
  return system.with_parts(std::move(parts));
}

}  // namespace amenable::detail
