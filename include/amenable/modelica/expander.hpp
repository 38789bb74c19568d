#pragma once

#include <amenable/modelica/array_algebra.hpp>
#include <amenable/modelica/scalar_functions.hpp>
#include <amenable/text/suggestion.hpp>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// Writes out the expressions of one source, element by element, and checks their types.
class Expander : public ArrayAlgebra {
 public:
  using ArrayAlgebra::ArrayAlgebra;

  /// Whether the expressions are taken at single instants only, where any two Reals may be compared.
  bool is_instant = false;

  Value operator()(const syntax::Expression& expression) {
    run(expression.terms);
    return pop_checked();
  }

  /// The arguments of an expression that is a call.
  std::vector<Value> arguments(const syntax::Expression& call) {
    run(std::span(call.terms).first(call.terms.size() - 1));
    std::vector<Value> values(call.terms.back().count);
    for (auto value = values.rbegin(); value != values.rend(); ++value) *value = pop_checked();
    return values;
  }

  /// Calls `body` with the iterator at each element of a vector.
  template <std::invocable Body>
  void iterate(Span iterator, const Value& range, Body body) {
    if (range.rank() != 1)
      source_.fail(range.span, "expected a range such as 1:n, but this is " + describe(range.shape()));
    scope_.spend(range.size(), source_, iterator);
    iterators_.emplace_back(unquoted(source_.text(iterator)), Value{range.type, iterator});
    for (int k = 0; k < range.size(); ++k) {
      iterators_.back().second.scalar = range[k];
      body();
    }
    iterators_.pop_back();
  }

 private:
  using Term = syntax::Term;
  using Kind = Term::Kind;

  /// An array on the stack, whose subscripts are being computed.
  struct Subscripted {
    std::size_t place;
    bool is_past;
  };

  Value pop() {
    Value value = std::move(stack_.back());
    stack_.pop_back();
    return value;
  }

  Value pop_checked() {
    Value value = pop();
    scope_.spend(value.size(), source_, value.span);
    for (int k = 0; k < value.size(); ++k) scope_.checked(value[k]);
    return value;
  }

  void run(std::span<const Term> terms) {
    scope_.spend(std::ssize(terms), source_, terms[0].span);
    for (std::size_t at = 0; at < terms.size(); ++at) {
      const Term& term = terms[at];
      if (term.kind == Kind::loop) {
        loop(term, terms.subspan(at + 1, term.count));
        at += term.count;
      } else if (!changes_scope(term)) {
        const std::size_t count = operand_count(term);
        Value result = value_of(term, Values(stack_).last(count));
        result.span = term.span;
        stack_.resize(stack_.size() - count);
        stack_.push_back(std::move(result));
      }
    }
  }

  static int operand_count(const Term& term) {
    if (term.kind >= Kind::operation && term.kind <= Kind::elementwise) return arity(term.op);
    if (term.kind >= Kind::call && term.kind <= Kind::rows) return term.count;
    return term.kind == Kind::equality ? 2 : term.kind == Kind::subscripts ? term.count + 1 : 0;
  }

  void loop(const Term& term, std::span<const Term> body) {
    std::vector<Value> parts;
    iterate(term.span, pop(), [&] {
      run(body);
      parts.push_back(pop());
    });
    const Value all = stack(parts, term.span);
    stack_.push_back(term.builtin == Builtin::array ? all : reduce(term.op, all, true, term.span));
  }

  bool changes_scope(const Term& term) {
    if (term.kind == Kind::kernel) {
      if (dummy_) source_.refuse(term.span, "a nested integral", "make the inner one a variable");
      const std::string name = unquoted(source_.text(term.span));
      if (name == "time" || iterator(name) != nullptr || scope_.find(name))
        source_.fail(term.span, source_.cite(term.span) + " is taken; integrate over another name");
      dummy_ = name;
    }
    if (term.kind == Kind::present && !dummy_)
      source_.fail(term.span, "'present' has a meaning only in the kernel of an integral");
    if (term.op == Op::integral) dummy_.reset();
    if (term.kind == Kind::subscripted) subscripted_.push_back({stack_.size() - 1, false});
    presents_ += term.kind == Kind::present ? 1 : term.kind == Kind::end_of_present ? -1 : 0;
    return term.kind == Kind::subscripted || term.kind >= Kind::kernel;
  }

