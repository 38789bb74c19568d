#pragma once

#include <amenable/modelica/subscripts.hpp>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// The functions that build and combine arrays.
class ArrayAlgebra : public Subscripts {
 public:
  using Subscripts::Subscripts;

 protected:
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

 private:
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
