#pragma once

#include <amenable/core/function_ref.hpp>
#include <amenable/modelica/value_builder.hpp>
#include <string>

namespace amenable::detail::flat {

/// Ranges, and the parts of arrays. A subscript that varies is a choice among the elements, and an assertion.
class Subscripts : public ValueBuilder {
 public:
  using ValueBuilder::ValueBuilder;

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
    for (int d = 0; d < std::ssize(subscripts); ++d) check_range(subscripts[d], whole, d, span);
    Value part = generate(whole.type, span, shape, [&](int k) {
      return element_of({whole, subscripts, span}, whole.rank() - 1, k, 0, 1);
    });
    part.enumeration = whole.enumeration;
    part.is_reference = whole.is_reference;
    return part;
  }

  /// Notes assertions that count where the guards of this expression hold.
  void add_checks(const Checks& more) {
    if (more.failed == zero) return;
    const Id guarded = scope_.make(Op::select, scope_.guard_from(first_guard_), more.failed, zero);
    checks_.failed = scope_.first_failure(checks_.failed, guarded);
    checks_.possible.insert(more.possible.begin(), more.possible.end());
  }

  Checks checks_;
  std::size_t first_guard_ = 0;

 private:
  struct Selection {
    const Value& whole;
    Values subscripts;
    Span span;
  };

  /// Of the subscripts that vary.
  void check_range(const Value& subscript, const Value& whole, int dimension, Span span) {
    for (int k = 0; k < subscript.size() && subscript.type != Type::boolean; ++k) {
      if (!scope_.varies(subscript[k])) continue;
      if (subscript.type == Type::real)
        source_.fail(subscript.span,
                     "a subscript that varies must be an Integer; integer(x) rounds a Real down");
      if (&source_ != scope_.model().sources[0].get() || !scope_.has_assertions)
        source_.refuse(subscript.span, "outside the model, a subscript that varies");
      const Id is_inside =
          scope_.make(Op::logical_and, scope_.make(Op::less, zero, subscript[k]),
                      scope_.make(Op::less, subscript[k], integer(whole.shape()[dimension] + 1)));
      add_checks(scope_.check(
          is_inside, "a subscript of " + source_.cite(span) + " is outside " + describe(whole.shape()),
          span));
    }
  }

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
};

}  // namespace amenable::detail::flat
