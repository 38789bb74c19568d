#pragma once

#include <algorithm>
#include <amenable/io/expression_parser.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// Reads the declarations, equations and experiment of one flat model.
class ModelParser {
 public:
  explicit ModelParser(const Source& source) : source_(source), lexer_(source) {}

  syntax::Model parse() && {
    header();
    body();
    footer();
    return std::move(model_);
  }

 private:
  using Role = syntax::Declaration::Role;

  static constexpr const char* flatten =
      "the reader takes one flat model, with all its variables and equations";

  syntax::Expression expression() { return ExpressionParser(source_, lexer_).parse(); }

  [[noreturn]] void refuse_keyword(const std::string& advice = {}) const {
    source_.refuse(lexer_.peek().span, source_.cite(lexer_.peek().span), advice);
  }

  void refuse_structure() const {
    if (lexer_.at_any({"model",        "block",       "class",     "package", "record",   "connector",
                       "function",     "type",        "operator",  "extends", "import",   "partial",
                       "encapsulated", "expandable",  "pure",      "impure",  "external", "inner",
                       "outer",        "replaceable", "redeclare", "flow",    "stream",   "connect"})) {
      refuse_keyword(flatten);
    }
  }

  void header() {
    if (lexer_.accept("within")) {
      if (lexer_.at(TokenKind::name)) lexer_.next();
      lexer_.expect(";");
    }
    if (!lexer_.at_any({"model", "block", "class"})) {
      refuse_structure();
      lexer_.fail_expecting("'model'");
    }
    lexer_.next();
    model_.name = unquoted(lexer_.expect(TokenKind::name, "the name of the model").text);
    if (lexer_.at("=")) source_.refuse(lexer_.peek().span, "a model that is defined by another", flatten);
    description();
  }

  void body() {
    std::vector<syntax::Equation>* section = nullptr;  // Null among the declarations.
    while (!lexer_.accept("end")) {
      if (lexer_.at(TokenKind::end)) lexer_.fail_expecting("'end " + model_.name + ";'");
      refuse_structure();
      if (lexer_.at_any({"algorithm", "when", "for", "discrete"})) refuse_keyword();
      if (lexer_.accept("equation")) {
        section = &model_.equations;
      } else if (lexer_.accept("initial")) {
        if (lexer_.at("algorithm")) source_.refuse(lexer_.peek().span, "'initial algorithm'");
        lexer_.expect("equation");
        section = &model_.initial_equations;
      } else if (lexer_.accept("public") || lexer_.accept("protected")) {
        section = nullptr;
      } else if (lexer_.accept("annotation")) {
        model_annotation();
      } else if (section == nullptr) {
        declarations();
      } else {
        section->push_back(equation());
      }
    }
  }

  void footer() {
    const Token name = lexer_.expect(TokenKind::name, "the name of the model");
    if (unquoted(name.text) != model_.name) {
      source_.fail(name.span,
                   "the model is named '" + model_.name + "', but ends as " + source_.cite(name.span));
    }
    lexer_.expect(";");
    if (lexer_.at("model")) source_.refuse(lexer_.peek().span, "a second 'model' in one file");
    refuse_structure();
    lexer_.expect(TokenKind::end, "the end of the text");
  }

  /// One statement, such as `parameter Real a = 1, b = 2;`.
  void declarations() {
    lexer_.accept("final");
    Role role = lexer_.accept("parameter") || lexer_.accept("constant") ? Role::parameter : Role::variable;
    if (lexer_.accept("input")) {
      if (role == Role::variable) role = Role::input;
    } else {
      lexer_.accept("output");
    }
    type(role);
    do {
      model_.declarations.push_back(declaration(role));
    } while (lexer_.accept(","));
    lexer_.expect(";");
  }

  void type(Role role) {
    const Token type = lexer_.expect(TokenKind::name, "a declaration such as 'Real x;'");
    refuse_dimensions();
    if (type.text == "Real") return;
    const std::string meant = suggestion(type.text, {"Real", "parameter", "constant", "input", "output",
                                                     "equation", "initial", "annotation", "end"});
    if (!meant.empty()) source_.fail(type.span, "unknown word " + source_.cite(type.span) + meant);
    if (lexer_.at(TokenKind::name))
      source_.refuse(type.span, "the type " + source_.cite(type.span), "only Real is");
    if (role != Role::variable)
      source_.fail(type.span, "expected the type 'Real' before " + source_.cite(type.span));
    source_.fail(type.span,
                 "expected a declaration such as 'Real x;'; equations follow the keyword 'equation'");
  }

  void refuse_dimensions() const {
    if (lexer_.at("[")) source_.refuse(lexer_.peek().span, "an array", "declare its elements one by one");
  }

