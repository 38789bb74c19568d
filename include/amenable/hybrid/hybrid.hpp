#pragma once

// A model with events, divided into its continuous equations and the updates that are made at events.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/inputs.hpp>
#include <amenable/hybrid/updates.hpp>
#include <amenable/regularize/integral_states.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
bool is_hybrid(const System<T>& system) {
  if (!system.behaviour().requirements.empty() || !discrete_part(system).empty()) return true;
  const Graph<T>& graph = system.graph();
  const auto switches = [&](NodeId id) {
    return graph[id].op == Op::homotopy || (is_switch(graph[id].op) && graph[id].varies());
  };
  return std::ranges::any_of(graph.reachable(residuals_of<T>(system.equations())), switches);
}

/// An action other than an assignment. It is due while its guard is 1.
struct Effect {
  static constexpr NodeId always = 1;  ///< The guard of a requirement outside any clause.

  NodeId guard;
  Action action;
  std::string place;
};

template <Scalar T>
class Hybrid {
  using Equations = std::vector<typename System<T>::Equation>;
  using Kind = Action::Kind;
  static constexpr NodeId zero = Graph<T>::zero;
  static constexpr NodeId one = Graph<T>::one;

 public:
  /// The continuous part, on a graph of its own. Each discrete variable is a parameter of the same symbol,
  /// with no value.
  System<T> system;
  Switches<T> switches;
  Vector<TabulatedInput<T>> inputs;
  Vector<Update> updates, initial_updates;  ///< At events, and while the start is sought.
  Vector<Effect> effects;
  Vector<int> discrete;  ///< The symbols of the user's discrete variables.
  Vector<int> unknowns;  ///< Parameters and real discrete values that the start is solved for. Ascending.
  Point<T> guesses;

  /// Tables that state no degree get the one given.
  Hybrid(const System<T>& written, const Setting<T>& setting, int degree) : system(written.detached()) {
    const IntegralStates<T> states(system, setting);
    system = states.system;
    parts_ = system.parts();
    guess_unknown_parameters(setting);
    switches = Switches<T>(graph());
    replace_leaves(degree, setting);
    divide_equations();
    for (const Clause& clause : parts_.behaviour.clauses) add_clause(clause);
    for (const auto& [action, note] : parts_.behaviour.requirements) {
      effects.push_back({Effect::always, action, note});
      effects.back().action.value = switches.lower(action.value).watched;
    }
    divide_initial_equations();
    updates = in_order(graph(), updates);
    initial_updates = in_order(graph(), initial_updates);
    assemble(states.remembered);
  }

  [[nodiscard]] Graph<T>& graph() const { return system.graph(); }

  /// The parameters that stand for discrete values.
  [[nodiscard]] Vector<int> held_symbols() const {
    Vector<int> held = discrete;
    held.append(switches.symbols);
    return held;
  }

 private:
  NodeId parameter(int symbol) { return graph().parameter(symbol); }
  NodeId select(NodeId condition, NodeId a, NodeId b) { return graph().make(Op::select, condition, a, b); }
  NodeId memory_of(int symbol) { return switches.memory_of(parameter(symbol), graph().name(symbol)); }

  void guess_unknown_parameters(const Setting<T>& setting) {
    const Set<int>& open = parts_.behaviour.unknown_parameters;

    for (auto& [expression, symbol, value] : parts_.parameters) {
      if (open.contains(symbol) && !value) value = system.wrap(zero);
    }
    const System<T> guessed = system.with_parts(parts_);
    guesses = guessed_point(guessed, setting);
    seed_tangents(guessed, setting, guesses);
    // What is bound to an unknown parameter is unknown too.
    Set<int> closure = open;
    const auto is_open = [&](const Expr<T>& e) {
      const NodeId id = e.id();
      return std::ranges::any_of(parameters_in(graph(), {&id, 1}),
                                 [&](int symbol) { return closure.contains(symbol); });
    };
    for (std::size_t known = 0; std::exchange(known, closure.size()) != closure.size();) {
      for (const auto& [expression, symbol, value] : parts_.parameters) {
        if (closure.contains(symbol) || !value || !is_open(*value)) continue;
        closure.insert(symbol);
        parts_.initial_equations.push_back({expression - *value, "the value of " + graph().name(symbol)});
      }
    }
    unknowns = {closure.begin(), closure.end()};
    for (const Direction& direction : setting.directions) {
      if (closure.contains(direction.symbol))
        throw Error(ErrorKind::unsupported, "there is no sensitivity by " + direction.name +
                                                ", which follows from the initial equations");
    }
    for (auto& [jet, start] : parts_.starts) {
      if (!start.fixed || !is_open(start.value)) continue;
      const Expr<T> target = system.wrap(graph().variable(jet));
      const bool is_discrete = system.is_discrete(parts_.variables[system.column(jet.variable)]);
      parts_.initial_equations.push_back(
          {(is_discrete ? pre(target) : target) - start.value, "the start of " + to_string(target)});
      start.fixed = false;
      guesses.set(jet, guesses[jet], Hold::guessed);
    }
    for (const int symbol : unknowns) guesses.set({symbol, 0}, guesses[{symbol, 0}], Hold::unguessed);
  }

