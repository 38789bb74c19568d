#pragma once

// Arrays of expressions: their types and shapes, and the functions that build and combine them.

#include <amenable/core/counted.hpp>
#include <amenable/modelica/scope.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

class ArrayAlgebra {
 public:
  ArrayAlgebra(const Source& source, Scope& scope) : source_(source), scope_(scope) {}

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
  /// `first:last` or `first:step:last`.
  Value range(Values parts, Span span) {
    const Value &first = parts[0], step = parts.size() == 3 ? parts[1] : Value{Type::integer, span, one};
    const auto number = [&](const Value& part) {
      return structural(scalar(part, Type::real), part.span, "a range");
    };
    const double from = number(first), by = number(step), to = number(parts.back());
    if (by == 0) source_.fail(step.span, "the step of a range cannot be 0");
    // 0:0.1:0.3 has four elements, although the quotient rounds to just below 3.
    const double rounding = 4 * math::epsilon<double>() * (std::abs(from) + std::abs(to)) / std::abs(by);
    const double count = std::max(0.0, std::floor((to - from) / by + std::min(rounding, 0.5)) + 1);
    if (count > limits::array_elements) fail_at_size(span);
    const bool is_whole = first.type != Type::real && step.type != Type::real &&
                          std::max(std::abs(from), std::abs(to)) < largest_integer;
    return generate(is_whole ? Type::integer : Type::real, span, {static_cast<int>(count)}, [&](int k) {
      return is_whole
                 ? integer(static_cast<int>(from + k * by))
                 : scope_.make(Op::add, first.scalar, scope_.make(Op::multiply, integer(k), step.scalar));
    });
  }

  /// Its cost is that of the result, whatever the size of the array, unless a subscript varies.
  Value subscript(const Value& whole, Values subscripts, Span span) {
    if (std::ssize(subscripts) > whole.rank()) {
      source_.fail(span, "this is " + describe(whole.shape()) + ", but has " +
                             format_count(subscripts.size(), "subscript"));
    }
    Shape shape;
    for (const Value& index : subscripts) {
      if (index.type != Type::boolean) expect(index, Type::integer);
      if (index.rank() > 1) source_.fail(index.span, "a subscript must be a scalar or a vector");
      if (index.array) shape.push_back(index.size());
    }
    shape.insert(shape.end(), whole.shape().begin() + std::ssize(subscripts), whole.shape().end());
    Value part = generate(whole.type, span, shape, [&](int k) {
      return element_of({whole, subscripts, span}, whole.rank() - 1, k, 0, 1);
    });
    part.enumeration = whole.enumeration;
    part.is_reference = whole.is_reference;
    return part;
  }

  /// `{a, b, c}`.
  Value stack(Values parts, Span span) {
    if (parts.empty()) return array(Type::untyped, span, {0}, {});
    Type type = parts[0].type;
    for (const Value& part : parts) {
      type = common_type(type, part);
      expect_shape(part, parts[0].shape());
    }
    Shape shape = parts[0].shape();
    shape.insert(shape.begin(), static_cast<int>(parts.size()));
    const int each = parts[0].size();
    return generate(type, span, shape, [&](int k) { return parts[k / each][k % each]; });
  }

  /// Joins along a dimension, counted from 0, after the parts are given at least so many dimensions.
  Value concatenate(Values parts, int dimension, int least_rank, Span span) {
    Shape shape;
    Type type = parts[0].type;
    for (const Value& part : parts) {
      type = common_type(type, part);
      Shape own = part.shape();
      own.resize(std::max(part.rank(), least_rank), 1);
      if (dimension < 0 || dimension >= std::ssize(own)) fail_at_dimension(part, dimension + 1);
      const int size = std::exchange(own[dimension], shape.size() == own.size() ? shape[dimension] : 0);
      if (shape.empty()) shape = own;
      if (own != shape) source_.fail(part.span, describe(part.shape()) + " does not fit the parts before it");
      if ((shape[dimension] += size) > limits::array_elements) fail_at_size(span);
    }
    std::vector<Id> elements;
    elements.reserve(reserve(shape, span));
    const int blocks = reserve(Shape(shape.begin(), shape.begin() + dimension), span);
    for (int block = 0; block < blocks; ++block) {
      for (const Value& part : parts) {
        for (int k = 0, each = part.size() / blocks; k < each; ++k)
          elements.push_back(part[block * each + k]);
      }
    }
    return array(type, span, shape, std::move(elements));
  }

