#pragma once

#include <amenable/modelica/assembly.hpp>
#include <amenable/modelica/declaration_table.hpp>
#include <amenable/modelica/functions/functions.hpp>
#include <amenable/modelica/functions/model_algorithm.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// The symbols and the values of a model's declarations. A size or a binding is worked out when it is first
/// needed, since it may refer to later declarations.
class Declarations final : public DeclarationTable {
 public:
  Declarations(const syntax::Model& syntax, const std::vector<Override>& overrides,
               const std::vector<Bound>& bound, Model& flat)
      : DeclarationTable(syntax, flat), functions_(syntax, *this, bound) {
    shares_nodes = !syntax.functions.empty();
    enter_all(overrides);
  }

  std::optional<Value> find(const std::string& name) override {
    if (const int d = place_of(name); d >= 0) return value_of(d);
    if (const auto found = literals_.find(name); found != literals_.end()) return found->second;
    if (functions_.defines(name)) return Value{Type::object, {}, object({name, {}})};
    const std::size_t prefix = syntax_.package.size() + 1;
    if (name.starts_with(syntax_.package + ".") && name.size() > prefix) {
      if (const std::string inner = name.substr(prefix); places_.contains(inner) || literals_.contains(inner))
        return find(inner);
    }
    if (!assembly_) {
      std::vector<std::string> written;
      for (const syntax::Declaration& declared : syntax_.declarations)
        written.push_back(unquoted(source_.text(declared.name)));
      assembly_.emplace(*this, std::move(written));
    }
    return assembly_->find(name);
  }

  [[nodiscard]] std::vector<std::string_view> function_names() const override { return functions_.names(); }

  std::optional<Outcome> call(const Object& function, Values arguments, const Source& source,
                              Span span) override {
    const std::string package = syntax_.package + ".";
    if (!function.type.starts_with(package) || functions_.defines(function.type))
      return functions_.call(function, arguments, source, span);
    return functions_.call({function.type.substr(package.size()), function.fields}, arguments, source, span);
  }

  [[nodiscard]] std::optional<Id> start(const Symbol& symbol) const override {
    return are_defined_ ? std::optional(symbol.start.value_or(zero)) : std::nullopt;
  }

  /// Gives every symbol its attributes, and adds the equations that bindings are.
  void define() {
    for (int d = 0; d < std::ssize(entries_); ++d) value_of(d);
    for (int d = 0; d < std::ssize(entries_); ++d) {
      const syntax::Declaration& declared = *entries_[d].declared;
      if (declared.type == Type::string || declared.type == Type::object) continue;
      model().groups.push_back(
          {declared.name, declared.description, entries_[d].first, entries_[d].value->size()});
      if (declared.role == Role::parameter) bind(d);
      if (declared.role == Role::variable) define_variable(d);
    }
    std::ranges::stable_sort(model().groups, {}, [](const Group& group) { return group.name.offset; });
    Expander expand(source_, *this);
    add_guesses(syntax_.guesses, expand);
    are_defined_ = true;
  }

