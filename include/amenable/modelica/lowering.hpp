#pragma once

// From a flat model to a system in a scalar type.

#include <amenable/model/system.hpp>
#include <amenable/modelica/functions/routine_callee.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

/// Builds expressions in the graph of a system. Literals become nodes one by one, and so are never folded.
template <Scalar T>
class ExpressionLowering {
 public:
  ExpressionLowering(const flat::Model& model, const System<T>& system,
                     std::vector<Counted<const Callee<T>>> externals = {})
      : model_(model), system_(system), graph_(system.graph()), images_(model.nodes.size(), -1) {
    routines_->externals = std::move(externals);
    use_events(graph_.on_use);
    use_integrals(graph_.on_use);
  }

  Expr<T> operator()(flat::Id root) {
    const auto is_done = [&](flat::Id id) { return flat::is_integer(id) || images_[id] >= 0; };
    model_.walk(root, is_done, [&](flat::Id id) { images_[id] = lower(model_[id]); });
    return system_.wrap(image(root));
  }

  /// Saves the search for a symbol by its name.
  void identify(const flat::Symbol& symbol, const Expr<T>& declared) { images_[symbol.node] = declared.id(); }

 private:
  using Kind = flat::Node::Kind;

  NodeId image(flat::Id id) {
    return flat::is_integer(id) ? graph_.constant(T(flat::integer_value(id))) : images_[id];
  }

  NodeId lower(const flat::Node& node) {
    std::array<NodeId, 3> x{};
    for (int k = 0; k < node.operand_count(); ++k) x[k] = image(node.operands[k]);
    switch (node.kind) {
      case Kind::literal:
        return graph_.constant(flat::literal_value<T>(model_.literals[node.operands[0]]));
      case Kind::named:
        return graph_.constant(flat::named_value<T>(static_cast<flat::Named>(node.operands[0])));
      case Kind::symbol:
        return system_.find(model_.symbols[node.operands[0]].name)->id();
      case Kind::der:
        return der(system_.wrap(x[0])).id();
      case Kind::log10:
        return log10(system_.wrap(x[0])).id();
      case Kind::past:
        return in_the_past(graph_, x[0]);
      case Kind::terminal:
        return graph_.terminal();
      case Kind::result:
        return graph_.make(Op::call, x[0],
                           graph_.callee({callee(flat::integer_value(node.operands[1]),
                                                 flat::integer_value(node.operands[2]))}));
      default:
        if (arity(node.op) > 0) return graph_.make(node.op, x[0], x[1], x[2]);
        return node.op == Op::time      ? Graph<T>::time
               : node.op == Op::initial ? graph_.initial()
                                        : graph_.past_time();
    }
  }

  Counted<const Callee<T>> callee(int routine, int output) {
    const flat::Routine& code = model_.routines[routine];
    if (code.external >= 0) return routines_->externals[code.external];
    auto& [runner, outputs] = callees_[routine];
    if (!runner) {
      routines_->load(model_, routine);
      runner = make_counted<const flat::RoutineRunner<T>>(routines_, routine);
      outputs.resize(code.outputs.size());
    }
    if (!outputs[output]) {
      Vector<Counted<const CalleeBase>> meshes;
      for (const int mesh : code.meshes) meshes.push_back(callee(mesh, 0));
      outputs[output] = make_counted<const flat::RoutineOutput<T>>(code, runner, output, std::move(meshes));
    }
    return outputs[output];
  }

  const flat::Model& model_;
  const System<T>& system_;
  Graph<T>& graph_;
  std::vector<NodeId> images_;
  Counted<flat::Routines<T>> routines_ = make_counted<flat::Routines<T>>();
  std::map<int, std::pair<Counted<const flat::RoutineRunner<T>>, std::vector<Counted<const Callee<T>>>>>
      callees_;
};

/// Fills a system with the declarations and equations of a model.
template <Scalar T>
class ModelLowering {
 public:
  ModelLowering(const flat::Model& model, System<T>& system, std::vector<Counted<const Callee<T>>> externals)
      : model_(model),
        source_(*model.sources[0]),
        system_(system),
        lower_(model, system, std::move(externals)) {
    // All names come first, because a declaration may refer to a later one.
    for (const flat::Group& group : model.groups) {
      for (int k = 0; k < group.count; ++k) declare(model.symbols[group.first + k], group);
    }
    for (const flat::Group& group : model.groups) {
      for (int k = 0; k < group.count; ++k) define(model.symbols[group.first + k]);
    }
    for (const flat::Equation& equation : model.equations)
      system.equation(equality(equation), note(equation.span));
    for (const flat::Equation& equation : model.initial_equations)
      system.initial_equation(equality(equation), note(equation.span));
    for (const flat::Clause& clause : model.clauses) add(clause);
    for (const flat::Action& action : model.requirements)
      system.require({lower_(action.value)}, action.message, severity(action), note(action.span));
  }