  /// The product of vectors and matrices.
  Value multiply(const Value& a, const Value& b, Span span) {
    if (a.rank() > 2 || b.rank() > 2 || a.shape().back() != b.shape().front()) {
      source_.fail(span, describe(a.shape()) + " and " + describe(b.shape()) +
                             " have no matrix product; '.*' multiplies element by element");
    }
    Shape shape(a.shape().begin(), a.shape().end() - 1);
    shape.insert(shape.end(), b.shape().begin() + 1, b.shape().end());
    const int inner = b.shape()[0], columns = b.rank() == 2 ? b.shape()[1] : 1;
    return generate(common_type(a.type, b), span, shape, [&](int k) {
      scope_.spend(inner, source_, span);
      Id sum = zero;
      for (int j = 0; j < inner; ++j) {
        const Id left = a[k / columns * inner + j], right = b[j * columns + k % columns];
        if (left != zero && right != zero)
          sum = scope_.make(Op::add, sum, scope_.make(Op::multiply, left, right));
      }
      return sum;
    });
  }

  Value matrix_power(const Value& a, const Value& exponent, Span span) {
    const int n = a.shape()[0];
    expect_shape(a, {n, n}, "; '.^' works element by element");
    int power = whole_number(exponent.scalar, exponent.span, "the exponent of a matrix");
    if (power < 0) source_.fail(exponent.span, "the exponent of a matrix cannot be negative");
    Value result = generate(a.type, span, {n, n}, [&](int k) { return k / n == k % n ? one : zero; });
    for (Value square = a; power > 0; power /= 2) {
      if (power % 2 == 1) result = multiply(result, square, span);
      if (power > 1) square = multiply(square, square, span);
    }
    return result;
  }

  /// Combines the elements that lie along the first dimension, or else all of them.
  Value reduce(Op op, const Value& values, bool is_along_first, Span span) {
    if (op == Op::add || op == Op::multiply || values.type != Type::boolean) expect(values, Type::real);
    if (values.type == Type::boolean) op = op == Op::min ? Op::logical_and : Op::logical_or;
    scope_.spend(values.size(), source_, span);
    const Shape shape(is_along_first ? values.shape().begin() + 1 : values.shape().end(),
                      values.shape().end());
    const int stride = reserve(shape, span);
    return generate(values.type == Type::untyped ? Type::integer : values.type, span, shape, [&](int k) {
      if (values.size() == 0) return neutral(op, values.type, span);
      Id result = values[k];
      for (int j = k + stride; j < values.size(); j += stride) result = scope_.make(op, result, values[j]);
      return result;
    });
  }

