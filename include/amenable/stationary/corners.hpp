#pragma once

// The switches on which a point of a solution lies, such as abs(x) at x = 0. There the slopes differ from one
// side to the other, unless no change of a state or an input leaves the switch, as in a sliding mode.

#include <amenable/stationary/tangent_space.hpp>

namespace amenable::detail {

template <Scalar T>
class Corners {
 public:
  Corners(const DenseOutput<T>& output, const T& time)
      : output_(output), user_(output.origin().user_system), time_(time) {}

  /// Those in the equations and the outputs. `inputs` are the symbols of inputs and parameters.
  [[nodiscard]] std::vector<std::string> names(const Vector<int>& inputs,
                                               const std::vector<Expr<T>>& outputs) const {
    Vector<NodeId> roots = residuals_of<T>(user_.equations());
    for (const Expr<T>& e : outputs) {
      if (e.graph()) roots.push_back(e.id());
    }
    Vector<NodeId> switches = switches_in(roots);
    keep_touched(switches);
    if (!switches.empty()) keep_left(switches, inputs);
    std::vector<std::string> names;
    for (const NodeId id : switches) names.push_back(print(user_.graph(), id, 60));
    return names;
  }

 private:
  /// Without those whose operands speak of events or of the past, and so have no value at a point.
  [[nodiscard]] Vector<NodeId> switches_in(const Vector<NodeId>& roots) const {
    const Graph<T>& graph = user_.graph();
    const auto is_temporal = [&](NodeId id) {
      return traits(graph[id].op).family == Family::temporal || graph[id].op == Op::initial ||
             (graph[id].dependence & on_past) != 0;
    };
    Vector<NodeId> switches;
    for (const NodeId id : graph.reachable(roots)) {
      if (is_switch(graph[id].op) && std::ranges::none_of(graph.reachable({&id, 1}), is_temporal))
        switches.push_back(id);
    }
    return switches;
  }

  /// Two for each: it switches where they are equal, or for `floor`, where they differ by an integer.
  [[nodiscard]] std::vector<Expr<T>> sides_of(const Vector<NodeId>& switches) const {
    std::vector<Expr<T>> sides;
    for (const NodeId id : switches) {
      const Node node = user_.graph()[id];
      sides.push_back(user_.wrap(node.arguments[0]));
      sides.push_back(user_.wrap(arity(node.op) == 2 ? node.arguments[1] : Graph<T>::zero));
    }
    return sides;
  }

  [[nodiscard]] bool agree(const T& a, const T& b) const {
    return math::is_finite(T(a - b)) &&
           math::abs<T>(a - b) <= output_.origin().rtol * (math::abs(a) + math::abs(b));
  }

  void keep_touched(Vector<NodeId>& switches) const {
    const Vector<T> values = output_.evaluate(sides_of(switches), time_);
    Vector<NodeId> touched;
    for (std::size_t k = 0; k < switches.size(); ++k) {
      const T& value = values[2 * k];
      const bool is_floor = user_.graph()[switches[k]].op == Op::floor;
      if (agree(value, is_floor ? math::floor<T>(value + math::ratio<T>(1, 2)) : values[2 * k + 1]))
        touched.push_back(switches[k]);
    }
    switches = std::move(touched);
  }

  /// Keeps those whose sides some change moves apart.
  void keep_left(Vector<NodeId>& switches, const Vector<int>& inputs) const {
    const Responses<T> responses = TangentSpace<T>::at(output_, time_, inputs, sides_of(switches), {});
    Vector<Response<T>> all = responses.to_states;
    for (const Vector<Response<T>>& more : responses.to_inputs) all.append(more);
    Vector<NodeId> left;
    for (std::size_t k = 0, row = responses.states.size(); k < switches.size(); ++k, row += 2) {
      if (!std::ranges::all_of(all, [&](const Response<T>& r) { return agree(r[row], r[row + 1]); }))
        left.push_back(switches[k]);
    }
    switches = std::move(left);
  }

  const DenseOutput<T>& output_;
  const System<T>& user_;
  T time_;
};

}  // namespace amenable::detail