  /// No run needs them, so one that cannot be read is only a warning.
  void add_parameter_ranges() {
    for (int d = 0; d < std::ssize(entries_); ++d) {
      const syntax::Declaration& declared = *entries_[d].declared;
      if (declared.role != Role::parameter || declared.type != Type::real || !(declared.min || declared.max))
        continue;
      try {
        set_attribute(d, &Symbol::min, declared.min, "min");
        set_attribute(d, &Symbol::max, declared.max, "max");
      } catch (const Error& error) {
        model().warnings.emplace_back(error.what());
      }
      const auto number = [&](std::optional<Id> id) { return id ? evaluate(*id) : std::nullopt; };
      for (int k = 0; k < value_of(d).size(); ++k) {
        const Symbol parameter = element(d, k);
        model().parameter_ranges.push_back({parameter.name, number(parameter.min), number(parameter.max)});
      }
    }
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
  Value records_of(int d) {
    enter_fields(d);
    const Descent descent(*this, source_, declared(d).name);
    const syntax::Record& record = syntax_.records[declared(d).record];
    int next = entries_[d].first;
    return Expander(source_, *this)
        .generate(Type::object, declared(d).name, *entries_[d].shape, [&](int /*k*/) {
          Object made{record.name, {}};
          for (const syntax::Declaration& field : record.fields)
            made.fields.emplace_back(unquoted(source_.text(field.name)), value_of(next++));
          return object(std::move(made));
        });
  }

  /// The symbols of a declaration; or, of a string or an external object, its value.
  const Value& value_of(int d) {
    Entry& entry = entries_[d];
    if (entry.value) return *entry.value;
    const syntax::Declaration& declared = *entries_[d].declared;
    if (declared.record >= 0) return *(entry.value = records_of(d));
    const Interlude interlude(*this, d, entry.is_sizing);
    Expander expand(source_, *this);
    const Shape shape = shape_of(d, expand);
    if (declared.type == Type::string || declared.type == Type::object) {
      if (declared.type == Type::object && !declared.binding)
        source_.fail(declared.name, source_.cite(declared.name) + " needs a value from its constructor");
      if (declared.role != Role::parameter && !declared.binding)
        source_.refuse(declared.name, "a 'String' that varies");
      const auto [expression, source] = whole_value(d);
      const Value value = expression != nullptr ? fitted(d, shape, *expression, *source, "value")
                                                : Value{Type::string, {}, text("")};
      entry.value = expand.generate(declared.type, declared.name, shape, [&](int k) { return value[k]; });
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
    entry.value->enumeration = declared.enumeration;
    return *entry.value;
  }

  /// The value of an attribute or of a parameter. A scalar stands for each element.
  Value fitted(int d, const Shape& shape, const syntax::Expression& expression, const Source& source,
               const std::string& role, bool may_vary = false) {
    Expander expand(source, *this);
    return fitted(d, shape, expression, expand, role, may_vary);
  }

  Value fitted(int d, const Shape& shape, const syntax::Expression& expression, Expander& expand,
               const std::string& role, bool may_vary = false) {
    const syntax::Declaration& declared = *entries_[d].declared;
    const Source& source = expand.source();
    const Value value = expand(expression);
    add_checks(expand.take_checks());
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
      const std::vector<std::string>* const literals = literals_of(declared.enumeration);
      if (literals != nullptr && is_integer(id) &&
          (id < one || id > integer(static_cast<int>(literals->size()))))
        source.fail(expression.start, what + " is none of the literals of its enumeration");
      return id;
    });
  }

  /// An assertion that fails as the text stands is reported at once, before its value can do harm.
  void add_checks(const Checks& checks) {
    const double failed = evaluate(checks.failed).value_or(0);
    if (failed > Checks::first_error) {
      const auto& [message, span] = assertions[static_cast<int>(failed) - Checks::first_error - 1];
      source_.fail(span, "an assertion fails: " + message, ErrorKind::no_solution);
    }
    if (failed != 0 || (model()[checks.failed].traits & (tunable | varying)) != 0)
      append_requirements(*this, checks, model().requirements);
  }

  Symbol& element(int d, int k) { return model().symbols[entries_[d].first + k]; }

  void set_attribute(int d, std::optional<Id> Symbol::*attribute,
                     const std::optional<syntax::Expression>& expression, const std::string& role) {
    if (!expression) return;
    const Value value = fitted(d, value_of(d).shape(), *expression, source_, role);
    for (int k = 0; k < value.size(); ++k) element(d, k).*attribute = value[k];
  }

