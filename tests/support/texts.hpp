#pragma once

// Runs of model text.

#include <amenable/amenable.hpp>
#include <string>

namespace texts {

struct Run {
  amenable::Model<double> model;
  amenable::Solution<double> solution;

  explicit Run(const std::string& text, double stop = 1, double tolerance = 1e-10)
      : model(amenable::parse_model(text, "m.mo")),
        solution(amenable::solve(model.system, 0.0, stop, {.rtol = tolerance, .atol = tolerance})) {}

  double operator()(const std::string& expression, double time) const {
    return solution(amenable::parse_expression(model.system, expression), time);
  }
};

}  // namespace texts
