#pragma once

#include <amenable/modelica/expression_parser.hpp>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail {

/// Reads equations, the statements of algorithms, and the comments that may follow anything.
class StatementParser {
 protected:
  using Statement = syntax::Statement;

  explicit StatementParser(const Source& source) : source_(source), lexer_(source) {}

  syntax::Expression expression() { return ExpressionParser(source_, lexer_, function_names_).parse(); }

  [[noreturn]] void refuse_keyword(const std::string& advice = {}) const {
    source_.refuse(lexer_.peek().span, source_.cite(lexer_.peek().span), advice);
  }

  void refuse_structure() const {
    if (lexer_.at_any({"model", "block", "class", "package", "record", "connector", "function"})) {
      if (const Token name = lexer_.following(); name.kind == TokenKind::name) {
        source_.refuse(
            lexer_.peek().span,
            "the definition of " + source_.cite(name.span) + " as a " + source_.cite(lexer_.peek().span),
            lexer_.at_any({"record", "function"}) ? "define it beside the model, or among its declarations"
                                                  : export_hint);
      }
      refuse_keyword(export_hint);
    }
    if (lexer_.at("external")) source_.fail(lexer_.peek().span, "only a function can be 'external'");
    if (lexer_.at_any({"operator", "extends", "import", "partial", "encapsulated", "expandable", "inner",
                       "outer", "replaceable", "redeclare", "flow", "stream", "connect"})) {
      refuse_keyword(export_hint);
    }
    if (lexer_.at("partition") && lexer_.following().kind != TokenKind::symbol)
      source_.refuse(lexer_.peek().span, "a clocked 'partition'", "use when sample(start, interval)");
  }

  /// In an algorithm, the sign of an equation is `:=`.
  Statement statement(bool is_algorithm) {
    refuse_structure();
    if (lexer_.at_any({"while", "break", "return"}) && !is_algorithm)
      source_.fail(lexer_.peek().span, source_.cite(lexer_.peek().span) + " may stand only in an algorithm");
    if (lexer_.at_any({"Real", "parameter", "constant", "discrete", "input", "output"}) ||
        (lexer_.at_any({"Integer", "Boolean"}) && lexer_.following().kind == TokenKind::name)) {
      source_.fail(lexer_.peek().span, "declarations must come before the equations");
    }
    Statement parsed = lexer_.at("if")      ? branches(Kind::conditional, "elseif", is_algorithm)
                       : lexer_.at("when")  ? branches(Kind::when, "elsewhen", is_algorithm)
                       : lexer_.at("for")   ? loop(is_algorithm)
                       : lexer_.at("while") ? repetition()
                                            : simple_statement(is_algorithm);
    if (parsed.kind >= Kind::conditional) {
      lexer_.expect("end");
      lexer_.expect(parsed.kind == Kind::conditional ? "if"
                    : parsed.kind == Kind::when      ? "when"
                    : parsed.kind == Kind::loop      ? "for"
                                                     : "while");
    }
    comment();
    lexer_.expect(";");
    return parsed;
  }

  /// Moves to the comma or parenthesis that ends an argument of an annotation.
  void skip_argument() {
    for (int depth = 0; depth > 0 || !lexer_.at_any({",", ")", "]", "}"}); lexer_.next()) {
      if (lexer_.at(TokenKind::end)) lexer_.fail_expecting("')' to close the annotation");
      if (lexer_.at_any({"(", "[", "{"})) ++depth;
      if (lexer_.at_any({")", "]", "}"})) --depth;
    }
  }

  std::string description() {
    std::string text;
    for (bool more = lexer_.at(TokenKind::string); more; more = lexer_.accept("+")) {
      text += string_value(lexer_.expect(TokenKind::string, "a string").text);
    }
    return text;
  }

  std::string comment() {
    std::string text = description();
    // The model's own annotation after a forgotten semicolon must not be skipped with its times.
    if (!lexer_.at("annotation")) return text;
    const Span annotation = lexer_.next().span;
    lexer_.list([&] {
      if (lexer_.at("experiment"))
        source_.fail(annotation, "expected ';' before the annotation of the model");
      skip_argument();
    });
    return text;
  }

  void descend() {
    if (depth_++ < limits::nesting) return;
    source_.fail(
        lexer_.peek().span,
        "these equations pass the limit of " + std::to_string(limits::nesting) + " levels of nesting",
        ErrorKind::limit_exceeded);
  }
  void ascend() { --depth_; }