  /// The value of a setting of the experiment, which a message calls a `noun`.
  T number(const flat::Setting& setting, const std::string& noun) {
    const NodeId root = lower_(setting.value).id();
    const Graph<T>& graph = system_.graph();
    if (graph[root].dependence != 0) {
      source_.refuse(setting.span, "a " + noun + " of the experiment that depends on a name",
                     "write a number");
    }
    std::map<NodeId, T> values;
    for (const NodeId id : graph.reachable({&root, 1})) {
      const auto [a, b, c] = graph[id].arguments;
      values[id] = graph[id].op == Op::constant ? graph.value(id)
                                                : apply(graph[id].op, values[a], values[b], values[c]);
    }
    if (!math::is_finite(values[root]))
      source_.fail(setting.span, "this " + noun + " is not a finite number");
    return values[root];
  }

  /// Some tools write 0 for a setting that is not made.
  std::optional<T> positive_number(const std::optional<flat::Setting>& setting, const std::string& noun) {
    const T value = setting ? number(*setting, noun) : T(0);
    if (value < T(0)) source_.fail(setting->span, "this " + noun + " is negative");
    return value > T(0) ? std::optional(value) : std::nullopt;
  }

 private:
  using Role = flat::Role;
  using Type = flat::Type;

  [[nodiscard]] std::string note(Span span) const { return "line " + std::to_string(source_.line(span)); }

  static Severity severity(const flat::Action& action) {
    return action.kind == Action::Kind::warn ? Severity::warning : Severity::error;
  }

  Equality<T> equality(const flat::Equation& equation) {
    return {lower_(equation.left), lower_(equation.right)};
  }

  void declare(const flat::Symbol& symbol, const flat::Group& group) {
    const std::string& name = symbol.name;
    if (name.ends_with(']') && system_.find(name))
      source_.fail(group.name, "'" + name + "' is declared twice");
    const Expr<T> declared = symbol.role == Role::parameter ? system_.parameter(name)
                             : symbol.role == Role::input   ? system_.input(name)
                             : symbol.type == Type::boolean ? system_.boolean(name).truth
                             : symbol.type == Type::integer ? system_.integer(name)
                                                            : system_.variable(name);
    lower_.identify(symbol, declared);
    if (!group.description.empty()) system_.describe(declared, group.description);
  }

  void define(const flat::Symbol& symbol) {
    const Expr<T> declared = lower_(symbol.node);
    const flat::Id start = symbol.start.value_or(flat::zero);
    if (symbol.role == Role::parameter) {
      if (symbol.value || !symbol.is_fixed) system_.set(declared, lower_(symbol.value.value_or(start)));
      if (!symbol.is_fixed) system_.solve_for(declared);
      if (symbol.is_frozen) system_.freeze(declared);
    } else if (symbol.role == Role::variable) {
      if (symbol.is_fixed) {
        system_.fix(declared, lower_(start));
      } else if (symbol.start || symbol.priority) {
        system_.guess(declared, lower_(start));
        if (symbol.priority) system_.prioritize(declared, *symbol.priority);
      }
      if (symbol.nominal) system_.nominal(declared, lower_(*symbol.nominal));
      typename System<T>::Bounds bounds;
      if (symbol.min) bounds.min = lower_(*symbol.min);
      if (symbol.max) bounds.max = lower_(*symbol.max);
      if (bounds.min || bounds.max) system_.bound(declared, bounds);
    }
  }

  void add(const flat::Clause& clause) {
    std::optional<When<T>> when;
    for (const flat::Reaction& reaction : clause.reactions) {
      std::vector<Condition<T>> conditions;
      conditions.reserve(reaction.conditions.size());
      for (const flat::Id condition : reaction.conditions) conditions.push_back({lower_(condition)});
      when = when ? when->elsewhen(conditions) : system_.when(conditions, note(clause.span));
      for (const flat::Action& action : reaction.actions) {
        if (action.kind == Action::Kind::assign) {
          when->assign(lower_(action.target), lower_(action.value));
        } else if (action.kind == Action::Kind::reinit) {
          when->reinit(lower_(action.target), lower_(action.value));
        } else if (action.kind == Action::Kind::terminate) {
          when->terminate(action.message);
        } else {
          when->require({lower_(action.value)}, action.message, severity(action));
        }
      }
    }
  }

  const flat::Model& model_;
  const Source& source_;
  System<T>& system_;
  ExpressionLowering<T> lower_;
};

}  // namespace amenable::detail
