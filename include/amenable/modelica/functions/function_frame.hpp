#pragma once

// One call of a function, or of a record's constructor: its variables, and the run of its body.

#include <amenable/modelica/functions/algorithm.hpp>
#include <amenable/modelica/library/externals.hpp>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

/// A function or a record, with the names of its members.
struct Callable {
  std::string name;
  const std::vector<syntax::Declaration>* members;
  const syntax::Function* function = nullptr;  ///< Null for a record, all of whose fields are inputs.
  std::vector<std::string> names{};
  std::unordered_map<std::string, int> places{};
  std::vector<int> inputs{}, outputs{};
};

/// By member. What is not given takes its default.
using Given = std::vector<std::optional<Value>>;

class FunctionFrame final : public Algorithm {
 public:
  /// The first of the `callables` are the records, in their order.
  FunctionFrame(Scope& scope, const std::vector<Callable>& callables, const Callable& callable, Given given,
                Span call)
      : Algorithm(scope, "the function " + callable.name),
        callables_(callables),
        callable_(callable),
        given_(std::move(given)),
        variables_(given_.size()),
        are_open_(given_.size()),
        call_(call) {
    expand_.is_instant = true;
  }

  Outcome run_body(Externals& externals) {
    for (int k = 0; k < std::ssize(variables_); ++k) variable(k);
    const syntax::Function& function = *callable_.function;
    if (function.external) {
      call_external(*function.external, externals);
    } else {
      run(function.body);
      if (function.body.empty() && callable_.name.find("'constructor'") != std::string::npos)
        fill_from_inputs();
    }
    return {outputs(), checks()};
  }

  std::vector<Value> outputs() {
    std::vector<Value> values;
    for (const int k : callable_.outputs) values.push_back(expand_.loaded(variable(k)));
    return values;
  }

  /// The record that the members make. Without `is_whole`, a field with no default has its start, or 0.
  Outcome construct(bool is_whole) {
    is_whole_ = is_whole;
    Object record{callable_.name, {}};
    for (int k = 0; k < std::ssize(variables_); ++k)
      record.fields.emplace_back(callable_.names[k], variable(k));
    return {{{Type::object, call_, scope_.object(std::move(record))}}, checks()};
  }