  const Source& source_;
  Lexer lexer_;
  FunctionNames function_names_;

 private:
  using Kind = Statement::Kind;

  /// Whether the parenthesis ahead holds a comma of its own, and no number just before that.
  [[nodiscard]] bool at_tuple() const {
    Lexer ahead = lexer_;
    for (int depth = 0; (depth > 0 || ahead.at("(")) && !ahead.at(TokenKind::end);) {
      if (ahead.at_any({"(", "[", "{"})) ++depth;
      if (ahead.at_any({")", "]", "}"}) && --depth == 0) break;
      const bool is_number = ahead.next().kind == TokenKind::number;
      if (depth == 1 && ahead.at(",")) return !is_number;
    }
    return false;
  }

  Statement tuple(bool is_algorithm) {
    Statement parsed{Kind::equation, lexer_.peek().span};
    lexer_.list([&] {
      parsed.targets.push_back(lexer_.at_any({",", ")"}) ? syntax::Expression{{}, lexer_.peek().span}
                                                         : expression());
    });
    lexer_.expect(is_algorithm ? ":=" : "=");
    parsed.right = expression();
    if (parsed.right.terms.back().kind != syntax::Term::Kind::invocation)
      source_.fail(parsed.right.start, "a tuple takes the results of a function, as in (a, b) = f(x)");
    return parsed;
  }

  Statement simple_statement(bool is_algorithm) {
    if (lexer_.at_any({"break", "return"})) {
      if (lexer_.at("break") && loops_ == 0) source_.fail(lexer_.peek().span, "this 'break' is in no loop");
      return {lexer_.at("break") ? Kind::leave_loop : Kind::leave_function, lexer_.next().span};
    }
    if (at_tuple()) return tuple(is_algorithm);
    Statement parsed{Kind::equation, lexer_.peek().span, expression()};
    const syntax::Term& root = parsed.left.terms.back();
    const bool is_action = root.kind == syntax::Term::Kind::call &&
                           (root.builtin >= Builtin::assertion || root.builtin == Builtin::prioritize);
    if ((is_action || root.kind == syntax::Term::Kind::invocation) && !lexer_.at_any({"=", ":="})) {
      parsed.kind = Kind::call;
      return parsed;
    }
    if (root.kind == syntax::Term::Kind::equality && lexer_.at(";"))
      source_.fail(root.span, "an equation has a single '='");
    lexer_.expect(is_algorithm ? ":=" : "=");
    parsed.right = expression();
    return parsed;
  }

  std::vector<Statement> body(bool is_algorithm) {
    std::vector<Statement> statements;
    while (!lexer_.at_any({"end", "else", "elseif", "elsewhen"}) && !lexer_.at(TokenKind::end))
      statements.push_back(statement(is_algorithm));
    return statements;
  }

  Statement branches(Kind kind, std::string_view next_branch, bool is_algorithm) {
    descend();
    Statement parsed{kind, lexer_.next().span};
    do {
      parsed.branches.push_back({expression(), {}});
      lexer_.expect("then");
      parsed.branches.back().body = body(is_algorithm);
    } while (lexer_.accept(next_branch));
    if (kind == Kind::conditional && lexer_.accept("else"))
      parsed.branches.push_back({{}, body(is_algorithm)});
    ascend();
    return parsed;
  }

  /// From its `for` or a comma on. A further iterator is a loop inside.
  Statement loop(bool is_algorithm) {
    descend();
    lexer_.next();
    Statement parsed{Kind::loop, read_iterator(source_, lexer_)};
    parsed.branches.push_back({expression(), {}});
    if (lexer_.at(",")) {
      parsed.branches[0].body.push_back(loop(is_algorithm));
    } else {
      parsed.branches[0].body = loop_body(is_algorithm);
    }
    ascend();
    return parsed;
  }

  Statement repetition() {
    descend();
    Statement parsed{Kind::repeat, lexer_.next().span};
    parsed.branches.push_back({expression(), {}});
    parsed.branches[0].body = loop_body(true);
    ascend();
    return parsed;
  }

  std::vector<Statement> loop_body(bool is_algorithm) {
    lexer_.expect("loop");
    ++loops_;
    std::vector<Statement> statements = body(is_algorithm);
    --loops_;
    return statements;
  }

  int depth_ = 0, loops_ = 0;
};

}  // namespace amenable::detail
