#pragma once

#include <amenable/modelica/assembly.hpp>
#include <amenable/modelica/flatten.hpp>
#include <amenable/modelica/functions.hpp>
#include <amenable/modelica/model_algorithm.hpp>
#include <amenable/modelica/record_fields.hpp>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// The names of a model. A size or a binding is worked out when it is first needed, since it may refer to
/// later declarations.
class Declarations : public Scope {
 public:
  Declarations(const syntax::Model& syntax, const std::vector<Override>& overrides,
               const std::vector<Bound>& bound, Model& flat)
      : Scope(flat), syntax_(syntax), source_(*flat.sources[0]), functions_(syntax, *this, bound) {
    shares_nodes = !syntax.functions.empty();
    for (int e = 0; e < std::ssize(syntax.enumerations); ++e) add_literals(e);
    literals_.emplace("Boolean", Expander(source_, *this).generate(Type::boolean, {}, {2}, integer));
    for (const syntax::Declaration& declared : syntax.declarations)
      enter(declared, unquoted(source_.text(declared.name)));
    for (const Override& given : overrides) add_override(given);
    mark_discrete(syntax.equations, false);
    for (const syntax::Statements& algorithm : syntax.algorithms) mark_discrete(algorithm, false);
    if (!syntax.package.empty()) mark_sought();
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

  [[nodiscard]] bool is_declared_as(std::string_view written) const override {
    auto found = places_.find(std::string(written));
    if (found == places_.end()) found = places_.find(unquoted(written));
    return found != places_.end() && source_.text(declared(found->second).name) == written;
  }

  [[nodiscard]] const std::vector<std::string>* literals_of(int enumeration) const override {
    return enumeration >= 0 ? &syntax_.enumerations[enumeration].literals : nullptr;
  }

  [[nodiscard]] std::vector<std::string_view> function_names() const override { return functions_.names(); }

  std::optional<Outcome> call(const Object& function, Values arguments, const Source& source,
                              Span span) override {
    const std::string package = syntax_.package + ".";
    if (!function.type.starts_with(package) || functions_.defines(function.type))
      return functions_.call(function, arguments, source, span);
    return functions_.call({function.type.substr(package.size()), function.fields}, arguments, source, span);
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
    const syntax::Declaration* declared;
    std::string name;
    std::optional<Value> value{};
    std::optional<Shape> shape{};  // Of records, once their fields are entered.
    int first = 0;                 // Among the symbols, or its first field among the entries.
    bool is_discrete = false;
    bool is_sought = false;  // A parameter that the initial equations give.
    bool is_sizing = false, is_binding = false, is_bound = false;
    std::vector<Given> overrides{};
  };

  /// While it lasts, the text at hand is in no function and under no condition.
  class Interlude {
   public:
    Interlude(Declarations& scope, int d, bool& is_open)
        : scope_(scope),
          descent_(scope, scope.source_, scope.declared(d).name),
          was_eventless_(std::exchange(scope.is_eventless, false)),
          guards_(std::exchange(scope.guards, {})) {
      if (std::exchange(is_open, true))
        scope.source_.fail(scope.declared(d).name,
                           scope.source_.cite(scope.declared(d).name) + " is defined by itself");
    }
    Interlude(const Interlude&) = delete;
    Interlude& operator=(const Interlude&) = delete;
    ~Interlude() {
      scope_.is_eventless = was_eventless_;
      scope_.guards = std::move(guards_);
    }

   private:
    Declarations& scope_;
    Descent descent_;
    bool was_eventless_;
    std::vector<Guard> guards_;
  };

  [[nodiscard]] const syntax::Declaration& declared(int d) const { return *entries_[d].declared; }

  void add_literals(int e) {
    const auto& [name, literals] = syntax_.enumerations[e];
    Value all =
        Expander(source_, *this).generate(Type::integer, {}, {static_cast<int>(literals.size())}, [](int k) {
          return integer(k + 1);
        });
    all.enumeration = e;
    literals_.emplace(name, all);
    for (int k = 0; k < all.size(); ++k)
      literals_.emplace(name + "." + literals[k], Value{Type::integer, {}, all[k], {}, e});
  }

  /// Where both 'x' and x are declared, the first keeps its quotes.
  int enter(const syntax::Declaration& declaration, const std::string& name) {
    const auto d = static_cast<int>(entries_.size());
    entries_.push_back({.declared = &declaration, .name = name, .is_discrete = declaration.is_discrete});
    if (name.empty() || name == "time")
      source_.fail(declaration.name,
                   source_.cite(declaration.name) + " cannot be declared; choose another name");
    const auto [place, is_new] = places_.emplace(name, d);
    if (is_new) return d;
    const auto is_plain = [&](int k) { return source_.text(declared(k).name) == name; };
    const int plain = is_plain(d) ? d : place->second, quoted = d + place->second - plain;
    place->second = plain;
    entries_[quoted].name = source_.text(declared(quoted).name);
    if (!is_plain(plain) || name.find('.') != std::string::npos ||
        !places_.emplace(entries_[quoted].name, quoted).second)
      source_.fail(declaration.name, source_.cite(declaration.name) + " is declared twice");
    return d;
  }

  /// Or −1. The fields of a record are entered once its size is known.
  int place_of(const std::string& name) {
    for (auto end = name.find_first_of(".[");
         !syntax_.records.empty() && end != std::string::npos && !places_.contains(name);
         end = name.find_first_of(".[", end + 1)) {
      const auto owner = places_.find(name.substr(0, end));
      if (owner != places_.end() && declared(owner->second).record >= 0) enter_fields(owner->second);
    }
    const auto found = places_.find(name);
    return found != places_.end() ? found->second : -1;
  }

  void enter_fields(int d) {
    Entry& entry = entries_[d];
    if (entry.shape) return;
    const Interlude interlude(*this, d, entry.is_sizing);
    Expander expand(source_, *this);
    const Shape shape = shape_of(d, expand);
    entry.first = static_cast<int>(entries_.size());
    const syntax::Record& record = syntax_.records[declared(d).record];
    for (int k = 0, count = expand.reserve(shape, declared(d).name); k < count; ++k) {
      const std::string prefix = element_name(entry.name, shape, k) + ".";
      if (entries_.size() > limits::array_elements / 8) expand.fail_at_size(declared(d).name);
      for (syntax::Declaration& field :
           fields_of(source_, record, declared(d), prefix, shape.empty() ? -1 : k)) {
        const std::string name = prefix + unquoted(source_.text(std::exchange(field.name, declared(d).name)));
        enter(fields_.emplace_back(std::move(field)), name);
      }
    }
    entry.shape = shape;
  }

  void mark_discrete(const syntax::Statements& statements, bool is_in_when) {
    using StatementKind = syntax::Statement::Kind;
    const auto mark = [&](const syntax::Expression& left) {
      if (const int d = place_of(unquoted(source_.text(left.start))); d >= 0) entries_[d].is_discrete = true;
    };
    for (const syntax::Statement& statement : statements) {
      for (const syntax::Branch& branch : statement.branches)
        mark_discrete(branch.body, is_in_when || statement.kind == StatementKind::when);
      if (!is_in_when || statement.kind != StatementKind::equation) continue;
      mark(statement.left);
      for (const syntax::Expression& target : statement.targets) mark(target);
    }
  }

  /// In Base Modelica, a parameter with no value may have an initial equation in its place.
  void mark_sought() {
    for (const syntax::Statement& statement : syntax_.initial_equations) {
      if (statement.kind != syntax::Statement::Kind::equation || statement.left.terms.size() != 1) continue;
      const int d = place_of(unquoted(source_.text(statement.left.start)));
      if (d >= 0 && whole_value(d).first == nullptr && !declared(d).fixed) entries_[d].is_sought = true;
    }
  }

  void add_override(const Override& given) {
    std::string name = given.name, element;
    if (place_of(name) < 0) {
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
    if (declared(found->second).role != Role::parameter || declared(found->second).record >= 0)
      throw Error(ErrorKind::unsupported, name + element + " is not a parameter of " + syntax_.name);
    const Source& source = *model().sources.emplace_back(
        std::make_unique<Source>(given.value, "the value given for " + name + element));
    std::vector<Given>& overrides = entries_[found->second].overrides;
    if (element.empty()) overrides.clear();
    overrides.push_back({&source, whole_expression(source), element.empty() ? "" : name + element});
  }

  /// The expression that gives a parameter as a whole its value, and the source of that.
  [[nodiscard]] std::pair<const syntax::Expression*, const Source*> whole_value(int d) const {
    const std::vector<Given>& overrides = entries_[d].overrides;
    if (!overrides.empty() && overrides[0].element.empty()) return {&overrides[0].value, overrides[0].source};
    // As in Modelica, the start of a parameter stands in for a missing value.
    const syntax::Declaration& declared = *entries_[d].declared;
    const auto& value = declared.binding ? declared.binding : declared.start;
    return {value ? &*value : nullptr, &source_};
  }

  Shape shape_of(int d, Expander& expand) {
    const syntax::Declaration& declared = *entries_[d].declared;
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

  const syntax::Model& syntax_;
  const Source& source_;
  Functions functions_;
  std::deque<Entry> entries_;
  std::deque<syntax::Declaration> fields_;  // Of the variables that are records.
  std::unordered_map<std::string, int> places_;
  std::unordered_map<std::string, Value> literals_;
  std::optional<Assembly> assembly_;
  bool are_defined_ = false;
};

}  // namespace amenable::detail::flat
