#pragma once

#include <amenable/modelica/array_algebra.hpp>
#include <amenable/modelica/scalar_functions.hpp>
#include <optional>
#include <string>

namespace amenable::detail::flat {

/// The operators and the built-in functions, on values. It checks their types.
class Operators : public ArrayAlgebra {
 public:
  using ArrayAlgebra::ArrayAlgebra;

  /// Whether the expressions are taken at single instants only, where any two Reals may be compared.
  bool is_instant = false;

  /// A string on which the form of the model depends.
  std::string exact_text(const Value& value) {
    if (const std::optional<std::string> text = scope_.decide_text(scalar(value, Type::string))) return *text;
    source_.refuse(value.span, "outside a message, a string that varies");
  }

  Value text(const std::string& content, Span span, Id origin = zero) {
    scope_.spend(std::ssize(content), source_, span);
    return {Type::string, span, scope_.text(content, origin)};
  }

 protected:
  using Term = syntax::Term;
  using Kind = Term::Kind;

  Value conditional(const Term& term, Values operands) {
    const Id condition = scalar(operands[0], Type::boolean);
    const Value &yes = operands[1], &no = operands[2];
    const Type type = common_type(no.type, yes);
    // A parameter stays free to switch, unless only one of the branches can be written out.
    bool must_choose = scope_.model()[condition].traits == 0 || yes.shape() != no.shape();
    for (int k = 0; k < yes.size() && !must_choose; ++k)
      must_choose = scope_.is_fault(yes[k]) || scope_.is_fault(no[k]);
    if (must_choose && !scope_.is_fault(condition)) {
      if (const std::optional<double> truth = scope_.decide(condition)) {
        Value chosen = *truth != 0 ? yes : no;
        chosen.type = type;
        return chosen;
      }
    }
    expect_shape(no, yes.shape());
    Value both = generate(type, term.span, yes.shape(),
                          [&](int k) { return scope_.select(condition, yes[k], no[k], source_, term.span); });
    both.enumeration = yes.enumeration;
    return both;
  }

  Value equality(const Term& term, const Value& a, const Value& b) {
    const Type type = common_type(a.type, b);
    if (type == Type::object) expect(a, Type::real);
    const Id left = scalar(a, type), right = scalar(b, type);
    const bool drifts = ((scope_.model()[left].traits | scope_.model()[right].traits) & continuous) != 0;
    if (drifts && type == Type::real && !is_instant && term.count == 0) {
      source_.refuse(term.span,
                     "for a Real that varies continuously, the comparison " + source_.cite(term.span),
                     "use <, <=, > or >=");
    }
    const Id same = type != Type::string             ? scope_.equal(left, right)
                    : exact_text(a) == exact_text(b) ? one
                                                     : zero;
    return {Type::boolean, term.span,
            source_.text(term.span) == "==" ? same : scope_.make(Op::logical_not, same)};
  }

  Value operation(const Term& term, Values operands) {
    const Op op = term.op;
    const Value &a = operands.front(), &b = operands.back();
    if (op == Op::add && a.type == Type::string)
      return joined(scalar(a, a.type), scalar(b, a.type), term.span);
    const bool is_logical = op == Op::logical_not || op == Op::logical_and || op == Op::logical_or;
    const bool is_relation = op == Op::less || op == Op::less_equal;
    if (is_relation && a.type == Type::string) {
      const int order = exact_text(a).compare(exact_text(b)) * (term.kind == Kind::mirrored ? -1 : 1);
      return {Type::boolean, term.span, scope_.make(op, integer(std::clamp(order, -1, 1)), zero)};
    }
    const bool is_of_truths =
        is_logical || (is_relation && a.type == Type::boolean && b.type == Type::boolean);
    expect(b, is_of_truths ? Type::boolean : Type::real);
    expect(a, is_of_truths ? Type::boolean : Type::real);
    if (is_relation) {
      for (const Value& side : operands) expect_shape(side, {});
    } else if (term.kind == Kind::operation && (a.array || b.array) && op != Op::integral) {
      if (op == Op::multiply && a.array && b.array) return multiply(a, b, term.span);
      if (op == Op::power && a.rank() == 2 && !b.array) return matrix_power(a, b, term.span);
      const bool scales = op == Op::multiply || (op == Op::divide && !b.array);
      if (!scales && (a.shape() != b.shape() || op == Op::divide || op == Op::power)) {
        const std::string sign(source_.text(term.span));
        source_.fail(term.span, "'" + sign + "' does not apply to " + describe(a.shape()) + " and " +
                                    describe(b.shape()) +
                                    (is_logical || (a.array && b.array && a.shape() != b.shape())
                                         ? ""
                                         : "; '." + sign + "' works element by element"));
      }
    }
    const bool is_real = op == Op::divide || op == Op::power || op == Op::integral;
    return elementwise(term, operands,
                       is_logical || is_relation ? Type::boolean
                       : is_real                 ? Type::real
                                                 : number_type(operands));
  }

  Value joined(Id a, Id b, Span span) {
    const auto is_plain = [&](Id& id) {
      while (scope_.model()[scope_.checked(id)].op == Op::select) {
        const auto [condition, yes, no] = scope_.model()[id].operands;
        const std::optional<bool> truth = scope_.settle(condition);
        if (!truth) return false;
        id = *truth ? yes : no;
      }
      return true;
    };
    // A choice among strings can be joined for a message only.
    const Id origin = is_plain(a) && is_plain(b)
                          ? scope_.make(Op::add, scope_.model()[a].operands[1], scope_.model()[b].operands[1])
                          : scope_.make(Op::time);
    return text(scope_.text_of(a) + scope_.text_of(b), span, origin);
  }

