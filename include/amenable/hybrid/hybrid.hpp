#pragma once

// A model with events, divided into its continuous equations and the updates that are made at events.

#include <amenable/core/map.hpp>
#include <amenable/core/name.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/delays.hpp>
#include <amenable/hybrid/inputs.hpp>
#include <amenable/hybrid/updates.hpp>
#include <amenable/regularize/integral_states.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

/// An action other than an assignment. It is due while its guard is 1.
struct Effect {
  static constexpr NodeId always = 1;  ///< The guard of a requirement outside any clause.

  NodeId guard;
  Action action;
  std::string place;
  Name name{};  ///< Of a `reinit`.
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
  /// The real ones among them, if an adjoint is to pass through them. A mode then holds them though they are
  /// 0.
  Vector<int> differentiated;
  Vector<int> driven;  ///< The parameters and the inputs without a table, if they can be set from outside.
  /// Parameters and real discrete values that the start is solved for. Ascending.
  Vector<int> unknowns;
  Set<int> kernel_parameters;      ///< Those that act on the whole past of an integral.
  Vector<NodeId> switching_calls;  ///< In the equations.
  bool has_integral_states;

  /// Tables that state no degree get the one given.
  Hybrid(const System<T>& written, const Setting<T>& setting, int degree, bool is_driven, bool needs_series)
      : system(written.detached()), has_integral_states(has_integrals(written)), declared_(system) {
    const Vector<NodeId> integrals = integrals_in(graph(), residuals_of<T>(system.equations()));
    const IntegralStates<T> states = with_integral_states(system, setting);
    Vector<NodeId> outside_states = states.remembered;
    for (const NodeId id : integrals) outside_states.push_back(states.replacements.find(id));
    for (const Convolution& convolution : states.system.channels().convolutions)
      outside_states.append({convolution.order, convolution.rate});
    for (const int symbol : parameters_in(graph(), outside_states)) kernel_parameters.insert(symbol);
    system = states.system;
    switches = Switches<T>(graph());
    DelayLowering<T>(system, switches, setting).lower();
    parts_ = system.parts();
    for (const auto& variable : parts_.variables) {
      if (setting.is_for_adjoint && system.is_discrete(variable) && variable.domain == Domain::real)
        differentiated.push_back(variable.symbol);
    }
    guess_unknown_parameters(setting);
    replace_leaves(degree, is_driven);
    if (!needs_series) find_magnitudes();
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
    switching_calls = graph().reachable(residuals_of<T>(system.equations()));
    erase_if(switching_calls, [&](NodeId id) { return !graph().is_switching_call(id); });
    for (Relation& relation : switches.relations) {
      if (!relation.is_timed() && relation.quantizer < 0)
        relation.share = graph().add_symbol("the share of " + relation.name);
    }
  }

  [[nodiscard]] Graph<T>& graph() const { return system.graph(); }

  /// The user's guesses, with other values for some parameters and inputs.
  [[nodiscard]] Point<T> guesses(const Setting<T>& setting, const Vector<NewValue<T>>& values) const {
    Point<T> point = guessed_point(declared_, setting, values);
    seed_tangents(declared_, setting, point);
    assign(values, point);
    for (const auto& [symbol, memory] : memories_) point.copy({memory, 0}, point, {symbol, 0});
    for (const auto& [jet, hold] : holds_) point.set(jet, point[jet], hold);
    if (placeholder_ >= 0) point.declare(placeholder_, T(1), Hold::unguessed);
    return point;
  }

  void assign(const Vector<NewValue<T>>& assignments, Point<T>& point) const {
    for (const auto& [symbol, value] : assignments) {
      point.at({symbol, 0}) = given(value);
      for (const TabulatedInput<T>& input : inputs) {
        if (input.symbol == symbol) point.at({input.is_set, 0}) = {T(1)};
      }
    }
  }

