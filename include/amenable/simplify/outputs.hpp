#pragma once

// Takes out the variables that nothing depends on, such as powers, losses and the shapes of an animation.
// They are computed when they are asked for.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/simplify/simplified.hpp>
#include <amenable/structure/jacobian.hpp>

namespace amenable::detail {

template <Scalar T>
class OutputRemoval {
 public:
  /// Among fewer variables they cost little, and stay under the control of the error; unless they
  /// call functions that may jump.
  static constexpr std::size_t least_variables = 100;

  explicit OutputRemoval(Simplified<T> simplified)
      : result_(std::move(simplified)),
        graph_(result_.system.graph()),
        parts_(result_.system.parts()),
        users_(graph_.symbols()) {}

  [[gnu::noinline]] Simplified<T> simplify() && {
    const auto is_switching = [&](NodeId id) { return graph_.is_switching_call(id); };
    if (has_integrals(result_.system) ||
        (parts_.variables.size() + result_.aliases.size() < least_variables &&
         std::ranges::none_of(graph_.reachable(residuals_of<T>(parts_.equations)), is_switching)))
      return std::move(result_);
    count_uses();
    Vector<std::pair<int, NodeId>> definitions;  // Each after all that use it.
    Vector<bool> is_spent(parts_.equations.size(), false);
    Vector<int> waiting;
    for (const auto& variable : parts_.variables) waiting.push_back(variable.symbol);
    while (!waiting.empty()) {
      const int symbol = waiting.back();
      waiting.pop_back();
      const int row = users_[symbol].rows;
      const NodeId value =
          users_[symbol].count == 1 && !users_[symbol].is_pinned ? definition(symbol, row) : none;
      if (value == none) continue;
      definitions.emplace_back(symbol, value);
      is_spent[row] = true;
      for (const Jet jet : jets_[row]) {
        users_[jet.variable].rows ^= row;
        if (--users_[jet.variable].count == 1) waiting.push_back(jet.variable);
      }
    }
    if (definitions.empty()) return std::move(result_);
    Map<int, NodeId>& outputs = result_.outputs;
    for (auto k = definitions.size(); k-- > 0;) {
      const auto [symbol, value] = definitions[k];
      const NodeId formula = rebuild(graph_, value, graph_, [&](NodeId leaf) {
        const auto known =
            graph_[leaf].op == Op::variable ? outputs.find(graph_[leaf].symbol()) : outputs.end();
        return known != outputs.end() ? known->second : leaf;
      });
      outputs[symbol] = formula;
    }
    std::size_t row = 0;
    erase_if(parts_.equations, [&](const auto& /*equation*/) { return is_spent[row++]; });
    erase_if(parts_.starts, [&](const auto& entry) { return outputs.contains(entry.first.variable); });
    erase_if(parts_.bounds, [&](const auto& entry) { return outputs.contains(entry.first.variable); });
    erase_if(parts_.variables, [&](const auto& variable) { return outputs.contains(variable.symbol); });
    result_.system = result_.system.with_parts(std::move(parts_));
    return std::move(result_);
  }

 private:
  static constexpr NodeId none = -1;

  struct Users {
    int count = 0;
    int rows = 0;  ///< Their exclusive or, which is the last one when only that is left.
    bool is_pinned = false;
  };

  void count_uses() {
    for (int row = 0; row < std::ssize(parts_.equations); ++row) {
      for (const Jet jet : jets_.emplace_back(graph_.jets(parts_.equations[row].residual.id()))) {
        Users& users = users_[jet.variable];
        users = {users.count + 1, users.rows ^ row, users.is_pinned || jet.order > 0};
      }
    }
    auto others = parts_;
    others.equations.clear();
    for (const Jet jet : jets_in(graph_, expressions_of(others))) users_[jet.variable].is_pinned = true;
    for (const auto& [jet, start] : parts_.starts)
      users_[jet.variable].is_pinned |= start.fixed || start.priority;
    for (const auto& variable : parts_.variables)
      users_[variable.symbol].is_pinned |= result_.system.is_discrete(variable);
    for (const Clause& clause : parts_.behaviour.clauses) {
      for (const Reaction& reaction : clause.reactions) {
        for (const Action& action : reaction.actions)
          users_[action.target.variable].is_pinned |= action.kind == Action::Kind::reinit;
      }
    }
  }

  /// The value that an equation gives a variable which it holds with a literal coefficient.
  NodeId definition(int symbol, int row) {
    const NodeId residual = parts_.equations[row].residual.id(), leaf = graph_.variable({symbol, 0});
    if (!is_plain(residual)) return none;
    NodeMap without, slopes;
    without[leaf] = Graph<T>::zero;
    slopes[leaf] = Graph<T>::one;
    for (const NodeId id : graph_.reachable({&residual, 1}, [&](NodeId at) { return at > leaf; })) {
      const Node node = graph_[id];
      for (int k = 0; k < arity(node.op); ++k) {
        if (!slopes.contains(node.arguments[k])) continue;
        if (traits(node.op).family != Family::arithmetic) return none;
        const NodeId sum = slopes.contains(id) ? slopes.find(id) : Graph<T>::zero;
        slopes[id] = graph_.make(Op::add, sum, chain(graph_, id, k, slopes.find(node.arguments[k])));
      }
    }
    const NodeId slope = slopes.find(residual);
    if (graph_[slope].op != Op::constant || slope == Graph<T>::zero) return none;
    return graph_.make(Op::divide, graph_.make(Op::negate, substitute(graph_, residual, without)), slope);
  }

  /// Whether it has no relation that makes events, and needs nothing but values at its own time.
  [[nodiscard]] bool is_plain(NodeId root) const {
    const auto makes_events = [&](NodeId id) { return graph_[id].varies() && is_switch(graph_[id].op); };
    const auto needs_more = [&](NodeId id) {
      const Node node = graph_[id];
      if (node.op == Op::variable || node.op == Op::input)
        return node.op == Op::input || node.jet().order > 0;
      return graph_.is_terminal(id) || node.op == Op::initial ||
             (traits(node.op).family == Family::temporal && node.op != Op::no_event);
    };
    return std::ranges::none_of(graph_.reachable({&root, 1}), needs_more) &&
           std::ranges::none_of(
               graph_.reachable({&root, 1}, [&](NodeId id) { return graph_[id].op != Op::no_event; }),
               makes_events);
  }

  Simplified<T> result_;
  Graph<T>& graph_;
  typename System<T>::Parts parts_;
  Vector<Users> users_;       // By symbol.
  Vector<Vector<Jet>> jets_;  // By equation.
};

}  // namespace amenable::detail
