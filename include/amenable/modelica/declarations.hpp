#pragma once

#include <amenable/modelica/expander.hpp>
#include <amenable/modelica/expression_parser.hpp>
#include <amenable/modelica/flatten.hpp>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// A text that is one expression.
inline syntax::Expression whole_expression(const Source& source) {
  Lexer lexer(source);
  syntax::Expression expression = ExpressionParser(source, lexer).parse();
  lexer.expect(TokenKind::end, "an operator or the end of the expression");
  return expression;
}

/// The names of a model. A size or a binding is worked out when it is first needed, since it may refer to
/// later declarations.
class Declarations : public Scope {
 public:
  Declarations(const syntax::Model& syntax, const std::vector<Override>& overrides, Model& flat)
      : Scope(flat), syntax_(syntax), source_(*flat.sources[0]), entries_(syntax.declarations.size()) {
    for (const syntax::Enumeration& enumeration : syntax.enumerations) {
      for (int k = 0; k < std::ssize(enumeration.literals); ++k)
        literals_.emplace(enumeration.name + "." + enumeration.literals[k], k + 1);
    }
    for (int d = 0; d < std::ssize(entries_); ++d) enter(d);
    mark_discrete(syntax.equations, false);
    for (const Override& given : overrides) add_override(given);
  }

  std::optional<Value> find(const std::string& name) override {
    if (const auto found = places_.find(name); found != places_.end()) return value_of(found->second);
    if (const auto found = literals_.find(name); found != literals_.end())
      return Value{Type::integer, {}, integer(found->second)};
    const std::size_t prefix = syntax_.package.size() + 1;
    const bool is_qualified = name.starts_with(syntax_.package + ".") && name.size() > prefix;
    const std::string inner = is_qualified ? name.substr(prefix) : "";
    return places_.contains(inner) || literals_.contains(inner) ? find(inner) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string_view> names() const override {
    std::vector<std::string_view> known;
    known.reserve(entries_.size() + literals_.size());
    for (const Entry& entry : entries_) known.emplace_back(entry.name);
    for (const auto& literal : literals_) known.emplace_back(literal.first);
    return known;
  }

  [[nodiscard]] std::optional<Id> start(const Symbol& symbol) const override {
    return are_defined_ ? std::optional(symbol.start.value_or(zero)) : std::nullopt;
  }

  /// Gives every symbol its attributes, and adds the equations that bindings are.
  void define() {
    for (int d = 0; d < std::ssize(entries_); ++d) value_of(d);
    for (int d = 0; d < std::ssize(entries_); ++d) {
      const syntax::Declaration& declared = syntax_.declarations[d];
      if (declared.type == Type::string) continue;
      model().groups.push_back(
          {declared.name, declared.description, entries_[d].first, entries_[d].value->size()});
      if (declared.role == Role::parameter) bind(d);
      if (declared.role == Role::variable) define_variable(d);
    }
    for (const syntax::Statement& guess : syntax_.guesses) add_guess(guess);
    are_defined_ = true;
  }

  /// Sizes are computed in `double`. An integer that has decided one must be the same in every scalar type.
  void pin_frozen_integers() {
    for (Symbol& parameter : model().symbols) {
      if (!parameter.is_frozen || parameter.type == Type::real) continue;
      const double value = evaluate(parameter.node).value_or(NAN);
      if (std::abs(value) <= largest_integer) parameter.value = integer(static_cast<int>(value));
    }
  }

 private:
  /// An expression for the value of a parameter, or of one element of it.
  struct Given {
    const Source* source;
    syntax::Expression value;
    std::string element;
  };

  struct Entry {
    std::string name;
    std::optional<Value> value;
    int first = 0;  // Among the symbols.
    bool is_discrete = false;
    bool is_sizing = false, is_binding = false, is_bound = false;
    std::vector<Given> overrides;
  };

  void enter(int d) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    const std::string& name = entries_[d].name = unquoted(source_.text(declared.name));
    entries_[d].is_discrete = declared.is_discrete;
    if (!places_.emplace(name, d).second)
      source_.fail(declared.name, source_.cite(declared.name) + " is declared twice");
    if (name.empty() || name == "time")
      source_.fail(declared.name, source_.cite(declared.name) + " cannot be declared; choose another name");
  }

  void mark_discrete(const std::vector<syntax::Statement>& statements, bool is_in_when) {
    using StatementKind = syntax::Statement::Kind;
    for (const syntax::Statement& statement : statements) {
      for (const syntax::Branch& branch : statement.branches)
        mark_discrete(branch.body, is_in_when || statement.kind == StatementKind::when);
      if (!is_in_when || statement.kind != StatementKind::equation) continue;
      const auto found = places_.find(unquoted(source_.text(statement.left.start)));
      if (found != places_.end()) entries_[found->second].is_discrete = true;
    }
  }