  void replace_leaves(int degree, const Setting<T>& setting) {
    for (const auto& variable : parts_.variables) {
      if (system.is_discrete(variable)) discrete.push_back(variable.symbol);
    }
    for (const auto& [symbol, table] : parts_.behaviour.tables) {
      if (math::min(setting.start, setting.stop) < table->times.front() ||
          table->times.back() < math::max(setting.start, setting.stop)) {
        throw Error(ErrorKind::unspecified,
                    "the table of " + graph().name(symbol) + " runs from " +
                        format_number(table->times.front()) + " to " + format_number(table->times.back()) +
                        ", but the run from " + format_number(setting.start) + " to " +
                        format_number(setting.stop) + "; add rows, or shorten the run");
      }
      inputs.emplace_back(symbol, *table, degree, graph(), switches);
    }
    for (const NodeId id : graph().reachable(expressions_of(parts_))) {
      const Node node = graph()[id];
      if (node.op != Op::variable && node.op != Op::input && node.op != Op::past) continue;
      const auto input = std::ranges::find(inputs, node.symbol(), &TabulatedInput<T>::symbol);
      if (input == inputs.end() && place_in(discrete, node.symbol()) < 0) continue;
      if (node.op == Op::past) refuse_in_kernel(graph().name(node.symbol()));
      switches.replace(id, input != inputs.end()   ? input->derivative(graph(), node.jet().order)
                           : node.jet().order == 0 ? parameter(node.symbol())
                                                   : zero);
    }
    for (const NodeId id : integrals_in(graph(), expressions_of(parts_))) {
      if (switches.lower(id).usual != id) refuse_in_kernel("discrete values");
    }
    for (const int symbol : discrete)
      guesses.copy({graph()[memory_of(symbol)].symbol(), 0}, guesses, {symbol, 0});
  }

  [[noreturn]] static void refuse_in_kernel(const std::string& what) {
    throw Error(ErrorKind::unsupported, "a kernel that does not separate cannot hold " + what +
                                            "; make a continuous variable of that");
  }

  /// An equation in which nothing varies between events defines a discrete variable.
  void divide_equations() {
    Vector<int> open = discrete;
    erase_if(open, [&](int symbol) { return parts_.behaviour.assigned.contains(symbol); });
    Equations continuous;
    Equations rest;
    for (const auto& [residual, name] : parts_.equations) {
      const auto images = switches.lower(residual.id());
      const bool varies = graph()[images.watched].varies();
      (varies ? continuous : rest).push_back({system.wrap(varies ? images.usual : images.watched), name});
    }
    updates = solve_for_terms(graph(), rest, open);
    if (updates.size() < open.size()) {
      std::vector<std::string> names;
      for (const int symbol : open) {
        if (std::ranges::count(updates, symbol, &Update::symbol) == 0) names.push_back(graph().name(symbol));
      }
      throw Error(ErrorKind::not_square, "nothing defines the discrete " + format_list(names) +
                                             ". Assign it in a when clause, or write an equation that has it "
                                             "alone on one side and a discrete value on the other");
    }
    initial_updates = updates;
    continuous.insert(continuous.end(), rest.begin(), rest.end());
    parts_.equations = std::move(continuous);
    for (auto& invariant : parts_.invariants)
      invariant.residual = system.wrap(switches.lower(invariant.residual.id()).usual);
  }

