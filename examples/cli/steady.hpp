#pragma once

// The command `steady`.

#include <amenable/solve/steady_state.hpp>

#include "matrix_text.hpp"
#include "output.hpp"
#include "rows.hpp"
#include "schedule.hpp"
#include "watch.hpp"

namespace driver {

/// With `--period`, a cycle. Its warnings go to standard error.
template <amenable::Scalar T>
amenable::SteadyState<T> requested_steady_state(const Request& request, const amenable::Model<T>& model,
                                                const amenable::Options<T>& options, Progress& progress) {
  progress.begin("settling");
  amenable::SteadyState<T> steady =
      request.period ? periodic_steady_state(model.system, model.start_time,
                                             number<T>("--period", *request.period), options)
                     : steady_state(model.system, model.start_time, options);
  warn(steady.warnings);
  return steady;
}

/// Such as "stable; the least stable eigenvalue is -2".
template <amenable::Scalar T>
std::string verdict_on(const amenable::SteadyState<T>& steady) {
  using amenable::detail::format_count;
  std::string text = steady.stability == amenable::Stability::unknown
                         ? "of unknown stability"
                         : std::string(to_string(steady.stability));
  if (steady.period) text = "the cycle is " + text + ", and took " + format_count(steady.periods, "period");
  if (!steady.period) text = "the steady state is " + text;
  if (steady.totals > 0) return text + "; it keeps " + format_count(steady.totals, "total") + " of the start";
  if (steady.eigenvalues.empty()) return text;
  return text + "; its least stable " + (steady.period ? "multiplier" : "eigenvalue") + " is " +
         text_of(steady.eigenvalues[0]);
}

template <amenable::Scalar T>
void steady_command(const Request& request, amenable::Model<T> model, const amenable::Options<T>& options,
                    Output& output, Progress& progress) {
  model.stop_time = model.start_time + (request.period ? number<T>("--period", *request.period) : T(0));
  model.interval.reset();
  const Schedule<T> schedule(request, model);
  const Columns<T> columns(request, model.system);
  const amenable::SteadyState<T> steady = requested_steady_state(request, model, options, progress);
  const auto values_at = [&](const T& time) {
    return steady.solution(columns.expressions, steady.in_solution(time));
  };
  if (request.json) {
    JsonValue::Members values;
    for (const T& value : values_at(steady.time))
      values.emplace_back(columns.names[values.size()], JsonValue::number(value));
    return JsonValue::write(output.stream(),
                            {{"values", JsonValue::object(values)},
                             {"stability", JsonValue::string(std::string(to_string(steady.stability)))},
                             {"eigenvalues", json_pairs(steady.eigenvalues)},
                             {"totals", JsonValue::integer(steady.totals)},
                             {"periods", JsonValue::integer(steady.periods)},
                             {"warnings", JsonValue::strings(steady.warnings)}});
  }
  const amenable::Times<T> times =
      request.period ? schedule.times() : amenable::Times<T>(std::vector<T>{steady.time});
  RowWriter<T> rows;
  for (std::size_t k = 0; k < times.size(); ++k) {
    const amenable::Row<T> row{times[k], values_at(times[k])};
    if (k == 0) columns.write_header(output.stream(), {});
    rows.write(output.stream(), row);
  }
  output.flush();
  warn(rows.warnings(columns));
  std::cerr << verdict_on(steady) << '\n';
}

}  // namespace driver
