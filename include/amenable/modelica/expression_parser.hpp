#pragma once

#include <algorithm>
#include <amenable/modelica/lexer.hpp>
#include <amenable/modelica/syntax.hpp>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

inline constexpr const char* export_hint =
    "the reader takes one flat model, so export yours as Base Modelica, or let the driver do that with "
    "--class";

/// Reads the `i in` of a loop.
inline Span read_iterator(const Source& source, Lexer& lexer) {
  const Span name = lexer.expect(TokenKind::name, "the name of an iterator").span;
  if (lexer.at_any({"loop", ",", ")", "}"}))
    source.refuse(name, "an iterator without a range", "write i in 1:n");
  lexer.expect("in");
  return name;
}

/// Which names of built-in functions a text has taken for its own, and which it has called as they are.
struct FunctionNames {
  std::set<std::string, std::less<>> defined;
  std::set<std::string_view> built_in;
};

/// Reads one expression by recursive descent. It recurses at brackets, calls and conditionals only.
class ExpressionParser {
 public:
  ExpressionParser(const Source& source, Lexer& lexer, FunctionNames& functions)
      : source_(source), lexer_(lexer), functions_(functions) {}

  syntax::Expression parse() && {
    const Span start = lexer_.peek().span;
    expression();
    return {std::move(terms_), start};
  }

 private:
  using Kind = syntax::Term::Kind;

  void emit(Op op, Span span, Kind kind = Kind::operation) { terms_.push_back({kind, span, op}); }
  void emit(Kind kind, Span span, int count = 0) { terms_.push_back({kind, span, Op::constant, count}); }

  void descend() {
    if (depth_++ <= limits::nesting) return;
    source_.fail(lexer_.peek().span,
                 "this expression passes the limit of " + std::to_string(limits::nesting) +
                     " levels of nesting; give its inner parts names of their own",
                 ErrorKind::limit_exceeded);
  }

  void expression() {
    descend();
    // `else if` is read like `elseif`, so a chain of any length is one level.
    struct Branch {
      Span span;
      std::size_t then, otherwise;
      int invocations;
    };
    std::vector<Branch> branches;
    while (lexer_.at("if") || (!branches.empty() && lexer_.at("elseif"))) {
      const Span span = lexer_.next().span;
      expression();
      lexer_.expect("then");
      const std::size_t then = terms_.size();
      const int invocations = invocations_;
      emit(Kind::then, span);
      expression();
      branches.push_back({span, then, terms_.size(), invocations});
      emit(Kind::otherwise, span);
      if (lexer_.at("elseif")) continue;
      lexer_.expect("else");
      if (!lexer_.at("if")) break;
    }
    range();
    for (; !branches.empty(); branches.pop_back()) {
      const auto [span, then, otherwise, invocations] = branches.back();
      terms_[then].count = static_cast<int>(otherwise - then - 1);
      terms_[then].invokes = invocations_ > invocations;
      terms_[otherwise].count = static_cast<int>(terms_.size() - otherwise - 1);
      emit(Op::select, span);
    }
    --depth_;
  }

  void range() {
    disjunction();
    const Span colon = lexer_.peek().span;
    int parts = 1;
    for (; parts < 3 && lexer_.accept(":"); ++parts) disjunction();
    if (parts > 1) emit(Kind::range, colon, parts);
  }

  void disjunction() {
    conjunction();
    while (lexer_.at("or")) operation(Op::logical_or, &ExpressionParser::conjunction);
  }

  void conjunction() {
    denial();
    while (lexer_.at("and")) operation(Op::logical_and, &ExpressionParser::denial);
  }

  void denial() {
    if (lexer_.at("not")) return operation(Op::logical_not, &ExpressionParser::relation);
    relation();
  }

  void relation() {
    sum();
    if (lexer_.at_any({"<", "<=", ">", ">="})) {
      operation(lexer_.at_any({"<", ">"}) ? Op::less : Op::less_equal, &ExpressionParser::sum,
                lexer_.at_any({"<", "<="}) ? Kind::operation : Kind::mirrored);
    } else if (lexer_.at_any({"==", "<>"})) {
      operation(Op::constant, &ExpressionParser::sum, Kind::equality);
      terms_.back().count = no_events_;
    }
  }

