#pragma once

#include <amenable/modelica/operators.hpp>
#include <amenable/text/suggestion.hpp>
#include <charconv>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// The variables of an algorithm.
class Frame {
 public:
  /// A variable of a function: the value of an input, and otherwise a reference.
  virtual std::optional<Value> find(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<std::string_view> names() const = 0;

  /// What a name of the model means here.
  virtual Value import(Value declared, Span span) = 0;

  /// The present content of a reference.
  virtual Value load(const Value& reference) = 0;

 protected:
  ~Frame() = default;
};

/// What the names in an expression mean: iterators, variables, fields and functions.
class NameLookup : public Operators {
 public:
  NameLookup(const Source& source, Scope& scope, Frame* frame = nullptr)
      : Operators(source, scope), frame_(frame) {}

  /// An array of the given shape, whose elements are arrays of one shape themselves.
  Value stacked(Values parts, Shape shape, Span span) {
    const Value all = stack(parts, span);
    shape.insert(shape.end(), all.shape().begin() + 1, all.shape().end());
    return generate(all.type, span, shape, [&](int k) { return all[k]; });
  }

  /// A field such as "a", or "a.b", of each of some records.
  Value member(const Value& records, const std::string& path, Span span) {
    if (records.type != Type::object)
      source_.fail(span, "this is no record, and has no field '" + path + "'");
    std::vector<Value> parts;
    for (int k = 0; k < records.size(); ++k) {
      const Object* const made = scope_.object_at(scope_.checked(records[k]));
      if (made == nullptr) source_.fail(span, "this is no record, and has no field '" + path + "'");
      const Object& record = *made;
      std::size_t end = path.size();
      while (end != std::string::npos && record.find(path.substr(0, end)) == nullptr)
        end = end == 0 ? std::string::npos : path.rfind('.', end - 1);
      if (end == std::string::npos) {
        std::vector<std::string_view> known;
        for (const auto& field : record.fields) known.emplace_back(field.first);
        source_.fail(span, "this record has no field '" + path + "'" + suggestion(path, known));
      }
      const Value& field = *record.find(path.substr(0, end));
      parts.push_back(end == path.size() ? field : member(field, path.substr(end + 1), span));
    }
    Value result = records.array ? stacked(parts, records.shape(), span) : parts[0];
    result.is_reference = records.is_reference;
    return result;
  }

  /// The part of an array with that first subscript, counted from 0.
  Value row(const Value& array, int index) {
    return subscript(array, std::array{Value{Type::integer, array.span, integer(index + 1)}}, array.span);
  }

  /// Calls `body` with a value for an iterator.
  template <std::invocable Body>
  void with_iterator(Span iterator, Value value, Body body) {
    value.span = iterator;
    iterators_.emplace_back(unquoted(source_.text(iterator)), std::move(value));
    body();
    iterators_.pop_back();
  }

  /// Calls `body` with the iterator at each element of a vector.
  template <std::invocable Body>
  void iterate(Span iterator, const Value& range, Body body) {
    if (range.rank() != 1)
      source_.fail(range.span, "expected a range such as 1:n, but this is " + describe(range.shape()));
    scope_.spend(range.size(), source_, iterator);
    with_iterator(iterator, {range.type, iterator, zero, {}, range.enumeration}, [&] {
      for (int k = 0; k < range.size(); ++k) {
        iterators_.back().second.scalar = range[k];
        body();
      }
    });
  }

 protected:
  [[nodiscard]] const Value* iterator(const std::string& name, std::string_view written) const {
    for (auto inner = iterators_.rbegin(); inner != iterators_.rend(); ++inner) {
      if (inner->first != name) continue;
      if (source_.text(inner->second.span) == written || !scope_.is_declared_as(written))
        return &inner->second;
    }
    return nullptr;
  }

  /// Among the iterators, and the variables of a function.
  std::optional<Value> local(const std::string& name, std::string_view written) {
    if (const Value* value = iterator(name, written)) return *value;
    return frame_ != nullptr ? frame_->find(name) : std::nullopt;
  }

