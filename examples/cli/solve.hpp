#pragma once

// The command `solve`.

#include <iostream>
#include <string>
#include <utility>

#include "branches.hpp"
#include "output.hpp"
#include "rows.hpp"
#include "schedule.hpp"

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

  void run(const amenable::Options<T>& options) {
    if (request_.all) {
      solve_each_branch(system_, schedule_, options, [&](const amenable::Solution<T>& solution, int branch) {
        write_branch(solution, branch);
      });
      return;
    }
    const auto solve = [&] {
      try {
        return amenable::Solver<T>(system_, options)
            .stream(schedule_.start(), schedule_.stop(), {schedule_.times(), columns_.expressions},
                    [&](const amenable::Row<T>& row) { write(row); });
      } catch (const amenable::IntegrationError<T>& error) {
        report(error.solution());
        throw;
      }
    };
    report(solve());
  }

 private:
  void write(const amenable::Row<T>& row) {
    if (!std::exchange(has_header_, true))
      columns_.write_header(output_.stream(),
                            request_.all ? std::vector<std::string>{"branch"} : std::vector<std::string>());
    rows_.write(output_.stream(), row);
  }

  void write_branch(const amenable::Solution<T>& solution, int branch) {
    rows_ = RowWriter<T>(std::to_string(branch) + ',');
    const amenable::Times<T> times = schedule_.times();
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (!solution.covers(times[k])) continue;
      amenable::Row<T> row{times[k], solution(columns_.expressions, times[k])};
      if (!request_.sensitivities.empty()) {
        for (const T& value : solution.sensitivities(columns_.expressions, row.time))
          row.values.push_back(value);
      }
      write(row);
    }
    report(solution);
  }

  void report(const amenable::Solution<T>& solution) {
    output_.flush();
    for (const std::string& warning : rows_.warnings(columns_)) std::cerr << "warning: " << warning << '\n';
    for (std::size_t k = 0; request_.events && k < solution.events().size(); ++k) {
      const amenable::Event<T>& event = solution.events()[k];
      std::cerr << "event at time " << amenable::detail::format_number(event.time) << ": " << event.cause
                << '\n';
    }
    if (const auto& text = solution.termination()) std::cerr << termination_line(solution.end_time(), *text);
    for (const std::string& warning : solution.warnings()) std::cerr << "warning: " << warning << '\n';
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