  /// The functions from `size` to `scalar`.
  Value array_function(Builtin builtin, Values arguments, Span span) {
    if (builtin == Builtin::array) return stack(arguments, span);
    const Value& a = arguments[0];
    switch (builtin) {
      case Builtin::size:
        if (arguments.size() == 2) return size_of(a, extent(arguments[1]), span);
        return generate(Type::integer, span, {a.rank()}, [&](int k) { return integer(a.shape()[k]); });
      case Builtin::ndims:
        return {Type::integer, span, integer(a.rank())};
      case Builtin::fill:
        return fill(a, arguments.subspan(1), span);
      case Builtin::zeros:
      case Builtin::ones:
        return fill({Type::integer, span, builtin == Builtin::ones ? one : zero}, arguments, span);
      case Builtin::linspace:
        return linspace(scalar(a, Type::real), scalar(arguments[1], Type::real), extent(arguments[2]), span);
      case Builtin::identity:
        return diagonal(fill({Type::integer, span, one}, arguments, span), span);
      case Builtin::diagonal:
        return diagonal(a, span);
      case Builtin::transpose:
        return transpose(a, span);
      case Builtin::cross:
        return cross(a, arguments[1], span);
      case Builtin::cat:
        return concatenate(arguments.subspan(1), extent(a) - 1, 0, span);
      case Builtin::skew:
        return skew(a, span);
      case Builtin::outer_product:
        for (const Value& factor : arguments) expect_shape(factor, {factor.size()});
        return multiply(reshaped(a, {a.size(), 1}), reshaped(arguments[1], {1, arguments[1].size()}), span);
      case Builtin::symmetric: {
        const int n = a.rank() > 0 ? a.shape()[0] : 1;
        expect_shape(a, {n, n});
        return generate(a.type, span, {n, n}, [&](int k) { return a[std::min(k, k % n * n + k / n)]; });
      }
      case Builtin::matrix:
      case Builtin::promote: {
        Shape shape = a.shape();
        shape.resize(builtin == Builtin::matrix ? 2 : std::min(extent(arguments[1]), limits::nesting), 1);
        if (reserve(shape, span) != a.size()) expect_shape(a, shape);
        return reshaped(a, shape);
      }
      case Builtin::vector:
        if (std::ranges::count_if(a.shape(), [](int size) { return size > 1; }) > 1)
          expect_shape(a, {a.size()});
        return generate(a.type, span, {a.size()}, [&](int k) { return a[k]; });
      default:
        expect_shape(a, Shape(a.rank(), 1));
        return {a.type, span, a[0]};
    }
  }

  /// The dimension is counted from 1.
  [[nodiscard]] Value size_of(const Value& value, int dimension, Span span) const {
    if (dimension < 1 || dimension > value.rank()) fail_at_dimension(value, dimension);
    return {Type::integer, span, integer(value.shape()[dimension - 1])};
  }

  /// Notes assertions that count where the guards of this expression hold.
  void add_checks(const Checks& more) {
    if (more.failed == zero) return;
    const Id guarded = scope_.make(Op::select, scope_.guard_from(first_guard_), more.failed, zero);
    checks_.failed = scope_.first_failure(checks_.failed, guarded);
    checks_.possible.insert(more.possible.begin(), more.possible.end());
  }

  const Source& source_;
  Scope& scope_;
  Checks checks_;
  std::size_t first_guard_ = 0;

 private:
  struct Selection {
    const Value& whole;
    Values subscripts;
    Span span;
  };

  /// Element k of a selection. The dimensions after d have given `place`, and their sizes `stride`.
  Id element_of(const Selection& from, int d, int k, int place, int stride) {
    if (d < 0) return from.whole[place];
    const bool is_given = d < std::ssize(from.subscripts);
    const int size = from.whole.shape()[d], choices = is_given ? from.subscripts[d].size() : size;
    const auto at = [&](int index) {
      return element_of(from, d - 1, k / choices, place + (index - 1) * stride, stride * size);
    };
    if (!is_given) return at(k % choices + 1);
    const Value& subscript = from.subscripts[d];
    const Id chosen = subscript.type == Type::boolean ? scope_.make(Op::add, subscript[k % choices], one)
                                                      : subscript[k % choices];
    if (scope_.is_fault(chosen)) return chosen;
    const auto outside = [&](const std::string& which) {
      return which + " is outside " + describe(from.whole.shape());
    };
    if (!scope_.varies(chosen) || size == 0) {
      const int index = size == 0 ? 0 : whole_number(chosen, subscript.span, "a subscript");
      if (index >= 1 && index <= size) return at(index);
      return scope_.fault(source_, from.span,
                          outside(size == 0 ? "any subscript" : "the subscript " + std::to_string(index)));
    }
    if (subscript.type == Type::real)
      source_.fail(subscript.span,
                   "a subscript that varies must be an Integer; integer(x) rounds a Real down");
    const Id is_inside = scope_.make(Op::logical_and, scope_.make(Op::less, zero, chosen),
                                     scope_.make(Op::less, chosen, integer(size + 1)));
    if (k < choices && place == 0)
      add_checks(scope_.check(is_inside, outside("a subscript of " + source_.cite(from.span)),
                              &source_ == scope_.model().sources[0].get() ? from.span : Span{}));
    return bisect(chosen, 1, size, at, from.span);
  }

