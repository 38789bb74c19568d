#pragma once

// The files from which the Modelica Standard Library's tables are read.

#include <amenable/modelica/library/formula.hpp>
#include <charconv>
#include <filesystem>
#include <string>
#include <vector>

namespace amenable::detail::flat {

/// Reads rows of numbers.
class TableFile {
 public:
  TableFile(Scope& scope, const std::filesystem::path& path)
      : scope_(scope),
        source_(
            *scope.model().sources.emplace_back(std::make_unique<Source>(read_bytes(path), path.string()))) {}

  /// It has no comments, for a spreadsheet writes `#N/A` where a number is missing.
  std::vector<Formulas> csv(const std::string& delimiter, int header_lines) {
    for (int k = 0; k < header_lines && !is_at_end(); ++k) next_line();
    std::vector<Formulas> rows;
    while (!is_at_end()) {
      const Span line = next_line();
      if (words(line, " \t\r" + delimiter).empty()) continue;
      Formulas row;
      for (const Span cell : cells(line, delimiter)) row.push_back(number(cell));
      if (!rows.empty() && row.size() != rows[0].size())
        source_.fail(line, "this row has " + format_count(row.size(), "number") + ", but the first has " +
                               std::to_string(rows[0].size()));
      rows.push_back(std::move(row));
    }
    return rows;
  }

  /// The matrix after the line `double name(rows, columns)`. A row may take several lines, and `#` begins a
  /// comment.
  std::vector<Formulas> matrix(const std::string& name) {
    if (!source_.text().starts_with("#1")) source_.fail({}, "a text file of tables begins with #1");
    while (!is_at_end()) {
      const Span line = next_statement();
      const std::vector<Span> head = words(line, " \t\r(,)");
      if (head.size() != 4 || source_.text(head[1]) != name || !is_type(head[0])) continue;
      const std::size_t rows = count(head[2]), columns = count(head[3]);
      Formulas all;
      while (!is_at_end()) {
        const std::vector<Span> entries = words(next_statement(), " \t\r,;");
        if (!entries.empty() && is_type(entries[0])) break;
        for (const Span entry : entries) all.push_back(number(entry));
      }
      if (all.size() != rows * columns)
        source_.fail(line, "this table has " + format_count(all.size(), "number") + ", not " +
                               std::to_string(rows * columns));
      std::vector<Formulas> table;
      for (auto at = all.begin(); at != all.end(); at += std::ssize(table.back()))
        table.emplace_back(at, at + static_cast<std::ptrdiff_t>(columns));
      return table;
    }
    throw Error(ErrorKind::parse, source_.name() + " has no table '" + name + "'");
  }

 private:
  [[nodiscard]] bool is_at_end() const { return position_ >= source_.text().size(); }

  [[nodiscard]] bool is_type(Span word) const {
    return source_.text(word) == "double" || source_.text(word) == "float";
  }

  Span next_line() {
    const std::string_view rest = source_.text().substr(position_), line = rest.substr(0, rest.find('\n'));
    const Span span{static_cast<int>(position_), static_cast<int>(line.size())};
    position_ += line.size() + 1;
    return span;
  }

  Span next_statement() {
    const Span line = next_line();
    const std::string_view text = source_.text(line);
    return {line.offset, static_cast<int>(std::min(text.find('#'), text.size()))};
  }

  /// Without the blanks and quotes around them. Empty ones count, except at the end.
  [[nodiscard]] std::vector<Span> cells(Span line, const std::string& delimiter) const {
    constexpr std::string_view padding = " \t\r\"";
    std::string_view text = source_.text(line);
    text = text.substr(0, text.find_last_not_of(" \t\r" + delimiter) + 1);
    std::vector<Span> all;
    for (std::size_t at = 0; at <= text.size();) {
      const std::size_t end = std::min(text.find_first_of(delimiter, at), text.size());
      const std::size_t first = std::min(text.find_first_not_of(padding, at), end);
      const std::size_t length = text.substr(first, end - first).find_last_not_of(padding) + 1;
      all.push_back({line.offset + static_cast<int>(first), static_cast<int>(length)});
      at = end + 1;
    }
    return all;
  }

  [[nodiscard]] std::vector<Span> words(Span line, const std::string& separators) const {
    std::vector<Span> all;
    const std::string_view text = source_.text(line);
    for (auto at = text.find_first_not_of(separators); at != std::string_view::npos;
         at = text.find_first_not_of(separators, at)) {
      const std::size_t end = std::min(text.find_first_of(separators, at), text.size());
      all.push_back({line.offset + static_cast<int>(at), static_cast<int>(end - at)});
      at = end;
    }
    return all;
  }

  [[nodiscard]] std::size_t count(Span word) const {
    const std::string_view digits = source_.text(word);
    int value = 0;
    if (std::from_chars(digits.begin(), digits.end(), value).ptr != digits.end() || value <= 0)
      source_.fail(word, "expected a size, but found " + source_.cite(word));
    return value;
  }

  Formula number(Span word) {
    std::string_view digits = source_.text(word);
    if (digits.empty()) source_.fail(word, "expected a number, but this cell is empty");
    const bool is_negative = digits[0] == '-';
    if (is_negative || digits[0] == '+') digits.remove_prefix(1);
    if (digits.empty() || number_length(digits) != digits.size())
      source_.fail(word, "expected a number, but found " + source_.cite(word));
    const Formula size(scope_, scope_.literal({digits, &source_, word}));
    return is_negative ? -size : size;
  }

  Scope& scope_;
  const Source& source_;
  std::size_t position_ = 0;
};

}  // namespace amenable::detail::flat
