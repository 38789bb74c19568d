#pragma once

// The files from which the Modelica Standard Library's tables are read.

#include <amenable/modelica/library/formula.hpp>
#include <charconv>
#include <filesystem>
#include <string>
#include <vector>

namespace amenable::detail::flat {

/// Reads rows of numbers. A `#` begins a comment.
class TableFile {
 public:
  TableFile(Scope& scope, const std::filesystem::path& path)
      : scope_(scope),
        source_(
            *scope.model().sources.emplace_back(std::make_unique<Source>(read_bytes(path), path.string()))) {}

  std::vector<Formulas> csv(const std::string& delimiter, int header_lines) {
    for (int k = 0; k < header_lines && !is_at_end(); ++k) next_line();
    std::vector<Formulas> rows;
    while (!is_at_end()) {
      const Span line = next_line();
      Formulas row;
      append_numbers(line, " \t\r" + delimiter, row);
      if (!rows.empty() && !row.empty() && row.size() != rows[0].size())
        source_.fail(line, "this row has " + format_count(row.size(), "number") + ", but the first has " +
                               std::to_string(rows[0].size()));
      if (!row.empty()) rows.push_back(std::move(row));
    }
    return rows;
  }

  /// The matrix after the line `double name(rows, columns)`. A row may take several lines.
  std::vector<Formulas> matrix(const std::string& name) {
    if (!source_.text().starts_with("#1")) source_.fail({}, "a text file of tables begins with #1");
    while (!is_at_end()) {
      const Span line = next_line();
      const std::vector<Span> head = words(line, " \t\r(,)");
      if (head.size() != 4 || source_.text(head[1]) != name ||
          (source_.text(head[0]) != "double" && source_.text(head[0]) != "float"))
        continue;
      const std::size_t rows = count(head[2]), columns = count(head[3]);
      Formulas all;
      while (all.size() < rows * columns && !is_at_end()) append_numbers(next_line(), " \t\r,;", all);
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

  Span next_line() {
    const std::string_view rest = source_.text().substr(position_), line = rest.substr(0, rest.find('\n'));
    const Span span{static_cast<int>(position_), static_cast<int>(line.substr(0, line.find('#')).size())};
    position_ += line.size() + 1;
    return span;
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

  void append_numbers(Span line, const std::string& separators, Formulas& numbers) {
    for (const Span word : words(line, separators)) {
      std::string_view digits = source_.text(word);
      const bool is_negative = digits[0] == '-';
      if (is_negative || digits[0] == '+') digits.remove_prefix(1);
      if (digits.empty() || number_length(digits) != digits.size())
        source_.fail(word, "expected a number, but found " + source_.cite(word));
      const Formula number(scope_, scope_.literal({digits, &source_, word}));
      numbers.push_back(is_negative ? -number : number);
    }
  }

  Scope& scope_;
  const Source& source_;
  std::size_t position_ = 0;
};

}  // namespace amenable::detail::flat
