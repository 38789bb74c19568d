#pragma once

#include <algorithm>
#include <amenable/text/number.hpp>
#include <amenable/text/source.hpp>
#include <concepts>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace amenable::detail {

inline constexpr std::string_view opening_single_quote = "\xE2\x80\x98";
inline constexpr std::string_view closing_single_quote = "\xE2\x80\x99";

enum class TokenKind { end, name, keyword, number, string, symbol };

struct Token {
  TokenKind kind = TokenKind::end;
  Span span;
  std::string_view text;
};

inline bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

/// Modelica's reserved words, but for `der`, which reads like any other function.
inline bool is_keyword(std::string_view word) {
  // clang-format off
  return is_among(word, {
      "algorithm", "and", "annotation", "block", "break", "class", "connect", "connector", "constant",
      "constrainedby", "discrete", "each", "else", "elseif", "elsewhen", "encapsulated", "end", "enumeration",
      "equation", "expandable", "extends", "external", "false", "final", "flow", "for", "function", "if",
      "import", "impure", "in", "initial", "inner", "input", "loop", "model", "not", "operator", "or", "outer",
      "output", "package", "parameter", "partial", "protected", "public", "pure", "record", "redeclare",
      "replaceable", "return", "stream", "then", "true", "type", "when", "while", "within"});
  // clang-format on
}

/// The character that a backslash and this letter stand for.
inline char unescaped(char letter) {
  const std::size_t place = std::string_view("abfnrtv").find(letter);
  return place == std::string_view::npos ? letter : "\a\b\f\n\r\t\v"[place];
}

/// The text between a string's quotes, which are straight or typographic.
inline std::string string_value(std::string_view token) {
  const std::size_t quote = token[0] == '"' ? 1 : 3;
  std::string text;
  for (std::size_t at = quote; at + quote < token.size(); ++at)
    text += token[at] == '\\' ? unescaped(token[++at]) : token[at];
  return text;
}

/// The name that a token spells: `'a.b[1]'` is a.b[1].
inline std::string unquoted(std::string_view token) {
  std::string name;
  for (std::string_view closing; !token.empty();) {
    const std::string_view quote = !closing.empty() ? closing : token[0] == '\'' ? "'" : opening_single_quote;
    if (token.starts_with(quote)) {
      token.remove_prefix(quote.size());
      closing = !closing.empty() ? "" : quote == "'" ? quote : closing_single_quote;
      continue;
    }
    const bool is_escape = token[0] == '\\' && token.size() > 1;
    name += is_escape ? unescaped(token[1]) : token[0];
    token.remove_prefix(is_escape ? 2 : 1);
  }
  return name;
}

/// The tokens of a source, one at a time. A name with dots is one token.
class Lexer {
 public:
  explicit Lexer(const Source& source) : source_(source) { next(); }

  [[nodiscard]] const Token& peek() const { return token_; }
  [[nodiscard]] bool at(TokenKind kind) const { return token_.kind == kind; }
  [[nodiscard]] bool at(std::string_view text) const { return token_.text == text; }
  [[nodiscard]] bool at_any(std::initializer_list<std::string_view> texts) const {
    return is_among(token_.text, texts);
  }

  /// The token after the current one.
  [[nodiscard]] Token following() const { return Lexer(*this).scan(); }

  /// Hands over the current token and moves on.
  Token next() {
    previous_end_ = token_.span.end();
    return std::exchange(token_, scan());
  }

  bool accept(std::string_view text) {
    if (!at(text)) return false;
    next();
    return true;
  }

  void expect(std::string_view text) {
    if (accept(text)) return;
    const std::string wanted = "'" + std::string(text) + "'";
    // What is missing belongs after the last token, which may be many lines up.
    const Span gap{previous_end_, 0};
    if (source_.line(gap) == source_.line(token_.span) || at(TokenKind::end)) fail_expecting(wanted);
    source_.fail(gap, "expected " + wanted + " here, before " + source_.cite(token_.span) + " on line " +
                          std::to_string(source_.line(token_.span)));
  }

  /// Reads `(item, item, ...)`.
  template <std::invocable ReadItem>
  void list(ReadItem read_item) {
    expect("(");
    for (bool more = !at(")"); more; more = accept(",")) read_item();
    expect(")");
  }

  Token expect(TokenKind kind, const std::string& wanted) {
    if (!at(kind)) fail_expecting(wanted);
    return next();
  }

