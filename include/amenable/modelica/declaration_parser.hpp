#pragma once

#include <algorithm>
#include <amenable/modelica/statement_parser.hpp>
#include <amenable/text/suggestion.hpp>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// Sets an attribute. The modifier of a field is kept until a variable of the record is written out.
inline void apply_modifier(const Source& source, syntax::Declaration& declared,
                           syntax::Declaration modifier) {
  if (declared.record >= 0 || declared.open_type) return declared.modifiers.push_back(std::move(modifier));
  static const std::vector<std::string_view> known{"start",       "fixed",    "nominal",     "min",
                                                   "max",         "unit",     "displayUnit", "quantity",
                                                   "stateSelect", "unbounded"};
  const std::string_view name = source.text(modifier.name);
  const auto place = std::ranges::find(known, name) - known.begin();
  if (place == std::ssize(known))
    source.fail(modifier.name, "unknown attribute " + source.cite(modifier.name) + suggestion(name, known));
  if (!modifier.modifiers.empty())
    source.fail(modifier.name, "expected '=' after " + source.cite(modifier.name));
  const std::array kept{&declared.start, &declared.fixed, &declared.nominal, &declared.min, &declared.max};
  if (place < std::ssize(kept)) *kept[place] = std::move(modifier.binding);
}

/// Reads declarations, and the short definitions of their types.
class DeclarationParser : protected StatementParser {
 protected:
  using Declaration = syntax::Declaration;
  using Role = syntax::Role;
  using Type = syntax::Type;

  /// The members of functions and records may have types that are defined further down.
  enum class Context { model, member, alias };

  explicit DeclarationParser(const Source& source) : StatementParser(source) {
    types_["Real"].type = Type::real;
    types_["Integer"].type = Type::integer;
    types_["Boolean"].type = Type::boolean;
    types_["String"].type = Type::string;
    for (int k = 0; k < std::ssize(model_.enumerations); ++k)
      types_[model_.enumerations[k].name] = enumeration_type(k);
  }

