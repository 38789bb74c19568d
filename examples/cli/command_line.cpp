#include "command_line.hpp"

#include <CLI/CLI.hpp>
#include <amenable/core/text.hpp>
#include <amenable/core/version.hpp>
#include <amenable/text/suggestion.hpp>
#include <charconv>
#include <limits>

#include "output.hpp"

namespace driver {
namespace {

/// Accepts a decimal integer that the type can hold. CLI11 alone reads 010 as 8, and lets large ones wrap.
template <std::integral Integer>
CLI::Validator at_least(Integer least) {
  const auto check = [least](std::string& text) -> std::string {
    Integer value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < least) {
      return "'" + text + "' is not a whole number from " + std::to_string(least) + " to " +
             std::to_string(std::numeric_limits<Integer>::max());
    }
    text = std::to_string(value);
    return {};
  };
  return {check, ""};
}

/// An option with one value, which the help calls `placeholder`. It may be repeated if it fills a vector.
template <class Target>
CLI::Option* add(CLI::App& command, const std::string& name, const std::string& placeholder, Target& target,
                 const std::string& help) {
  return command.add_option(name, target, help)->type_name(placeholder)->allow_extra_args(false);
}

/// An option that takes the words up to the next option, and may be repeated too.
CLI::Option* add_names(CLI::App& command, const std::string& name, const std::string& placeholder,
                       std::vector<std::string>& target, const std::string& help) {
  return add(command, name, placeholder, target, help)->allow_extra_args();
}

void add_model(CLI::App& command, Request& request) {
  add(command, "MODEL", "", request.model, "The model's file, or - for standard input")->required();
  auto* name = add(command, "--class", "NAME", request.class_name,
                   "A model with components, which an installed OpenModelica is to flatten");
  add(command, "--library", "PATH", request.libraries,
      "A file or a folder with the classes that it uses; repeatable")
      ->needs(name);
}

void add_shared_options(CLI::App& command, Request& request) {
  add_model(command, request);
  add(command, "-o", "FILE", request.file, "Write to this file instead of standard output");
  add(command, "--set", "NAME=VALUE", request.settings, "Give a parameter another value; repeatable");
  add(command, "--input", "FILE.csv", request.inputs,
      "A table with the time and a column for each input; repeatable");
  add(command, "--hold", "NAME=VALUE", request.held, "Give an input a constant value; repeatable");
  add(command, "--interpolation", "METHOD", request.interpolation,
      "Between the rows of the tables: auto, hold, linear, or the odd degree of a spline");
  add(command, "--start", "T", request.start, "The start time (default: the model's, or 0)");
  add(command, "--stop", "T", request.stop,
      "The stop time, on either side of the start (default: the model's)");
  add(command, "--rtol", "X", request.rtol, "The relative tolerance (default: the model's, or 1e-6)");
  add(command, "--atol", "X", request.atol, "The absolute tolerance (default: the model's, or 1e-6)");
  add(command, "--undetermined", "WHAT", request.undetermined,
      "For variables that redundant equations leave open: error or least-norm");
  add(command, "--regularize", "METHOD", request.regularize,
      "How to repair a singular system: auto, none, embedding, lc, es, substitution or augmentation");
  add(command, "--scalar", "TYPE", request.scalar, "The type to compute in")
      ->check(CLI::IsMember({"double", "long-double", "digits50"}));
  add(command, "--seed", "N", request.seed, "The seed of all random choices")
      ->transform(at_least<std::uint64_t>(0));
}

void add_analyze(CLI::App& app, Request& request) {
  CLI::App& command =
      *app.add_subcommand("analyze", "Report a model's structure, index and degrees of freedom");
  command.callback([&request] { request.command = Command::analyze; });
  command.footer("Example:\n  amenable analyze pendulum.mo --json");
  add_shared_options(command, request);
  command.add_flag("--json", request.json, "Print JSON instead of a report for people");
}

void add_reduce(CLI::App& app, Request& request) {
  CLI::App& command =
      *app.add_subcommand("reduce", "Write an equivalent model on which the Σ-method succeeds");
  command.callback([&request] { request.command = Command::reduce; });
  command.footer("Example:\n  amenable reduce pendulum.mo --format cpp -o pendulum.hpp");
  add_shared_options(command, request);
  add(command, "--format", "FORMAT", request.format, "Model text, or a C++ header for other solvers")
      ->check(CLI::IsMember({"model", "cpp"}));
}

void add_eliminate(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("eliminate", "Derive one differential equation in one variable");
  command.callback([&request] { request.command = Command::eliminate; });
  command.footer("Example:\n  amenable eliminate pendulum.mo --keep x");
  add_model(command, request);
  add(command, "-o", "FILE", request.file, "Write to this file instead of standard output");
  auto* keep =
      add(command, "--keep", "NAME", request.keep,
          "The variable; repeatable, for several outputs (default: none, for a condition on parameters)");
  add(command, "--set", "NAME=VALUE", request.settings, "Give a parameter another value; repeatable");
  add(command, "--max-work", "X", request.max_work, "The bound on the work, in units of about a second");
  add(command, "--determinant", "METHOD", request.determinant, "auto, minors or bareiss");
  add(command, "--seed", "N", request.seed, "The seed of all random choices")
      ->transform(at_least<std::uint64_t>(0));
  auto* json = command.add_flag("--json", request.json, "Print JSON instead of a report for people");
  auto* latex = command.add_flag("--latex", request.latex, "Print the equation as LaTeX")->excludes(json);
  command
      .add_flag("--identifiability", request.identifiability,
                "Say which parameters the kept variables determine")
      ->needs(keep)
      ->excludes(latex);
}

void add_search_options(CLI::App& command, Request& request) {
  add(command, "--max-paths", "N", request.max_paths, "The most paths of one homotopy")
      ->transform(at_least<std::int64_t>(1));
  add(command, "--max-boxes", "N", request.max_boxes, "The most boxes of one interval search")
      ->transform(at_least<std::int64_t>(1));
  add(command, "--max-branches", "N", request.max_branches, "The most branches")
      ->transform(at_least<std::int64_t>(1));
  add(command, "--threads", "N", request.threads, "The threads of the search; 0 is one for each core")
      ->transform(at_least(0));
}

void add_branches(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("branches", "Find every solution branch, whatever the guesses");
  command.callback([&request] { request.command = Command::branches; });
  command.footer("Example:\n  amenable branches beam.mo");
  add_shared_options(command, request);
  add_search_options(command, request);
  command.add_flag("--json", request.json, "Print JSON instead of a table");
}

void add_step_options(CLI::App& command, Request& request) {
  add(command, "--integrator", "NAME", request.integrator,
      "The method of integration: auto, radau or taylor");
  add(command, "--max-step", "H", request.max_step, "The length of the longest step");
  add(command, "--max-steps", "N", request.max_steps, "Give up after so many steps")
      ->transform(at_least<std::int64_t>(1));
  add(command, "--max-events", "N", request.max_events, "Give up after so many events")
      ->transform(at_least<std::int64_t>(1));
}

void add_run_options(CLI::App& command, Request& request) {
  add_shared_options(command, request);
  auto* at = add(command, "--at", "T1,T2,...", request.at,
                 "The times of the rows; without --stop, the farthest ends the run");
  add(command, "--points", "N", request.points,
      "The number of evenly spaced rows (default: by the model's Interval, or 101)")
      ->transform(at_least(1))
      ->excludes(at);
  add(command, "--output", "EXPR", request.outputs, "A column to print instead of the variables; repeatable");
  add(command, "--sensitivity", "NAME", request.sensitivities,
      "Add the derivatives by a parameter or a fixed start; repeatable");
  add_step_options(command, request);
}

void add_sweep(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("sweep", "Solve a model for many parameters or starts");
  command.callback([&request] { request.command = Command::sweep; });
  command.footer("Example:\n  amenable sweep pendulum.mo --vary L=1:2:11 --vary g=1.62,9.81 --at 10");
  add(command, "--vary", "NAME=FROM:TO:COUNT", request.varied,
      "The values of a parameter or of a variable's start, or a list of them; repeat it for a grid")
      ->required();
  add_run_options(command, request);
  add(command, "--threads", "N", request.threads, "The threads (default: one for each core, or 1 under MPI)")
      ->transform(at_least(0));
}

void add_solve(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("solve", "Solve a model, and print its trajectory as CSV");
  command.callback([&request] { request.command = Command::solve; });
  command.footer("Example:\n  amenable solve pendulum.mo --set g=1.62 --at 0.5,2 --output \"atan2(x, -y)\"");
  add_run_options(command, request);
  command.add_flag("--estimate-error", request.estimate_error,
                   "Add columns with the global error, as a second and stricter run shows it");
  command.add_flag("--events", request.events, "List the events on standard error");
  command.add_flag("--stats", request.stats, "Print counts of the work done to standard error");

  command.add_flag("--all", request.all, "Solve on every branch, whatever the guesses");
  add_search_options(command, request);
}

void add_steady(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("steady", "Find a state of rest or a cycle, and print it as CSV");
  command.callback([&request] { request.command = Command::steady; });
  command.footer("Example:\n  amenable steady buck.mo --period 1e-5");
  add_shared_options(command, request);
  command.remove_option(command.get_option("--stop"));
  auto* period = add(command, "--period", "T", request.period, "That of what drives the model, for a cycle");
  auto* at = add(command, "--at", "T1,T2,...", request.at, "The times of the rows of a cycle")->needs(period);
  auto* points = add(command, "--points", "N", request.points,
                     "The number of evenly spaced rows of a cycle (default: 101)")
                     ->transform(at_least(1))
                     ->needs(period)
                     ->excludes(at);
  add(command, "--output", "EXPR", request.outputs, "A column to print instead of the variables; repeatable");
  add_step_options(command, request);
  command.add_flag("--json", request.json, "Print JSON with the values at the start time, and the stability")
      ->excludes(at, points);
}

void add_linearize(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("linearize", "Print the matrices A, B, C and D of a linear model");
  command.callback([&request] { request.command = Command::linearize; });
  command.footer("Example:\n  amenable linearize pendulum.mo --at 0.5 --by g --output x y");
  add_shared_options(command, request);
  command.remove_option(command.get_option("--stop"));
  add_names(command, "--by", "NAME", request.by, "The inputs, which may be parameters; repeatable");
  add_names(command, "--output", "EXPR", request.outputs, "The outputs (default: the variables); repeatable");
  add_names(command, "--state", "EXPR", request.states,
            "The states (default: chosen among the variables); repeatable");
  auto* at = add(command, "--at", "T", request.time, "The time of the run (default: its start)");
  command.add_flag("--steady", request.steady, "At the steady state")->excludes(at);
  add_step_options(command, request);
  command.add_flag("--json", request.json, "Print JSON instead of a report for people");
}

void add_gradient(CLI::App& app, Request& request) {
  CLI::App& command =
      *app.add_subcommand("gradient", "Print a cost, and its derivatives by parameters and starts");
  command.callback([&request] { request.command = Command::gradient; });
  command.footer("Example:\n  amenable gradient pendulum.mo --cost \"integral(x^2, s)\" --by g L x");
  add_shared_options(command, request);
  add(command, "--cost", "EXPR", request.cost, "Its value at the stop counts; it may hold integrals")
      ->required();
  add_names(command, "--by", "NAME", request.by,
            "Parameters or fixed starts; an array stands for its elements; repeatable")
      ->required();
  add(command, "--at", "T1,T2,...", request.at, "Take the sum of the cost at these times instead")
      ->excludes("--stop");
  add_step_options(command, request);
  command.add_flag("--json", request.json, "Print JSON instead of a report for people");
}

void add_fit_options(CLI::App& command, Request& request) {
  auto* data = add(command, "--data", "FILE.csv", request.data,
                   "The measurements of one experiment, perhaps with its inputs; repeatable");
  auto* estimate = add_names(command, "--estimate", "NAME", request.estimated,
                             "Parameters or fixed starts to fit; FILE.csv:NAME holds in one experiment")
                       ->needs(data);
  add(command, "--bound", "NAME=MIN:MAX", request.bounds,
      "The range of an estimate, of which one end may be left out; repeatable")
      ->needs(estimate);
  add(command, "--weight", "NAME=WEIGHT", request.weights,
      "The factor of the misfits of a column, best 1 over their standard deviation; repeatable")
      ->needs(estimate);
  add(command, "--set-in", "FILE.csv:NAME=VALUE", request.own_settings,
      "Give a parameter or a fixed start another value in one experiment; repeatable")
      ->needs(data);
  add(command, "--max-trials", "N", request.max_trials, "Give up the fit after so many trial values")
      ->transform(at_least(1))
      ->needs(estimate);
}

void add_fit(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("fit", "Fit parameters and starts to measurements");
  command.callback([&request] { request.command = Command::fit; });
  command.footer("Example:\n  amenable fit pendulum.mo --data swing.csv --estimate L x");
  add_shared_options(command, request);
  command.remove_option(command.get_option("--stop"));
  add_fit_options(command, request);
  for (const char* name : {"--data", "--estimate"}) command.get_option(name)->required();
  add(command, "--output", "EXPR", request.outputs,
      "An expression that the column with this heading measures; repeatable");
  add_step_options(command, request);
  command.add_flag("--json", request.json, "Print JSON instead of a report for people");
}

void add_report(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("report", "Write a page of HTML with structure, repairs and plots");
  command.callback([&request] { request.command = Command::report; });
  command.footer("Example:\n  amenable report beam.mo --stop 10 -o beam.html");
  add_shared_options(command, request);
  add(command, "--output", "EXPR", request.outputs,
      "A quantity to plot instead of the variables; repeatable");
  add(command, "--branches", "WHICH", request.branches,
      "Whether to search for all; auto does so in small models")
      ->check(CLI::IsMember({"auto", "all", "guessed"}));
  add_fit_options(command, request);
  add_step_options(command, request);
  add_search_options(command, request);
}

void check_command(const std::string& word) {
  const std::vector<std::string_view> commands{"analyze", "solve",     "sweep",   "branches",
                                               "reduce",  "eliminate", "report",  "fit",
                                               "steady",  "linearize", "gradient"};
  if (word.starts_with('-') || std::ranges::count(commands, word) > 0) return;
  const std::string meant = amenable::detail::suggestion(word, commands);
  throw UsageError("unknown command '" + word + "'" +
                   (meant.empty() ? "; the commands are " +
                                        amenable::detail::format_list({commands.begin(), commands.end()})
                                  : meant));
}

}  // namespace

std::optional<Request> parse_command_line(int argc, const char* const* argv) {
  Request request;
  CLI::App app("Solves differential-algebraic equations of any index, as they are written.", "amenable");
  app.set_version_flag("--version", "amenable " + std::string(amenable::version));
  app.require_subcommand(1);
  add_analyze(app, request);
  add_solve(app, request);
  add_sweep(app, request);
  add_branches(app, request);
  add_reduce(app, request);
  add_eliminate(app, request);
  add_report(app, request);
  add_steady(app, request);
  add_linearize(app, request);
  add_gradient(app, request);
  add_fit(app, request);
  app.footer(
      "Example:\n  amenable solve pendulum.mo -o pendulum.csv\n\n'amenable solve --help' lists a command's "
      "options.");

  if (argc > 1) check_command(argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& answer) {
    Output output(std::nullopt);
    app.exit(answer, output.stream());
    output.finish();
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw UsageError(error.what());
  }
  return request;
}

}  // namespace driver