  void add_override(const Override& given) {
    std::string name = given.name, element;
    if (!places_.contains(name)) {
      name.erase(name.find_last_not_of(" \t") + 1).erase(0, name.find_first_not_of(" \t"));
      if (name.starts_with('\'') || name.starts_with(opening_single_quote)) name = unquoted(name);
    }
    if (const std::size_t bracket = name.rfind('[');
        !places_.contains(name) && name.ends_with(']') && bracket != std::string::npos) {
      element = name.substr(bracket);
      std::erase(element, ' ');
      if (places_.contains(name.substr(0, bracket))) name.resize(bracket);
    }
    const auto found = places_.find(name);
    if (found == places_.end())
      throw Error(ErrorKind::parse, "cannot set the unknown name '" + name + "'" + suggestion(name, names()));
    if (syntax_.declarations[found->second].role != Role::parameter)
      throw Error(ErrorKind::unsupported, name + element + " is not a parameter of " + syntax_.name);
    const Source& source = *model().sources.emplace_back(
        std::make_unique<Source>(given.value, "the value given for " + name + element));
    std::vector<Given>& overrides = entries_[found->second].overrides;
    if (element.empty()) overrides.clear();
    overrides.push_back({&source, whole_expression(source), element.empty() ? "" : name + element});
  }

  /// Guards the work on one declaration against circles, and against chains that would fill the stack.
  void descend(int d, bool& is_open) {
    const Span name = syntax_.declarations[d].name;
    if (std::exchange(is_open, true)) source_.fail(name, source_.cite(name) + " is defined by itself");
    if (++depth_ <= limits::nesting) return;
    source_.fail(name,
                 source_.cite(name) + " is needed through more than " + std::to_string(limits::nesting) +
                     " other declarations; declare it before them",
                 ErrorKind::limit_exceeded);
  }

  /// The expression that gives a parameter as a whole its value, and the source of that.
  [[nodiscard]] std::pair<const syntax::Expression*, const Source*> whole_value(int d) const {
    const std::vector<Given>& overrides = entries_[d].overrides;
    if (!overrides.empty() && overrides[0].element.empty()) return {&overrides[0].value, overrides[0].source};
    // As in Modelica, the start of a parameter stands in for a missing value.
    const syntax::Declaration& declared = syntax_.declarations[d];
    const auto& value = declared.binding ? declared.binding : declared.start;
    return {value ? &*value : nullptr, &source_};
  }