  Id bisect(Id index, int first, int last, FunctionRef<Id(int)> at, Span span) {
    if (first == last) return at(first);
    scope_.spend(1, source_, span);
    const int middle = (first + last) / 2;
    const Id lower = bisect(index, first, middle, at, span),
             upper = bisect(index, middle + 1, last, at, span);
    return scope_.select(scope_.make(Op::less, integer(middle), index), upper, lower, source_, span);
  }

  /// What a reduction of no elements gives.
  Id neutral(Op op, Type type, Span span) {
    if (op != Op::min && op != Op::max) return op == Op::add || op == Op::logical_or ? zero : one;
    const Id largest =
        type == Type::real ? scope_.named(Named::largest) : scope_.literal({"2147483647", &source_, span});
    return op == Op::min ? largest : scope_.make(Op::negate, largest);
  }

  Value reshaped(const Value& a, const Shape& shape) {
    return generate(a.type, a.span, shape, [&](int k) { return a[k]; });
  }

  Value skew(const Value& a, Span span) {
    expect(a, Type::real);
    expect_shape(a, {3});
    return generate(a.type, span, {3, 3}, [&](int k) {
      const int i = k / 3, j = k % 3;
      return i == j ? zero : (i + 1) % 3 == j ? scope_.make(Op::negate, a[3 - i - j]) : a[3 - i - j];
    });
  }

  static Value array(Type type, Span span, const Shape& shape, std::vector<Id> elements) {
    return {type, span, zero,
            detail::make_counted<const Value::Array>(Value::Array{shape, std::move(elements)})};
  }

  [[noreturn]] void fail_at_dimension(const Value& value, int dimension) const {
    source_.fail(value.span, "this is " + describe(value.shape()) + ", and has no dimension " +
                                 std::to_string(dimension));
  }

  Value fill(const Value& value, Values sizes, Span span) {
    Shape shape;
    for (const Value& size : sizes) shape.push_back(extent(size));
    shape.insert(shape.end(), value.shape().begin(), value.shape().end());
    return generate(value.type, span, shape, [&](int k) { return value[k % value.size()]; });
  }

  Value linspace(Id from, Id to, int count, Span span) {
    if (count < 2) source_.fail(span, "'linspace' needs at least 2 points");
    const Id width = scope_.make(Op::subtract, to, from);
    return generate(Type::real, span, {count}, [&](int k) {
      if (k == count - 1) return to;
      const Id multiple = scope_.make(Op::multiply, width, integer(k));
      return scope_.make(Op::add, from, scope_.make(Op::divide, multiple, integer(count - 1)));
    });
  }

  Value diagonal(const Value& entries, Span span) {
    const int n = entries.size();
    expect(entries, Type::real);
    expect_shape(entries, {n});
    return generate(entries.type, span, {n, n},
                    [&](int k) { return k / n == k % n ? entries[k / n] : zero; });
  }

  Value transpose(const Value& a, Span span) {
    if (a.rank() < 2) fail_at_dimension(a, 2);
    Shape shape = a.shape();
    std::swap(shape[0], shape[1]);
    return generate(a.type, span, shape, [&](int k) {
      const int each = a.size() / (shape[0] * shape[1]), block = k / each;
      return a[(block % shape[1] * shape[0] + block / shape[1]) * each + k % each];
    });
  }

  Value cross(const Value& a, const Value& b, Span span) {
    expect(a, Type::real);
    expect_shape(a, {3});
    expect_shape(b, {3});
    return generate(common_type(a.type, b), span, {3}, [&](int k) {
      const Id plus = scope_.make(Op::multiply, a[(k + 1) % 3], b[(k + 2) % 3]);
      return scope_.make(Op::subtract, plus, scope_.make(Op::multiply, a[(k + 2) % 3], b[(k + 1) % 3]));
    });
  }
};

}  // namespace amenable::detail::flat
