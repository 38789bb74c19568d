#pragma once

// Measurements from CSV. The format is that of docs/fits.md.

#include <amenable/fit/experiment.hpp>
#include <amenable/tables/read_inputs.hpp>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace amenable {

template <Scalar T>
struct ExperimentOptions {
  std::map<std::string, Expr<T>> outputs{};  ///< What columns measure that are not named as variables.
  InputOptions inputs{};
};

namespace detail {

template <Scalar T>
class ExperimentReader {
 public:
  ExperimentReader(const System<T>& system, std::string_view text, const ExperimentOptions<T>& options,
                   const std::string& source_name)
      : options_(options), source_(text, source_name), experiment_{system, {}, T(0), source_name} {
    for (const auto& [name, output] : options.outputs) want(name, output);
    for (const auto& variable : system.variables()) {
      const std::string name = to_string(variable.expression);
      if (!options.outputs.contains(name)) want(name, variable.expression, variable.domain);
    }
    measurable_ = names_.size();
    for (const auto& entry : wanted_) names_.push_back(weight_of(entry.first));
    for (const Expr<T>& input : system.inputs()) {
      const std::string name = to_string(input);
      const auto discrete = options.inputs.discrete.find(name);
      if (wanted_.contains(name)) continue;
      want(name, input, discrete == options.inputs.discrete.end() ? Domain::real : discrete->second);
      wanted_.at(name).is_input = true;
    }
  }

  Experiment<T> read() && {
    TableParser parser(source_, names_, {"a variable", "variables", measurable_});
    std::map<std::string, const TableParser::Column*> weights;
    std::vector<const TableParser::Column*> columns;
    for (const TableParser::Column& column : std::span(parser.columns()).subspan(1)) {
      wanted_.contains(column.name) ? columns.push_back(&column) : void(weights[column.name] = &column);
    }
    std::vector<const TableParser::Column*> their_weights;
    for (const TableParser::Column* column : columns) {
      const auto found = weights.extract(weight_of(column->name));
      their_weights.push_back(found ? found.mapped() : nullptr);
    }
    if (!weights.empty()) fail(" has a column " + weights.begin()->first + ", but none that it could weigh");
    for (std::optional<T> last; parser.next_row();) {
      const Span cell = parser.cell(parser.columns()[0]);
      const T time = cell_value<T>(source_, parser, cell, Domain::real);
      if (last && time < *last)
        source_.fail(
            cell, "the times must ascend, but " + format_number(time) + " follows " + format_number(*last));
      last = time;
      for (std::size_t k = 0; k < columns.size(); ++k) read_cell(parser, time, *columns[k], their_weights[k]);
    }
    std::ranges::sort(columns, {}, &TableParser::Column::place);
    for (const TableParser::Column* column : columns) keep(wanted_.at(column->name));
    if (experiment_.measured.empty()) fail(" has no measurement of a variable");
    for (const std::string& heading : parser.other_headings()) {
      warn("the column '" + heading + "' is not used, for it names no variable" +
           suggestion(heading, {names_.begin(), names_.end()}));
    }
    return std::move(experiment_);
  }

 private:
  struct Wanted {
    Measured<T> cells;
    Domain domain;
    bool is_input = false;
  };

  static std::string weight_of(const std::string& name) { return "weight(" + name + ")"; }

  void want(const std::string& name, const Expr<T>& output, Domain domain = Domain::real) {
    names_.push_back(name);
    wanted_.emplace(name, Wanted{{output, {}, {}, {}, name}, domain});
  }

  void read_cell(TableParser& parser, const T& time, const TableParser::Column& column,
                 const TableParser::Column* weights) {
    if (!parser.has_cell(column)) return;
    auto& [cells, domain, is_input] = wanted_.at(column.name);
    const T value = cell_value<T>(source_, parser, parser.cell(column), domain);
    if (is_input && !cells.times.empty() && cells.times.back() == time) {
      if (cells.values.back() == value) return;
      source_.fail(parser.cell(column),
                   "the input " + column.name + " has two values at time " + format_number(time));
    }
    cells.times.push_back(time);
    cells.values.push_back(value);
    if (weights == nullptr) return;
    cells.weights.push_back(cell_value<T>(source_, parser, parser.cell(*weights), Domain::real));
    if (cells.weights.back() < T(0)) source_.fail(parser.cell(*weights), "a weight cannot be negative");
  }

  void keep(Wanted& wanted) {
    Measured<T>& cells = wanted.cells;
    if (cells.times.empty()) return warn("the column " + cells.name + " is empty");
    if (!wanted.is_input) return experiment_.measured.push_back(std::move(cells));
    if (cells.times.size() < 2) fail(" has 1 value of the input " + cells.name + ", and needs at least 2");
    experiment_.system.tabulate(cells.output, std::move(cells.times), std::move(cells.values),
                                options_.inputs.discrete.contains(cells.name) ? 0 : options_.inputs.degree);
  }

  void warn(const std::string& text) {
    experiment_.warnings.push_back("in " + experiment_.name + ", " + text);
  }
  [[noreturn]] void fail(const std::string& text) const {
    throw Error(ErrorKind::parse, experiment_.name + text);
  }

  const ExperimentOptions<T>& options_;
  Source source_;
  Experiment<T> experiment_;
  std::map<std::string, Wanted> wanted_;
  std::vector<std::string> names_;  // What can be measured, the weights of that, and the inputs.
  std::size_t measurable_ = 0;
};

}  // namespace detail

/// An experiment with a copy of the system. Columns that are named as its variables are measurements, and
/// those named as its inputs give these. Empty cells are skipped.
template <Scalar T>
Experiment<T> parse_experiment(const System<T>& system, std::string_view text,
                               const ExperimentOptions<T>& options = {},
                               const std::string& source_name = "the table") {
  return detail::ExperimentReader<T>(system, text, options, source_name).read();
}

/// The same for a file.
template <Scalar T>
Experiment<T> read_experiment(const System<T>& system, const std::filesystem::path& path,
                              const ExperimentOptions<T>& options = {}) {
  return parse_experiment(system, detail::read_bytes(path), options, path.string());
}

}  // namespace amenable
