#pragma once

// The smooth system that holds at one time of a solution, with a polynomial in time added to some inputs.
//
// The run has solved a simplified system, in which a variable that equals a parameter is a constant and its
// derivatives are gone. Those count here. So only the equations that switch are taken from the run's mode,
// the others are taken as they are written, and the whole is simplified anew.

#include <amenable/hybrid/events.hpp>
#include <amenable/simplify/aliases.hpp>
#include <amenable/simplify/outputs.hpp>
#include <amenable/stationary/held_time.hpp>
#include <amenable/stationary/past_dependence.hpp>
#include <amenable/trajectory/dense_output.hpp>

namespace amenable::detail {

template <Scalar T>
class PerturbedMode {
  using Kind = typename Location<T>::Kind;

 public:
  System<T> system;
  Point<T> point;           ///< As the solution has it.
  Vector<NodeId> observed;  ///< In the variables of `system`.
  /// By input and order: the symbol of the parameter that is added to that derivative. They ascend.
  Vector<Vector<int>> additions;

  /// `inputs` are the symbols of inputs and parameters.
  PerturbedMode(const DenseOutput<T>& output, const T& time, const Vector<int>& inputs,
                const std::vector<Expr<T>>& expressions, int degree)
      : output_(output), origin_(output.origin()), user_(origin_.user_system), time_(time) {
    auto [states, stored] = output.mode_at(time);
    refuse_memory(states, "a linear model");
    system = std::move(states.system);
    point = std::move(stored);
    parts_ = system.parts();
    for (const int symbol : inputs) perturb(symbol, degree);
    follow_bindings();
    restore_equations();
    restore_variables();
    // As initial equations they keep what they need, and lose their aliases.
    parts_.initial_equations.clear();
    for (const Expr<T>& e : expressions) parts_.initial_equations.push_back({system.wrap(observe(e)), ""});
    const Simplified<T> simplified =
        OutputRemoval<T>(AliasRemoval<T>(system.with_parts(parts_)).simplify()).simplify();
    refuse_lost_derivatives(simplified);
    parts_ = simplified.system.parts();
    observed = residuals_of<T>(std::exchange(parts_.initial_equations, {}));
    system = system.with_parts(std::move(parts_));
  }

 private:
  [[nodiscard]] Graph<T>& graph() const { return system.graph(); }
  [[nodiscard]] bool is_discrete(int symbol) const {
    return user_.column(symbol) >= 0 && user_.is_discrete(user_.variables()[user_.column(symbol)]);
  }

  /// Σ c_k (t − time)^k / k!
  NodeId taylor_polynomial(const Vector<NodeId>& coefficients) {
    const NodeAlgebra elapsed =
        NodeAlgebra(graph(), Graph<T>::time) - NodeAlgebra(graph(), graph().constant(time_));
    NodeAlgebra sum(graph(), Graph<T>::zero);
    for (int k = static_cast<int>(coefficients.size()); k-- > 0;)
      sum = NodeAlgebra(graph(), coefficients[k]) + sum * elapsed / (k + 1);
    return sum.node_in(graph());
  }

  void perturb(int symbol, int degree) {
    Vector<int>& symbols = additions.emplace_back();
    Vector<NodeId> coefficients;
    for (int order = 0; order <= degree; ++order) {
      const int added =
          symbols.push_back(graph().add_symbol("a change of " + print(graph(), Jet{symbol, order})));
      parts_.parameters.push_back({system.wrap(coefficients.push_back(graph().parameter(added))), added,
                                   system.wrap(Graph<T>::zero)});
      point.at({added, 0}) = {};
    }
    const Location<T>& location = origin_.locations[symbol];
    const NodeId leaf = graph().parameter(location.kind == Kind::table ? location.symbol : symbol);
    const NodeId change = changes_[symbol] = taylor_polynomial(coefficients);
    perturbed_[leaf] = graph().make(Op::add, leaf, change);
  }

