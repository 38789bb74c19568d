// The cost of one period of a control loop: through a Stepper, in an unbroken run with steps of that length,
// and with IDA restarted.

#include <algorithm>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "race.hpp"
#include "solvers/ida.hpp"
#include "stepper/motor_pendulum.hpp"
#include "support/allocations.hpp"

using namespace benchmarks;
using namespace benchmarks::motor_pendulum;

namespace {

State advance(const Model& model, amenable::Stepper<double>& plant, int k, double u) {
  plant.set(model.u, u);
  plant.advance_to((k + 1) * period);
  return {plant(model.x), plant(model.y), plant(model.vx), plant(model.vy)};
}

Run with_stepper(const Model& model, double rtol) {
  const auto plant =
      std::make_shared<amenable::Stepper<double>>(model.dae, 0.0, amenable::Options<double>{rtol, rtol});
  return [&model, plant, at_start = plant->state()]() -> std::optional<Outcome> {
    plant->restore(at_start);
    return Outcome{close_loop([&](int k, double u) { return advance(model, *plant, k, u); }),
                   plant->statistics().steps};
  };
}

/// A restart is at order 1. IDA's own first step is tiny, and so it is also told one, as a share of the
/// period.
Run with_ida(const Form& form, double first_step, double rtol) {
  const std::vector<double> zeros(5, 0.0);
  const auto ida = std::make_shared<IdaSolver>(IdaTask{form, period, 1, 0, zeros, zeros}, rtol);
  return [ida, first_step]() -> std::optional<Outcome> {
    Outcome outcome{{}, 0};
    bool has_failed = false;
    std::copy(start.begin(), start.end(), ida->values());
    outcome.end_values = close_loop([&](int k, double u) {
      voltage = u;
      double* const y = ida->values();
      make_consistent(y, ida->slopes());
      has_failed = has_failed || !ida->restart_and_advance(k * period, (k + 1) * period, first_step * period);
      outcome.steps += ida->steps();
      return State{y[0], y[1], y[2], y[3]};
    });
    return has_failed ? std::nullopt : std::optional(outcome);
  };
}

/// The voltage is constant, and low enough that there is no event.
double seconds_unbroken(const Model& model, double rtol) {
  amenable::Solver<double> solver(model.dae, {.rtol = rtol, .atol = rtol, .max_step = period});
  solver.set(model.u, 4);
  solver.prepare(0, periods * period);
  double seconds = 1;
  for (int again = 0; again < 8; ++again)
    seconds = std::min(seconds, best_seconds([&] { solver.solve(0, periods * period); }));
  return seconds;
}

/// In a second pass through the loop, which goes on from the first.
void count_allocations(const Model& model) {
  amenable::Stepper<double> plant(model.dae, 0.0, {.rtol = 1e-8, .atol = 1e-8});
  State state = start;
  std::size_t events = 0, allocations = 0;
  for (int k = 0; k < 2 * periods; ++k) {
    const std::size_t before = support::allocations();
    state = advance(model, plant, k, controller(k, state));
    if (k < periods) continue;
    allocations += support::allocations() - before;
    events += plant.events().size();
  }
  std::printf("%d periods with %zu events: %zu allocations\n\n", periods, events, allocations);
}

}  // namespace

int main() {
  const Model model;
  count_allocations(model);
  Race race{"control loop", reference(), 1, 10};
  race.contenders.push_back(
      {"Amenable", "", [&](double rtol) { return with_stepper(model, std::max(rtol, 1e-14)); }, 2});
  const Form index_2{residual<2>, jacobian_of<5, residual<2>>, 1},
      index_1{residual<1>, jacobian_of<5, residual<1>>};
  for (const Form& form : {index_2, index_1}) {
    for (const double first_step : {0.0, 1.0 / 64, 1.0 / 8, 1.0})
      race.contenders.push_back(
          {"IDA", "", [=](double rtol) { return with_ida(form, first_step, rtol); }, 4});
  }
  std::vector<std::vector<Trial>> sweeps;
  sweeps.reserve(race.contenders.size());
  for (const Contender& contender : race.contenders) sweeps.push_back(sweep(race, contender));

  constexpr double microseconds = 1e6 / periods;
  std::printf(
      "| Digits | Stepper, µs a period | Unbroken run | Ratio | IDA | Times faster |\n| ---: | ---: | ---: | "
      "---: | ---: | ---: |\n");
  for (const int digits : {4, 5, 6, 7, 8}) {
    std::optional<Trial> ours = fastest_accurate(sweeps, "Amenable", digits),
                         theirs = fastest_accurate(sweeps, "IDA", digits);
    if (!ours || !theirs) continue;
    for (int again = 0; again < 8; ++again) {
      ours->time_again();
      theirs->time_again();
    }
    const double unbroken = seconds_unbroken(model, ours->rtol);
    std::printf("| %d | %.2f | %.2f | %.1f | %.1f | %.1f |\n", digits, ours->seconds * microseconds,
                unbroken * microseconds, ours->seconds / unbroken, theirs->seconds * microseconds,
                theirs->seconds / ours->seconds);
  }
}
