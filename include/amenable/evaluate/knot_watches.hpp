#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>
#include <array>
#include <vector>

namespace amenable::detail {

/// Expressions that peak wherever a step passes a knot of a function in some residuals. Each of those is
/// differentiated so many times as its offset says.
template <Scalar T>
[[gnu::noinline]] Vector<NodeId> knot_watches(Graph<T>& graph, const Vector<NodeId>& residuals,
                                              const std::vector<int>& offsets, const T& rtol) {
  Vector<NodeId> watches;
  if (graph.first_callee(residuals) == nullptr) return watches;
  Map<std::array<int, 3>, Counted<const Callee<T>>> meshes;  // By the callee's node, argument and order.
  for (std::size_t row = 0; row < residuals.size(); ++row) {
    for (const NodeId id :
         graph.reachable({&residuals[row], 1}, [&](NodeId at) { return graph[at].varies(); })) {
      if (graph[id].op != Op::call) continue;
      const Call call = graph.call(id);
      for (int k = 0; k < std::ssize(call.arguments); ++k) {
        if (!graph[call.arguments[k]].varies()) continue;
        const std::array key{graph[id].arguments[1], k, call.order() + offsets[row]};
        if (!meshes.contains(key)) meshes[key] = call.function<T>().knot_mesh(k, key[2], rtol);
        if (!meshes[key]) continue;
        const NodeId mesh = graph.make(Call{meshes[key], {}, {call.arguments[k]}});
        watches.push_back(graph.make(Op::mesh, mesh, Graph<T>::zero));
      }
    }
  }
  return watches;
}

}  // namespace amenable::detail