  Value value_of(const Term& term, Values operands) {
    const Span span = term.span;
    const bool is_past = dummy_ && presents_ == 0;
    switch (term.kind) {
      case Kind::number:
        return number(span);
      case Kind::truth:
        return {Type::boolean, span, source_.text(span) == "true" ? one : zero};
      case Kind::string:
        return text(string_value(source_.text(span)), span);
      case Kind::name:
        return is_past ? in_the_past(name(span)) : name(span);
      case Kind::subscripted_name:
        subscripted_.push_back({stack_.size(), is_past});
        return name(span);
      case Kind::colon: {
        const std::size_t place = subscripted_.back().place;
        const Value last = size_of(stack_[place], static_cast<int>(stack_.size() - place), span);
        return range(std::array{Value{Type::integer, span, one}, last}, span);
      }
      case Kind::end:
        return size_of(stack_[subscripted_.back().place], term.count + 1, span);
      case Kind::subscripts: {
        const Value part = subscript(operands[0], operands.subspan(1), span);
        const bool was_past = subscripted_.back().is_past;
        subscripted_.pop_back();
        return was_past ? in_the_past(part) : part;
      }
      case Kind::range:
        return range(operands, span);
      case Kind::columns:
      case Kind::rows:
        return concatenate(operands, term.kind == Kind::rows ? 0 : 1, 2, span);
      case Kind::equality:
        return equality(term, operands[0], operands[1]);
      case Kind::call:
        return call(term, operands);
      default:
        return term.op == Op::select ? conditional(term, operands) : operation(term, operands);
    }
  }

  Value number(Span span) {
    const std::string_view digits = source_.text(span);
    const bool is_whole = std::ranges::all_of(digits, is_digit);
    if (!is_whole || digits.size() > 9)
      return {is_whole ? Type::integer : Type::real, span, scope_.literal({digits, &source_, span})};
    int value = 0;
    for (const char digit : digits) value = 10 * value + (digit - '0');
    return {Type::integer, span, integer(value)};
  }

  Value text(std::string content, Span span) {
    scope_.spend(std::ssize(content), source_, span);
    return {Type::string, span, scope_.text(std::move(content))};
  }

  [[nodiscard]] const std::string& text_of(const Value& value) const {
    return scope_.text_of(scope_.checked(scalar(value, Type::string)));
  }

  [[nodiscard]] const Value* iterator(const std::string& name) const {
    for (auto inner = iterators_.rbegin(); inner != iterators_.rend(); ++inner) {
      if (inner->first == name) return &inner->second;
    }
    return nullptr;
  }

  Value name(Span span) {
    const std::string_view written = source_.text(span);
    const std::string name = unquoted(written);
    if (const Value* value = iterator(name)) return *value;
    if (written == "time") return {Type::real, span, scope_.make(Op::time)};
    if (name == dummy_) return {Type::real, span, scope_.make(Op::past_time)};
    if (std::optional<Value> declared = scope_.find(name)) {
      declared->span = span;
      return *std::move(declared);
    }
    if (const std::optional<Value> constant = modelica_constant(name, scope_, source_, span))
      return *constant;
    if (name.starts_with("Modelica.")) source_.refuse(span, source_.cite(span), "declare it as a parameter");

    std::vector<std::string_view> known = scope_.names();
    known.insert(known.begin(), "time");
    source_.fail(span, "unknown name " + source_.cite(span) +
                           (name == "pi"  ? "; did you mean 'Modelica.Constants.pi'?"
                            : name == "t" ? "; did you mean 'time'?"
                                          : suggestion(name, known)));
  }

  Value in_the_past(const Value& value) {
    return generate(value.type, value.span, value.shape(), [&](int k) {
      const bool is_signal = scope_.symbol(value[k]) != nullptr && scope_.varies(value[k]);
      return is_signal ? scope_.make(Node::Kind::past, value[k]) : value[k];
    });
  }

