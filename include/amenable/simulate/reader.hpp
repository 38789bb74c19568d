#pragma once

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/simulate/simulation.hpp>
#include <optional>

namespace amenable::detail {

/// The present values of the user's expressions in a driven run. Mostly the integrator has all that they
/// need.
template <Scalar T>
class Reader {
 public:
  /// Nothing if it takes the dense output.
  std::optional<T> read(const Graph<T>& graph, NodeId root, const Simulation<T>& run) {
    const Node node = graph[root];
    if (is_leaf(node)) return value_of(node.jet(), run);
    if ((node.dependence & (on_history | on_past)) != 0) return std::nullopt;
    Expression& expression = known_[root];
    if (!expression.probe) {
      for (const NodeId id : graph.reachable({&root, 1})) {
        if (is_leaf(graph[id])) expression.leaves.push_back(graph[id].jet());
      }
      expression.probe.emplace(graph, std::span(&root, 1), Inputs::from_point);
    }
    point_.time = {run.time()};
    for (const Jet jet : expression.leaves) {
      const std::optional<T> value = value_of(jet, run);
      if (!value) return std::nullopt;
      point_.at(jet) = {*value};
    }
    expression.probe->evaluate(point_);
    return (*expression.probe)[0].value;
  }

 private:
  struct Expression {
    Vector<Jet> leaves;
    Optional<Probe<T>> probe;
  };

  static bool is_leaf(const Node& node) {
    return node.op == Op::variable || node.op == Op::parameter || node.op == Op::input;
  }

  static std::optional<T> value_of(Jet jet, const Simulation<T>& run) {
    using Kind = typename Location<T>::Kind;
    const Vector<Location<T>>& locations = run.output().origin().locations;
    if (jet.variable >= std::ssize(locations)) return std::nullopt;
    const Location<T>& location = locations[jet.variable];
    if (location.kind == Kind::nowhere || location.kind == Kind::table || location.kind == Kind::formula)
      return std::nullopt;
    if (location.kind == Kind::column) {
      const std::optional<T> value = run.value_of({location.symbol, jet.order}, location.place);
      return value && location.number < T(0) ? std::optional<T>(T(0) - *value) : value;
    }
    if (jet.order > 0) return T(0);
    return location.kind == Kind::constant ? location.number : run.last_event().point[jet].value;
  }

  Map<NodeId, Expression> known_;
  Point<T> point_;
};

}  // namespace amenable::detail