  std::optional<Value> find(const std::string& name) override {
    const auto found = callable_.places.find(name);
    return found != callable_.places.end() ? std::optional(variable(found->second)) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string_view> names() const override {
    return {callable_.names.begin(), callable_.names.end()};
  }

  Value import(Value declared, Span span) override {
    scope_.for_each_scalar(declared, [&](Id id, Type type) {
      if (type != Type::string && !scope_.decide(id))
        source_.fail(span, "a function can read only its own variables, and constants; pass " +
                               source_.cite(span) + " as an input");
    });
    return declared;
  }

 private:
  using Declaration = syntax::Declaration;

  /// A variable takes about as long as so many terms.
  static constexpr int declaration_steps = 32;

  /// A declaration is worked out when it is first needed, and by an expander of its own, since that may be
  /// within another.
  const Value& variable(int k) {
    if (variables_[k]) return *variables_[k];
    const Declaration& declared = (*callable_.members)[k];
    if (are_open_[k]) source_.fail(declared.name, source_.cite(declared.name) + " is defined by itself");
    are_open_[k] = true;
    const Descent descent(scope_, source_, declared.name);
    scope_.spend(declaration_steps, source_, declared.name);
    Expander expand(source_, scope_, this);
    expand.is_instant = true;
    const bool is_input = callable_.function == nullptr || declared.role == Role::input;
    std::optional<Value> value = given_[k];
    if (!value && declared.binding) value = expand.unchecked(*declared.binding);
    if (!value && is_input && is_whole_)
      source_.fail(call_,
                   "this call of " + callable_.name + " lacks the argument " + source_.cite(declared.name));
    if (value && is_input) variables_[k] = *value;  // Its sizes may refer to each other.
    const Shape shape = shape_of(declared, value, expand);
    if (value) {
      value = conformed(declared, shape, *value, expand);
    } else if (declared.record >= 0) {
      value = expand.generate(Type::object, declared.name, shape,
                              [&](int /*k*/) { return blank_record(declared, expand); });
    } else if (is_input) {
      const Value start = declared.start ? expand.unchecked(*declared.start) : Value{};
      const Id nothing = declared.type == Type::string ? scope_.text("") : zero;
      value = expand.generate(declared.type, declared.name, shape, [&](int j) {
        return declared.start && start.size() > 0 ? start[j % start.size()] : nothing;
      });
    }
    variables_[k] = is_input ? *value : cells(declared, shape, value);
    variables_[k]->enumeration = declared.enumeration;
    add(expand.take_checks());
    return *variables_[k];
  }

  /// A size `:` is that of the value, or 0 until there is one.
  Shape shape_of(const Declaration& declared, const std::optional<Value>& value, Expander& expand) {
    Shape shape;
    for (const syntax::Expression& dimension : declared.dimensions) {
      const bool is_known = value && std::ssize(shape) < value->rank();
      shape.push_back(!dimension.terms.empty() ? expand.extent(expand(dimension))
                      : is_known               ? value->shape()[shape.size()]
                                               : 0);
    }
    return shape;
  }

  /// The value in the declared type. A record gets its fields in their order.
  Value conformed(const Declaration& declared, const Shape& shape, const Value& value, Expander& expand) {
    if (value.size() > 0 || expand.reserve(shape, value.span) > 0) {
      expand.expect(value, declared.type);
      expand.expect_shape(value, shape,
                          ", as " + source_.cite(declared.name) + " of " + callable_.name + " is declared");
    }
    if (declared.record < 0 && value.size() > 0)
      return {declared.type, value.span, value.scalar, value.array};
    return expand.generate(declared.type, value.span, shape, [&](int k) {
      const Object* const given = scope_.object_at(value[k]);
      const Callable& record = callables_[declared.record];
      if (given == nullptr || given->type == record.name) return value[k];
      Given fields;
      for (int j = 0; j < std::ssize(record.names); ++j) {
        const Value* const field = given->find(record.names[j]);
        fields.push_back(field != nullptr ? std::optional(*field) : std::nullopt);
        if (field != nullptr) fields.back()->span = value.span;
        // An export leaves out the fields that have no elements.
        if (field == nullptr && (*record.members)[j].dimensions.empty() && !(*record.members)[j].binding)
          source_.fail(value.span,
                       "this is no " + record.name + ", for it has no field '" + record.names[j] + "'");
      }
      return record_of(record, std::move(fields), value.span);
    });
  }

  Id record_of(const Callable& record, Given fields, Span span) {
    const Outcome made = FunctionFrame(scope_, callables_, record, std::move(fields), span).construct(false);
    add(made.checks);
    return made.results[0].scalar;
  }

  Id blank_record(const Declaration& declared, Expander& expand) {
    const Callable& record = callables_[declared.record];
    Given fields(record.names.size());
    for (const Declaration& modifier : declared.modifiers) {
      const auto place = record.places.find(unquoted(source_.text(modifier.name)));
      if (place == record.places.end())
        source_.fail(modifier.name, record.name + " has no field " + source_.cite(modifier.name));
      const Declaration& field = (*record.members)[place->second];
      if (field.record >= 0 && !modifier.binding)
        source_.refuse(modifier.name, "in a function, a modifier of a record's record");
      if (modifier.binding) fields[place->second] = expand.unchecked(*modifier.binding);
    }
    return record_of(record, std::move(fields), declared.name);
  }

  Value cells(const Declaration& declared, const Shape& shape, const std::optional<Value>& value) {
    Value places = scope_.mapped(
        value ? *value
              : expand_.generate(declared.type, declared.name, shape, [](int /*k*/) { return zero; }),
        [&](Id id) {
          const Id cell = scope_.unknown(Node::Kind::cell);
          if (value || declared.type == Type::string) initialize(cell, value ? id : scope_.text(""));
          if (!value) owners_.emplace(cell, &declared);
          return cell;
        });
    places.is_reference = true;
    return places;
  }

  /// An export drops the modifiers of `output Complex result(re = re, im = im)`.
  void fill_from_inputs() {
    for (const int k : callable_.outputs) {
      const Object* const record = scope_.object_at(variable(k).scalar);
      for (std::size_t j = 0; record != nullptr && j < record->fields.size(); ++j) {
        const std::string name = record->fields[j].first;
        if (const std::optional<Value> input = find(name))
          assign(expand_.member(variable(k), name, call_), expand_.loaded(*input), call_);
      }
    }
  }

  void call_external(const syntax::External& external, Externals& externals) {
    ExternalCall call{external.name, callable_.name, {}, {}, expand_, call_};
    std::vector<Value> places;
    for (const int k : callable_.inputs) call.inputs.push_back(variable(k));
    if (!external.arguments) call.arguments = call.inputs;
    for (const syntax::Expression& argument :
         external.arguments.value_or(std::vector<syntax::Expression>())) {
      places.push_back(expand_.reference(argument));
      call.arguments.push_back(expand_.loaded(places.back()));
    }
    for (Value& argument : call.arguments) argument.span = call_;
    const ExternalOutcome outcome = externals.call(call);
    add(outcome.checks);
    if (outcome.refusal) {
      if (callable_.outputs.empty()) scope_.checked(*outcome.refusal);
      for (const int k : callable_.outputs)
        scope_.for_each_scalar(variable(k),
                               [&](Id cell, Type /*type*/) { initialize(cell, *outcome.refusal); });
      return;
    }
    for (const auto& [k, value] : outcome.written) assign(places.at(k), value, external.span);
    if (!outcome.result || callable_.outputs.empty()) return;
    const int first = callable_.outputs[0];
    if (outcome.result->type == Type::object) {
      variables_[first] = *outcome.result;
    } else {
      const Value result = external.result ? expand_.reference(*external.result) : variable(first);
      Value value = *outcome.result;
      if (value.type == Type::real && result.type != Type::string) value.type = result.type;
      assign(result, value, external.span);
    }
  }

  Id unassigned(Id place, Span span) override {
    const auto owner = owners_.find(place);
    if (owner == owners_.end()) return place;
    return scope_.fault(
        source_, span,
        source_.cite(owner->second->name) + " of " + callable_.name + " is used, but has not been assigned");
  }

  void admit(Id /*place*/, Span /*span*/) override {}

  /// An array of size `:` takes the size of what it is assigned.
  Value target(const syntax::Expression& left, const Value& value) override {
    Value place = expand_.reference(left);
    if (left.terms.size() > 1 || place.shape() == value.shape() || place.rank() != value.rank()) return place;
    const auto found = callable_.places.find(unquoted(source_.text(left.terms[0].span)));
    if (found == callable_.places.end() || !place.is_reference) return place;
    const Declaration& declared = (*callable_.members)[found->second];
    const Shape shape = shape_of(declared, value, expand_);
    if (shape != value.shape()) return place;
    if (first_guard_ < scope_.guards.size())
      source_.refuse(left.start, "an array whose size depends on a condition that is not settled");
    return *(variables_[found->second] = cells(declared, shape, conformed(declared, shape, value, expand_)));
  }

  void when(const Statement& statement) override {
    source_.fail(statement.span, "a 'when' cannot stand in a function");
  }

  void act(const Statement& statement, Values /*arguments*/) override {
    source_.fail(statement.span, source_.cite(statement.span) + " cannot stand in a function");
  }

  const std::vector<Callable>& callables_;
  const Callable& callable_;
  Given given_, variables_;
  std::vector<bool> are_open_;
  Span call_;
  bool is_whole_ = true;
  std::size_t first_guard_ = scope_.guards.size();
  std::unordered_map<Id, const Declaration*> owners_;  // Of the cells that begin empty.
};

}  // namespace amenable::detail::flat
