#pragma once

#include <amenable/io/lexer.hpp>
#include <amenable/io/suggestion.hpp>
#include <amenable/io/syntax.hpp>
#include <amenable/symbolic/print.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// Functions of Modelica that the reader knows and refuses.
inline bool is_unsupported_function(std::string_view name) {
  // clang-format off
  return name.starts_with("Modelica.") || is_among(name, {
      "noEvent", "smooth", "homotopy", "semiLinear", "delay", "spatialDistribution",
      "pre", "edge", "change", "reinit", "sample", "terminal", "terminate", "assert", "previous", "hold", "Clock",
      "integer", "floor", "ceil", "div", "mod", "rem", "Integer", "String", "inStream", "actualStream",
      "cardinality", "sum", "product", "size", "ndims", "zeros", "ones", "fill", "identity", "diagonal",
      "linspace", "transpose", "cross", "skew", "outerProduct", "symmetric", "scalar", "vector", "matrix",
      "array", "cat", "asinh", "acosh", "atanh"});
  // clang-format on
}

/// Reads one expression by recursive descent. It recurses at parentheses, calls and conditionals only.
class ExpressionParser {
 public:
  ExpressionParser(const Source& source, Lexer& lexer) : source_(source), lexer_(lexer) {}

  syntax::Expression parse() && {
    const Span start = lexer_.peek().span;
    expression();
    return {std::move(terms_), start};
  }

 private:
  using Kind = syntax::Term::Kind;

  struct Function {
    std::string_view name;
    int arguments;
    Kind kind;
    Op op = Op::constant;
  };

  /// The graph's own functions have the names under which they are printed.
  static const std::vector<Function>& functions() {
    static const std::vector<Function> table = [] {
      std::vector<Function> all{{"der", 1, Kind::derivative}, {"log10", 1, Kind::log10}};
      for (auto code = static_cast<int>(Op::negate); code <= static_cast<int>(Op::select); ++code) {
        const auto op = static_cast<Op>(code);
        if (precedence(op) == atom && op != Op::integral)
          all.push_back({spelling(op), arity(op), Kind::operation, op});
      }
      return all;
    }();
    return table;
  }

  void emit(Op op, Span span, Kind kind = Kind::operation) { terms_.push_back({kind, op, span}); }

