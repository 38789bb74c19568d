#pragma once

// Measured inputs from CSV. The format is that of docs/driver.md.

#include <amenable/model/system.hpp>
#include <amenable/tables/table_parser.hpp>
#include <amenable/text/number.hpp>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace amenable {

struct InputOptions {
  std::optional<int> degree{};  ///< Of the splines, as for `System::tabulate`.
  /// Inputs that hold each value whatever the degree, such as `Model::discrete_inputs`.
  std::map<std::string, Domain> discrete{};
};

namespace detail {

template <Scalar T>
T cell_value(const Source& source, TableParser& parser, Span cell, Domain domain) {
  if (domain == Domain::boolean) {
    const std::string word = TableParser::lower_case(source.text(cell));
    if (word == "true" || word == "false") return T(word == "true" ? 1 : 0);
  }
  const std::string text = parser.number(cell);
  const std::string_view digits = std::string_view(text).substr(text[0] == '-' || text[0] == '+' ? 1 : 0);
  if (digits.empty() || number_length(digits) != digits.size())
    source.fail(cell, source.cite(cell) + " is not a number; write one like -1.5e-3");
  const std::optional<T> size = number_value<T>(digits);
  if (!size) source.fail(cell, source.cite(cell) + " is out of the scalar type's range");
  T value = text[0] == '-' ? T(-*size) : *size;
  if (domain == Domain::boolean && value != T(0) && value != T(1))
    source.fail(cell, "a Boolean input is 0, 1, false or true, but this is " + source.cite(cell));
  if (domain == Domain::integer && value != math::floor(value))
    source.fail(cell, "an Integer input is a whole number, but this is " + source.cite(cell));
  return value;
}

}  // namespace detail

/// Tabulates each input of the system that the text has a column for, and returns their names.
template <Scalar T>
std::vector<std::string> parse_inputs(System<T>& system, std::string_view text,
                                      const InputOptions& options = {},
                                      const std::string& source_name = "the table") {
  const detail::Source source(text, source_name);
  std::vector<std::string> inputs;
  for (const Expr<T>& input : system.inputs()) inputs.push_back(to_string(input));
  detail::TableParser parser(source, inputs, {"an input", "inputs", inputs.size()});
  const auto& columns = parser.columns();
  std::vector<std::vector<T>> values(columns.size());
  const std::vector<T>& times = values[0];
  while (parser.next_row()) {
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const auto discrete = options.discrete.find(columns[k].name);
      const Domain domain = discrete == options.discrete.end() ? Domain::real : discrete->second;
      values[k].push_back(detail::cell_value<T>(source, parser, parser.cell(columns[k]), domain));
    }
    if (times.size() < 2 || times[times.size() - 2] < times.back()) continue;
    source.fail(parser.cell(columns[0]), "the times must ascend, but " + detail::format_number(times.back()) +
                                             " follows " + detail::format_number(times[times.size() - 2]));
  }
  if (times.size() < 2) {
    throw Error(ErrorKind::parse, source_name + " has " + detail::format_count(times.size(), "row") +
                                      " of values, and needs at least 2");
  }
  std::vector<std::string> given;
  for (std::size_t k = 1; k < columns.size(); ++k) {
    const std::string& name = given.emplace_back(columns[k].name);
    system.tabulate(*system.find(name), times, std::move(values[k]),
                    options.discrete.contains(name) ? 0 : options.degree);
  }
  return given;
}

/// The same for a file.
template <Scalar T>
std::vector<std::string> read_inputs(System<T>& system, const std::filesystem::path& path,
                                     const InputOptions& options = {}) {
  return parse_inputs(system, detail::read_bytes(path), options, path.string());
}

}  // namespace amenable