  /// Whether an input follows its table at a point.
  [[nodiscard]] bool is_tabulated(int symbol, const Point<T>& point) const {
    return std::any_of(inputs.begin(), inputs.end(), [&](const TabulatedInput<T>& input) {
      return input.symbol == symbol && !input.is_overridden(point);
    });
  }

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
    declared_ = system.with_parts(parts_);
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
      holds_.push_back({jet, Hold::guessed});
    }
    for (const int symbol : unknowns) holds_.push_back({{symbol, 0}, Hold::unguessed});
  }

  void replace_leaves(int degree, bool is_driven) {
    for (const auto& variable : parts_.variables) {
      if (system.is_discrete(variable)) discrete.push_back(variable.symbol);
    }
    for (const auto& [symbol, table] : parts_.behaviour.tables) {
      TabulatedInput<T>& input = inputs.emplace_back(symbol, *table, degree, graph(), switches);
      if (is_driven) input.is_set = switches.add(graph().name(symbol) + " has been set");
    }
    Vector<int> held = discrete;
    if (is_driven) {
      for (const auto& parameter : parts_.parameters) driven.push_back(parameter.symbol);
      for (const Expr<T>& input : system.inputs()) {
        const int symbol = graph()[input.id()].symbol();
        parts_.parameters.push_back({system.wrap(parameter(symbol)), symbol, std::nullopt});
        if (parts_.behaviour.tables.contains(symbol)) continue;
        driven.push_back(symbol);
        held.push_back(symbol);
      }
      sort(held);
    }
    for (const Tally& tally : parts_.behaviour.channels.tallies) {
      for (const NodeId id : graph().reachable({&tally.integral, 1})) {
        const Node node = graph()[graph()[id].op == Op::past ? graph()[id].arguments[2] : id];
        if (node.op == Op::input || (node.op == Op::variable && place_in(held, node.symbol()) >= 0))
          refuse_in_kernel(graph().name(node.symbol()));
      }
    }
    for (const NodeId id : graph().reachable(expressions_of(parts_))) {
      const Node node = graph()[id];
      if (node.op != Op::variable && node.op != Op::input && node.op != Op::past) continue;
      const auto input = std::ranges::find(inputs, node.symbol(), &TabulatedInput<T>::symbol);
      if (input == inputs.end() && place_in(held, node.symbol()) < 0) continue;
      if (node.op == Op::past) refuse_in_kernel(graph().name(node.symbol()));
      switches.replace(id, input != inputs.end()   ? input->derivative(graph(), node.jet().order)
                           : node.jet().order == 0 ? parameter(node.symbol())
                                                   : zero);
    }
    for (const NodeId id : integrals_in(graph(), expressions_of(parts_))) {
      if (switches.lower(id).usual != id) refuse_in_kernel("discrete values");
    }
    for (const int symbol : discrete) memories_.push_back({symbol, graph()[memory_of(symbol)].symbol()});
  }

  /// The variables v of equations v = abs(x).
  void find_magnitudes() {
    for (const auto& equation : parts_.equations) {
      const Node node = graph()[equation.residual.id()];
      for (int k = 0; k < 2 && node.op == Op::subtract; ++k) {
        if (graph()[node.arguments[1 - k]].op == Op::abs) switches.declare_magnitude(node.arguments[k]);
      }
    }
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
    definitions_ = rest;
    updates = solve_for_terms(graph(), rest, open);
    erase_if(definitions_, [&](const auto& equation) {
      return std::ranges::any_of(
          rest, [&](const auto& other) { return other.residual.id() == equation.residual.id(); });
    });
    if (updates.size() < open.size()) {
      std::vector<std::string> names;
      for (const int symbol : open) {
        if (std::ranges::count(updates, symbol, &Update::symbol) == 0) names.push_back(graph().name(symbol));
      }
      throw Error(ErrorKind::not_square, "nothing defines the discrete " + format_list(names) +
                                             ". Assign it in a when clause, or write an equation that has it "
                                             "alone on one side and a discrete value on the other");
    }
    defined_ = open;
    continuous.insert(continuous.end(), rest.begin(), rest.end());
    parts_.equations = std::move(continuous);
    for (auto& invariant : parts_.invariants)
      invariant.residual = system.wrap(switches.lower(invariant.residual.id()).usual);
  }

  /// While the start is sought, only the condition `initial()` itself can act.
  void add_clause(const Clause& clause) {
    Map<int, Vector<std::pair<NodeId, NodeId>>> cases;  // By variable: guards and values.
    NodeId earlier = zero;
    bool acts_at_start = false;
    for (const auto& [conditions, actions] : clause.reactions) {
      NodeId rises = zero;
      NodeId at_start = zero;
      for (const NodeId written : conditions) {
        const NodeId condition = switches.lower(written).watched;
        const NodeId before = switches.memory_of(condition, print(graph(), written, 80));
        rises = graph().make(Op::logical_or, rises, select(before, zero, condition));
        if (written == graph().initial()) at_start = one;
      }
      const NodeId guard = select(earlier, zero, select(parameter(switches.initial), at_start, rises));
      earlier = graph().make(Op::logical_or, earlier, guard);
      const bool is_first = at_start == one && !std::exchange(acts_at_start, true);
      for (Action action : actions) {
        if (action.kind == Kind::reinit && is_first) start_with(action, clause.name);
        action.value = switches.lower(action.value).literal;
        if (action.kind != Kind::assign) {
          if (action.kind == Kind::reinit && place_in(discrete, action.target.variable) >= 0) {
            throw Error(ErrorKind::unsupported, clause.name + " applies reinit to the discrete " +
                                                    graph().name(action.target.variable) + "; assign it");
          }
          const Name name = action.kind == Kind::reinit
                                ? "the reinit of " + print(graph(), action.target) + " in " + clause.name
                                : "";
          effects.push_back({guard, std::move(action), clause.name, name});
          continue;
        }
        cases[action.target.variable].emplace_back(guard, action.value);
        if (is_first) at_start_[action.target.variable] = {action.value, clause.name};
      }
    }
    for (const auto& [symbol, list] : cases) {
      NodeId value = memory_of(symbol);
      for (const auto& [guard, its_value] : list) value = select(guard, its_value, value);
      updates.push_back({symbol, value});
      if (!at_start_.contains(symbol)) resting_.insert(symbol);
    }
  }

  /// A `reinit` at the start is an initial equation. If the start is given otherwise, it follows that.
  void start_with(const Action& reinit, const std::string& place) {
    const auto start = parts_.starts.find(reinit.target);
    const Vector<Jet> alone{reinit.target};
    const auto gives_it = [&](const auto& equation) { return graph().jets(equation.residual.id()) == alone; };
    if ((start != parts_.starts.end() && start->second.fixed) ||
        place_in(discrete, reinit.target.variable) >= 0 ||
        place_in(graph().jets(reinit.value), reinit.target) >= 0 ||
        std::ranges::any_of(parts_.initial_equations, gives_it))
      return;
    const NodeId residual = graph().make(Op::subtract, graph().variable(reinit.target), reinit.value);
    parts_.initial_equations.push_back({system.wrap(residual), "the reinit in " + place});
  }

  /// The assignments that act at the start. Real ones are solved with the rest, where that may need them.
  void add_initial_assignments(bool has_demands) {
    for (const auto& [symbol, assignment] : at_start_) {
      const auto& [value, place] = assignment;
      if (parts_.variables[system.column(symbol)].domain != Domain::real || !has_demands) {
        initial_updates.push_back({symbol, value});
        continue;
      }
      unknowns.push_back(symbol);
      holds_.push_back({{symbol, 0}, Hold::unguessed});
      parts_.initial_equations.push_back(
          {system.wrap(graph().make(Op::subtract, parameter(symbol), present(value))), place});
    }
  }

  /// At the start, the `pre` of a continuous value, or of a discrete one that rests, is that value.
  NodeId present(NodeId e) {
    NodeMap same;
    for (const auto [symbol, value] : switches.memories) {
      const Node node = graph()[value];
      if (node.varies() || (node.op == Op::parameter && resting_.contains(node.symbol())))
        same[parameter(symbol)] = value;
    }
    return substitute(graph(), e, same);
  }

  /// Each discrete variable leaves one value to the start: pre(d), or d itself if it rests there and so
  /// equals that. Real values are solved for along with the continuous ones. Each of the others must be a
  /// term of some equation.
  void divide_initial_equations() {
    Vector<int> whole;
    const bool has_demands = !parts_.initial_equations.empty();
    for (const int symbol : discrete) {
      const int memory = graph()[memory_of(symbol)].symbol();
      const int open = resting_.contains(symbol) ? symbol : memory;
      const auto start = parts_.starts.find({symbol, 0});
      if ((start != parts_.starts.end() && start->second.fixed) || !has_demands) continue;
      const bool is_real = parts_.variables[system.column(symbol)].domain == Domain::real;
      (is_real ? unknowns : whole).push_back(open);
      if (is_real) holds_.push_back({{open, 0}, Hold::guessed});
    }
    for (auto& equation : parts_.initial_equations)
      equation.residual = system.wrap(present(switches.lower(equation.residual.id()).watched));
    // The definitions may have to be read backward, as where an initial equation gives b, and b = pre(c).
    Equations& demands = parts_.initial_equations;
    for (auto& equation : definitions_) equation.residual = system.wrap(present(equation.residual.id()));
    demands.insert(demands.begin(), definitions_.begin(), definitions_.end());
    Vector<int> symbols = defined_;
    symbols.append(whole);
    initial_updates = solve_for_terms(graph(), demands, symbols, defined_.size());
    add_initial_assignments(has_demands);
    sort(unknowns);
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
    Channels channels = std::exchange(parts_.behaviour, {}).channels;
    parts_.behaviour.remembered = remembered;
    parts_.behaviour.channels = std::move(channels);
    system = system.with_parts(std::exchange(parts_, {}));
    placeholder_ = add_placeholder(system);
  }

  System<T> declared_;  // With the discrete variables and the guesses of the unknown parameters.
  Vector<std::pair<int, int>> memories_;  // Each discrete variable, and its `pre`.
  Vector<std::pair<Jet, Hold>> holds_;    // Where the start treats a value otherwise than it is declared.
  int placeholder_ = -1;
  typename System<T>::Parts parts_;
  Map<int, std::pair<NodeId, std::string>> at_start_;  // What a clause assigns at the start, and where.
  Equations definitions_;  // The equations for the discrete variables that no clause assigns,
  Vector<int> defined_;    // and those variables.
  Set<int> resting_;       // Assigned by a clause, but not at the start.
};

}  // namespace amenable::detail
