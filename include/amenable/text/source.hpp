#pragma once

#include <algorithm>
#include <amenable/text/text_file.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// A stretch of a `Source`, in bytes.
struct Span {
  int offset = 0;
  int length = 0;

  [[nodiscard]] int end() const { return offset + length; }
};

/// A named text, which can point at a place in itself when something is wrong there.
class Source {
 public:
  Source(std::string_view bytes, std::string name) : name_(std::move(name)) {
    check_text_size(bytes.size(), name_);
    text_ = normalized_text(bytes);
    for (int at = 0; at < std::ssize(text_); ++at) {
      if (text_[at] == '\n') line_starts_.push_back(at + 1);
    }
  }

  [[nodiscard]] std::string_view text() const { return text_; }
  [[nodiscard]] std::string_view text(Span span) const { return text().substr(span.offset, span.length); }

  /// Counted from 1.
  [[nodiscard]] int line(Span span) const {
    return static_cast<int>(std::ranges::upper_bound(line_starts_, span.offset) - line_starts_.begin());
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string place(Span span) const { return name_ + ", line " + std::to_string(line(span)); }

  /// The text of a span as a message cites it: in quotes, and not at any length.
  [[nodiscard]] std::string cite(Span span) const {
    const std::string_view start = head(text(span));
    const std::string cited = printable(start) + (start.size() < text(span).size() ? "..." : "");
    return cited.starts_with('\'') ? cited : "'" + cited + "'";
  }

  /// Throws an error that gives the line and the column, and shows the line with a caret.
  [[noreturn]] void fail(Span span, const std::string& message, ErrorKind kind = ErrorKind::parse) const {
    const int line_start = line_starts_[line(span) - 1];
    const std::string_view before = text({line_start, span.offset - line_start});
    const std::string_view rest = text().substr(span.offset);
    const std::string lead = (tail(before).size() < before.size() ? "  ..." : "  ") + printable(tail(before));
    throw Error(kind, place(span) + ", column " + std::to_string(characters(before) + 1) + ": " + message +
                          "\n" + lead + printable(head(rest.substr(0, rest.find('\n')))) + "\n" +
                          std::string(characters(lead), ' ') + "^");
  }

  /// Throws for valid Modelica that the reader does not handle.
  [[noreturn]] void refuse(Span span, const std::string& construct, const std::string& advice = {}) const {
    fail(span, construct + " is not supported" + (advice.empty() ? "" : "; " + advice),
         ErrorKind::unsupported);
  }

 private:
  /// A generated line may be megabytes long. A message shows this much on either side of the caret.
  static constexpr std::size_t shown_bytes = 80;

  static std::string_view head(std::string_view text) {
    std::size_t end = std::min(text.size(), shown_bytes);
    while (end > 0 && end < text.size() && is_continuation(text[end])) --end;
    return text.substr(0, end);
  }

  static std::string_view tail(std::string_view text) {
    std::size_t begin = text.size() - std::min(text.size(), shown_bytes);
    while (begin > 0 && begin < text.size() && is_continuation(text[begin])) ++begin;
    return text.substr(begin);
  }

  static std::size_t characters(std::string_view text) {
    return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
  }

  /// Tabs would displace the caret, and other control characters would act on the terminal.
  static std::string printable(std::string_view text) {
    std::string shown(text);
    std::ranges::replace_if(
        shown, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
    return shown;
  }

  std::string name_;
  std::string text_;
  std::vector<int> line_starts_{0};
};

}  // namespace amenable::detail
