#pragma once

// The calls of the functions that a text defines. A call is replaced by the expressions that its body
// computes. Only results that pass through a loop or a recursion of unknown length remain calls, of a
// routine.

#include <amenable/modelica/functions/function_frame.hpp>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace amenable::detail::flat {

class Functions {
 public:
  Functions(const syntax::Model& syntax, Scope& scope, const std::vector<Bound>& bound)
      : scope_(scope), source_(*scope.model().sources[0]), externals_(scope, bound) {
    for (const syntax::Record& record : syntax.records) add({record.name, &record.fields});
    for (const syntax::Function& function : syntax.functions)
      add({function.name, &function.members, &function});
    active_.resize(callables_.size());
  }

  [[nodiscard]] bool defines(const std::string& name) const { return places_.contains(name); }

  [[nodiscard]] std::vector<std::string_view> names() const {
    std::vector<std::string_view> all;
    all.reserve(callables_.size());
    for (const Callable& callable : callables_) all.emplace_back(callable.name);
    return all;
  }

  /// The call stands in `source`, which need not be the model's text.
  std::optional<Outcome> call(const Object& function, Values arguments, const Source& source, Span span) {
    const auto found = places_.find(function.type);
    if (found == places_.end()) return externals_.call_undeclared(function.type, arguments, span);
    const Callable& callable = callables_[found->second];
    if (callable.function != nullptr && callable.function->is_partial)
      source.fail(span, callable.name + " is partial, and cannot be called");
    Given given = matched(callable, function, arguments, source, span);
    if (&source != &source_) {
      span = callable.members->empty() ? Span{} : callable.members->front().name;
      for (std::optional<Value>& value : given) {
        if (value) value->span = span;
      }
    }
    return vectorized(found->second, given, span);
  }

 private:
  /// Deeper recursion is run with numbers, also where its end is settled.
  static constexpr std::size_t written_depth = 16;

  /// The routine for the calls of a recursive function with arguments of the same sizes.
  struct Recursion {
    int routine;
    std::vector<Value> results;  ///< For their types and sizes.
    std::set<int> possible{};
  };

  void add(Callable callable) {
    for (const syntax::Declaration& member : *callable.members) {
      const auto k = static_cast<int>(callable.names.size());
      if (!callable.places.emplace(callable.names.emplace_back(unquoted(source_.text(member.name))), k)
               .second)
        source_.fail(member.name, source_.cite(member.name) + " is declared twice");
      if (callable.function == nullptr || member.role == Role::input) callable.inputs.push_back(k);
      if (member.is_output) callable.outputs.push_back(k);
    }
    places_.emplace(callable.name, static_cast<int>(callables_.size()));
    callables_.push_back(std::move(callable));
  }

  static Given matched(const Callable& callable, const Object& function, Values arguments,
                       const Source& source, Span span) {
    Given given(callable.names.size());
    const auto give = [&](const std::string& name, const Value& value, Span at) {
      const auto found = callable.places.find(name);
      if (found == callable.places.end() || std::ranges::count(callable.inputs, found->second) == 0)
        source.fail(at, callable.name + " has no input '" + name + "'");
      if (std::exchange(given[found->second], value))
        source.fail(at, "the input '" + name + "' is given twice");
    };
    for (const auto& [name, value] : function.fields) give(name, value, span);
    auto next = callable.inputs.begin();
    for (const Value& argument : arguments) {
      if (argument.label.length > 0) {
        give(unquoted(source.text(argument.label)), argument, argument.label);
        continue;
      }
      while (next != callable.inputs.end() && function.find(callable.names[*next]) != nullptr) ++next;
      if (next == callable.inputs.end()) {
        source.fail(span, callable.name + " takes at most " +
                              format_count(callable.inputs.size() - function.fields.size(), "argument") +
                              ", not " + std::to_string(arguments.size()));
      }
      give(callable.names[*next++], argument, argument.span);
    }
    return given;
  }

