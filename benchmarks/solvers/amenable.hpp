#pragma once

#include <amenable/amenable.hpp>

#include <memory>
#include <string>
#include <vector>

#include "race.hpp"

namespace benchmarks {

/// Each integrator gets the model as it is written, and the tolerances. Like its peers, it keeps only the
/// end.
inline void enter_amenable(Race& race, const amenable::System<double>& system, double stop,
                           const std::vector<amenable::Expr<double>>& outputs) {
  using enum amenable::Integrator;
  for (const auto integrator : {automatic, radau, taylor}) {
    const auto prepare = [=, atol_per_rtol = race.atol_per_rtol](double rtol) -> Run {
      try {
        const amenable::Options<double> options{
            .rtol = rtol, .atol = rtol * atol_per_rtol, .integrator = integrator};
        const auto solver = std::make_shared<amenable::Solver<double>>(system, options);
        solver->prepare(0, stop);
        return [=, sampling = amenable::Sampling<double>{{stop}, outputs}]() -> std::optional<Outcome> {
          try {
            Outcome outcome{};
            const auto keep = [&](const amenable::Row<double>& row) { outcome.end_values = row.values; };
            outcome.steps = solver->stream(0, stop, sampling, keep).statistics().steps;
            return outcome;
          } catch (const amenable::Error&) {
            return std::nullopt;
          }
        };
      } catch (const amenable::Error&) {
        return [] { return std::nullopt; };
      }
    };
    race.contenders.push_back(
        {std::string(to_string(integrator)), "", prepare, integrator == taylor ? 3.0 : 20.0});
  }
}

}  // namespace benchmarks
