// What ten sensitivities cost, in plain runs of the same model at the same tolerance.

#include <amenable/amenable.hpp>
#include <cstdio>
#include <string>

#include "timing.hpp"

int main() {
  constexpr std::size_t count = 10;
  std::puts("| Problem | Plain run (ms) | Steps | With ten (ms) | Steps | Ratio |");
  std::puts("| --- | ---: | ---: | ---: | ---: | ---: |");
  for (const std::string name :
       {"transistor_amplifier", "hires", "akzo_nobel", "andrews_squeezer", "ring_modulator"}) {
    const auto model = amenable::read_model(AMENABLE_SOURCE_DIR "/benchmarks/models/" + name + ".mo");
    amenable::Options<double> options;
    const auto measure = [&] {
      amenable::Solver<double> solver(model.system, options);
      const amenable::Sampling<double> end{{model.stop_time}, {model.system.variables()[0].expression}};
      const auto run = [&] {
        return solver.stream(0, model.stop_time, end, [](const amenable::Row<double>&) {});
      };
      const long steps = run().statistics().steps;
      double seconds = benchmarks::best_seconds(run);
      for (int turn = 0; turn < 5; ++turn) seconds = std::min(seconds, benchmarks::best_seconds(run));
      std::printf(" %.3g | %ld |", 1e3 * seconds, steps);
      return seconds;
    };
    std::printf("| %s |", name.c_str());
    const double plain = measure();
    for (const auto& parameter : model.system.parameters())
      options.sensitivities.push_back(parameter.expression);
    for (const auto& variable : model.system.variables())
      options.sensitivities.push_back(variable.expression);
    options.sensitivities.resize(count);
    std::printf(" %.1f |\n", measure() / plain);
  }
}