  [[noreturn]] void fail_expecting(const std::string& wanted) const {
    if (at(TokenKind::end)) source_.fail({previous_end_, 0}, "expected " + wanted + ", but the text ends");
    source_.fail(token_.span, "expected " + wanted + ", but found " +
                                  (at(TokenKind::keyword) ? "the keyword " : "") + source_.cite(token_.span));
  }

 private:
  static constexpr std::size_t none = std::string_view::npos;

  // What a paste from a paper or a word processor brings, in UTF-8.
  static constexpr std::string_view minus_sign = "\xE2\x88\x92";
  static constexpr std::string_view en_dash = "\xE2\x80\x93";
  static constexpr std::string_view times_sign = "\xC3\x97";
  static constexpr std::string_view middle_dot = "\xC2\xB7";
  static constexpr std::string_view superscript_two = "\xC2\xB2";
  static constexpr std::string_view superscript_three = "\xC2\xB3";
  static constexpr std::string_view opening_quote = "\xE2\x80\x9C";
  static constexpr std::string_view closing_quote = "\xE2\x80\x9D";
  static constexpr std::string_view prime = "\xE2\x80\xB2";
  static constexpr std::string_view no_break_space = "\xC2\xA0";
  static constexpr std::string_view narrow_no_break_space = "\xE2\x80\xAF";
  static constexpr std::string_view thin_space = "\xE2\x80\x89";
  static constexpr std::string_view zero_width_space = "\xE2\x80\x8B";

  static bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

  [[nodiscard]] std::string_view rest() const { return source_.text().substr(position_); }
  [[nodiscard]] char ahead(std::size_t count) const { return count < rest().size() ? rest()[count] : '\0'; }
  [[nodiscard]] Span span(std::size_t length) const {
    return {static_cast<int>(position_), static_cast<int>(length)};
  }

  /// The length of the first of these that the rest of the text begins with, or 0.
  [[nodiscard]] std::size_t match(std::initializer_list<std::string_view> candidates) const {
    for (const std::string_view candidate : candidates) {
      if (rest().starts_with(candidate)) return candidate.size();
    }
    return 0;
  }

  Token take(TokenKind kind, std::size_t length) {
    const Token token{kind, span(length), rest().substr(0, length)};
    position_ += length;
    return token;
  }

  Token scan() {
    while (const std::size_t length = blank_length()) position_ += length;
    if (rest().empty()) return take(TokenKind::end, 0);
    reject_foreign_notation();
    if (const std::size_t length = subscripted_name_length())
      return ++open_names_, take(TokenKind::name, length);
    if (open_names_ > 0 && rest().starts_with("]'"))
      return --open_names_, Token{TokenKind::symbol, take(TokenKind::symbol, 2).span, "]"};
    if (const std::size_t length = name_length()) {
      return take(is_keyword(rest().substr(0, length)) ? TokenKind::keyword : TokenKind::name, length);
    }
    if (const std::size_t length = number_length(rest())) {
      // In 1./x the point goes with the operator, which changes nothing for a scalar x.
      const bool lends_point = ahead(length - 1) == '.' && (ahead(length) == '/' || ahead(length) == '^') &&
                               ahead(length + 1) != '/' && ahead(length + 1) != '*';
      return take(TokenKind::number, length - (lends_point ? 1 : 0));
    }
    if (match({"\""}) != 0) return take(TokenKind::string, past_closing(0, "\"", "string"));
    if (match({opening_quote}) != 0) return take(TokenKind::string, past_closing(0, closing_quote, "string"));
    if (const std::size_t length = match({minus_sign, en_dash})) {
      return {TokenKind::symbol, take(TokenKind::symbol, length).span, "-"};
    }
    if (std::string_view("()[]{},;+-*/^").find(ahead(0)) != none) return take(TokenKind::symbol, 1);
    if (const std::size_t length =
            match({"<=", ">=", "==", "<>", ":=", ".+", ".-", ".*", "./", ".^", "<", ">", "=", ":", "."})) {
      return take(TokenKind::symbol, length);
    }
    fail_at_character();
  }

