#pragma once

#include <amenable/export/write.hpp>
#include <amenable/solve/analyze.hpp>
#include <amenable/solve/solver.hpp>

#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "analysis_json.hpp"
#include "arguments.hpp"
#include "branches.hpp"
#include "fit.hpp"
#include "gradient.hpp"
#include "linearize.hpp"
#include "output.hpp"
#include "report.hpp"
#include "solve.hpp"
#include "steady.hpp"
#include "sweep.hpp"

namespace driver {

template <amenable::Scalar T>
void analyze_command(const Request& request, const amenable::Model<T>& model,
                     const amenable::Options<T>& options, Output& output) {
  const auto write = [&](const amenable::Analysis& analysis, bool repaired) {
    if (request.json) {
      write_json(output.stream(), analysis, repaired);
    } else if (repaired) {
      std::ostringstream text;
      text << analysis;
      output.stream() << text.str() << (text.str().ends_with('\n') ? "" : "\n");
    }
  };
  try {
    write(amenable::analyze(model.system, model.start_time, model.stop_time, options), true);
  } catch (const amenable::AnalysisError& error) {
    write(error.analysis(), false);
    output.flush();
    throw;
  }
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
}

template <amenable::Scalar T>
void run(const Request& request, Progress& progress) {
  amenable::Options<T> options = solver_options<T>(request);
  amenable::Model<T> model = requested_model<T>(request);
  add_inputs(request, model);
  if (model.tolerance && !request.rtol) options.rtol = *model.tolerance;
  if (model.tolerance && !request.atol) options.atol = *model.tolerance;
  for (const std::string& text : request.sensitivities)
    options.sensitivities.push_back(expression(model.system, "--sensitivity", text));
  Output output(request.file);
  progress.begin(request.command == Command::branches ? "searching" : "preparing");
  if (request.command == Command::analyze) analyze_command(request, model, options, output);
  if (request.command == Command::branches) branches_command(request, model, options, output);
  if (request.command == Command::reduce) reduce_command(request, model, options, output);
  if (request.command == Command::sweep) sweep_command(request, model, options, output, progress);
  if (request.command == Command::solve) SolveCommand<T>(request, model, output).run(options, progress);
  if (request.command == Command::report) ReportCommand<T>(request, model, options, progress).run(output);
  if (request.command == Command::steady) steady_command(request, model, options, output, progress);
  if (request.command == Command::linearize) linearize_command(request, model, options, output, progress);
  if (request.command == Command::gradient) gradient_command(request, model, options, output, progress);
  if (request.command == Command::fit) fit_command(request, model, options, output, progress);
  output.finish();
}

}  // namespace driver
