// One large model at one size: Amenable's time and memory, and for the rod and the mesh a race with IDA and
// KLU.

#include <sys/resource.h>

#include <amenable/amenable.hpp>
#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

#include "by_hand.hpp"

using namespace benchmarks;

namespace {

template <std::invocable Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

struct Measured {
  Outcome outcome;
  double preparing, solving;
};

/// The first unknowns of IDA's form are the model's first variables.
Measured by_amenable(const amenable::Model<double>& model, const std::vector<std::ptrdiff_t>& places,
                     double tolerance) {
  amenable::Sampling<double> sampling{{model.stop_time}, {}};
  for (const auto place : places) sampling.outputs.push_back(model.system.variables()[place].expression);
  amenable::Solver<double> solver(model.system, {.rtol = tolerance, .atol = tolerance});
  Measured result{};
  result.preparing = seconds_of([&] { solver.prepare(0, model.stop_time); });
  const auto keep = [&](const amenable::Row<double>& row) { result.outcome.end_values = row.values; };
  result.solving = seconds_of(
      [&] { result.outcome.steps = solver.stream(0, model.stop_time, sampling, keep).statistics().steps; });
  return result;
}

/// Tightens the tolerance by half decades until a run has 7 digits.
template <std::invocable<double> Solve>
Measured to_7_digits(const Race& race, double tolerance, Solve solve) {
  for (;; tolerance /= std::sqrt(10)) {
    Measured result = solve(tolerance);
    std::fprintf(stderr, "  %.1e: %.1f digits, %.2f s\n", tolerance, race.correct_digits(result.outcome),
                 result.solving);
    if (race.correct_digits(result.outcome) >= 7) return result;
  }
}

/// The reference is Amenable's own. That IDA comes within 7 digits of it confirms it.
void race_with_ida(const amenable::Model<double>& model, IdaTask task) {
  for (std::size_t place = 0; place < task.start.size(); place += task.start.size() / 61)
    task.outputs.push_back(place);
  const Race race{"", by_amenable(model, task.outputs, 1e-8).outcome.end_values};
  const Measured ours =
      to_7_digits(race, 1e-4, [&](double tolerance) { return by_amenable(model, task.outputs, tolerance); });
  const Measured peer = to_7_digits(race, 1e-7, [&](double tolerance) {
    IdaSolver solver(task, tolerance);
    Measured result{};
    result.solving = seconds_of([&] { result.outcome = solver.solve().value(); });
    return result;
  });
  std::printf(" %.3g | %.3g | %.3g | %.1f |\n", peer.solving, ours.solving, ours.preparing,
              peer.solving / ours.solving);
}

}  // namespace

int main(int count, char** words) {
  if (count != 4) {
    std::fputs("usage: amenable_scale growth|race MODEL N\n", stderr);
    return 2;
  }
  const std::string name = words[2];
  amenable::Model<double> model;
  const double reading = seconds_of([&] {
    model = amenable::read_model(AMENABLE_SOURCE_DIR "/benchmarks/scale/" + name + ".mo", {{"n", words[3]}});
  });
  std::printf("| %s | %zu |", name.c_str(), model.system.equations().size());
  if (std::string(words[1]) == "race") {
    race_with_ida(model, by_hand::task(name == "rc_mesh", std::stoi(words[3])));
    return 0;
  }
  const auto [outcome, preparing, solving] = by_amenable(model, {0}, 1e-6);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf(" %.3g | %.3g | %.3g | %ld | %ld |\n", reading, preparing, solving, outcome.steps,
              usage.ru_maxrss / 1024);
}
