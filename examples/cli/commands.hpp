#pragma once

#include <amenable/io/csv.hpp>
#include <amenable/io/write.hpp>
#include <amenable/solve/analyze.hpp>
#include <amenable/solve/solver.hpp>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "analysis_json.hpp"
#include "arguments.hpp"
#include "branches.hpp"
#include "output.hpp"
#include "schedule.hpp"

namespace driver {

/// What `<<` prints for a value, with a line end after its last line.
template <class Printable>
std::string as_lines(const Printable& value) {
  std::ostringstream out;
  out << value;
  return out.str().ends_with('\n') ? out.str() : out.str() + '\n';
}

template <amenable::Scalar T>
void analyze_command(const Request& request, const amenable::Model<T>& model,
                     const amenable::Options<T>& options, Output& output) {
  const auto write = [&](const amenable::Analysis& analysis, bool repaired) {
    if (request.json) {
      write_json(output.stream(), analysis, repaired);
    } else if (repaired) {
      output.stream() << as_lines(analysis);
    }
    output.finish();
  };
  try {
    write(amenable::analyze(model.system, model.start_time, model.stop_time, options), true);
  } catch (const amenable::AnalysisError& error) {
    write(error.analysis(), false);
    throw;
  }
}

template <amenable::Scalar T>
struct Columns {
  std::vector<std::string> names{"time"};
  std::vector<amenable::Expr<T>> expressions;  ///< Of those after the time.

  Columns(const Request& request, const amenable::System<T>& system) {
    if (request.all) names.insert(names.begin(), "branch");
    for (const std::string& text : request.outputs) add(text, expression(system, "--output", text));
    if (!request.outputs.empty()) return;
    for (const auto& variable : system.variables()) add(to_string(variable.expression), variable.expression);
  }

  void add(const std::string& name, const amenable::Expr<T>& value) {
    names.push_back(name);
    expressions.push_back(value);
  }
};

/// Writes the rows that the solution reaches, and one more where it terminates.
template <amenable::Scalar T>
void write_rows(const amenable::Solution<T>& solution, const Schedule<T>& schedule, const Columns<T>& columns,
                Output& output, bool& has_header, std::optional<int> branch) {
  std::map<std::size_t, T> first_undefined;  // By column.
  bool has_final_row = false;
  for (int row = 0; row <= schedule.rows(); ++row) {
    if (row == schedule.rows() && (has_final_row || !solution.termination())) break;
    const T time = row < schedule.rows() ? schedule.time(row) : solution.end_time();
    if (!solution.covers(time)) continue;
    has_final_row = time == solution.end_time();
    std::vector<T> values = solution(columns.expressions, time);
    values.insert(values.begin(), time);
    if (branch) values.insert(values.begin(), T(*branch));
    for (std::size_t column = 0; column < values.size(); ++column) {
      if (!amenable::detail::math::is_finite(values[column])) first_undefined.try_emplace(column, time);
    }
    if (!std::exchange(has_header, true)) amenable::write_csv_header(output.stream(), columns.names);
    amenable::write_csv_row(output.stream(), values);
  }
  output.finish();
  for (const auto& [column, time] : first_undefined) {
    std::cerr << "warning: the column " << columns.names[column] << " has no finite value, first at time "
              << amenable::detail::format_number(time) << '\n';
  }
}

template <amenable::Scalar T>
void solve_command(const Request& request, const amenable::Model<T>& model,
                   const amenable::Options<T>& options, Output& output) {
  const Schedule<T> schedule(request, model);
  const Columns<T> columns(request, model.system);
  bool has_header = false;
  const auto write = [&](const amenable::Solution<T>& solution, std::optional<int> branch = std::nullopt) {
    write_rows(solution, schedule, columns, output, has_header, branch);
    for (std::size_t k = 0; request.events && k < solution.events().size(); ++k) {
      const amenable::Event<T>& event = solution.events()[k];
      std::cerr << "event at time " << amenable::detail::format_number(event.time) << ": " << event.cause
                << '\n';
    }
    if (const auto& text = solution.termination()) {
      std::cerr << "terminated at time " << amenable::detail::format_number(solution.end_time())
                << (text->empty() ? "" : ": ") << *text << '\n';
    }
    for (const std::string& warning : solution.warnings()) std::cerr << "warning: " << warning << '\n';
    if (request.stats) std::cerr << as_lines(solution.statistics());
  };
  if (request.all) return solve_each_branch(model.system, schedule, options, write);
  const auto solve = [&] {
    try {
      return amenable::solve(model.system, schedule.start(), schedule.stop(), options);
    } catch (const amenable::IntegrationError<T>& error) {
      write(error.solution());
      throw;
    }
  };
  write(solve());
}

template <amenable::Scalar T>
void reduce_command(const Request& request, const amenable::Model<T>& model,
                    const amenable::Options<T>& options, Output& output) {
  const auto reduction = amenable::reduce(model.system, model.start_time, model.stop_time, options);
  std::ostringstream text;  // A failure must leave the file alone.
  if (request.format == "cpp") {
    amenable::write_cpp(text, amenable::first_order_form(reduction));
  } else {
    amenable::write_model(text, reduction);
  }
  output.stream() << text.str();
  output.finish();
}

template <amenable::Scalar T>
void run(const Request& request) {
  amenable::Options<T> options = solver_options<T>(request);
  amenable::Model<T> model = requested_model<T>(request);
  add_inputs(request, model);
  if (model.tolerance && !request.rtol) options.rtol = *model.tolerance;
  if (model.tolerance && !request.atol) options.atol = *model.tolerance;
  Output output(request.file);
  if (request.command == Command::analyze) return analyze_command(request, model, options, output);
  if (request.command == Command::branches) return branches_command(request, model, options, output);
  if (request.command == Command::reduce) return reduce_command(request, model, options, output);
  solve_command(request, model, options, output);
}

}  // namespace driver
