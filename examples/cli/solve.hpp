#pragma once

// The command `solve`.

#include <iostream>
#include <string>
#include <utility>

#include "branches.hpp"
#include "output.hpp"
#include "rows.hpp"
#include "schedule.hpp"
#include "watch.hpp"

namespace driver {

template <amenable::Scalar T>
class SolveCommand {
 public:
  SolveCommand(const Request& request, const amenable::Model<T>& model, Output& output)
      : request_(request),
        system_(model.system),
        schedule_(request, model),
        columns_(request, model.system),
        output_(output) {}

  void run(amenable::Options<T> options, Progress& progress) {
    if (!request_.team) options.observer = watching(progress, schedule_.start(), schedule_.stop());
    if (request_.all) {
      solve_each_branch(system_, schedule_, options, [&](const amenable::Solution<T>& solution, int branch) {
        rows_ = RowWriter<T>(std::to_string(branch) + ',');
        finish(solution);
      });
      return;
    }
    const auto solve = [&] {
      try {
        amenable::Solver<T> solver(system_, options);
        return is_streamed() ? solver.stream(schedule_.start(), schedule_.stop(),
                                             {schedule_.times(), columns_.expressions},
                                             [&](const amenable::Row<T>& row) { write(row); })
                             : solver.solve(schedule_.start(), schedule_.stop());
      } catch (const amenable::IntegrationError<T>& error) {
        finish(error.solution());
        throw;
      }
    };
    finish(solve());
  }

 private:
  [[nodiscard]] bool is_streamed() const { return !request_.all && !request_.estimate_error; }

  void write(const amenable::Row<T>& row) {
    if (!std::exchange(has_header_, true))
      columns_.write_header(output_.stream(),
                            request_.all ? std::vector<std::string>{"branch"} : std::vector<std::string>());
    rows_.write(output_.stream(), row);
  }

  void write(const amenable::Solution<T>& solution, const T& time) {
    amenable::Row<T> row{time, solution(columns_.expressions, time)};
    const auto append = [&](const std::vector<T>& more) {
      row.values.insert(row.values.end(), more.begin(), more.end());
    };
    if (!request_.sensitivities.empty()) append(solution.sensitivities(columns_.expressions, time));
    if (request_.estimate_error) append(solution.errors(columns_.expressions, time));
    write(row);
  }

  void write_rows(const amenable::Solution<T>& solution) {
    const amenable::Times<T> times = schedule_.times();
    bool has_end = false;
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (solution.covers(times[k])) write(solution, times[k]);
      has_end = has_end || times[k] == solution.end_time();
    }
    if (solution.termination() && !has_end) write(solution, solution.end_time());
  }

  void finish(const amenable::Solution<T>& solution) {
    if (!is_streamed()) write_rows(solution);
    output_.flush();
    warn(rows_.warnings(columns_));
    for (std::size_t k = 0; request_.events && k < solution.events().size(); ++k) {
      const amenable::Event<T>& event = solution.events()[k];
      std::cerr << "event at time " << amenable::detail::format_number(event.time) << ": " << event.cause
                << '\n';
    }
    if (solution.termination()) std::cerr << ending_of(solution) << '\n';
    warn(solution.warnings());
    if (request_.stats) std::cerr << solution.statistics() << '\n';
  }

  const Request& request_;
  const amenable::System<T>& system_;
  Schedule<T> schedule_;
  Columns<T> columns_;
  Output& output_;
  RowWriter<T> rows_;
  bool has_header_ = false;
};

}  // namespace driver
