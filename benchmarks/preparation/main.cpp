// The time to read each of the named models, to prepare it, and to run its experiment for the first time.

#include <amenable/amenable.hpp>

#include <cstdio>
#include <filesystem>
#include <span>

#include "../timing.hpp"

int main(int count, char** words) try {
  std::puts("| Model | Variables | Reading (ms) | Preparing (ms) | Preparing and running (ms) | Events |");
  std::puts("| --- | ---: | ---: | ---: | ---: | ---: |");
  for (const std::filesystem::path path : std::span(words + 1, words + count)) {
    const auto model = amenable::read_model(path);
    const auto solver = [&] { return amenable::Solver<double>(model.system); };
    const auto run = [&] { return solver().solve(model.start_time, model.stop_time); };
    std::printf("| `%s` | %zu | %.1f | %.1f | %.1f | %zu |\n", path.stem().c_str(),
                model.system.variables().size(),
                1e3 * benchmarks::best_seconds([&] { amenable::read_model(path); }),
                1e3 * benchmarks::best_seconds([&] { solver().prepare(model.start_time, model.stop_time); }),
                1e3 * benchmarks::best_seconds(run), run().events().size());
  }
} catch (const amenable::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