  void sum() {
    with_sign(&ExpressionParser::product);
    while (lexer_.at_any({"+", "-", ".+", ".-"}))
      arithmetic(lexer_.at_any({"+", ".+"}) ? Op::add : Op::subtract, &ExpressionParser::product);
  }

  /// Modelica allows a sign only at the head of a sum. But `a*-b` and `a^-2` can mean just one thing.
  void product() {
    factor();
    while (lexer_.at_any({"*", "/", ".*", "./"}))
      arithmetic(lexer_.at_any({"*", ".*"}) ? Op::multiply : Op::divide, &ExpressionParser::factor);
  }
  void factor() { with_sign(&ExpressionParser::power); }
  void exponent() { with_sign(&ExpressionParser::primary); }

  void power() {
    primary();
    if (lexer_.at_any({"^", ".^"})) arithmetic(Op::power, &ExpressionParser::exponent);
    if (lexer_.at_any({"^", ".^"}))
      source_.fail(lexer_.peek().span, "a^b^c is ambiguous; write (a^b)^c or a^(b^c)");
  }

  /// Reads an operator and the operand to its right.
  void operation(Op op, void (ExpressionParser::*operand)(), Kind kind = Kind::operation) {
    const Span span = lexer_.next().span;
    (this->*operand)();
    emit(op, span, kind);
  }

  void arithmetic(Op op, void (ExpressionParser::*operand)()) {
    operation(op, operand, lexer_.peek().text.starts_with('.') ? Kind::elementwise : Kind::operation);
  }

  void with_sign(void (ExpressionParser::*operand)()) {
    if (lexer_.at_any({"-", ".-"})) return operation(Op::negate, operand);
    lexer_.accept("+");
    (this->*operand)();
  }

  void primary() {
    const Span span = lexer_.peek().span;
    if (lexer_.at(TokenKind::number) || lexer_.at_any({"true", "false"})) {
      emit(Op::constant, span, lexer_.next().kind == TokenKind::number ? Kind::number : Kind::truth);
      if (lexer_.peek().span.offset == span.end() && (lexer_.at(TokenKind::name) || lexer_.at("("))) {
        source_.fail(lexer_.peek().span, "expected an operator; a product is written 2*x");
      }
    } else if (lexer_.at(TokenKind::string)) {
      emit(Kind::string, lexer_.next().span);
    } else if (lexer_.at(TokenKind::name) || (lexer_.at(".") && lexer_.following().kind == TokenKind::name)) {
      lexer_.accept(".");
      const Span name = lexer_.next().span;
      if (lexer_.at("(")) {
        call(name);
      } else {
        emit(lexer_.at("[") ? Kind::subscripted_name : Kind::name, name);
        if (lexer_.at("[")) subscripts(name);
      }
      parts(name);
    } else if (lexer_.at("function") && lexer_.following().kind == TokenKind::name) {
      lexer_.next();
      invocation(Kind::partial, lexer_.next().span);
    } else if (lexer_.accept("(")) {
      expression();
      if (lexer_.at(",")) refuse_comma();
      lexer_.expect(")");
      parts(span);
    } else if (lexer_.accept("{")) {
      array(span);
    } else if (lexer_.accept("[")) {
      matrix(span);
    } else if (lexer_.at("end") && dimension_ >= 0) {
      emit(Kind::end, lexer_.next().span, dimension_);
    } else if (lexer_.at("initial") && lexer_.following().text == "(") {
      call(lexer_.next().span);
    } else {
      if (lexer_.at("if")) source_.fail(span, "an 'if' inside an expression must stand in parentheses");
      lexer_.fail_expecting("an expression");
    }
  }

