#pragma once

#include <amenable/modelica/declaration_parser.hpp>
#include <string>
#include <utility>

namespace amenable::detail {

/// Reads the definitions of functions, records and external objects.
class DefinitionParser : protected DeclarationParser {
 protected:
  using DeclarationParser::DeclarationParser;

  /// Reads one, if one is ahead.
  bool accept_definition() {
    if (lexer_.accept("type")) {
      type_definition();
    } else if (at_function()) {
      syntax::Function parsed = function();
      define_callable(parsed.span);
      model_.functions.push_back(std::move(parsed));
    } else if (lexer_.accept("record")) {
      record();
    } else if (at_external_object()) {
      external_object();
    } else {
      return false;
    }
    return true;
  }

  void complete_members() {
    for (syntax::Function& function : model_.functions) {
      for (Declaration& member : function.members) complete(member);
    }
    for (syntax::Record& record : model_.records) {
      for (Declaration& field : record.fields) complete(field);
    }
  }

 private:
  [[nodiscard]] bool at_function() const {
    return lexer_.at_any({"function", "pure", "impure"}) ||
           (lexer_.at("partial") && is_among(lexer_.following().text, {"function", "pure", "impure"}));
  }

  [[nodiscard]] bool at_external_object() const {
    if (!lexer_.at("class")) return false;
    Lexer ahead = lexer_;
    for (int k = 0; k < 2 || ahead.at(TokenKind::string); ++k) ahead.next();
    return ahead.accept("extends") && ahead.at("ExternalObject");
  }

  /// A function is a type too, that of the functions that may be passed for it.
  void define_callable(Span name, int record = -1) {
    const std::string text = unquoted(source_.text(name));
    if (function_names_.built_in.contains(text))
      source_.fail(name,
                   source_.cite(name) + " is called above as a built-in function; define it before that");
    Declaration type;
    type.type = Type::object;
    type.record = record;
    define_type(name, std::move(type));
    function_names_.defined.insert(text);
  }

  bool accept_annotation() {
    if (!lexer_.at("annotation")) return false;
    comment();
    lexer_.expect(";");
    return true;
  }

  void record() {
    const Token name = lexer_.expect(TokenKind::name, "the name of the record");
    if (lexer_.at("="))
      source_.refuse(lexer_.peek().span, "a record that is defined by another", export_hint);
    description();
    syntax::Record parsed{unquoted(name.text), {}};
    while (!lexer_.accept("end")) {
      refuse_structure();
      if (!accept_annotation()) declarations(parsed.fields, Context::member);
    }
    footer("record", parsed.name);
    define_callable(name.span, static_cast<int>(model_.records.size()));
    model_.records.push_back(std::move(parsed));
  }

  syntax::Function function() {
    syntax::Function parsed;
    parsed.is_partial = lexer_.accept("partial");
    if (!lexer_.accept("pure")) lexer_.accept("impure");
    lexer_.expect("function");
    parsed.span = lexer_.expect(TokenKind::name, "the name of the function").span;
    parsed.name = unquoted(source_.text(parsed.span));
    function_names_.defined.insert(parsed.name);
    if (lexer_.at("="))
      source_.refuse(lexer_.peek().span, "a function that is defined by another", export_hint);
    description();
    for (bool is_algorithm = false; !lexer_.accept("end");) {
      if (lexer_.at(TokenKind::end)) lexer_.fail_expecting("'end " + parsed.name + ";'");
      if (lexer_.at("equation"))
        source_.fail(lexer_.peek().span, "a function has an 'algorithm', and no equations");
      if (lexer_.at_any({"algorithm", "public", "protected"})) {
        is_algorithm = lexer_.next().text == "algorithm";
      } else if (lexer_.at("external")) {
        parsed.external = external(parsed.name);
      } else if (accept_annotation()) {
        continue;
      } else if (is_algorithm) {
        parsed.body.push_back(statement(true));
      } else {
        refuse_structure();
        declarations(parsed.members, Context::member);
      }
    }
    footer("function", parsed.name);
    return parsed;
  }

  syntax::External external(const std::string& function) {
    syntax::External parsed{function.substr(function.rfind('.') + 1), lexer_.next().span, {}, {}};
    description();  // The language.
    if (lexer_.at(TokenKind::name)) {
      if (lexer_.following().text != "(") {
        parsed.result = expression();
        lexer_.expect("=");
      }
      parsed.span = lexer_.expect(TokenKind::name, "the name of the external function").span;
      parsed.name = unquoted(source_.text(parsed.span));
      std::vector<syntax::Expression>& arguments = parsed.arguments.emplace();
      lexer_.list([&] { arguments.push_back(expression()); });
    }
    comment();
    lexer_.expect(";");
    return parsed;
  }

  void external_object() {
    lexer_.next();
    const Token name = lexer_.expect(TokenKind::name, "the name of the class");
    description();
    for (const char* word : {"extends", "ExternalObject", ";"}) lexer_.expect(word);
    define_callable(name.span);
    while (!lexer_.accept("end")) {
      if (accept_annotation()) continue;
      syntax::Function parsed = function();
      if (std::exchange(parsed.name, unquoted(name.text)) == "constructor")
        model_.functions.push_back(std::move(parsed));
    }
    footer("class", unquoted(name.text));
  }
};

}  // namespace amenable::detail