  /// One statement such as `parameter Real a = 1, b = 2;`.
  void declarations(std::vector<Declaration>& list, Context context) {
    lexer_.accept("final");
    const bool is_discrete = lexer_.accept("discrete");
    Role role = lexer_.accept("parameter") || lexer_.accept("constant") ? Role::parameter : Role::variable;
    const bool is_input = lexer_.accept("input"), is_output = !is_input && lexer_.accept("output");
    if (is_input && role == Role::variable) role = Role::input;
    Declaration common = type(role, context);
    common.role = role;
    common.is_discrete = is_discrete;
    common.is_output = is_output;
    do {
      Declaration& declared = list.emplace_back(declaration(common));
      if (context == Context::model && role == Role::input && declared.binding)
        declared.role = Role::variable;
    } while (lexer_.accept(","));
    lexer_.expect(";");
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
      defined = enumeration_type(std::ssize(model_.enumerations) - 1);
    } else {
      if (lexer_.at_any({"input", "output"})) lexer_.next();
      defined = type(Role::variable, Context::alias);
      modify(defined, modifiers());
    }
    comment();
    lexer_.expect(";");
    define_type(name.span, std::move(defined));
  }

  void define_type(Span name, Declaration defined) {
    if (!types_.emplace(unquoted(source_.text(name)), std::move(defined)).second)
      source_.fail(name, source_.cite(name) + " is declared twice");
  }

  /// Gives a member its type, once all are known.
  void complete(Declaration& member) const {
    if (!member.open_type) return;
    const Declaration* const found = find_type(*member.open_type);
    if (found == nullptr)
      source_.refuse(*member.open_type, "the type " + source_.cite(*member.open_type), export_hint);
    Declaration own = std::exchange(member, *found);
    member.role = own.role;
    member.is_discrete = own.is_discrete;
    member.is_output = own.is_output;
    member.name = own.name;
    member.dimensions.insert(member.dimensions.begin(), own.dimensions.begin(), own.dimensions.end());
    member.binding = std::move(own.binding);
    member.description = std::move(own.description);
    modify(member, std::move(own.modifiers));
  }

  void footer(const std::string& kind, const std::string& opened) {
    const Token name = lexer_.expect(TokenKind::name, "the name of the " + kind);
    if (unquoted(name.text) != opened)
      source_.fail(name.span,
                   "the " + kind + " is named '" + opened + "', but ends as " + source_.cite(name.span));
    lexer_.expect(";");
  }

  syntax::Model model_;

 private:
  static Declaration enumeration_type(std::ptrdiff_t place) {
    Declaration defined;
    defined.type = Type::integer;
    defined.enumeration = static_cast<int>(place);
    return defined;
  }

  [[nodiscard]] const Declaration* find_type(Span span) const {
    const std::string name = unquoted(source_.text(span));
    auto found = types_.find(name);
    if (found == types_.end() && name.starts_with(model_.package + "."))
      found = types_.find(name.substr(model_.package.size() + 1));
    return found != types_.end() ? &found->second : nullptr;
  }

  /// What all declarations of the type share.
  Declaration type(Role role, Context context) {
    lexer_.accept(".");
    const Token type = lexer_.expect(TokenKind::name, "a declaration such as 'Real x;'");
    const Declaration* const found = find_type(type.span);
    if (found != nullptr || (context == Context::member && (lexer_.at(TokenKind::name) || lexer_.at("[")))) {
      Declaration common = found != nullptr ? *found : Declaration{};
      if (found == nullptr) common.open_type = type.span;
      dimensions(common);
      return common;
    }
    const std::string meant =
        suggestion(type.text, {"Real", "Integer", "Boolean", "parameter", "constant", "input", "output",
                               "equation", "algorithm", "initial", "annotation", "end"});
    if (!meant.empty()) source_.fail(type.span, "unknown word " + source_.cite(type.span) + meant);
    if (context == Context::alias || lexer_.at(TokenKind::name)) {
      source_.refuse(type.span, "the type " + source_.cite(type.span),
                     unquoted(type.text) == "Clock" ? "" : export_hint);
    }
    if (role != Role::variable)
      source_.fail(type.span, "expected the type 'Real' before " + source_.cite(type.span));
    source_.fail(type.span, std::string("expected a declaration such as 'Real x;'; ") +
                                (context == Context::member ? "statements follow the keyword 'algorithm'"
                                                            : "equations follow the keyword 'equation'"));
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
    modify(declared, modifiers());
    if (lexer_.accept("=")) declared.binding = expression();
    if (lexer_.at("if")) source_.refuse(lexer_.peek().span, "a conditional declaration", export_hint);
    declared.description = comment();
    return declared;
  }

  /// Reads any `(start = 1, x(min = 0) = 2)`.
  std::vector<Declaration> modifiers() {
    std::vector<Declaration> all;
    if (!lexer_.at("(")) return all;
    descend();
    lexer_.list([&] {
      lexer_.accept("each");
      lexer_.accept("final");
      const Token name = lexer_.expect(TokenKind::name, "an attribute such as 'start'");
      for (const Declaration& earlier : all) {
        if (source_.text(earlier.name) == name.text)
          source_.fail(name.span, source_.cite(name.span) + " is given twice");
      }
      Declaration& modifier = all.emplace_back();
      modifier.name = name.span;
      modifier.modifiers = modifiers();
      if (modifier.modifiers.empty() || lexer_.at("=")) {
        lexer_.expect("=");
        modifier.binding = expression();
      }
      description();
    });
    ascend();
    return all;
  }

  void modify(Declaration& declared, std::vector<Declaration> modifiers) const {
    for (Declaration& modifier : modifiers) apply_modifier(source_, declared, std::move(modifier));
  }

  std::map<std::string, Declaration> types_;
};

}  // namespace amenable::detail