  /// A function with one output applies to each element of arguments that have more dimensions.
  Outcome vectorized(int place, const Given& given, Span span) {
    const Callable& callable = callables_[place];
    const auto has_more = [&](std::size_t k) {
      return given[k] && given[k]->rank() > std::ssize((*callable.members)[k].dimensions);
    };
    std::size_t first = 0;
    while (first < given.size() && !has_more(first)) ++first;
    if (first == given.size() || callable.outputs.size() > 1) return call(place, given, span);
    Expander expand(source_, scope_);
    const int count = given[first]->shape()[0];
    Outcome all;
    std::vector<Value> parts;
    for (int index = 0; index < count; ++index) {
      Given row = given;
      for (std::size_t k = first; k < given.size(); ++k) {
        if (!has_more(k)) continue;
        if (given[k]->shape()[0] != count) expand.expect_shape(*given[k], given[first]->shape());
        row[k] = expand.row(*given[k], index);
      }
      const Outcome next = vectorized(place, row, span);
      parts.insert(parts.end(), next.results.begin(), next.results.end());
      all.checks.failed = scope_.first_failure(all.checks.failed, next.checks.failed);
      all.checks.possible.insert(next.checks.possible.begin(), next.checks.possible.end());
    }
    if (std::ssize(parts) == count) all.results.push_back(expand.stacked(parts, {count}, span));
    return all;
  }

  /// Appends what tells a value from others; or from those of other types and sizes.
  void identify(const Value& value, bool with_numbers, std::string& key) const {
    key += (value.array ? bracketed(value.shape()) : "") + ";";
    for (int k = 0; k < value.size(); ++k) {
      if (const Object* const object = scope_.object_at(value[k])) {
        key += object->type + "(";
        for (const auto& [name, field] : object->fields) identify(field, with_numbers, key += name);
        key += ")";
      } else if (with_numbers || value.type == Type::string) {
        key += std::to_string(value[k]) + ",";
      }
    }
  }

  [[nodiscard]] std::string identity(int place, const Given& given, bool with_numbers) const {
    std::string key = std::to_string(place);
    for (const std::optional<Value>& value : given) {
      key += '|';
      if (value) identify(*value, with_numbers, key);
    }
    return key;
  }

  Outcome call(int place, const Given& given, Span span) {
    const Callable& callable = callables_[place];
    std::string key = identity(place, given, true);
    scope_.spend(std::ssize(key), source_, span);
    auto known = expansions_.find(key);
    if (known == expansions_.end()) {
      const Descent descent(scope_, source_, span);
      const bool was_eventless = std::exchange(scope_.is_eventless, true);
      const std::vector<std::size_t>& active = active_[place];
      const bool is_open =
          !active.empty() && (active.back() < scope_.guards.size() || active.size() >= written_depth);
      Outcome outcome = callable.function == nullptr
                            ? FunctionFrame(scope_, callables_, callable, given, span).construct(true)
                        : is_open ? recursive_call(place, given, span)
                                  : written_out(place, given, span);
      scope_.is_eventless = was_eventless;
      known = expansions_.emplace(key, std::move(outcome)).first;
    }
    if (scope_.is_eventless) return known->second;
    const Outcome& outcome = known->second;
    bool loops = is_looping(outcome.checks.failed);
    for (const Value& result : outcome.results)
      scope_.for_each_scalar(result, [&](Id id, Type /*type*/) { loops = loops || is_looping(id); });
    if (!loops) return outcome;
    const Id guard = scope_.guard_from(0);
    const auto [enclosed, is_new] = enclosures_.try_emplace({std::move(key), guard}, outcome);
    if (is_new) enclose(enclosed->second, callable, given, guard);
    return enclosed->second;
  }

  Outcome written_out(int place, const Given& given, Span span) {
    active_[place].push_back(scope_.guards.size());
    Outcome outcome = FunctionFrame(scope_, callables_, callables_[place], given, span).run_body(externals_);
    active_[place].pop_back();
    return outcome;
  }

  [[nodiscard]] bool is_looping(Id id) const { return (scope_.model()[id].traits & looping) != 0; }

  [[nodiscard]] std::vector<Id> numbers_in(const Given& given) const {
    std::vector<Id> all;
    for (const std::optional<Value>& value : given) {
      if (value)
        scope_.for_each_scalar(*value, [&](Id id, Type type) {
          if (type != Type::string) all.push_back(id);
        });
    }
    return all;
  }

  /// The value with the next of some numbers for each of its own.
  Value refilled(const Value& value, FunctionRef<Id()> next) {
    std::vector<Id> images;
    scope_.for_each_scalar(value,
                           [&](Id id, Type type) { images.push_back(type == Type::string ? id : next()); });
    auto image = images.begin();
    return scope_.mapped(value, [&](Id /*id*/) { return *image++; });
  }

