#pragma once

// From syntax to a system in a scalar type: names are looked up, and numbers are told from conditions.

#include <amenable/io/lexer.hpp>
#include <amenable/io/number.hpp>
#include <amenable/io/suggestion.hpp>
#include <amenable/io/syntax.hpp>
#include <amenable/model/system.hpp>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// Builds expressions in the graph of a system. Literals become nodes one by one, and so are never folded.
template <Scalar T>
class ExpressionLowering {
 public:
  ExpressionLowering(const Source& source, const System<T>& system)
      : source_(source), system_(system), graph_(system.graph()) {}

  Expr<T> operator()(const syntax::Expression& expression) {
    for (const syntax::Term& term : expression.terms) {
      if (!changes_scope(term)) stack_.push_back(lower(term));
    }
    return system_.wrap(pop(Type::real));
  }

 private:
  using Kind = syntax::Term::Kind;

  enum class Type { real, boolean };

  struct Value {
    NodeId id;
    Type type;
    Span span;
  };

  NodeId pop(Type wanted) {
    const Value value = stack_.back();
    stack_.pop_back();
    if (value.type == wanted) return value.id;
    source_.fail(value.span, wanted == Type::real
                                 ? "expected a number, but this is a condition"
                                 : "expected a condition such as x > 0, but this is a number");
  }

  bool changes_scope(const syntax::Term& term) {
    if (term.kind == Kind::kernel) {
      if (dummy_) source_.refuse(term.span, "a nested integral", "make the inner one a variable");
      dummy_ = unquoted(source_.text(term.span));
      if (*dummy_ == "time" || system_.find(*dummy_))
        source_.fail(term.span, source_.cite(term.span) + " is taken; integrate over another name");
    }
    if (term.kind == Kind::present && !dummy_)
      source_.fail(term.span, "'present' has a meaning only in the kernel of an integral");
    if (term.op == Op::integral) dummy_.reset();
    presents_ += term.kind == Kind::present ? 1 : term.kind == Kind::end_of_present ? -1 : 0;
    return term.kind == Kind::kernel || term.kind == Kind::present || term.kind == Kind::end_of_present;
  }

  Value lower(const syntax::Term& term) {
    const auto real = [&](NodeId id) { return Value{id, Type::real, term.span}; };
    switch (term.kind) {
      case Kind::number:
        return real(number(term.span));
      case Kind::name:
        return real(name(term.span));
      case Kind::truth:
        return {source_.text(term.span) == "true" ? Graph<T>::one : Graph<T>::zero, Type::boolean, term.span};
      case Kind::derivative:
        return real(der(system_.wrap(pop(Type::real))).id());
      case Kind::log10:
        return real(log10(system_.wrap(pop(Type::real))).id());
      default:
        return operation(term);
    }
  }

  Value operation(const syntax::Term& term) {
    const Op op = term.op;
    const bool is_logical = op == Op::logical_not || op == Op::logical_and || op == Op::logical_or;
    const Type operand_type = op == Op::select ? stack_.back().type : is_logical ? Type::boolean : Type::real;
    std::array<NodeId, 3> operands{};
    for (int k = arity(op) - 1; k >= 0; --k)
      operands[k] = pop(op == Op::select && k == 0 ? Type::boolean : operand_type);
    if (term.kind == Kind::mirrored) std::swap(operands[0], operands[1]);
    return {graph_.make(op, operands[0], operands[1], operands[2]),
            precedence(op) == relation ? Type::boolean : operand_type, term.span};
  }

  NodeId number(Span span) {
    const std::optional<T> value = number_value<T>(source_.text(span));
    if (!value) source_.fail(span, source_.cite(span) + " is out of the scalar type's range");
    return graph_.constant(*value);
  }

  NodeId name(Span span) {
    const std::string_view written = source_.text(span);
    if (written == "time") return Graph<T>::time;
    const std::string name = unquoted(written);
    if (name == dummy_) return graph_.past_time();
    if (const auto declared = system_.find(name))
      return dummy_ && presents_ == 0 ? in_the_past(graph_, declared->id()) : declared->id();
    if (name == "Modelica.Constants.pi") return graph_.constant(math::pi<T>());
    if (name == "Modelica.Constants.e") return graph_.constant(math::exp(T(1)));
    if (name.starts_with("Modelica.")) source_.refuse(span, source_.cite(span), "declare it as a parameter");

    std::vector<std::string_view> known{"time"};
    for (int symbol = 0; symbol < graph_.symbols(); ++symbol) known.emplace_back(graph_.name(symbol));
    source_.fail(span, "unknown name " + source_.cite(span) +
                           (name == "pi"  ? "; did you mean 'Modelica.Constants.pi'?"
                            : name == "t" ? "; did you mean 'time'?"
                                          : suggestion(name, known)));
  }

