#pragma once

// Tables as comma-separated values (RFC 4180, with "\n" for a line end).

#include <amenable/core/text.hpp>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace amenable {

namespace detail {
/// A name with an apostrophe wherever a spreadsheet would begin a formula.
inline std::string without_formulas(const std::string& name) {
  std::string text;
  bool begins_cell = true;  // Also where a spreadsheet splits at semicolons or tabs instead.
  for (const char c : name) {
    if (begins_cell && std::string_view("=+-@").find(c) != std::string_view::npos) text += '\'';
    text += c;
    begins_cell = c == ';' || c == '\t' || c == '\r' || c == '\n' || (begins_cell && (c == ' ' || c == '"'));
  }
  return text;
}
}  // namespace detail

/// Writes a line of column names. A name is quoted if it holds a comma, a quote or a line end. One that a
/// spreadsheet would take for a formula gets an apostrophe before it.
inline void write_csv_header(std::ostream& out, const std::vector<std::string>& names) {
  const char* separator = "";
  for (const std::string& name : names) {
    const char* quote = name.find_first_of(",\"\r\n") == std::string::npos ? "" : "\"";
    out << std::exchange(separator, ",") << quote;
    for (const char c : detail::without_formulas(name)) out << c << (c == '"' ? "\"" : "");
    out << quote;
  }
  out << '\n';
}

/// Writes a line of numbers that read back as the same values, whatever the locale of the stream.
template <Scalar T>
void write_csv_row(std::ostream& out, const std::vector<T>& values) {
  const char* separator = "";
  for (const T& value : values) out << std::exchange(separator, ",") << detail::format_number(value);
  out << '\n';
}

}  // namespace amenable