  [[nodiscard]] Type number_type(Values operands) const {
    Type type = Type::integer;
    for (const Value& operand : operands) {
      expect(operand, Type::real);
      if (operand.type != Type::integer) type = Type::real;
    }
    return type;
  }

  Value call(const Term& term, Values arguments) {
    const Span span = term.span;
    if (term.builtin >= Builtin::assertion)
      source_.fail(span, source_.cite(span) + " has no value; it stands in the place of an equation");
    if (term.builtin <= Builtin::guess) {
      Value result = elementwise(term, arguments, result_type(term, arguments));
      if (term.op == Op::pre || term.op == Op::no_event) result.enumeration = arguments[0].enumeration;
      return result;
    }
    if (term.builtin <= Builtin::product) {
      if (arguments.size() == 2) return elementwise(term, arguments, number_type(arguments));
      if (!arguments[0].array)
        source_.fail(span, source_.cite(span) + " takes an array" +
                               (term.builtin <= Builtin::max ? ", or 2 arguments" : ""));
      return reduce(term.op, arguments[0], false, span);
    }
    if (term.builtin <= Builtin::scalar) return array_function(term.builtin, arguments, span);
    if (term.builtin == Builtin::string) return shown(arguments, span);
    if (term.builtin == Builtin::ordinal && number_type(arguments) == Type::real)
      source_.fail(span, "'Integer' takes an enumeration; integer(x) rounds a Real down");
    return arguments[term.builtin == Builtin::smooth ? 1 : 0];
  }

  /// `String(x)`. A message is made before the run, so in it a variable shows as its name. The options format
  /// only a message.
  Value shown(Values arguments, Span span) {
    const Value& value = arguments[0];
    if (value.type == Type::string) return value;
    const Id id = scalar(value, Type::untyped);
    const bool is_at_hand = !scope_.is_fault(id) && (scope_.model()[id].traits & looping) == 0;
    const std::optional<double> number = is_at_hand ? scope_.evaluate(id) : std::nullopt;
    const Id origin = number && arguments.size() == 1 ? id : scope_.make(Op::time);
    if (!number)
      return text("<" + (scope_.symbol(id) != nullptr ? scope_.symbol(id)->name : "...") + ">", span, origin);
    const std::vector<std::string>* const literals = scope_.literals_of(value.enumeration);
    if (literals != nullptr && *number >= 1 && *number <= static_cast<double>(literals->size()))
      return text((*literals)[static_cast<std::size_t>(*number) - 1], span, origin);
    return text(value.type == Type::boolean ? (*number != 0 ? "true" : "false")
                                            : format_number(*number, value.type == Type::integer ? 10 : 6),
                span, origin);
  }

  Type result_type(const Term& term, Values arguments) {
    if (arguments.empty()) return Type::boolean;
    const Value& a = arguments[0];
    if (term.op == Op::pre && !is_instant && a.size() > 0) warn_if_continuous(a[0], term.span);
    if (term.op == Op::pre || term.op == Op::no_event || term.builtin == Builtin::guess ||
        term.builtin == Builtin::change) {
      expect(a, Type::untyped);
      return term.builtin == Builtin::change ? Type::boolean : a.type;
    }
    if (term.builtin == Builtin::edge) {
      expect(a, Type::boolean);
      return Type::boolean;
    }
    const Type type = number_type(arguments);
    if (term.builtin == Builtin::parameters_equal) return Type::boolean;
    if (term.op == Op::sample) {
      for (const Value& argument : arguments) {
        if (scope_.varies(scalar(argument, Type::real)))
          source_.fail(argument.span, "the arguments of 'sample' may hold only numbers and parameters");
      }
      return Type::boolean;
    }
    if (term.op == Op::sign || term.builtin == Builtin::integer) return Type::integer;
    return term.op == Op::abs || (term.builtin >= Builtin::div && term.builtin <= Builtin::rem) ? type
                                                                                                : Type::real;
  }

  void warn_if_continuous(Id id, Span span) {
    if (scope_.symbol(id) == nullptr || (scope_.model()[id].traits & continuous) == 0) return;
    scope_.warn(source_, span,
                "'" + scope_.symbol(id)->name +
                    "' is continuous, so outside a 'when' its 'pre' is its value before the last event");
  }

  Value elementwise(const Term& term, Values operands, Type type) {
    static const Value none;
    const Value* shaped = &none;
    for (const Value& operand : operands) {
      if (!shaped->array) shaped = &operand;
      if (operand.array) expect_shape(operand, shaped->shape());
    }
    return generate(type, term.span, shaped->shape(), [&](int k) {
      std::array x{zero, zero, zero};
      for (std::size_t j = 0; j < operands.size(); ++j) x[j] = operands[j][k];
      if (term.kind == Kind::mirrored) std::swap(x[0], x[1]);
      return term.builtin == Builtin::guess
                 ? guess(x[0], term.span)
                 : scalar_function(scope_, term.builtin, term.op, x[0], x[1], x[2]);
    });
  }

  [[nodiscard]] Id guess(Id id, Span span) const {
    const Symbol* symbol = scope_.symbol(scope_.checked(id));
    if (const std::optional<Id> start = symbol != nullptr ? scope_.start(*symbol) : std::nullopt)
      return *start;
    source_.refuse(span, "'guess' outside the equations, or of more than a name,");
  }
};

}  // namespace amenable::detail::flat
