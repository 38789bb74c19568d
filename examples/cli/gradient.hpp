#pragma once

// The command `gradient`.

#include <amenable/solve/gradient.hpp>

#include "matrix_text.hpp"
#include "output.hpp"
#include "schedule.hpp"
#include "watch.hpp"

namespace driver {

template <amenable::Scalar T>
void gradient_command(const Request& request, const amenable::Model<T>& model, amenable::Options<T> options,
                      Output& output, Progress& progress) {
  const Schedule<T> schedule(request, model);
  const amenable::Expr<T> value = expression(model.system, "--cost", request.cost);
  const std::vector<Named<T>> by = elements(model.system, "--by", request.by);
  const amenable::Times<T> times =
      request.at.empty() ? amenable::Times<T>(std::vector<T>{schedule.stop()}) : schedule.times();
  std::vector<amenable::CostTerm<T>> cost;
  cost.reserve(times.size());
  for (std::size_t k = 0; k < times.size(); ++k) cost.push_back({times[k], value});
  options.observer = showing(progress, schedule.start(), schedule.stop());
  const amenable::Gradient<T> found =
      gradient(model.system, schedule.start(), cost, expressions_of(by), options);
  if (request.json) {
    JsonValue::Members slopes;
    for (const Named<T>& each : by)
      slopes.emplace_back(each.name, JsonValue::number<T>(found.gradient[std::ssize(slopes)]));
    JsonValue::write(output.stream(), {{"cost", JsonValue::number(found.cost)},
                                       {"gradient", JsonValue::object(slopes)},
                                       {"warnings", JsonValue::strings(found.warnings)}});
  } else {
    output.stream() << "The cost is " << amenable::detail::format_number(found.cost, digits_for_people)
                    << ".\n";
    write_matrix<T>(output.stream(), "By", names_of(by), {"Derivative"}, found.gradient);
  }
  output.flush();
  warn(found.warnings);
}

}  // namespace driver