  void subscripts(Span array) {
    const int outer = std::exchange(dimension_, 0);
    lexer_.expect("[");
    for (bool more = true; more; more = lexer_.accept(","), ++dimension_) {
      if (lexer_.at(":")) {
        emit(Kind::colon, lexer_.next().span);
      } else {
        expression();
      }
    }
    lexer_.expect("]");
    emit(Kind::subscripts, array, std::exchange(dimension_, outer));
  }

  /// Any subscripts and fields of the value before.
  void parts(Span whole) {
    while (lexer_.at_any({"[", "."})) {
      if (lexer_.accept(".")) {
        emit(Kind::member, lexer_.expect(TokenKind::name, "the name of a field").span);
      } else {
        emit(Kind::subscripted, whole);
        subscripts(whole);
      }
    }
  }

  int expressions() {
    int count = 0;
    for (bool more = true; more; more = lexer_.accept(","), ++count) expression();
    return count;
  }

  void array(Span brace) {
    const std::size_t first = terms_.size();
    const int count = lexer_.at("}") ? 0 : expressions();
    if (count == 1 && lexer_.at("for")) {
      loops(first, Builtin::array, Op::constant);
    } else {
      terms_.push_back({Kind::call, brace, Op::constant, count, Builtin::array});
    }
    lexer_.expect("}");
  }

  void matrix(Span bracket) {
    int rows = 0;
    for (bool more = true; more; more = lexer_.accept(";"), ++rows)
      emit(Kind::columns, bracket, expressions());
    lexer_.expect("]");
    emit(Kind::rows, bracket, rows);
  }

  /// Reads `for i in a, j in b` after the terms from `first` on. As in Modelica, the last is the outermost.
  void loops(std::size_t first, Builtin builtin, Op op) {
    lexer_.expect("for");
    const int depth = depth_;
    do {
      descend();
      const std::size_t end = terms_.size();
      const Span iterator = read_iterator(source_, lexer_);
      expression();
      terms_.push_back({Kind::loop, iterator, op, static_cast<int>(end - first), builtin});
      std::rotate(terms_.begin() + first, terms_.begin() + end, terms_.end());
    } while (lexer_.accept(","));
    depth_ = depth;
  }

  /// After a number, a comma is far more often a decimal comma than the start of a tuple.
  [[noreturn]] void refuse_comma() const {
    if (terms_.back().kind == Kind::number) lexer_.fail_expecting("')'");
    source_.fail(lexer_.peek().span, "a tuple may stand only on the left, as in (a, b) = f(x)");
  }

  void integral(Span name) {
    const std::size_t opening = terms_.size();
    emit(Kind::kernel, name);
    lexer_.expect("(");
    expression();
    if (lexer_.at(")"))
      source_.fail(lexer_.peek().span, "an integral names its variable: integral(kernel, s)");
    lexer_.expect(",");
    terms_[opening].span = lexer_.expect(TokenKind::name, "the variable of integration").span;
    lexer_.expect(")");
    emit(Op::integral, name);
  }

  void present(Span name) {
    emit(Kind::present, name);
    lexer_.expect("(");
    expression();
    lexer_.expect(")");
    emit(Kind::end_of_present, name);
  }

  void invocation(Kind kind, Span name) {
    int count = 0;
    lexer_.list([&] {
      const bool is_named = lexer_.at(TokenKind::name) && lexer_.following().text == "=";
      const Span label = lexer_.peek().span;
      for (int k = 0; is_named && k < 2; ++k) lexer_.next();
      expression();
      if (is_named) emit(Kind::label, label);
      ++count;
    });
    emit(kind, name, count);
    ++invocations_;
  }