  void expression() {
    if (depth_++ > limits::nesting) {
      source_.fail(lexer_.peek().span,
                   "this expression passes the limit of " + std::to_string(limits::nesting) +
                       " levels of nesting; give its inner parts names of their own",
                   ErrorKind::limit_exceeded);
    }
    // `else if` is read like `elseif`, so a chain of any length is one level.
    std::vector<Span> branches;
    while (lexer_.at("if") || (!branches.empty() && lexer_.at("elseif"))) {
      branches.push_back(lexer_.next().span);
      expression();
      lexer_.expect("then");
      expression();
      if (lexer_.at("elseif")) continue;
      lexer_.expect("else");
      if (!lexer_.at("if")) break;
    }
    disjunction();
    for (; !branches.empty(); branches.pop_back()) emit(Op::select, branches.back());
    if (lexer_.at(":")) source_.refuse(lexer_.peek().span, "an array range");
    if (lexer_.at_any({".+", ".-", ".*", "./", ".^"})) {
      source_.refuse(lexer_.peek().span, "the array operator " + source_.cite(lexer_.peek().span));
    }
    --depth_;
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
      source_.refuse(lexer_.peek().span, "the comparison " + source_.cite(lexer_.peek().span),
                     "an equation has a single '=', and a condition has <, <=, > or >=");
    }
  }

  void sum() {
    with_sign(&ExpressionParser::product);
    while (lexer_.at_any({"+", "-"}))
      operation(lexer_.at("+") ? Op::add : Op::subtract, &ExpressionParser::product);
  }

  /// Modelica allows a sign only at the head of a sum. But `a*-b` and `a^-2` can mean just one thing.
  void product() {
    factor();
    while (lexer_.at_any({"*", "/"}))
      operation(lexer_.at("*") ? Op::multiply : Op::divide, &ExpressionParser::factor);
  }
  void factor() { with_sign(&ExpressionParser::power); }
  void exponent() { with_sign(&ExpressionParser::primary); }

  void power() {
    primary();
    if (lexer_.at("^")) operation(Op::power, &ExpressionParser::exponent);
    if (lexer_.at("^")) source_.fail(lexer_.peek().span, "a^b^c is ambiguous; write (a^b)^c or a^(b^c)");
  }

  /// Reads an operator and the operand to its right.
  void operation(Op op, void (ExpressionParser::*operand)(), Kind kind = Kind::operation) {
    const Span span = lexer_.next().span;
    (this->*operand)();
    emit(op, span, kind);
  }

  void with_sign(void (ExpressionParser::*operand)()) {
    if (lexer_.at("-")) return operation(Op::negate, operand);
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
    } else if (lexer_.at(TokenKind::name)) {
      lexer_.next();
      if (lexer_.at("(")) return call(span);
      if (lexer_.at("[")) source_.refuse(lexer_.peek().span, "an array subscript");
      emit(Op::constant, span, Kind::name);
    } else if (lexer_.accept("(")) {
      expression();
      if (lexer_.at(",")) refuse_comma();
      lexer_.expect(")");
    } else {
      if (lexer_.at_any({"{", "["})) source_.refuse(span, "an array");
      if (lexer_.at("initial")) source_.refuse(span, "the function 'initial'");
      if (lexer_.at("if")) source_.fail(span, "an 'if' inside an expression must stand in parentheses");
      lexer_.fail_expecting("an expression");
    }
  }

  /// After a number, a comma is far more often a decimal comma than the start of a tuple.
  [[noreturn]] void refuse_comma() const {
    if (terms_.back().kind == Kind::number) lexer_.fail_expecting("')'");
    source_.refuse(lexer_.peek().span, "a tuple");
  }

  void integral(Span name) {
    const std::size_t opening = terms_.size();
    emit(Op::constant, name, Kind::kernel);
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
    emit(Op::constant, name, Kind::present);
    lexer_.expect("(");
    expression();
    lexer_.expect(")");
    emit(Op::constant, name, Kind::end_of_present);
  }

  void call(Span name) {
    if (source_.text(name) == "integral") return integral(name);
    if (source_.text(name) == "present") return present(name);
    const Function& function = find_function(name);
    lexer_.expect("(");
    int arguments = 0;
    for (bool more = !lexer_.at(")"); more; more = lexer_.accept(",")) {
      expression();
      ++arguments;
    }
    if (lexer_.at("for")) source_.refuse(lexer_.peek().span, "a reduction with 'for'");
    lexer_.expect(")");
    if (arguments != function.arguments) {
      source_.fail(name,
                   source_.cite(name) + " takes " + format_count(function.arguments, "argument") + ", not " +
                       std::to_string(arguments) +
                       (function.kind == Kind::derivative ? "; a second derivative is der(der(x))" : ""));
    }
    emit(function.op, name, function.kind);
  }

  [[nodiscard]] const Function& find_function(Span span) const {
    constexpr std::string_view library = "Modelica.Math.";
    const std::string_view written = source_.text(span);
    const std::string_view name = written.substr(written.starts_with(library) ? library.size() : 0);
    const auto found = std::ranges::find(functions(), name, &Function::name);
    if (found != functions().end()) return *found;
    if (is_unsupported_function(written)) source_.refuse(span, "the function " + source_.cite(span));
    std::vector<std::string_view> known;
    for (const Function& function : functions()) known.push_back(function.name);
    source_.fail(span, "unknown function " + source_.cite(span) +
                           (name == "pow"  ? "; write a^b"
                            : name == "ln" ? "; the natural logarithm is 'log'"
                                           : suggestion(name, known)));
  }

  const Source& source_;
  Lexer& lexer_;
  std::vector<syntax::Term> terms_;
  int depth_ = 0;
};

}  // namespace amenable::detail
