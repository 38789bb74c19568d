#include <array>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/generated/hessenberg.hpp"
#include "support/generated/pencils.hpp"

using namespace amenable;

namespace {

/// The models are stable and their runs short, so the errors of the steps add up to no more than this.
constexpr double tolerances_allowed = 100;

void check_disguised(const generated::Disguised& disguised) {
  const generated::Model& model = disguised.model;
  std::mt19937 random(~model.seed);
  const double tolerance = std::array{1e-4, 1e-6, 1e-8, 1e-10}[random() % 4];
  Options<double> options{.rtol = tolerance, .atol = tolerance};
  if (random() % 2 == 1) options.integrator = Integrator::radau;
  INFO(model);
  CAPTURE(tolerance, options.integrator);

  const System<double> dae = parse_model(model.text).system;
  REQUIRE(analyze(dae, model.start, model.stop, options).dof == disguised.dof);
  const Solution<double> solution = solve(dae, model.start, model.stop, options);
  for (const double part : {0.0, 0.137, 0.419, 0.733, 1.0}) {
    const double time = part == 1 ? model.stop : model.start + part * (model.stop - model.start);
    for (const generated::Variable& variable : model.variables) {
      CAPTURE(variable.name, time);
      const double exact = variable.at(time);
      REQUIRE_THAT(solution(parse_expression(dae, variable.name), time),
                   WithinAbs(exact, tolerances_allowed * tolerance * (1 + std::abs(exact))));
    }
  }
}

}  // namespace

TEST_CASE("Generated pencils have the freedom and the solution of their Kronecker form", "[generated]") {
  check_disguised(generated::Pencil::generate(GENERATE(from_range(generated::seeds(150)))));
}

TEST_CASE("Generated Hessenberg systems keep their freedom and solution under any mixing", "[generated]") {
  check_disguised(generated::Hessenberg::generate(GENERATE(from_range(generated::seeds(40))), false));
}

TEST_CASE("Generated Hessenberg systems are solved where an integral hides the constraint", "[generated]") {
  check_disguised(generated::Hessenberg::generate(GENERATE(from_range(generated::seeds(20))), true));
}