  void call(Span name) {
    if (functions_.defined.contains(unquoted(source_.text(name)))) return invocation(Kind::invocation, name);
    if (source_.text(name) == "integral") return integral(name);
    if (source_.text(name) == "present") return present(name);
    const Signature* const built_in = find_function(name);
    if (built_in == nullptr) return invocation(Kind::invocation, name);
    const Signature& function = *built_in;
    functions_.built_in.insert(function.name);
    const std::size_t first = terms_.size();
    const int no_event = function.op == Op::no_event ? 1 : 0;
    std::vector<Argument> arguments;
    bool is_loop = false;
    no_events_ += no_event;
    lexer_.list([&] {
      arguments.push_back(argument(function, arguments));
      if (!lexer_.at("for")) return;
      const bool reduces = function.builtin >= Builtin::min && function.builtin <= Builtin::product;
      if (arguments.size() > 1 || !(reduces || function.builtin == Builtin::array))
        source_.fail(lexer_.peek().span,
                     "only sum, product, min, max and array take one argument with 'for'");
      loops(first, function.builtin, function.op);
      is_loop = true;
    });
    no_events_ -= no_event;
    if (is_loop) return;
    const auto count = static_cast<int>(arguments.size());
    check_count(function, name, count);
    if (!std::ranges::is_sorted(arguments, {}, &Argument::place)) put_in_order(arguments, first);
    for (int place = 0; place < count; ++place) {
      if (arguments[place].place != place)
        source_.fail(name, source_.cite(name) + " lacks an argument, or is given one twice");
    }
    terms_.push_back({Kind::call, name, function.op, count, function.builtin});
  }

  /// The terms of an argument, and its place in the signature.
  struct Argument {
    int place;
    std::size_t begin, end;
  };

  Argument argument(const Signature& function, const std::vector<Argument>& earlier) {
    auto place = static_cast<int>(earlier.size());
    if (lexer_.at(TokenKind::name) && lexer_.following().text == "=") {
      const Token name = lexer_.next();
      lexer_.next();
      if (function.builtin != Builtin::string) {  // Its options only format a message.
        const auto* const found = std::ranges::find(function.arguments, name.text);
        if (found == function.arguments.end()) {
          source_.fail(name.span,
                       "'" + std::string(function.name) + "' has no argument " + source_.cite(name.span));
        }
        place = static_cast<int>(found - function.arguments.begin());
      }
    }
    const std::size_t begin = terms_.size();
    expression();
    return {place, begin, terms_.size()};
  }

  void put_in_order(std::vector<Argument>& arguments, std::size_t first) {
    std::ranges::sort(arguments, {}, &Argument::place);
    const std::vector<syntax::Term> given(terms_.begin() + first, terms_.end());
    terms_.resize(first);
    for (const Argument& next : arguments)
      terms_.insert(terms_.end(), given.begin() + (next.begin - first), given.begin() + (next.end - first));
  }

  void check_count(const Signature& function, Span name, int count) const {
    if (count >= function.least && count <= function.most) return;
    if (function.op == Op::sample && count == 1) source_.refuse(name, "a clocked 'sample'");
    const bool is_few = count < function.least;
    source_.fail(name, source_.cite(name) + " takes " +
                           (function.least == function.most ? ""
                            : is_few                        ? "at least "
                                                            : "at most ") +
                           format_count(is_few ? function.least : function.most, "argument") + ", not " +
                           std::to_string(count) +
                           (function.builtin == Builtin::der ? "; a second derivative is der(der(x))" : ""));
  }

  [[nodiscard]] const Signature* find_function(Span span) const {
    constexpr std::string_view library = "Modelica.Math.";
    const std::string written = unquoted(source_.text(span));
    const std::string name = written.substr(written.starts_with(library) ? library.size() : 0);
    if (is_unsupported_function(written)) source_.refuse(span, "the function " + source_.cite(span));
    const auto found = std::ranges::find(signatures(), name, &Signature::name);
    return found != signatures().end() ? &*found : nullptr;
  }

  const Source& source_;
  Lexer& lexer_;
  FunctionNames& functions_;
  std::vector<syntax::Term> terms_;
  int depth_ = 0;
  int dimension_ = -1;  // Of the subscript that is being read.
  int no_events_ = 0, invocations_ = 0;
};

/// A text that is one expression.
inline syntax::Expression whole_expression(const Source& source) {
  Lexer lexer(source);
  FunctionNames functions;
  syntax::Expression expression = ExpressionParser(source, lexer, functions).parse();
  lexer.expect(TokenKind::end, "an operator or the end of the expression");
  return expression;
}

}  // namespace amenable::detail
