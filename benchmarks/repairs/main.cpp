// Each method of repair on the published examples: its rounds, the final size, the degrees of freedom and the
// time.

#include <amenable/amenable.hpp>

#include <cstdio>
#include <string>

#include "../timing.hpp"

int main() {
  using enum amenable::Regularization;
  std::puts(
      "| Model | Size | Freedom | `auto` | `lc` | `es` | `substitution` | `augmentation` | `embedding` |");
  std::puts("| --- | ---: | ---: | --- | --- | --- | --- | --- | --- |");
  for (const std::string name : {"product", "exponential", "transistor_amplifier", "ring_modulator",
                                 "modified_pendulum", "parabola", "beam"}) {
    const auto model = amenable::read_model(AMENABLE_SOURCE_DIR "/examples/models/" + name + ".mo");
    const auto analyze = [&](amenable::Regularization method) {
      return amenable::analyze(model.system, model.start_time, model.stop_time, {.regularize = method});
    };
    const int dof = analyze(automatic).dof;
    std::printf("| `%s` | %zu | %d |", name.c_str(), model.system.equations().size(), dof);
    for (const auto method : {automatic, lc, es, substitution, augmentation, embedding}) {
      try {
        const amenable::Analysis analysis = analyze(method);
        if (analysis.dof != dof) return 1;
        std::printf(" %d, %d, %.1f ms |", analysis.steps.back().round, analysis.steps.back().size,
                    1e3 * benchmarks::best_seconds([&] { analyze(method); }));
      } catch (const amenable::Error& error) {
        if (error.kind() != amenable::ErrorKind::unsupported) throw;
        std::printf(" refused |");
      }
    }
    std::puts("");
  }
}
