#pragma once

// Where two branches are only some tolerances apart, a step can end on the other one with no sign changed and
// no error to be seen. Between them lie points at which the system Jacobian is singular.

#include <amenable/core/math.hpp>
#include <amenable/core/random.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>
#include <amenable/symbolic/node_map.hpp>
#include <concepts>

namespace amenable::detail {

/// Whether the size of the determinant of these slopes is worth watching. Slopes that vary only through
/// exponentials, as those of diodes, rise and fall by decades and keep their signs, so that it tells nothing.
template <Scalar T>
[[gnu::noinline]] bool may_dip(const Graph<T>& graph, Vector<NodeId> slopes) {
  NodeMap seen;
  while (!slopes.empty()) {
    const Node node = graph[slopes.back()];
    const bool is_new = std::exchange(seen[slopes.back()], 1) == NodeMap::absent;
    slopes.pop_back();
    if (!is_new || !node.varies() || node.op == Op::exp) continue;
    if (arity(node.op) == 0 || node.op == Op::call) return true;
    for (int k = 0; k < arity(node.op); ++k) slopes.push_back(node.arguments[k]);
  }
  return false;
}

/// Whether a determinant changes its sign near some values. `signs_at` is called last for the values
/// themselves.
template <Scalar T, std::invocable<const Vector<T>&> Signs>
[[gnu::noinline]] bool is_near_singular(const Vector<T>& values, const Vector<T>& tolerances, const T& rtol,
                                        Signs signs_at) {
  const T reach = math::min<T>(T(128), math::ratio<T>(1, 8) / rtol);
  Vector<T> moved = values;
  Vector<Vector<int>> around;
  for (int side = 0; side < 4; ++side) {
    Random random;
    for (std::size_t jet = 0; jet < values.size(); ++jet) {
      const T share = side < 2 ? random.positive<T>() : random.nonzero<T>();
      moved[jet] = values[jet] + tolerances[jet] * share * (side % 2 == 0 ? reach : T(-reach));
    }
    around.push_back(signs_at(moved));
  }
  const Vector<int> here = signs_at(values);
  for (const Vector<int>& signs : around) {
    for (std::size_t b = 0; b < here.size(); ++b) {
      if (signs[b] * here[b] < 0) return true;
    }
  }
  return false;
}

}  // namespace amenable::detail