  void set_start(int d, bool is_fixed_by_default) {
    const syntax::Declaration& declared = *entries_[d].declared;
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
      if (declared.enumeration >= 0) element(d, k).start = one;
    }
    set_attribute(d, &Symbol::start, declared.start, "start");
  }

  void define_variable(int d) {
    const syntax::Declaration& declared = *entries_[d].declared;
    set_start(d, false);
    if (declared.type == Type::real) set_attribute(d, &Symbol::nominal, declared.nominal, "nominal value");
    if (declared.type == Type::real || (declared.type == Type::integer && !declared.start)) set_bounds(d);
    if (!declared.binding) return;
    const Value value = fitted(d, value_of(d).shape(), *declared.binding, source_, "value", true);
    for (int k = 0; k < value.size(); ++k)
      model().equations.push_back({value_of(d)[k], value[k], declared.type, declared.name});
  }

  /// With no start, a fixed or a discrete variable begins at the value nearest to 0 within its bounds.
  void set_bounds(int d) {
    const syntax::Declaration& declared = *entries_[d].declared;
    set_attribute(d, &Symbol::min, declared.min, "min");
    set_attribute(d, &Symbol::max, declared.max, "max");
    for (int k = 0; k < value_of(d).size(); ++k) {
      Symbol& variable = element(d, k);
      if (!declared.start && (variable.is_fixed || declared.type != Type::real)) {
        if (variable.min) variable.start = make(Op::max, variable.start.value_or(zero), *variable.min);
        if (variable.max) variable.start = make(Op::min, variable.start.value_or(zero), *variable.max);
      }
      if (declared.type != Type::real) variable.min = variable.max = std::nullopt;
    }
  }

  void bind(int d) {
    Entry& entry = entries_[d];
    if (entry.is_bound) return;
    const Interlude interlude(*this, d, entry.is_binding);
    const syntax::Declaration& declared = *entries_[d].declared;
    const Shape& shape = value_of(d).shape();
    const int size = value_of(d).size();
    if (declared.fixed) set_start(d, true);
    const auto [expression, source] = whole_value(d);
    const Value value = expression != nullptr
                            ? fitted(d, shape, *expression, *source, "value", declared.fixed.has_value())
                            : Value{};
    for (int k = 0; k < size; ++k) {
      Symbol& parameter = element(d, k);
      parameter.is_fixed = parameter.is_fixed || (!declared.fixed && !entry.is_sought) || source != &source_;
      if (expression != nullptr && (parameter.is_fixed || declared.binding)) parameter.value = value[k];
      if (parameter.is_fixed && varies(value[k])) fitted(d, shape, *expression, *source, "value");
    }
    for (const Given& given : entry.overrides) {
      if (!given.element.empty()) override_element(d, given);
    }
    entry.is_bound = true;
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

  void add_guesses(const syntax::Statements& statements, Expander& expand) {
    for (const syntax::Statement& statement : statements) {
      if (statement.kind == syntax::Statement::Kind::loop) {
        expand.iterate(statement.span, expand(statement.branches[0].head),
                       [&] { add_guesses(statement.branches[0].body, expand); });
        continue;
      }
      const Value target = expand.checked(expand.arguments(statement.left)[0]);
      if (target.size() == 0) continue;
      for (int k = 0; k < target.size(); ++k) {
        if (symbol(target[k]) == nullptr) source_.fail(target.span, "expected the name of a variable");
      }
      const bool is_call = statement.kind == syntax::Statement::Kind::call;
      if (const syntax::Expression& last = is_call ? statement.left : statement.right;
          last.terms.back().builtin == Builtin::prioritize) {
        const Value priority = expand.arguments(last)[1];
        const int rank =
            expand.whole_number(expand.scalar(priority, Type::integer), priority.span, "a priority");
        for (int k = 0; k < target.size(); ++k) symbol(target[k])->priority = rank;
      }
      if (is_call) continue;
      const Value value =
          fitted(symbol(target[0])->declaration, target.shape(), statement.right, expand, "guess");
      for (int k = 0; k < target.size(); ++k) symbol(target[k])->start = value[k];
    }
  }

  std::optional<Id> binding(int place) override {
    bind(model().symbols[place].declaration);
    return model().symbols[place].value;
  }

  Functions functions_;
  std::optional<Assembly> assembly_;
  bool are_defined_ = false;
};

}  // namespace amenable::detail::flat