  void follow_bindings() {
    for (const auto* parameter : binding_order(system)) {
      const auto& [expression, symbol, value] = *parameter;
      if (!value || user_.behaviour().unknown_parameters.contains(symbol)) continue;
      const NodeId image = substitute(graph(), value->id(), perturbed_);
      if (image == value->id()) continue;
      const NodeId own = changes_.contains(symbol) ? changes_.find(symbol) : Graph<T>::zero;
      perturbed_[expression.id()] = graph().make(Op::add, image, own);
    }
  }

  /// One of the user's expressions in this graph, with the changes.
  NodeId translated(NodeId root) {
    const Graph<T>& from = user_.graph();
    const auto image_of = [&](NodeId id) {
      const Node node = from[id];
      if (node.op == Op::constant) return graph().constant(from.value(id));
      if (node.op == Op::time || node.op == Op::initial)
        return node.op == Op::time ? Graph<T>::time : Graph<T>::zero;
      const auto [symbol, order] = node.jet();
      if (symbol >= std::ssize(origin_.locations))
        throw Error(ErrorKind::unspecified,
                    from.name(symbol) + " was not part of " + user_.name() + " when it was solved");
      if (node.op == Op::input) return graph().input(node.jet());
      if (node.op == Op::variable && !is_discrete(symbol)) return graph().variable(node.jet());
      return order == 0 ? graph().parameter(symbol) : Graph<T>::zero;
    };
    root = rebuild(from, root, graph(), image_of);
    if (origin_.holds_time) root = at_held_time(graph(), root, time_);
    for (const NodeId id : graph().reachable({&root, 1})) {
      if (graph()[id].op == Op::input && !perturbed_.contains(id)) add_input(id);
    }
    return substitute(graph(), root, perturbed_);
  }

  void add_input(NodeId leaf) {
    const auto [symbol, order] = graph()[leaf].jet();
    const Counted<const Spline<T>>& spline = origin_.locations[symbol].spline;
    Vector<NodeId> derivatives;
    for (int k = 0; k <= (spline ? spline->degree() : 0); ++k)
      derivatives.push_back(graph().constant(output_.input({symbol, k}, time_)));
    const NodeId change = changes_.contains(symbol) ? changes_.find(symbol) : Graph<T>::zero;
    const NodeId image =
        total_derivative(graph(), graph().make(Op::add, taylor_polynomial(derivatives), change), order);
    perturbed_[leaf] = image;
  }

  NodeId observe(const Expr<T>& e) {
    if (!e.graph()) return graph().constant(e.number());
    const Graph<T>& from = user_.graph();
    const NodeId root = e.node_in(user_.graph());
    for (const NodeId id : from.reachable({&root, 1})) {
      if ((from[id].dependence & (on_history | on_past)) != 0 && (from[id].dependence & on_past) == 0)
        throw Error(ErrorKind::unsupported,
                    print(from, id, 60) + " has no linear model as an output; make it a variable");
    }
    return translated(root);
  }

  /// Whether an expression is the same in all modes, and needs no states of its own.
  [[nodiscard]] bool is_plain(NodeId root) const {
    const Graph<T>& from = user_.graph();
    return std::ranges::none_of(from.reachable({&root, 1}), [&](NodeId id) {
      const Node node = from[id];
      return (is_switch(node.op) && node.varies()) || has_cut(node) || node.op == Op::initial ||
             traits(node.op).family == Family::temporal ||
             (node.op == Op::variable && is_discrete(node.symbol()));
    });
  }

  void restore_equations() {
    Map<std::string, std::size_t> rows;
    for (std::size_t row = 0; row < parts_.equations.size(); ++row) rows[parts_.equations[row].name] = row;
    for (auto* list : {&parts_.equations, &parts_.invariants}) {
      for (auto& equation : *list)
        equation.residual = system.wrap(substitute(graph(), equation.residual.id(), perturbed_));
    }
    for (const auto& [residual, name] : user_.equations()) {
      const auto row = rows.find(name);
      if (row != rows.end() && !is_plain(residual.id())) {
        refuse_in_mode(residual.id(), name);
        switching_.push_back(residual.id());
        continue;
      }
      const NodeId image = translated(residual.id());
      if (row != rows.end()) {
        parts_.equations[row->second].residual = system.wrap(image);
      } else if (!gradient(graph(), image).empty()) {  // Otherwise it defines a discrete variable.
        parts_.equations.push_back({system.wrap(image), name});
      }
    }
  }

