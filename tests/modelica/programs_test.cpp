#include <amenable/evaluate/guesses.hpp>
#include <amenable/modelica/read_model.hpp>

#include <cmath>
#include <random>
#include <string>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/generated/programs.hpp"

using namespace amenable;

TEST_CASE("Generated functions give the values and the slopes of their statements run one by one",
          "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(60)));
  const generated::Program program(seed);
  std::mt19937 random(~seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  // The second argument is a literal, a parameter or a variable, and so is the depth of the recursion.
  const std::string y = std::array{"0.37", "p", "w"}[random() % 3],
                    depth = std::array{"3", "d"}[random() % 2];
  const std::string text = program.text +
                           "model M parameter Real p = 0.37; parameter Integer d = 3; Real w = 0.37, z; " +
                           "Integer m; equation (z, m) = f2(time, " + y + ", " + depth + "); end M;";
  CAPTURE(seed, text);
  const System<double> dae = parse_model(text).system;
  detail::Graph<double>& graph = dae.graph();
  // The equations are w − 0.37, z − f and m − f, and their variables stay 0.
  const std::array roots{dae.equations()[1].residual.id(), dae.equations()[2].residual.id(),
                         detail::total_derivative(graph, dae.equations()[1].residual.id())};
  const auto partials = detail::gradient(graph, roots[0], detail::on_time);
  const std::array slopes{roots[2], partials.empty() ? 0 : partials[0].derivative};
  detail::Point<double> point = detail::guessed_point(dae, {});
  point.at(graph[dae.find("w")->id()].jet()) = {0.37};
  for (int sample = 0; sample < 12; ++sample) {
    const double time = uniform(random);
    double margin = 1;
    const auto [real, whole] = program.call(2, {time, 1}, {0.37}, 3, margin);
    if (margin < 1e-4) continue;  // Slopes are compared with differences, which need this room.
    CAPTURE(time);
    point.time = {time};
    REQUIRE_THAT(-detail::evaluate(graph, roots[0], point).value, WithinAbs(real.value, 1e-11));
    REQUIRE(-detail::evaluate(graph, roots[1], point).value == whole);
    for (const int slope : slopes)
      REQUIRE_THAT(-detail::evaluate(graph, slope, point).value,
                   WithinAbs(real.slope, 1e-7 * (1 + std::abs(real.slope))));
  }
}