  Value conditional(const Term& term, Values operands) {
    const Id condition = scalar(operands[0], Type::boolean);
    const Value &yes = operands[1], &no = operands[2];
    const Type type = common_type(no.type, yes);
    // A parameter stays free to switch, unless only one of the branches can be written out.
    bool must_choose =
        scope_.model()[condition].traits == 0 || type == Type::string || yes.shape() != no.shape();
    for (int k = 0; k < yes.size() && !must_choose; ++k)
      must_choose = scope_.is_fault(yes[k]) || scope_.is_fault(no[k]);
    if (must_choose && !scope_.is_fault(condition)) {
      if (const std::optional<double> truth = scope_.decide(condition)) {
        Value chosen = *truth != 0 ? yes : no;
        chosen.type = type;
        return chosen;
      }
    }
    if (type == Type::string) return text(text_of(yes) + " or " + text_of(no), term.span);
    expect_shape(no, yes.shape());
    return elementwise(term, operands, type);
  }

  Value equality(const Term& term, const Value& a, const Value& b) {
    const Type type = common_type(a.type, b);
    const Id left = scalar(a, type), right = scalar(b, type);
    const bool drifts = ((scope_.model()[left].traits | scope_.model()[right].traits) & continuous) != 0;
    if (drifts && type == Type::real && !is_instant && term.count == 0) {
      source_.refuse(term.span,
                     "for a Real that varies continuously, the comparison " + source_.cite(term.span),
                     "use <, <=, > or >=");
    }
    const Id same = type != Type::string ? scope_.equal(left, right) : text_of(a) == text_of(b) ? one : zero;
    return {Type::boolean, term.span,
            source_.text(term.span) == "==" ? same : scope_.make(Op::logical_not, same)};
  }

  Value operation(const Term& term, Values operands) {
    const Op op = term.op;
    const Value &a = operands.front(), &b = operands.back();
    if (op == Op::add && a.type == Type::string) return text(text_of(a) + text_of(b), term.span);
    const bool is_logical = op == Op::logical_not || op == Op::logical_and || op == Op::logical_or;
    const bool is_relation = op == Op::less || op == Op::less_equal;
    const bool is_of_truths =
        is_logical || (is_relation && a.type == Type::boolean && b.type == Type::boolean);
    expect(b, is_of_truths ? Type::boolean : Type::real);
    expect(a, is_of_truths ? Type::boolean : Type::real);
    if (is_relation) {
      for (const Value& side : operands) expect_shape(side, {});
    } else if (term.kind == Kind::operation && (a.array || b.array) && op != Op::integral) {
      if (op == Op::multiply && a.array && b.array) return multiply(a, b, term.span);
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
    if (term.builtin <= Builtin::guess) return elementwise(term, arguments, result_type(term, arguments));
    if (term.builtin <= Builtin::product) {
      if (arguments.size() == 2) return elementwise(term, arguments, number_type(arguments));
      if (!arguments[0].array)
        source_.fail(span, source_.cite(span) + " takes an array" +
                               (term.builtin <= Builtin::max ? ", or 2 arguments" : ""));
      return reduce(term.op, arguments[0], false, span);
    }
    if (term.builtin <= Builtin::scalar) return array_function(term.builtin, arguments, span);
    if (term.builtin == Builtin::string) return text(shown(arguments[0]), span);
    if (term.builtin == Builtin::ordinal && number_type(arguments) == Type::real)
      source_.fail(span, "'Integer' takes an enumeration; integer(x) rounds a Real down");
    return arguments[term.builtin == Builtin::smooth ? 1 : 0];
  }

  /// A message is made before the run, so in it a variable shows as its name.
  std::string shown(const Value& value) {
    if (value.type == Type::string) return text_of(value);
    const std::optional<double> number = scope_.evaluate(scalar(value, value.type));
    if (number)
      return value.type != Type::boolean ? format_number(*number, 6) : *number != 0 ? "true" : "false";
    const Symbol* symbol = scope_.symbol(value.scalar);
    return "<" + (symbol != nullptr ? symbol->name : "...") + ">";
  }

  Type result_type(const Term& term, Values arguments) {
    if (term.op == Op::initial) return Type::boolean;
    const Value& a = arguments[0];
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

  std::vector<Value> stack_;
  std::vector<Subscripted> subscripted_;
  std::vector<std::pair<std::string, Value>> iterators_;
  std::optional<std::string> dummy_;  // In a kernel, the name of its time.
  int presents_ = 0;
};

}  // namespace amenable::detail::flat
