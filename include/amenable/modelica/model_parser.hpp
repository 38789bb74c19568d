#pragma once

#include <algorithm>
#include <amenable/modelica/statement_parser.hpp>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// Reads one flat model, by itself or in the package of Base Modelica.
class ModelParser : StatementParser {
 public:
  explicit ModelParser(const Source& source) : StatementParser(source) {
    types_["Real"].type = Type::real;
    types_["Integer"].type = Type::integer;
    types_["Boolean"].type = Type::boolean;
    types_["String"].type = Type::string;
    for (const syntax::Enumeration& enumeration : model_.enumerations)
      types_[enumeration.name] = type_of(enumeration);
  }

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
    if (!model_.package.empty()) {
      definitions();
      if (!lexer_.at("end")) refuse_more();
      lexer_.expect("end");
      footer("package", model_.package);
    }
    refuse_more();
    lexer_.expect(TokenKind::end, "the end of the text");
    return std::move(model_);
  }

 private:
  using Declaration = syntax::Declaration;
  using Role = syntax::Role;
  using Type = syntax::Type;

  /// What may stand beside the model.
  void definitions() {
    while (lexer_.at_any({"type", "constant", "final", "annotation"})) {
      if (lexer_.accept("annotation")) {
        model_annotation();
      } else {
        element();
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
    std::vector<Statement>* section = nullptr;  // Null among the declarations.
    while (!lexer_.accept("end")) {
      if (lexer_.at(TokenKind::end)) lexer_.fail_expecting("'end " + model_.name + ";'");
      refuse_structure();
      if (lexer_.at("algorithm")) refuse_keyword("write equations; only an 'initial algorithm' is read");
      if (lexer_.accept("equation")) {
        section = &model_.equations;
      } else if (lexer_.accept("initial")) {
        const bool is_algorithm = lexer_.accept("algorithm");
        if (!is_algorithm) lexer_.expect("equation");
        section = is_algorithm ? &model_.initial_algorithms.emplace_back() : &model_.initial_equations;
      } else if (lexer_.accept("public") || lexer_.accept("protected")) {
        section = nullptr;
      } else if (lexer_.accept("annotation")) {
        model_annotation();
      } else if (section == nullptr) {
        element();
      } else if (section == &model_.initial_equations && lexer_.at("guess") &&
                 lexer_.following().text == "(") {
        guess();
      } else {
        section->push_back(statement(section != &model_.equations && section != &model_.initial_equations));
      }
    }
  }

  void footer(const std::string& kind, const std::string& opened) {
    const Token name = lexer_.expect(TokenKind::name, "the name of the " + kind);
    if (unquoted(name.text) != opened)
      source_.fail(name.span,
                   "the " + kind + " is named '" + opened + "', but ends as " + source_.cite(name.span));
    lexer_.expect(";");
  }

  void refuse_more() const {
    if (lexer_.at("model")) source_.refuse(lexer_.peek().span, "a second 'model' in one file", export_hint);
    refuse_structure();
  }

  /// One statement among the declarations, such as `parameter Real a = 1, b = 2;`.
  void element() {
    lexer_.accept("final");
    if (lexer_.accept("type")) return type_definition();
    const bool is_discrete = lexer_.accept("discrete");
    Role role = lexer_.accept("parameter") || lexer_.accept("constant") ? Role::parameter : Role::variable;
    if (role == Role::parameter && lexer_.at("equation") && lexer_.following().text == "guess") {
      lexer_.next();
      return guess();
    }
    if (lexer_.accept("input")) {
      if (role == Role::variable) role = Role::input;
    } else {
      lexer_.accept("output");
    }
    Declaration common = type(role);
    common.role = role;
    common.is_discrete = is_discrete;
    do {
      model_.declarations.push_back(declaration(common));
    } while (lexer_.accept(","));
    lexer_.expect(";");
  }

  void guess() {
    const Span span = lexer_.next().span;
    lexer_.expect("(");
    Statement parsed{Statement::Kind::equation, span, expression()};
    lexer_.expect(")");
    lexer_.expect("=");
    parsed.right = expression();
    comment();
    lexer_.expect(";");
    model_.guesses.push_back(std::move(parsed));
  }

  static Declaration type_of(const syntax::Enumeration& enumeration) {
    Declaration defined;
    defined.type = Type::integer;
    defined.literals = static_cast<int>(enumeration.literals.size());
    return defined;
  }

  void type_definition() {
    const Token name = lexer_.expect(TokenKind::name, "the name of a type");
    if (!lexer_.accept("="))
      source_.refuse(name.span, "the long definition of the type " + source_.cite(name.span));
    Declaration defined;
    if (lexer_.accept("enumeration")) {
      syntax::Enumeration& enumeration = model_.enumerations.emplace_back();
      enumeration.name = unquoted(name.text);
      lexer_.list([&] {
        enumeration.literals.push_back(unquoted(lexer_.expect(TokenKind::name, "a literal").text));
        comment();
      });
      defined = type_of(enumeration);
    } else {
      if (lexer_.at_any({"input", "output"})) lexer_.next();
      defined = type(Role::variable, true);
      attributes(defined);
    }
    comment();
    lexer_.expect(";");
    if (!types_.emplace(unquoted(name.text), std::move(defined)).second)
      source_.fail(name.span, source_.cite(name.span) + " is declared twice");
  }

  /// What all declarations of the type share.
  Declaration type(Role role, bool is_alias = false) {
    lexer_.accept(".");
    const Token type = lexer_.expect(TokenKind::name, "a declaration such as 'Real x;'");
    const std::string name = unquoted(type.text);
    auto found = types_.find(name);
    if (found == types_.end() && name.starts_with(model_.package + "."))
      found = types_.find(name.substr(model_.package.size() + 1));
    if (found != types_.end()) {
      Declaration common = found->second;
      dimensions(common);
      return common;
    }
    const std::string meant =
        suggestion(type.text, {"Real", "Integer", "Boolean", "parameter", "constant", "input", "output",
                               "equation", "initial", "annotation", "end"});
    if (!meant.empty()) source_.fail(type.span, "unknown word " + source_.cite(type.span) + meant);
    if (is_alias || lexer_.at(TokenKind::name))
      source_.refuse(type.span, "the type " + source_.cite(type.span), name == "Clock" ? "" : export_hint);
    if (role != Role::variable)
      source_.fail(type.span, "expected the type 'Real' before " + source_.cite(type.span));
    source_.fail(type.span,
                 "expected a declaration such as 'Real x;'; equations follow the keyword 'equation'");
  }

  /// Those of a name come before those of its type.
  void dimensions(Declaration& declared) {
    if (!lexer_.accept("[")) return;
    std::vector<syntax::Expression> own;
    do {
      own.push_back(lexer_.at(":") ? syntax::Expression{{}, lexer_.next().span} : expression());
    } while (lexer_.accept(","));
    lexer_.expect("]");
    declared.dimensions.insert(declared.dimensions.begin(), own.begin(), own.end());
  }

  Declaration declaration(Declaration declared) {
    declared.name = lexer_.expect(TokenKind::name, "a name to declare").span;
    dimensions(declared);
    attributes(declared);
    if (lexer_.accept("=")) declared.binding = expression();
    if (lexer_.at("if")) source_.refuse(lexer_.peek().span, "a conditional declaration", export_hint);
    if (declared.role == Role::input && declared.binding) declared.role = Role::variable;
    declared.description = comment();
    return declared;
  }

  void attributes(Declaration& declared) {
    std::vector<std::string_view> seen;
    if (lexer_.at("(")) lexer_.list([&] { attribute(declared, seen); });
  }

  void attribute(Declaration& declared, std::vector<std::string_view>& seen) {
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
    syntax::Expression value = expression();
    description();
    std::optional<syntax::Expression>* const kept = name.text == "start"     ? &declared.start
                                                    : name.text == "fixed"   ? &declared.fixed
                                                    : name.text == "nominal" ? &declared.nominal
                                                    : name.text == "min"     ? &declared.min
                                                    : name.text == "max"     ? &declared.max
                                                                             : nullptr;
    if (kept != nullptr) *kept = std::move(value);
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

  std::map<std::string, Declaration> types_;
  syntax::Model model_;
};

}  // namespace amenable::detail