  syntax::Declaration declaration(Role role) {
    syntax::Declaration declared;
    declared.role = role;
    declared.name = lexer_.expect(TokenKind::name, "a name to declare").span;
    refuse_dimensions();
    if (lexer_.at("(")) {
      std::vector<std::string_view> seen;
      list([&] { attribute(declared, seen); });
    }
    if (lexer_.accept("=")) declared.binding = expression();
    if (lexer_.at("if")) source_.refuse(lexer_.peek().span, "a conditional declaration");
    if (role == Role::parameter && !declared.fixed.value_or(true)) {
      source_.refuse(declared.name, "a parameter with 'fixed = false'",
                     "declare it as a variable whose derivative is zero");
    }
    if (role == Role::input && declared.binding) declared.role = Role::variable;
    declared.description = comment();
    return declared;
  }

  void attribute(syntax::Declaration& declared, std::vector<std::string_view>& seen) {
    static const std::vector<std::string_view> known{"start",       "fixed",    "nominal",     "min",
                                                     "max",         "unit",     "displayUnit", "quantity",
                                                     "stateSelect", "unbounded"};
    lexer_.accept("each");
    lexer_.accept("final");
    const Token name = lexer_.expect(TokenKind::name, "an attribute such as 'start'");
    if (std::ranges::count(known, name.text) == 0) {
      source_.fail(name.span, "unknown attribute " + source_.cite(name.span) + suggestion(name.text, known));
    }
    if (std::ranges::count(seen, name.text) != 0)
      source_.fail(name.span, source_.cite(name.span) + " is given twice");
    seen.push_back(name.text);
    lexer_.expect("=");
    if (name.text == "start") {
      declared.start = expression();
    } else if (name.text == "nominal") {
      declared.nominal = expression();
    } else if (name.text == "min" || name.text == "max") {
      (name.text == "min" ? declared.min : declared.max) = expression();
    } else if (name.text == "fixed") {
      declared.fixed = truth_value();
    } else if (!lexer_.at(TokenKind::string)) {
      expression();
    }
    description();
  }

  bool truth_value() {
    const syntax::Expression value = expression();
    const syntax::Term& root = value.terms.back();
    if (root.kind == syntax::Term::Kind::truth) return source_.text(root.span) == "true";
    if (value.terms.size() > 1)
      source_.refuse(value.start, "an expression for 'fixed'", "write true or false");
    source_.fail(value.start, "expected true or false, but found " + source_.cite(value.start));
  }

  syntax::Equation equation() {
    if (lexer_.at("if")) {
      source_.refuse(lexer_.peek().span, "an 'if' equation", "write x = if condition then a else b");
    }
    if (lexer_.at_any({"Real", "parameter", "constant", "input", "output"})) {
      source_.fail(lexer_.peek().span, "declarations must come before the equations");
    }
    syntax::Equation parsed;
    parsed.left = expression();
    lexer_.expect("=");
    parsed.right = expression();
    comment();
    lexer_.expect(";");
    return parsed;
  }

  void model_annotation() {
    list([&] {
      if (lexer_.accept("experiment") && lexer_.at("(")) return list([&] { experiment_setting(); });
      // Tools add annotations of their own, but skipping one that was meant for the times would change the
      // run.
      const Token& name = lexer_.peek();
      if (!suggestion(name.text, {"experiment", "StartTime", "StopTime"}).empty()) {
        source_.fail(name.span, "unknown annotation " + source_.cite(name.span) +
                                    "; write annotation(experiment(StartTime = 0, StopTime = 1))");
      }
      skip_argument();
    });
    lexer_.expect(";");
  }

  void experiment_setting() {
    const Token name = lexer_.expect(TokenKind::name, "a setting such as 'StopTime'");
    if (name.text == "StartTime" || name.text == "StopTime") {
      auto& time = name.text == "StartTime" ? model_.start_time : model_.stop_time;
      if (time) source_.fail(name.span, source_.cite(name.span) + " is given twice");
      lexer_.expect("=");
      time = expression();
      return;
    }
    // Tools add settings of their own, but a misspelt time would silently change the run.
    std::string meant = suggestion(name.text, {"StartTime", "StopTime"});
    if (meant.empty() && name.text.ends_with("Time") && !name.text.starts_with("__")) {
      meant = "; the times are 'StartTime' and 'StopTime'";
    }
    if (!meant.empty()) source_.fail(name.span, "unknown setting " + source_.cite(name.span) + meant);
    skip_argument();
  }

  /// Reads `(item, item, ...)`.
  template <std::invocable ReadItem>
  void list(ReadItem read_item) {
    lexer_.expect("(");
    for (bool more = !lexer_.at(")"); more; more = lexer_.accept(",")) read_item();
    lexer_.expect(")");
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
    list([&] {
      if (lexer_.at("experiment"))
        source_.fail(annotation, "expected ';' before the annotation of the model");
      skip_argument();
    });
    return text;
  }

  const Source& source_;
  Lexer lexer_;
  syntax::Model model_;
};

}  // namespace amenable::detail