  Shape shape_of(int d, Expander& expand) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    Shape shape;
    for (const syntax::Expression& dimension : declared.dimensions) {
      if (!dimension.terms.empty()) {
        shape.push_back(expand.extent(expand(dimension)));
        continue;
      }
      const auto [expression, source] = whole_value(d);
      const Value value = expression != nullptr ? Expander(*source, *this)(*expression) : Value{};
      if (value.shape().size() != declared.dimensions.size()) {
        source_.fail(dimension.start, "the size ':' needs a binding with " +
                                          format_count(declared.dimensions.size(), "dimension"));
      }
      shape.push_back(value.shape()[shape.size()]);
    }
    return shape;
  }

  /// The symbols of a declaration; or, of a string, its value.
  const Value& value_of(int d) {
    Entry& entry = entries_[d];
    if (entry.value) return *entry.value;
    const syntax::Declaration& declared = syntax_.declarations[d];
    descend(d, entry.is_sizing);
    Expander expand(source_, *this);
    const Shape shape = shape_of(d, expand);
    if (declared.type == Type::string) {
      if (declared.role != Role::parameter && !declared.binding)
        source_.refuse(declared.name, "a 'String' that varies");
      const auto [expression, source] = whole_value(d);
      const Value value = expression != nullptr ? fitted(d, shape, *expression, *source, "value")
                                                : Value{Type::string, {}, text("")};
      entry.value = expand.generate(Type::string, declared.name, shape, [&](int k) { return value[k]; });
    } else {
      entry.first = static_cast<int>(model().symbols.size());
      if (entry.first + expand.reserve(shape, declared.name) > limits::array_elements)
        expand.fail_at_size(declared.name);
      entry.value = expand.generate(declared.type, declared.name, shape, [&](int k) {
        return declare({.name = element_name(entry.name, shape, k),
                        .role = declared.role,
                        .type = declared.type,
                        .declaration = d},
                       entry.is_discrete);
      });
    }
    --depth_;
    return *entry.value;
  }

  /// The value of an attribute or of a parameter. A scalar stands for each element.
  Value fitted(int d, const Shape& shape, const syntax::Expression& expression, const Source& source,
               const std::string& role, bool may_vary = false) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    Expander expand(source, *this);
    const Value value = expand(expression);
    expand.expect(value, declared.type);
    // The attributes of a type have only its dimensions, which come last.
    const bool is_repeated = value.rank() < std::ssize(shape) && (!value.array || role != "value");
    expand.expect_shape(value, is_repeated ? Shape(shape.end() - value.rank(), shape.end()) : shape);
    const std::string what = "the " + role + " of " + source_.cite(declared.name);
    return expand.generate(declared.type, value.span, shape, [&](int k) {
      Id id = value[k % value.size()];
      if (varies(id) && !may_vary)
        source.fail(expression.start, what + " may hold only numbers and parameters");
      if (declared.type == Type::integer && value.type == Type::real) {
        if (varies(id))
          source.fail(expression.start, what + " must be an Integer; integer(x) rounds a Real down");
        id = integer(expand.whole_number(id, expression.start, what));
      }
      if (declared.literals > 0 && is_integer(id) && (id < one || id > integer(declared.literals)))
        source.fail(expression.start, what + " is none of the literals of its enumeration");
      return id;
    });
  }

  Symbol& element(int d, int k) { return model().symbols[entries_[d].first + k]; }

  void set_attribute(int d, std::optional<Id> Symbol::*attribute,
                     const std::optional<syntax::Expression>& expression, const std::string& role) {
    if (!expression) return;
    const Value value = fitted(d, value_of(d).shape(), *expression, source_, role);
    for (int k = 0; k < value.size(); ++k) element(d, k).*attribute = value[k];
  }

  void set_start(int d, bool is_fixed_by_default) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    Expander expand(source_, *this);
    const Value fixed =
        declared.fixed ? expand(*declared.fixed) : Value{Type::boolean, {}, is_fixed_by_default ? one : zero};
    if (fixed.type != Type::boolean)
      source_.fail(declared.fixed->start,
                   "expected true or false, but found " + source_.cite(declared.fixed->start));
    if (fixed.array) expand.expect_shape(fixed, value_of(d).shape());
    for (int k = 0; k < value_of(d).size(); ++k) {
      const bool is_fixed = expand.structural(fixed[k], fixed.span, "a value of 'fixed'") != 0;
      element(d, k).is_fixed = is_fixed;
      if (declared.literals > 0) element(d, k).start = one;
    }
    set_attribute(d, &Symbol::start, declared.start, "start");
  }

  void define_variable(int d) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    set_start(d, false);
    if (declared.type == Type::real) set_range(d);
    if (!declared.binding) return;
    const Value value = fitted(d, value_of(d).shape(), *declared.binding, source_, "value", true);
    for (int k = 0; k < value.size(); ++k)
      model().equations.push_back({value_of(d)[k], value[k], declared.type, declared.name});
  }

  void set_range(int d) {
    const syntax::Declaration& declared = syntax_.declarations[d];
    set_attribute(d, &Symbol::nominal, declared.nominal, "nominal value");
    set_attribute(d, &Symbol::min, declared.min, "min");
    set_attribute(d, &Symbol::max, declared.max, "max");
  }

  void bind(int d) {
    Entry& entry = entries_[d];
    if (entry.is_bound) return;
    descend(d, entry.is_binding);
    const syntax::Declaration& declared = syntax_.declarations[d];
    const Shape& shape = value_of(d).shape();
    const int size = value_of(d).size();
    if (declared.fixed) set_start(d, true);
    const auto [expression, source] = whole_value(d);
    const Value value = expression != nullptr
                            ? fitted(d, shape, *expression, *source, "value", declared.fixed.has_value())
                            : Value{};
    for (int k = 0; k < size; ++k) {
      Symbol& parameter = element(d, k);
      parameter.is_fixed = parameter.is_fixed || !declared.fixed || source != &source_;
      if (expression != nullptr && (parameter.is_fixed || declared.binding)) parameter.value = value[k];
      if (parameter.is_fixed && varies(value[k])) fitted(d, shape, *expression, *source, "value");
    }
    for (const Given& given : entry.overrides) {
      if (!given.element.empty()) override_element(d, given);
    }
    entry.is_bound = true;
    --depth_;
    for (int k = 0; k < size; ++k) {
      Symbol& parameter = element(d, k);
      if (parameter.is_fixed || !parameter.value) continue;
      model().initial_equations.push_back({parameter.node, *parameter.value, declared.type, declared.name});
      parameter.value.reset();
    }
  }

  void override_element(int d, const Given& given) {
    const Id value = fitted(d, {}, given.value, *given.source, "value").scalar;
    for (int k = 0; k < value_of(d).size(); ++k) {
      if (element(d, k).name != given.element) continue;
      element(d, k).value = value;
      element(d, k).is_fixed = true;
      return;
    }
    throw Error(ErrorKind::parse, "cannot set " + given.element + ", since " + entries_[d].name + " is " +
                                      Expander::describe(value_of(d).shape()));
  }

  void add_guess(const syntax::Statement& guess) {
    const Value target = Expander(source_, *this)(guess.left);
    if (target.size() == 0) return;
    for (int k = 0; k < target.size(); ++k) {
      if (symbol(target[k]) == nullptr) source_.fail(guess.left.start, "expected the name of a variable");
    }
    const Value value = fitted(symbol(target[0])->declaration, target.shape(), guess.right, source_, "guess");
    for (int k = 0; k < target.size(); ++k) symbol(target[k])->start = value[k];
  }

  std::optional<Id> binding(int place) override {
    bind(model().symbols[place].declaration);
    return model().symbols[place].value;
  }

  const syntax::Model& syntax_;
  const Source& source_;
  std::vector<Entry> entries_;
  std::unordered_map<std::string, int> places_, literals_;
  int depth_ = 0;
  bool are_defined_ = false;
};

}  // namespace amenable::detail::flat
