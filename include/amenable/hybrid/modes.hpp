#pragma once

#include <amenable/compile/mode.hpp>
#include <amenable/core/cache.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/hybrid.hpp>

namespace amenable::detail {

/// The modes of a model, each built when it is first met.
template <Scalar T>
class Modes {
 public:
  Modes(const Hybrid<T>& hybrid, const Setting<T>& setting, Regularization method)
      : hybrid_(hybrid), setting_(setting), method_(method) {
    const Graph<T>& graph = hybrid.graph();
    Vector<NodeId> all;
    for (const NodeId residual : residuals_of<T>(hybrid.system.equations())) {
      Set<NodeId> conditions;
      for (const NodeId id : graph.reachable({&residual, 1})) {
        const Node& node = graph[id];
        if (node.op == Op::select && !graph[node.arguments[0]].varies()) conditions.insert(node.arguments[0]);
        if (node.op == Op::parameter && place_in(hybrid.discrete, node.symbol()) >= 0) conditions.insert(id);
      }
      deciders_.emplace_back(conditions.begin(), conditions.end());
      all.append(deciders_.back());
    }
    probe_ = Probe<T>(graph, all);
  }

  /// At the start, the unknown constants are variables whose derivatives are 0.
  Expected<Counted<Mode<T>>> at(const Point<T>& point, bool is_start) {
    const Key key{residuals_at(point, is_start), is_start && !hybrid_.unknowns.empty()};
    if (Counted<Mode<T>> known = known_.find(key)) return known;
    if (const auto known = ill_posed_.find(key); known != ill_posed_.end()) return known->second;
    try {
      return known_.add(key, make_counted<Mode<T>>(build(key).detached(), setting_, method_));
    } catch (const Error& error) {
      if (ill_posed_.size() == limits::cached_modes) ill_posed_.clear();
      return ill_posed_[key] = Status::of(error);
    }
  }

  /// Makes all modes hold for any values of these parameters. False if one of them owes something to the
  /// present ones.
  bool vary(const Vector<int>& symbols) {
    Vector<Counted<Mode<T>>> modes;
    for (const auto& entry : known_.entries()) {
      if (Counted<Mode<T>> mode = entry.second.lock()) modes.push_back(std::move(mode));
    }
    for (const auto& mode : modes) {
      if (!mode->repairer.is_as_written(*mode->system)) return false;
    }
    if (hybrid_.has_integral_states) return false;
    for (const auto& mode : modes) mode->repairer.vary(symbols);
    setting_.varied = symbols;
    ill_posed_.clear();
    return true;
  }

  /// The mode at a point as a system by itself, with the point's values as its parameters and guesses.
  System<T> system_at(const Point<T>& point) {
    auto parts = build({residuals_at(point, false), false}).parts();
    for (auto& [expression, symbol, value] : parts.parameters) {
      if (!value && point.orders(symbol) > 0)
        value = hybrid_.system.wrap(hybrid_.graph().constant(point[{symbol, 0}].value));
    }
    return hybrid_.system.with_parts(std::move(parts));
  }

 private:
  using Key = std::pair<Vector<NodeId>, bool>;

  /// A discrete value of 0 goes into the equations too, because it may change their structure.
  Vector<NodeId> residuals_at(const Point<T>& point, bool is_start) {
    Graph<T>& graph = hybrid_.graph();
    probe_.evaluate(point);
    Vector<NodeId> residuals = residuals_of<T>(hybrid_.system.equations());
    for (std::size_t row = 0, place = 0; row < residuals.size(); ++row) {
      if (deciders_[row].empty()) continue;
      NodeMap values;
      NodeMap truths;
      for (const NodeId id : deciders_[row]) {
        const bool is_zero = probe_[place++].value == T(0);
        const bool is_open =
            is_start && graph[id].op == Op::parameter && place_in(hybrid_.unknowns, graph[id].symbol()) >= 0;
        truths[id] = is_zero ? Graph<T>::zero : Graph<T>::one;
        const auto moves = [&](const Point<T>& tangent) {
          return graph[id].op == Op::parameter && tangent[graph[id].jet()].value != T(0);
        };
        if (is_zero && !is_open && std::ranges::none_of(point.tangents, moves)) values[id] = Graph<T>::zero;
      }
      residuals[row] = decided(residuals[row], values, truths);
    }
    return residuals;
  }

  NodeId decided(NodeId root, NodeMap images, const NodeMap& truths) {
    Graph<T>& graph = hybrid_.graph();
    for (const NodeId id : graph.reachable({&root, 1}, [&](NodeId at) { return !images.contains(at); })) {
      const Node node = graph[id];
      std::array<NodeId, 3> operands{};
      for (int k = 0; k < arity(node.op); ++k) operands[k] = images.find(node.arguments[k]);
      if (node.op == Op::select && truths.contains(node.arguments[0]))
        operands[0] = truths.find(node.arguments[0]);
      images[id] = arity(node.op) == 0 ? id : graph.make(node.op, operands[0], operands[1], operands[2]);
    }
    return images.find(root);
  }

  [[nodiscard]] System<T> build(const Key& key) const {
    const System<T>& system = hybrid_.system;
    Graph<T>& graph = system.graph();
    auto parts = system.parts();
    for (std::size_t row = 0; row < key.first.size(); ++row)
      parts.equations[row].residual = system.wrap(key.first[row]);
    // With no value, an unknown constant is generic in the tests for cancellation.
    for (auto& parameter : parts.parameters) {
      if (place_in(hybrid_.unknowns, parameter.symbol) >= 0) parameter.value.reset();
    }
    if (!key.second) return system.with_parts(std::move(parts));
    NodeMap variables;
    for (const int symbol : hybrid_.unknowns)
      variables[graph.parameter(symbol)] = graph.variable({symbol, 0});
    for_each_expression(parts, [&](NodeId& id) { id = substitute(graph, id, variables); });
    for (const int symbol : hybrid_.unknowns) {
      parts.variables.push_back({system.wrap(graph.variable({symbol, 0})), symbol});
      parts.equations.push_back(
          {system.wrap(graph.variable({symbol, 1})), "the constancy of " + graph.name(symbol)});
    }
    return system.with_parts(std::move(parts));
  }

  const Hybrid<T>& hybrid_;
  Setting<T> setting_;
  Regularization method_;
  Vector<Vector<NodeId>> deciders_;  // Of each equation: its conditions and its discrete variables.
  Probe<T> probe_;
  Cache<Key, Mode<T>> known_;
  Map<Key, Status> ill_posed_;
};

}  // namespace amenable::detail
