#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

using namespace amenable;

// Rounding differs between machines, and moves each count by a few percent.
TEST_CASE("The benchmark's problems take no more work than they did", "[slow]") {
  using enum Integrator;
  struct Case {
    std::string model;
    Integrator integrator;
    double rtol, atol;
    std::int64_t attempts, evaluations, factorizations, allocations;
  };
  for (const Case& usual : std::vector<Case>{
           {"transistor_amplifier", automatic, 1e-6, 1e-6, 347, 1254, 394, 103},
           {"hires", automatic, 1e-6, 1e-8, 32, 87, 32, 30},
           {"robertson", automatic, 1e-6, 1e-10, 86, 201, 86, 33},
           {"van_der_pol", automatic, 1e-6, 1e-6, 115, 332, 117, 34},
           {"akzo_nobel", automatic, 1e-6, 1e-6, 17, 46, 19, 21},
           {"ring_modulator", automatic, 1e-4, 1e-4, 12839, 39244, 18276, 373},
           {"andrews_squeezer", automatic, 1e-6, 1e-6, 51, 165, 52, 36},
           {"car_axis", automatic, 1e-6, 1e-6, 87, 259, 87, 192},
           {"andrews_squeezer", taylor, 1e-12, 1e-12, 57, 57, 57, 26},
           {"car_axis", taylor, 1e-12, 1e-12, 124, 124, 124, 28},
       }) {
    CAPTURE(usual.model, to_string(usual.integrator));
    const auto model = read_model(AMENABLE_SOURCE_DIR "/benchmarks/models/" + usual.model + ".mo");
    Solver<double> solver(model.system,
                          {.rtol = usual.rtol, .atol = usual.atol, .integrator = usual.integrator});
    solver.solve(0, model.stop_time);
    const std::size_t before = support::allocations();
    const Statistics counts = solver.solve(0, model.stop_time).statistics();
    const auto allocations = static_cast<std::int64_t>(support::allocations() - before);
    const auto most = [](std::int64_t count) { return count + count / 8 + 2; };
    CHECK(counts.steps + counts.rejected_steps <= most(usual.attempts));
    CHECK(counts.evaluations <= most(usual.evaluations));
    CHECK(counts.factorizations <= most(usual.factorizations));
    CHECK(allocations <= most(usual.allocations) + 500);  // Enough for one more choice of pivots.
  }
}

TEST_CASE("A linear system is factored only when its step changes") {
  const System<double> dae =
      models::system("Real x(start = 1, fixed = true); equation der(x) = 1e3*(cos(time) - x);");
  const auto solution =
      solve(dae, 0, 10, {.rtol = 1e-9, .atol = 1e-9, .integrator = Integrator::radau, .max_step = 0.02});
  CHECK(solution.statistics().steps > 500);
  CHECK(solution.statistics().factorizations < 30);
  CHECK_THAT(solution(*dae.find("x"), 10),
             WithinAbs((1e6 * std::cos(10.0) + 1e3 * std::sin(10.0)) / (1e6 + 1), 1e-9));
}
