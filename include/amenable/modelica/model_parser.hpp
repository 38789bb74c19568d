#pragma once

#include <amenable/modelica/definition_parser.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable::detail {

/// Reads one flat model, by itself or in the package of Base Modelica.
class ModelParser : DefinitionParser {
 public:
  explicit ModelParser(const Source& source) : DefinitionParser(source) {}

  syntax::Model parse() && {
    if (lexer_.accept("within")) {
      if (lexer_.at(TokenKind::name)) lexer_.next();
      lexer_.expect(";");
    }
    if (lexer_.accept("package")) {
      model_.package = unquoted(lexer_.expect(TokenKind::name, "the name of the package").text);
      description();
    }
    definitions();
    header();
    body();
    footer("model", model_.name);
    definitions();
    if (!model_.package.empty()) {
      if (!lexer_.at("end")) refuse_more();
      lexer_.expect("end");
      footer("package", model_.package);
    }
    refuse_more();
    lexer_.expect(TokenKind::end, "the end of the text");
    complete_members();
    for (Statement& guess : extract_guesses(model_.initial_equations))
      model_.guesses.push_back(std::move(guess));
    return std::move(model_);
  }

 private:
  /// What may stand beside the model.
  void definitions() {
    for (;;) {
      const bool is_final = lexer_.accept("final");
      if (accept_definition()) continue;
      if (lexer_.accept("annotation")) {
        model_annotation();
      } else if (is_final || lexer_.at("constant")) {
        declarations(model_.declarations, Context::model);
      } else {
        return;
      }
    }
  }

  void header() {
    if (!lexer_.at_any({"model", "block", "class"})) {
      refuse_structure();
      lexer_.fail_expecting("'model'");
    }
    lexer_.next();
    model_.name = unquoted(lexer_.expect(TokenKind::name, "the name of the model").text);
    if (lexer_.at("=")) source_.refuse(lexer_.peek().span, "a model that is defined by another", export_hint);
    description();
  }

  void body() {
    syntax::Statements* section = nullptr;  // Null among the declarations.
    for (bool is_algorithm = false; !lexer_.accept("end");) {
      if (lexer_.at(TokenKind::end)) lexer_.fail_expecting("'end " + model_.name + ";'");
      if (section == nullptr) lexer_.accept("final");
      if (section == nullptr && accept_definition()) continue;
      refuse_structure();
      if (lexer_.at_any({"initial", "equation", "algorithm"})) {
        const bool is_initial = lexer_.accept("initial");
        is_algorithm = lexer_.accept("algorithm");
        if (!is_algorithm) lexer_.expect("equation");
        section = is_algorithm ? &(is_initial ? model_.initial_algorithms : model_.algorithms).emplace_back()
                  : is_initial ? &model_.initial_equations
                               : &model_.equations;
      } else if (lexer_.accept("public") || lexer_.accept("protected")) {
        section = nullptr;
      } else if (lexer_.accept("annotation")) {
        model_annotation();
      } else if (section != nullptr) {
        section->push_back(statement(is_algorithm));
      } else if (at_parameter_equation()) {
        for (int k = 0; k < 2; ++k) lexer_.next();
        model_.initial_equations.push_back(statement(false));
      } else {
        declarations(model_.declarations, Context::model);
      }
    }
  }

  [[nodiscard]] bool at_parameter_equation() const {
    if (!lexer_.at("parameter")) return false;
    Lexer ahead = lexer_;
    ahead.next();
    return ahead.accept("equation") && ahead.at("guess");
  }

  /// Takes out what speaks of guesses, with copies of the loops around that.
  static syntax::Statements extract_guesses(syntax::Statements& statements) {
    syntax::Statements guesses, rest;
    for (Statement& statement : statements) {
      if (statement.kind == Statement::Kind::loop) {
        syntax::Branch inner{statement.branches[0].head, extract_guesses(statement.branches[0].body)};
        if (!inner.body.empty())
          guesses.push_back({statement.kind, statement.span, {}, {}, {std::move(inner)}});
      }
      const Builtin root =
          statement.left.terms.empty() ? Builtin::operation : statement.left.terms.back().builtin;
      const bool is_guess =
          root == (statement.kind == Statement::Kind::call ? Builtin::prioritize : Builtin::guess);
      (is_guess ? guesses : rest).push_back(std::move(statement));
    }
    statements = std::move(rest);
    return guesses;
  }

  void refuse_more() const {
    if (lexer_.at("model")) source_.refuse(lexer_.peek().span, "a second 'model' in one file", export_hint);
    refuse_structure();
  }

  void model_annotation() {
    lexer_.list([&] {
      if (lexer_.accept("experiment") && lexer_.at("(")) return lexer_.list([&] { experiment_setting(); });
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
    std::optional<syntax::Expression>* const kept = name.text == "StartTime"   ? &model_.start_time
                                                    : name.text == "StopTime"  ? &model_.stop_time
                                                    : name.text == "Interval"  ? &model_.interval
                                                    : name.text == "Tolerance" ? &model_.tolerance
                                                                               : nullptr;
    if (kept != nullptr) {
      if (*kept) source_.fail(name.span, source_.cite(name.span) + " is given twice");
      lexer_.expect("=");
      *kept = expression();
      return;
    }
    // Tools add settings of their own, but a misspelt one would silently change the run.
    std::string meant = suggestion(name.text, {"StartTime", "StopTime", "Interval", "Tolerance"});
    if (meant.empty() && name.text.ends_with("Time") && !name.text.starts_with("__")) {
      meant = "; the times are 'StartTime' and 'StopTime'";
    }
    if (!meant.empty()) source_.fail(name.span, "unknown setting " + source_.cite(name.span) + meant);
    skip_argument();
  }
};

}  // namespace amenable::detail
