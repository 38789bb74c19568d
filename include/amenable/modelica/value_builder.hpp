#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/modelica/scope.hpp>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// Makes the values of one source, and checks their types and shapes.
class ValueBuilder {
 public:
  ValueBuilder(const Source& source, Scope& scope) : source_(source), scope_(scope) {}

  [[nodiscard]] const Source& source() const { return source_; }

  static std::string describe(const Shape& shape) {
    return shape.empty() ? "a scalar" : "an array of size " + bracketed(shape);
  }

  /// An Integer passes for a Real, and here also the other way round.
  void expect(const Value& value, Type wanted) const {
    const auto sort = [](Type type) { return type == Type::integer ? Type::real : type; };
    const bool is_open = value.type == Type::untyped || wanted == Type::untyped;
    if (sort(value.type) == sort(wanted) ||
        (is_open && value.type != Type::string && value.type != Type::object) ||
        (is_open && value.size() == 0))
      return;
    const auto words = [](Type type, const char* condition) -> std::string {
      return type == Type::boolean  ? condition
             : type == Type::string ? "a string"
             : type == Type::object ? "a record or a function"
                                    : "a number";
    };
    source_.fail(value.span, "expected " + words(wanted, "a condition such as x > 0") + ", but this is " +
                                 words(value.type, "a condition"));
  }

  void expect_shape(const Value& value, const Shape& shape, const std::string& advice = {}) const {
    if (value.shape() != shape)
      source_.fail(value.span,
                   "expected " + describe(shape) + ", but this is " + describe(value.shape()) + advice);
  }

  [[nodiscard]] Id scalar(const Value& value, Type wanted) const {
    expect(value, wanted);
    expect_shape(value, {});
    return value.scalar;
  }

  /// The type that holds both, of which `b` is at fault if there is none.
  [[nodiscard]] Type common_type(Type a, const Value& b) const {
    if (a == Type::untyped && (b.type == Type::string || b.type == Type::object)) return b.type;
    expect(b, a);
    return a == Type::untyped || b.type == Type::real ? b.type : a;
  }

  /// The value of an expression on which the form of the model depends. `what` is such as "a size".
  double structural(Id id, Span span, const std::string& what) {
    if (const std::optional<double> value = scope_.decide(id)) {
      if (!std::isfinite(*value)) source_.fail(span, what + " must be finite");
      return *value;
    }
    const Symbol* parameter = scope_.obstacle(id);
    if (parameter == nullptr) source_.refuse(span, what + " that varies", "use numbers and parameters");
    const std::string dependent = what + " that depends on '" + parameter->name + "'";
    if (!parameter->is_fixed) source_.refuse(span, dependent + ", which has fixed = false,");
    source_.fail(
        span, "this is " + dependent + ", which " + (parameter->value ? "depends on itself" : "has no value"),
        ErrorKind::unspecified);
  }

  int whole_number(Id id, Span span, const std::string& what) {
    if (is_integer(id)) return integer_value(id);
    const double value = structural(id, span, what);
    if (value != std::floor(value))
      source_.fail(span, what + " must be a whole number, but this is " + format_number(value));
    if (std::abs(value) > largest_integer) {
      source_.fail(span, what + " passes the limit of " + std::to_string(largest_integer),
                   ErrorKind::limit_exceeded);
    }
    return static_cast<int>(value);
  }

  /// The name of an enumeration, or `Boolean`, stands for the number of its values.
  int extent(const Value& value) {
    if (value.rank() == 1 && (value.enumeration >= 0 || value.type == Type::boolean)) return value.size();
    const int size = whole_number(scalar(value, Type::integer), value.span, "a size");
    if (size < 0) source_.fail(value.span, "a size cannot be negative, but this is " + std::to_string(size));
    return size;
  }

  /// The number of elements in an array that is about to be made.
  int reserve(const Shape& shape, Span span) {
    std::int64_t count = 1, bound = 1;
    if (std::ssize(shape) > limits::nesting)
      source_.fail(span, "this passes the limit of " + std::to_string(limits::nesting) + " dimensions",
                   ErrorKind::limit_exceeded);
    for (const int size : shape) {
      count *= size;
      bound *= std::max(size, 1);
      if (bound > limits::array_elements) fail_at_size(span);
    }
    scope_.spend(count + std::ssize(shape), source_, span);
    return static_cast<int>(count);
  }

  [[noreturn]] void fail_at_size(Span span) const {
    source_.fail(span,
                 "this passes the limit of " + std::to_string(limits::array_elements) + " array elements",
                 ErrorKind::limit_exceeded);
  }

  /// The value whose element number k is `element(k)`.
  template <std::invocable<int> Element>
  Value generate(Type type, Span span, const Shape& shape, Element element) {
    if (shape.empty()) return {type, span, element(0)};
    std::vector<Id> elements(reserve(shape, span));
    for (int k = 0; k < std::ssize(elements); ++k) elements[k] = element(k);
    return array(type, span, shape, std::move(elements));
  }

 protected:
  static Value array(Type type, Span span, const Shape& shape, std::vector<Id> elements) {
    return {type, span, zero,
            detail::make_counted<const Value::Array>(Value::Array{shape, std::move(elements)})};
  }

  const Source& source_;
  Scope& scope_;
};

}  // namespace amenable::detail::flat