  const Source& source_;
  const System<T>& system_;
  Graph<T>& graph_;
  std::vector<Value> stack_;
  std::optional<std::string> dummy_;  // In a kernel, the name of its time.
  int presents_ = 0;
};

/// Fills a system with the declarations and equations of a model.
template <Scalar T>
class ModelLowering {
 public:
  ModelLowering(const Source& source, System<T>& system)
      : source_(source), system_(system), lower_(source, system) {}

  void add(const syntax::Model& model) {
    // All names come first, because a declaration may refer to a later one.
    std::vector<Expr<T>> declared;
    declared.reserve(model.declarations.size());
    for (const syntax::Declaration& declaration : model.declarations)
      declared.push_back(declare(declaration));
    for (std::size_t i = 0; i < declared.size(); ++i) define(declared[i], model.declarations[i]);
    for (const syntax::Equation& equation : model.equations) {
      system_.equation(equality(equation), note(equation.left.start));
    }
    for (const syntax::Equation& equation : model.initial_equations) {
      system_.initial_equation(equality(equation), note(equation.left.start));
    }
  }

  /// The value of a start time or a stop time.
  T time(const syntax::Expression& expression) {
    const NodeId root = lower_(expression).id();
    const Graph<T>& graph = system_.graph();
    if (graph[root].dependence != 0) {
      source_.refuse(expression.start, "a time of the experiment that depends on a name", "write a number");
    }
    std::map<NodeId, T> values;
    for (const NodeId id : graph.reachable({&root, 1})) {
      const auto [a, b, c] = graph[id].arguments;
      values[id] = graph[id].op == Op::constant ? graph.value(id)
                                                : apply(graph[id].op, values[a], values[b], values[c]);
    }
    if (!math::is_finite(values[root])) source_.fail(expression.start, "this time is not a finite number");
    return values[root];
  }

 private:
  using Role = syntax::Declaration::Role;

  [[nodiscard]] std::string note(Span span) const { return "line " + std::to_string(source_.line(span)); }

  Equality<T> equality(const syntax::Equation& equation) {
    return {lower_(equation.left), lower_(equation.right)};
  }

  Expr<T> declare(const syntax::Declaration& declaration) {
    const std::string name = unquoted(source_.text(declaration.name));
    if (system_.find(name))
      source_.fail(declaration.name, source_.cite(declaration.name) + " is declared twice");
    if (name.empty() || name == "time") {
      source_.fail(declaration.name,
                   source_.cite(declaration.name) + " cannot be declared; choose another name");
    }
    if (declaration.role == Role::variable) return system_.variable(name);
    return declaration.role == Role::parameter ? system_.parameter(name) : system_.input(name);
  }

  void define(const Expr<T>& declared, const syntax::Declaration& declaration) {
    const auto constant = [&](const syntax::Expression& expression, const std::string& role) {
      Expr<T> value = lower_(expression);
      if (!system_.graph()[value.id()].varies()) return value;
      source_.fail(expression.start, "the " + role + " of " + source_.cite(declaration.name) +
                                         " may hold only numbers and parameters");
    };
    if (!declaration.description.empty()) system_.describe(declared, declaration.description);
    if (declaration.role == Role::parameter) {
      // As in Modelica, the start of a parameter stands in for a missing value.
      const auto& value = declaration.binding ? declaration.binding : declaration.start;
      if (value) system_.set(declared, constant(*value, "value"));
    } else if (declaration.role == Role::variable) {
      if (declaration.fixed.value_or(false)) {
        system_.fix(declared, declaration.start ? constant(*declaration.start, "start") : Expr<T>());
      } else if (declaration.start) {
        system_.guess(declared, constant(*declaration.start, "start"));
      }
      if (declaration.nominal) system_.nominal(declared, constant(*declaration.nominal, "nominal value"));
      typename System<T>::Bounds bounds;
      if (declaration.min) bounds.min = constant(*declaration.min, "min");
      if (declaration.max) bounds.max = constant(*declaration.max, "max");
      if (bounds.min || bounds.max) system_.bound(declared, bounds);
      if (declaration.binding)
        system_.equation(declared == lower_(*declaration.binding), note(declaration.name));
    }
  }

  const Source& source_;
  System<T>& system_;
  ExpressionLowering<T> lower_;
};

}  // namespace amenable::detail
