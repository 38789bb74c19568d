#pragma once

// A mode is the smooth system that is left when each `if` has taken its branch.

#include <amenable/consistent/tangents.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/hybrid.hpp>
#include <amenable/regularize/start.hpp>
#include <memory>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Mode {
 public:
  Repairer<T> repairer;
  std::shared_ptr<const System<T>> system;  ///< What solutions keep of it.
  Vector<int> parameters;                   ///< Those in its equations.
  Vector<Jet> states;                       ///< The jets whose derivatives are written.

  Mode(const System<T>& smooth, const Setting<T>& setting, Regularization method)
      : Mode(smooth.detached(), smooth, setting, method) {}

  /// The repairs add to the graph of `own`. `shared` is the same system on a graph that no run adds to.
  Mode(const System<T>& own, const System<T>& shared, const Setting<T>& setting, Regularization method)
      : repairer(own, setting, method), system(std::make_shared<const System<T>>(shared)) {
    const Structure<T>& structure = repairer.root().structure;
    parameters = parameters_in(own.graph(), residuals_of<T>(own.equations()));
    const std::vector<int> orders = structure.signature.highest_orders();
    for (int column = 0; column < std::ssize(orders); ++column) {
      for (int order = 0; order < orders[column]; ++order) states.push_back(structure.jet(column, order));
    }
  }

  /// A round's prolongation, carried further if it does not determine these jets.
  const Prolongation<T>& reaching(const Round<T>& round, const Vector<Jet>& jets) {
    const Offsets offsets = round.structure.offsets_reaching(jets);
    if (offsets.d == round.structure.offsets.d) return round.prolongation;
    return further_.try_emplace({&round, Vector<int>(offsets.d)}, round.structure, offsets).first->second;
  }

  /// Makes the tangents of a finished start consistent, as far as the `wanted` jets. Returns warnings.
  std::vector<std::string> complete_tangents(Start<T>& start, const Vector<Jet>& wanted = {}) {
    if (start.point.tangents.empty()) return {};
    const System<T>& own = start.round->structure.system;
    const Prolongation<T>& demanded = reaching(*start.round, jets_of(own.graph(), start.demands));
    std::vector<std::string> warnings = start_tangents(own, demanded, repairer.setting(), start.point);
    if (const auto& further = reaching(*start.round, wanted); &further != &start.round->prolongation)
      continue_tangents(further, states, repairer.setting(), start.point);
    return warnings;
  }

 private:
  Map<std::pair<const void*, Vector<int>>, Prolongation<T>> further_;
};

/// A consistent point, with the mode and the repair that hold there.
template <Scalar T>
struct Phase {
  std::shared_ptr<Mode<T>> mode;
  Round<T>* round = nullptr;
  Point<T> point;
};

/// The modes of a model, each built when it is first met.
template <Scalar T>
class Modes {
 public:
  static constexpr std::size_t most_kept = 256;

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
  std::shared_ptr<Mode<T>> at(const Point<T>& point, bool is_start) {
    const Key key{residuals_at(point, is_start), is_start && !hybrid_.unknowns.empty()};
    if (const auto known = known_.find(key); known != known_.end()) return known->second;
    if (known_.size() == most_kept) known_.clear();
    return known_.emplace(key, std::make_shared<Mode<T>>(build(key).detached(), setting_, method_))
        .first->second;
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
  Map<Key, std::shared_ptr<Mode<T>>> known_;
};

}  // namespace amenable::detail
