#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/point.hpp>
#include <amenable/symbolic/past.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

/// A quadrature rule up to a time for the integrals in some expressions, with each step cut into so many
/// panels. Null if they hold none. `read(step, jet, time)` gives a past value.
template <Scalar T, std::invocable<std::size_t, Jet, const T&> Read>
Counted<const History<T>> history_for(const Graph<T>& graph, const Vector<NodeId>& roots,
                                      const Trajectory<T>& trajectory, const T& time, int panels, Read read) {
  if (integrals_in(graph, roots).empty() || time == trajectory.start()) return nullptr;
  const Tableau<T> rule(most_stages<T>());
  auto history = make_counted<History<T>>();
  for (const NodeId leaf : past_values_in(graph, roots)) history->jets.push_back(graph[leaf].jet());
  for (std::size_t k = 0; k < trajectory.steps(); ++k) {
    const auto [start, length] = trajectory.step(k);
    const T share = math::min<T>(T(1), (time - start) / length) / T(panels);
    for (int node = 0; share > T(0) && node < panels * rule.stages; ++node) {
      const int panel = node / rule.stages;
      const T s = start + length * share * (T(panel) + rule.nodes(0, node % rule.stages));
      history->times.push_back(s);
      history->weights.push_back(length * share * rule.weight(node % rule.stages));
      for (const Jet jet : history->jets) history->values.push_back(read(k, jet, s));
    }
  }
  return history;
}

/// The same for the equations of a system whose variables are those of the trajectory.
template <Scalar T>
Counted<const History<T>> history_for(const System<T>& system, const Trajectory<T>& trajectory,
                                      const T& time) {
  return history_for(system.graph(), residuals_of<T>(system.equations()), trajectory, time, 2,
                     [&](std::size_t step, Jet jet, const T& s) {
                       return trajectory.read(step, system.column(jet.variable), jet.order, s).value;
                     });
}

}  // namespace amenable::detail
