#pragma once

// The cells of a table of inputs or measurements, as spreadsheets and scripts save it.

#include <algorithm>
#include <amenable/core/text.hpp>
#include <amenable/tables/csv.hpp>
#include <amenable/text/source.hpp>
#include <amenable/text/suggestion.hpp>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace amenable::detail {

/// Finds the header, the separator and the columns of the wanted names, and then reads row by row.
class TableParser {
 public:
  struct Column {
    std::string name;
    std::size_t place;
  };

  /// How messages speak of the wanted names.
  struct Wording {
    const char *one, *several;
    std::size_t listed;  ///< How many of the first names they may show.
  };

  TableParser(const Source& source, const std::vector<std::string>& wanted, Wording wording)
      : source_(source), wanted_(wanted), wording_(wording) {
    for (const std::string& name : wanted) {
      by_lower_case_[lower_case(name)].push_back(name);
      if (std::string escaped = without_formulas(name); escaped != name) by_escaped_name_[escaped] = name;
    }
    for (const std::string& name : wanted) by_escaped_name_.erase(name);
    find_header();
  }

  /// The time, and then the wanted names that the table has.
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }

  [[nodiscard]] const std::vector<std::string>& other_headings() const { return other_headings_; }

  /// Moves to the next row that is neither empty nor a comment.
  bool next_row() {
    while (next_line()) {
      if (is_comment()) continue;
      if (!split()) source_.fail(cells_.back(), "this quote is not closed at the end of its cell");
      if (cells_.empty() || (std::exchange(is_below_header_, false) && is_row_of_units())) continue;
      if (cells_.size() <= width_) return true;
      source_.fail(cells_[width_],
                   "this row has more cells than the " + std::to_string(width_) + " of the header" +
                       (separator_ == ',' ? "; with decimal commas, separate the cells by ';'" : ""));
    }
    if (doubtful_comma_ && !has_sure_comma_) {
      source_.fail(*doubtful_comma_,
                   "the comma in " + source_.cite(*doubtful_comma_) +
                       " may be a decimal comma or may group thousands; write a decimal point, or no comma");
    }
    return false;
  }

  [[nodiscard]] bool has_cell(const Column& column) const {
    return column.place < cells_.size() && cells_[column.place].length > 0;
  }

  [[nodiscard]] Span cell(const Column& column) const {
    if (has_cell(column)) return cells_[column.place];
    source_.fail(column.place < cells_.size() ? cells_[column.place] : Span{line_.end(), 0},
                 "this row has no value for " + column.name);
  }

  /// The text of a number, with a decimal point and a plain minus.
  std::string number(Span cell) {
    std::string text(source_.text(cell));
    if (text.starts_with("\xE2\x88\x92")) text.replace(0, 3, "-");
    const std::size_t comma = text.find(',');
    if (text.find('.') != std::string::npos) point_ = cell;
    if (comma != std::string::npos) {
      comma_ = cell;
      // A file with semicolons is from where the comma is decimal. Elsewhere, 1,250 alone does not tell.
      const std::size_t first = text.find_first_not_of("+-");
      const bool may_group =
          text.size() == comma + 4 && comma > first && comma <= first + 3 && text[first] != '0';
      has_sure_comma_ = has_sure_comma_ || separator_ == ';' || !may_group;
      if (!doubtful_comma_) doubtful_comma_ = cell;
      text[comma] = '.';
    }
    if (!point_ || !comma_) return text;
    source_.fail(cell, "the table has a point on line " + std::to_string(source_.line(*point_)) +
                           " and a comma on line " + std::to_string(source_.line(*comma_)) +
                           " in its numbers; use one decimal mark, and do not group thousands");
  }

  static std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    return lower;
  }

 private:
  bool next_line() {
    const std::string_view text = source_.text();
    if (position_ >= text.size()) return false;
    const std::size_t end = std::min(text.find('\n', position_), text.size());
    line_ = {static_cast<int>(position_), static_cast<int>(end - position_)};
    position_ = end + 1;
    return true;
  }

  /// A row can begin with # too, as with a spreadsheet's #N/A or a label like #1, and must not get lost.
  bool is_comment() {
    const std::string_view text = source_.text(line_);
    if (!text.starts_with('#')) return false;
    const bool hides_number = text.find_first_of("0123456789+-.") == 1 &&
                              std::ranges::count(columns_, std::size_t{0}, &Column::place) > 0;
    if (hides_number || text.starts_with("# ") || !split() || cells_.size() != width_) return true;
    source_.fail(cells_[0], source_.cite(cells_[0]) +
                                " may begin a comment or a row; put a space after the #, or mend the cell");
  }

  [[nodiscard]] Span trimmed(Span span) const {
    for (int before = -1; before != span.length;) {
      before = span.length;
      for (const std::string_view blank : {" ", "\t", "\xC2\xA0"}) {
        const auto length = static_cast<int>(blank.size());
        if (source_.text(span).ends_with(blank)) span.length -= length;
        if (source_.text(span).starts_with(blank)) span = {span.offset + length, span.length - length};
      }
    }
    return span;
  }

  /// Cuts the line into cells without their quotes, and drops the empty ones at its end. In a header, the
  /// comma in A[1,2] does not separate. Fails at a quote that is left open.
  bool split(bool is_header = false) {
    cells_.clear();
    const std::string_view text = source_.text();
    for (int begin = line_.offset, end = begin; begin <= line_.end(); begin = ++end) {
      while (end < line_.end() && text[end] == ' ') ++end;
      const bool is_quoted = end < line_.end() && text[end] == '"';
      for (bool is_inside = false; end < line_.end() && (is_inside || text[end] != separator_); ++end) {
        if (is_quoted && text[end] == '"') is_inside = !is_inside;
        if (!is_quoted && is_header && (text[end] == '[' || text[end] == ']')) is_inside = text[end] == '[';
      }
      Span& cell = cells_.emplace_back(trimmed({begin, end - begin}));
      if (!is_quoted) continue;
      if (cell.length < 2 || !source_.text(cell).ends_with('"')) return false;
      cell = trimmed({cell.offset + 1, cell.length - 2});
    }
    while (!cells_.empty() && cells_.back().length == 0) cells_.pop_back();
    return true;
  }

  [[nodiscard]] std::string heading(Span cell) const {
    std::string name(source_.text(cell));
    for (std::size_t at = 0; (at = name.find("\"\"", at)) != std::string::npos; ++at) name.erase(at, 1);
    if (const auto own = by_escaped_name_.find(name); own != by_escaped_name_.end()) return own->second;
    const bool is_quoted = name.size() > 2 && name.front() == '\'' && name.back() == '\'';
    return is_quoted ? name.substr(1, name.size() - 2) : name;
  }

  /// Whether a heading is `time` or `t`, perhaps with a unit, and is not a wanted name.
  [[nodiscard]] bool is_time(const std::string& name) const {
    const std::size_t end = std::min(name.find_first_of(" [(/"), name.size());
    const std::size_t unit = name.find_first_not_of(' ', end);
    return (lower_case(name.substr(0, end)) == "time" || name.substr(0, end) == "t") &&
           (unit == std::string::npos || name.find_first_of("[(/", unit) == unit) &&
           std::ranges::count(wanted_, name) == 0;
  }

  /// The header is the first line that has the time and a wanted name. What is above it is a title.
  void find_header() {
    std::optional<Span> with_time, first_line;
    std::string meant;
    while (next_line()) {
      if (source_.text(line_).starts_with('#')) line_ = {line_.offset + 1, line_.length - 1};
      if (!first_line && trimmed(line_).length > 0) first_line = line_;
      for (const char separator : {',', ';', '\t'}) {
        separator_ = separator;
        if (!split(true) || cells_.size() < 2) continue;
        if (std::ranges::none_of(cells_, [&](Span cell) { return is_time(heading(cell)); })) continue;
        if (match_columns()) return;
        if (with_time) continue;
        with_time = line_;
        for (std::size_t k = 0; k < cells_.size() && meant.empty(); ++k)
          meant = suggestion(heading(cells_[k]), {wanted_.begin(), wanted_.end()});
      }
    }
    const std::vector<std::string> listed(wanted_.begin(), wanted_.begin() + wording_.listed);
    const std::string one = wording_.one, known = listed.empty() ? "none" : format_list(listed);
    if (with_time)
      source_.fail(*with_time, "no column is named as " + one + "; the model has " + known + meant);
    source_.fail(first_line.value_or(Span{}), "expected a header that names the columns 'time' and " +
                                                  (listed.empty() ? one : "'" + listed[0] + "'") +
                                                  ", separated by commas, semicolons or tabs");
  }

  /// The exact name wins over one in another letter case. Other columns are left alone.
  bool match_columns() {
    std::map<std::string, std::vector<std::size_t>> exact, loose;
    std::vector<std::size_t> times;
    for (std::size_t place = 0; place < cells_.size(); ++place) {
      const std::string name = heading(cells_[place]);
      const auto similar = by_lower_case_.find(lower_case(name));
      if (is_time(name)) {
        times.push_back(place);
      } else if (similar == by_lower_case_.end()) {
        continue;
      } else if (std::ranges::count(similar->second, name) > 0) {
        exact[name].push_back(place);
      } else if (similar->second.size() == 1) {
        loose[similar->second[0]].push_back(place);
      } else {
        source_.fail(cells_[place], source_.cite(cells_[place]) + " may be any of the " + wording_.several +
                                        " " + format_list(similar->second) +
                                        "; match the letter case of one");
      }
    }
    exact.merge(loose);
    if (exact.empty()) return false;
    add_column("the time", times);
    const std::string time = heading(cells_[times[0]]);
    check_unit(cells_[times[0]], time.substr(std::min(time.find_first_of("[(/"), time.size())));
    for (const auto& [name, places] : exact) add_column(name, places);
    width_ = cells_.size();
    for (std::size_t place = 0; place < width_; ++place) {
      if (cells_[place].length > 0 && std::ranges::count(columns_, place, &Column::place) == 0)
        other_headings_.push_back(heading(cells_[place]));
    }
    return true;
  }

  void add_column(const std::string& name, const std::vector<std::size_t>& places) {
    if (places.size() > 1) {
      source_.fail(cells_[places[1]], "the columns " + std::to_string(places[0] + 1) + " and " +
                                          std::to_string(places[1] + 1) + " both give " + name);
    }
    columns_.push_back({name, places[0]});
  }

  /// In lower case, and without brackets.
  static std::string bare_unit(std::string_view text) {
    std::string unit = lower_case(text);
    std::erase_if(unit, [](char c) { return std::string_view(" []()/").find(c) != std::string_view::npos; });
    return unit;
  }

  static bool is_seconds(const std::string& unit) {
    return unit == "s" || unit == "sec" || unit == "second" || unit == "seconds";
  }

  void check_unit(Span time, std::string_view text) const {
    const std::string unit = bare_unit(text);
    if (unit.empty() || unit == "-" || is_seconds(unit)) return;
    source_.fail(time,
                 "the unit '" + unit + "' is not converted; give the model's time, under the name 'time'");
  }

  /// A damaged row of values must not pass for one, so no column that is used may begin like a value. Beside
  /// seconds, 1 is the unit of a pure number.
  [[nodiscard]] bool is_row_of_units() const {
    const auto text = [&](const Column& column) {
      return column.place < cells_.size() ? source_.text(cells_[column.place]) : std::string_view();
    };
    const std::string time = bare_unit(text(columns_[0]));
    bool has_unit = false;
    for (const Column& column : columns_) {
      const std::string cell = lower_case(text(column));
      const bool is_pure = cell == "1" && is_seconds(time), is_reciprocal = cell.starts_with("1/");
      const std::size_t digit = cell.find_first_of("0123456789");
      const bool is_number =
          digit != std::string::npos && digit == cell.find_first_not_of("+-.,\xE2\x88\x92");
      if ((is_number && !is_pure && !is_reciprocal) || cell == "true" || cell == "false" || cell == "nan")
        return false;
      has_unit = has_unit || (!cell.empty() && cell != "-");
    }
    if (has_unit && !time.empty()) check_unit(cells_[columns_[0].place], time);
    return has_unit;
  }

  const Source& source_;
  const std::vector<std::string>& wanted_;
  Wording wording_;
  std::map<std::string, std::vector<std::string>> by_lower_case_;
  std::map<std::string, std::string> by_escaped_name_;  // As `write_csv_header` changes them.
  std::vector<Column> columns_;
  std::vector<std::string> other_headings_;
  char separator_ = ',';
  std::size_t width_ = 0;

  std::size_t position_ = 0;
  bool is_below_header_ = true;
  Span line_;
  std::vector<Span> cells_;

  std::optional<Span> point_, comma_, doubtful_comma_;  // Numbers that show the decimal mark.
  bool has_sure_comma_ = false;
};

}  // namespace amenable::detail