  /// The run's own equation serves, unless it has lost how it depends on an input.
  void refuse_in_mode(NodeId root, const std::string& name) const {
    const Graph<T>& from = user_.graph();
    for (const NodeId id : from.reachable({&root, 1})) {
      const Node node = from[id];
      if (node.op == Op::input && node.jet().order > 0 && changes_.contains(node.symbol()))
        throw Error(ErrorKind::unsupported, name + " switches or integrates, and holds " +
                                                print(from, id, 60) + "; make that a variable");
      if (node.op != Op::integral) continue;
      for (const int symbol : parameters_in(from, {&id, 1})) {
        if (perturbed_.contains(graph().parameter(symbol)))
          throw Error(ErrorKind::unsupported, "the parameter " + from.name(symbol) +
                                                  " acts on the whole past in " + name +
                                                  "; make it an input");
      }
    }
  }

  void refuse_lost_derivatives(const Simplified<T>& simplified) const {
    const auto has_come_to_vary = [&](Jet jet) {
      const auto alias = simplified.aliases.find(jet.variable);
      return origin_.locations[jet.variable].kind == Kind::constant &&
             (alias == simplified.aliases.end() || graph()[alias->second].varies());
    };
    const auto is_lost = [&](Jet jet) { return jet.order > 0 && has_come_to_vary(jet); };
    if (std::ranges::none_of(jets_in(user_.graph(), residuals_of<T>(user_.equations())), is_lost)) return;
    for (const Jet jet : jets_in(user_.graph(), switching_)) {
      // One that is equal to an input has kept that in the mode.
      if (!has_come_to_vary(jet) || (jet.order == 0 && origin_.locations[jet.variable].has_parameters))
        continue;
      throw Error(ErrorKind::unsupported,
                  print(user_.graph(), jet) +
                      " follows the derivative of a parameter, in an equation that switches "
                      "or integrates; make the parameter an input");
    }
  }

  /// Of aliases, one that the user has fixed or differentiated remains.
  void restore_variables() {
    parts_.starts.clear();
    parts_.bounds.clear();
    for (const Jet jet : jets_in(user_.graph(), residuals_of<T>(user_.equations()))) {
      if (jet.order > 0 && !is_discrete(jet.variable))
        parts_.starts[{jet.variable, 0}] = {system.wrap(Graph<T>::one)};
    }
    for (const auto& [jet, start] : user_.starts()) {
      if (start.fixed && !is_discrete(jet.variable)) parts_.starts[jet] = {system.wrap(Graph<T>::one), true};
    }
    for (const auto& variable : user_.variables()) {
      const int symbol = variable.symbol;
      if (system.column(symbol) >= 0 || is_discrete(symbol)) continue;
      parts_.variables.push_back({system.wrap(graph().variable({symbol, 0})), symbol});
      const Location<T>& location = origin_.locations[symbol];
      const bool is_alias = location.kind == Kind::column;
      point.declare(symbol, is_alias ? point.nominal(location.symbol) : T(1), Hold::unguessed);
      if (location.kind == Kind::constant) point.set({symbol, 0}, {location.number}, Hold::guessed);
      for (Jet jet{location.symbol, 0}; is_alias && jet.order < point.orders(jet.variable); ++jet.order)
        point.set({symbol, jet.order}, {location.number * point[jet].value}, point.hold(jet));
    }
  }

  const DenseOutput<T>& output_;
  const Origin<T>& origin_;
  const System<T>& user_;
  T time_;
  typename System<T>::Parts parts_;
  NodeMap changes_;           // By symbol.
  NodeMap perturbed_;         // What stands for a leaf.
  Vector<NodeId> switching_;  // The user's equations for which those of the mode stand.
};

}  // namespace amenable::detail
