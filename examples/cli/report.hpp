#pragma once

// The command `report`.

#include <amenable/solve/analyze.hpp>
#include <amenable/solve/branches.hpp>
#include <string>
#include <vector>

#include "comparison.hpp"
#include "output.hpp"
#include "recorder.hpp"
#include "rows.hpp"
#include "watch.hpp"

namespace driver {

template <amenable::Scalar T>
class ReportCommand {
 public:
  ReportCommand(const Request& request, const amenable::Model<T>& model, const amenable::Options<T>& options,
                Progress& progress)
      : request_(request),
        model_(model),
        options_(options),
        progress_(progress),
        data_{model.system.name(), static_cast<double>(model.start_time),
              static_cast<double>(model.stop_time), static_cast<double>(options.rtol),
              static_cast<double>(options.atol)} {}

  /// Whatever fails, the page shows what is known. The first error then follows.
  void run(Output& output) && {
    if (!request_.data.empty()) compare(request_, model_, options_, progress_, data_);
    choose_columns();
    choose_constraints();
    analyze();
    const amenable::Branches<T> branches = search();
    const std::size_t numbers = most_numbers / (branches.size() + 1) / (data_.columns.size() + 3);
    most_samples_ = std::clamp<std::size_t>(numbers, 200, 20'000);
    data_.runs.push_back(record(model_.system, "from the guesses"));
    if (data_.analysis) data_.runs[0].repairs = data_.analysis->steps;
    for (std::size_t k = 0; k < branches.size() && !Interruption::has_happened(); ++k) add(branches, k);
    write_page(output.stream(), data_);
    output.finish();
    if (data_.fit_error && !Interruption::has_happened()) throw amenable::Error(*data_.fit_error);
    for (const ReportData::Run& run : data_.runs) {
      if (run.error)
        throw amenable::Error(run.error->kind(),
                              (data_.runs.size() > 1 ? run.name + ": " : "") + run.error->what());
    }
  }

 private:
  static constexpr std::size_t most_columns = 1000;
  static constexpr std::size_t most_numbers = 400'000;
  static constexpr std::size_t few_equations = 32;

  /// So many places, spread evenly from the first to the last.
  static std::vector<std::size_t> spread(std::size_t size) {
    std::vector<std::size_t> places(std::min(size, most_columns));
    for (std::size_t k = 1; k < places.size(); ++k) places[k] = k * (size - 1) / (places.size() - 1);
    return places;
  }

  void choose_columns() {
    const Columns<T> all(request_, model_.system);
    for (const std::size_t place : spread(all.names.size())) {
      data_.columns.push_back(all.names[place]);
      expressions_.push_back(all.expressions[place]);
    }
    if (all.names.size() <= most_columns) return;
    data_.notes.push_back("The plots have " + std::to_string(most_columns) + " of the " +
                          std::to_string(all.names.size()) + " variables. Name others with --output.");
  }

  /// Across a switch, a residual would only tell on which side of it a rounding error has fallen.
  void choose_constraints() {
    using amenable::detail::Op;
    const auto& graph = model_.system.graph();
    const auto is_unfit = [&](amenable::detail::NodeId id) {
      const auto& node = graph[id];
      return (node.op == Op::variable && node.jet().order > 0) ||
             (node.dependence & amenable::detail::on_history) != 0 || node.op == Op::pre ||
             node.op == Op::initial || node.op == Op::sample || (is_switch(node.op) && node.varies());
    };
    for (const auto& equation : model_.system.equations()) {
      const auto root = equation.residual.id();
      if (std::ranges::none_of(graph.reachable({&root, 1}), is_unfit))
        expressions_.push_back(equation.residual);
    }
    data_.constraints = expressions_.size() - data_.columns.size();
  }

  void analyze() {
    progress_.begin("analyzing");
    try {
      data_.analysis = amenable::analyze(model_.system, model_.start_time, model_.stop_time, options_);
      data_.is_repaired = true;
    } catch (const amenable::AnalysisError& error) {
      data_.analysis = error.analysis();
    } catch (const amenable::Error&) {  // NOLINT(bugprone-empty-catch): it recurs in the run
    }
  }

  amenable::Branches<T> search() {
    if (request_.branches == "guessed" || !data_.analysis) return {};
    const std::string caveat = "Only the branch of the guesses is shown";
    if (request_.branches == "auto" && model_.system.equations().size() > few_equations) {
      data_.notes.push_back(caveat + ". To search for others, add --branches all.");
      return {};
    }
    progress_.begin("searching");
    try {
      auto branches = amenable::find_branches(model_.system, model_.start_time, model_.stop_time, options_);
      for (const std::string& reason : branches.coverage.reasons)
        data_.notes.push_back("The search for branches is " +
                              std::string(to_string(branches.coverage.completeness)) + ": " + reason);
      return branches;
    } catch (const amenable::Error& error) {
      data_.notes.push_back(caveat + ": " + error.what());
      return {};
    }
  }

  ReportData::Run record(const amenable::System<T>& system, std::string name) {
    ReportData::Run run{std::move(name)};
    const T &start = model_.start_time, &stop = model_.stop_time;
    Recorder<T> recorder(expressions_, data_.columns.size(), stop - start, most_samples_, run);
    amenable::Options<T> options = options_;
    options.observer = [&,
                        watch = watching<T>(progress_, start, stop)](const amenable::Solution<T>& solution) {
      recorder.follow(solution);
      return watch(solution);
    };
    progress_.begin("preparing");
    try {
      const auto solution =
          amenable::Solver<T>(system, options).stream(start, stop, {{}, expressions_}, [](const auto&) {});
      recorder.finish(solution, start < stop);
      if (solution.termination()) run.ending = ending_of(solution);
    } catch (const amenable::IntegrationError<T>& error) {
      recorder.finish(error.solution(), start < stop);
      run.error = error;
    } catch (const amenable::Error& error) {
      run.error = error;
    }
    return run;
  }

  /// The run from the guesses stands for a branch if it is the only one, or if they go the same way.
  void add(const amenable::Branches<T>& branches, std::size_t k) {
    const amenable::Branch<T>& branch = branches[k];
    const std::string name = "branch " + std::to_string(k);
    const std::string summary =
        "rank " + std::to_string(branch.rank) + ", degrees of freedom " + std::to_string(branch.dof);
    ReportData::Run& guessed = data_.runs[0];
    const bool has_begun = !guessed.samples.empty();
    if (has_begun && branches.size() == 1 && branches.coverage.reasons.empty()) return;
    ReportData::Run run = record(branch.system, name);
    if (has_begun && guessed.summary.empty() && !run.samples.empty() &&
        agree(guessed.samples[0], run.samples[0]) && agree(guessed.samples.back(), run.samples.back())) {
      guessed.name = name + ", guessed";
      guessed.summary = summary;
      return;
    }
    run.summary = summary;
    run.repairs = branch.steps;
    data_.runs.push_back(std::move(run));
  }

  [[nodiscard]] bool agree(const ReportData::Sample& a, const ReportData::Sample& b) const {
    const auto is_near = [&](double p, double q) {
      return std::abs(p - q) <= 10 * (data_.rtol * std::abs(p) + data_.atol);
    };
    return request_.outputs.empty() && is_near(a.time, b.time) &&
           std::ranges::equal(a.values, b.values, is_near);
  }

  const Request& request_;
  amenable::Model<T> model_;
  const amenable::Options<T>& options_;
  Progress& progress_;
  ReportData data_;
  std::vector<amenable::Expr<T>> expressions_;  // The columns, and then the constraints.
  std::size_t most_samples_ = 0;
};

}  // namespace driver