  /// A name such as r.a, or as an export has it, 'r[2]'.'a'.
  std::optional<Value> part_of_local(const std::string& name, Span span) {
    const std::size_t end =
        frame_ != nullptr || !iterators_.empty() ? name.find_first_of(".[") : std::string::npos;
    const std::string_view written = source_.text(span);
    std::optional<Value> part = end != std::string::npos
                                    ? local(name.substr(0, end), written.substr(0, written.find('.')))
                                    : std::nullopt;
    if (!part || part->type != Type::object) return std::nullopt;
    const char *at = name.data() + end, *const last = name.data() + name.size();
    for (int index = 0; at < last && (*at == '[' || *at == ',');) {
      at = std::from_chars(at + 1, last, index).ptr;
      part = row(*part, std::clamp(index, 0, limits::array_elements + 1) - 1);
    }
    const std::size_t dot = name.find('.', at - name.data());
    return dot == std::string::npos ? part : member(*part, name.substr(dot + 1), span);
  }

  Value name(Span span) {
    const std::string_view written = source_.text(span);
    const std::string name = unquoted(written);
    if (std::optional<Value> value = local(name, written)) return *std::move(value);
    if (std::optional<Value> part = part_of_local(name, span)) return *std::move(part);
    if (written == "time") {
      if (scope_.is_eventless) source_.fail(span, "a function cannot read 'time'; pass it as an input");
      return {Type::real, span, scope_.make(Op::time)};
    }
    if (name == dummy_) return {Type::real, span, scope_.make(Op::past_time)};
    std::optional<Value> declared = record_->empty() ? std::nullopt : scope_.find(*record_ + name);
    if (!declared && name != written && scope_.is_declared_as(written))
      declared = scope_.find(std::string(written));
    if (!declared) declared = scope_.find(name);
    for (auto dot = name.rfind('.'); !declared && dot != std::string::npos && dot > 0;
         dot = name.rfind('.', dot - 1)) {
      const std::optional<Value> records = scope_.find(name.substr(0, dot));
      if (records && records->array && records->type == Type::object)
        declared = member(*records, name.substr(dot + 1), span);
    }
    if (declared) return frame_ != nullptr ? frame_->import(*declared, span) : *std::move(declared);
    if (const std::optional<Value> constant = modelica_constant(name, scope_, source_, span))
      return *constant;
    if (name.starts_with("Modelica.")) source_.refuse(span, source_.cite(span), "declare it as a parameter");

    std::vector<std::string_view> known = frame_ != nullptr ? frame_->names() : scope_.names();
    known.insert(known.begin(), "time");
    source_.fail(span, "unknown name " + source_.cite(span) +
                           (name == "pi"  ? "; did you mean 'Modelica.Constants.pi'?"
                            : name == "t" ? "; did you mean 'time'?"
                                          : suggestion(name, known)));
  }

  /// `function f(a = 1)`.
  Value partial(Span span, Values arguments) {
    Object function = function_named(span);
    for (const Value& argument : arguments) {
      if (argument.label.length == 0)
        source_.fail(argument.span, "an argument that is bound here needs its name");
      function.fields.emplace_back(unquoted(source_.text(argument.label)), argument);
    }
    return {Type::object, span, scope_.object(std::move(function))};
  }

  Object function_named(Span span) {
    const std::string name = unquoted(source_.text(span));
    const std::optional<Value> passed = frame_ != nullptr ? frame_->find(name) : std::nullopt;
    const Object* const function = passed && !passed->array ? scope_.object_at(passed->scalar) : nullptr;
    return function != nullptr ? *function : Object{name, {}};
  }

  std::vector<Value> invoke(Span span, Values arguments) {
    const Object function = function_named(span);
    if (std::optional<Outcome> outcome = scope_.call(function, arguments, source_, span)) {
      add_checks(outcome->checks);
      for (Value& result : outcome->results) result.span = span;
      return std::move(outcome->results);
    }
    const std::string& name = function.type;
    if (name.starts_with("Modelica.")) source_.refuse(span, "the function " + source_.cite(span));
    std::vector<std::string_view> known;
    for (const Signature& built_in : signatures()) known.push_back(built_in.name);
    for (const std::string_view other : scope_.function_names()) known.push_back(other);
    source_.fail(span, "unknown function " + source_.cite(span) +
                           (name == "pow"  ? "; write a^b"
                            : name == "ln" ? "; the natural logarithm is 'log'"
                                           : suggestion(name, known)));
  }

  Frame* frame_;
  const std::string* record_ = nullptr;  // Of the expression at hand.
  std::vector<std::pair<std::string, Value>> iterators_;
  std::optional<std::string> dummy_;  // In a kernel, the name of its time.
};

}  // namespace amenable::detail::flat