  Outcome recursive_call(int place, const Given& given, Span span) {
    const std::string key = identity(place, given, false);
    if (!recursions_.contains(key)) compile_recursion(key, place, given, span);
    const Recursion& recursion = recursions_.at(key);
    const std::vector<Id> arguments = numbers_in(given);
    int output = 0;
    const auto next = [&] { return scope_.result(recursion.routine, arguments, output++, true); };
    Outcome outcome{{}, {next(), recursion.possible}};
    for (const Value& result : recursion.results) {
      if (result.type == Type::string) source_.refuse(span, "a string from a recursion of unknown depth");
      outcome.results.push_back(refilled(result, next));
    }
    if (outcome.checks.possible.empty() && !scope_.model().routines[recursion.routine].outputs.empty())
      outcome.checks = {};
    return outcome;
  }

  void compile_recursion(const std::string& key, int place, Given given, Span span) {
    std::vector<Id> inputs;
    for (std::optional<Value>& value : given) {
      if (value)
        value =
            refilled(*value, [&] { return inputs.emplace_back(scope_.unknown(Node::Kind::placeholder)); });
    }
    const Callable& callable = callables_[place];
    const auto routine = static_cast<int>(scope_.model().routines.size());
    scope_.model().routines.push_back({callable.name, static_cast<int>(inputs.size())});
    const std::vector<Value> declared = FunctionFrame(scope_, callables_, callable, given, span).outputs();
    Recursion& recursion = recursions_.emplace(key, Recursion{routine, declared}).first->second;
    const Outcome outcome = written_out(place, given, span);
    std::vector<Id> outputs{outcome.checks.failed};
    for (std::size_t k = 0; k < declared.size(); ++k) {
      if (outcome.results[k].shape() != declared[k].shape())
        source_.refuse(span, "an output of size ':' from a recursion of unknown depth");
      for (const Id id : numbers_in({outcome.results[k]})) outputs.push_back(scope_.checked(id));
    }
    recursion.possible = outcome.checks.possible;
    RoutineCompiler compiler(scope_.model(), inputs, [](Id /*id*/) { return false; });
    Routine compiled = compiler.compile(callable.name, outputs);
    if (compiler.inputs.size() > inputs.size())
      source_.refuse(span, "'homotopy' in a recursion of unknown depth");
    scope_.model().routines[routine] = std::move(compiled);
  }

  /// Makes one routine of all results that loop, so that it takes only the branches that its numbers choose.
  /// Where the call is not reached, it gives 0.
  void enclose(Outcome& outcome, const Callable& callable, const Given& given, Id guard) {
    std::map<Id, std::pair<int, Type>> places;
    std::vector<Id> outputs;
    const auto list = [&](Id id, Type type) {
      if (is_looping(id) && places.try_emplace(id, static_cast<int>(outputs.size()), type).second)
        outputs.push_back(scope_.make(Op::select, guard, id, zero));
    };
    for (const Value& result : outcome.results) scope_.for_each_scalar(result, list);
    list(outcome.checks.failed, Type::integer);
    const std::vector<Id> arguments = numbers_in(given);
    const std::set<Id> outside(arguments.begin(), arguments.end());
    RoutineCompiler compiler(scope_.model(), {}, [&](Id id) { return id == guard || outside.contains(id); });
    Routine routine = compiler.compile(callable.name, outputs);
    const auto number = static_cast<int>(scope_.model().routines.size());
    scope_.model().routines.push_back(std::move(routine));
    const auto image = [&](Id id) {
      if (!is_looping(id)) return id;
      const auto [output, type] = places.at(id);
      const Id result = scope_.result(number, compiler.inputs, output, false);
      return type == Type::real ? result : scope_.as_whole(result, type);
    };
    for (Value& result : outcome.results) result = scope_.mapped(result, image);
    outcome.checks.failed = image(outcome.checks.failed);
  }

  Scope& scope_;
  const Source& source_;
  Externals externals_;
  std::vector<Callable> callables_;
  std::unordered_map<std::string, int> places_;
  std::vector<std::vector<std::size_t>> active_;  // By callable: how many guards each open call began with.
  std::unordered_map<std::string, Outcome> expansions_;
  std::map<std::pair<std::string, Id>, Outcome> enclosures_;
  std::map<std::string, Recursion> recursions_;
};

}  // namespace amenable::detail::flat