  /// Habits from other languages and from print, each answered with its spelling here.
  void reject_foreign_notation() const {
    const auto reject = [&](std::initializer_list<std::string_view> spellings, const char* advice) {
      if (const std::size_t length = match(spellings)) {
        source_.fail(span(length), "unexpected " + source_.cite(span(length)) + "; " + advice);
      }
    };
    reject({"**", superscript_two, superscript_three}, "a power is written a^b");
    reject({times_sign, middle_dot}, "a product is written a*b");
    reject({"!=", "~="}, "'is not equal to' is written <>");
    reject({"&", "|", "!"}, "conditions are joined by 'and', 'or' and 'not'");
    reject({closing_single_quote, prime}, "a derivative is written der(x), and a name is quoted by '");
    reject({"#", "%"}, "a comment begins with //");
    if (ahead(0) == '\'' && at(TokenKind::name) && !at_any({"Real", "Integer", "Boolean"}) &&
        token_.span.end() == span(0).offset) {
      source_.fail(span(1), "unexpected prime; a derivative is written der(x)");
    }
  }

  [[nodiscard]] std::size_t blank_length() const {
    if (ahead(0) == ' ' || (ahead(0) >= '\t' && ahead(0) <= '\r')) return 1;
    if (rest().starts_with("//")) return std::min(rest().find('\n'), rest().size());
    if (rest().starts_with("/*")) {
      const std::size_t end = rest().find("*/", 2);
      if (end == none) source_.fail(span(2), "this comment is never closed");
      return end + 2;
    }
    if (ahead(0) == '@' && is_digit(ahead(1))) {  // Base Modelica's reference to a place in its source.
      return std::min(rest().find_first_not_of("0123456789", 1), rest().size());
    }
    return match({no_break_space, narrow_no_break_space, thin_space, zero_width_space});
  }

  /// OpenModelica writes a[i], where a holds records, as 'a['i']'. This is the length up to the bracket, or
  /// 0.
  [[nodiscard]] std::size_t subscripted_name_length() const {
    if (ahead(0) != '\'') return 0;
    std::size_t end = 1, bracket = 0;
    for (; ahead(end) != '\'' && ahead(end) != '\n' && ahead(end) != '\\' && ahead(end) != '\0'; ++end)
      bracket = ahead(end) == '[' && bracket == 0 ? end : ahead(end) == ']' ? 0 : bracket;
    return ahead(end) == '\'' && is_letter(ahead(end + 1)) ? bracket : 0;
  }

  [[nodiscard]] std::size_t name_length() const {
    const auto is_typographic = [&](std::size_t at) {
      return ahead(at) == opening_single_quote[0] && rest().substr(at).starts_with(opening_single_quote);
    };
    const auto starts_name = [&](std::size_t at) {
      return is_letter(ahead(at)) || ahead(at) == '\'' || is_typographic(at);
    };
    if (!starts_name(0)) return 0;
    for (std::size_t end = 0;; ++end) {
      if (!is_letter(ahead(end))) {
        end = past_closing(end, ahead(end) == '\'' ? "'" : closing_single_quote, "quoted name");
      } else {
        while (is_letter(ahead(end)) || is_digit(ahead(end))) ++end;
      }
      if (ahead(end) != '.' || !starts_name(end + 1)) return end;
    }
  }

  /// Where the quotation that opens so far ahead ends. A string may span lines; a name may not.
  [[nodiscard]] std::size_t past_closing(std::size_t opening, std::string_view quote,
                                         const std::string& what) const {
    for (std::size_t at = opening + 1; at < rest().size(); at += ahead(at) == '\\' ? 2 : 1) {
      if (rest().substr(at).starts_with(quote)) return at + quote.size();
      if (ahead(at) == '\n' && what != "string") break;
    }
    source_.fail(span(1), "this " + what + " is never closed");
  }

  [[noreturn]] void fail_at_character() const {
    const auto byte = static_cast<unsigned char>(ahead(0));
    std::size_t length = 1;
    while (byte >= 0xC0 && length < 4 && is_continuation(ahead(length))) ++length;
    if (byte < ' ' || byte == 0x7F) {
      source_.fail(span(1),
                   "unexpected byte " + std::to_string(byte) + "; save the model as plain text in UTF-8");
    }
    source_.fail(span(length), "unexpected character " + source_.cite(span(length)) +
                                   (length > 1 ? "; a name that holds it must stand in single quotes" : ""));
  }

  const Source& source_;
  std::size_t position_ = 0;
  int previous_end_ = 0, open_names_ = 0;
  Token token_;
};

}  // namespace amenable::detail