  /// While the start is sought, only a condition that holds `initial()` can act.
  void add_clause(const Clause& clause) {
    Map<int, Vector<std::pair<NodeId, NodeId>>> cases;  // By variable: guards and values.
    Set<int> assigned_at_start;
    NodeId earlier = zero;
    for (const auto& [conditions, actions] : clause.reactions) {
      NodeId rises = zero;
      NodeId at_start = zero;
      for (const NodeId written : conditions) {
        const NodeId condition = switches.lower(written).watched;
        const NodeId before = switches.memory_of(condition, print(graph(), written, 80));
        rises = graph().make(Op::logical_or, rises, select(before, zero, condition));
        if (std::ranges::binary_search(graph().reachable({&written, 1}), graph().initial()))
          at_start = graph().make(Op::logical_or, at_start, condition);
      }
      const NodeId guard = select(earlier, zero, select(parameter(switches.initial), at_start, rises));
      earlier = graph().make(Op::logical_or, earlier, guard);
      for (Action action : actions) {
        action.value = switches.lower(action.value).literal;
        if (action.kind != Kind::assign) {
          if (action.kind == Kind::reinit && place_in(discrete, action.target.variable) >= 0) {
            throw Error(ErrorKind::unsupported, clause.name + " applies reinit to the discrete " +
                                                    graph().name(action.target.variable) + "; assign it");
          }
          effects.push_back({guard, std::move(action), clause.name});
          continue;
        }
        cases[action.target.variable].emplace_back(guard, action.value);
        if (at_start != zero) assigned_at_start.insert(action.target.variable);
      }
    }
    for (const auto& [symbol, list] : cases) {
      NodeId value = memory_of(symbol);
      for (const auto& [guard, its_value] : list) value = select(guard, its_value, value);
      updates.push_back({symbol, value});
      if (assigned_at_start.contains(symbol)) {
        initial_updates.push_back({symbol, value});
      } else {
        resting_.insert(symbol);
      }
    }
  }

  /// Each discrete variable leaves one value to the start: pre(d), or d itself if it rests there and so
  /// equals that. Real values are solved for along with the continuous ones. The others must be given
  /// explicitly.
  void divide_initial_equations() {
    NodeMap same;
    Vector<int> whole;
    const bool has_demands = !parts_.initial_equations.empty();
    for (const int symbol : discrete) {
      const int memory = graph()[memory_of(symbol)].symbol();
      const int open = resting_.contains(symbol) ? symbol : memory;
      if (open == symbol) same[parameter(memory)] = parameter(symbol);
      if (guesses.hold({symbol, 0}) == Hold::demanded || !has_demands) continue;
      const bool is_real = parts_.variables[system.column(symbol)].domain == Domain::real;
      (is_real ? unknowns : whole).push_back(open);
      if (is_real) guesses.set({open, 0}, guesses[{open, 0}], Hold::guessed);
    }
    std::ranges::sort(unknowns);
    for (auto& equation : parts_.initial_equations)
      equation.residual =
          system.wrap(substitute(graph(), switches.lower(equation.residual.id()).watched, same));
    for (const Update& update : solve_for_terms(graph(), parts_.initial_equations, whole))
      initial_updates.push_back(update);
    for (const Update& memory : switches.memories) {
      const Node node = graph()[memory.value];
      const bool is_open = node.op == Op::parameter && place_in(discrete, node.symbol()) >= 0 &&
                           !resting_.contains(node.symbol());
      if (!is_open) initial_updates.push_back(memory);
    }
  }

  void assemble(const Vector<NodeId>& remembered) {
    const auto is_discrete = [&](int symbol) { return place_in(discrete, symbol) >= 0; };
    erase_if(parts_.variables, [&](const auto& variable) { return is_discrete(variable.symbol); });
    erase_if(parts_.starts, [&](const auto& entry) { return is_discrete(entry.first.variable); });
    erase_if(parts_.bounds, [&](const auto& entry) { return is_discrete(entry.first.variable); });
    for (const int symbol : held_symbols())
      parts_.parameters.push_back({system.wrap(parameter(symbol)), symbol, std::nullopt});
    parts_.behaviour = {};
    parts_.behaviour.remembered = remembered;
    system = system.with_parts(std::exchange(parts_, {}));
    if (!system.variables().empty() || !system.equations().empty()) return;
    const Expr<T> placeholder = system.variable("(nothing)");  // The integrator needs an unknown.
    system.equation(placeholder);
    guesses.declare(system.variables()[0].symbol, T(1), Hold::unguessed);
  }

  typename System<T>::Parts parts_;
  Set<int> resting_;  // Assigned by a clause, but not at the start.
};

}  // namespace amenable::detail
