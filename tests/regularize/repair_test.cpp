#include <algorithm>
#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

using E = Expr<double>;

std::string refusal(const std::string& model, const Options<double>& options = {}) {
  return expressions::error_of([&] { solve(models::system(model), 0.0, 1.0, options); });
}

struct Problem {
  std::string name;
  std::vector<E> (*residuals)(const std::vector<E>& x, const E& t);
  std::vector<double> guesses;
  int fixed;  // The first so many.
  int rank, dof;
  Degeneration degeneration;
  double (*last_variable)(double t);
};

// clang-format off
const std::vector<Problem> problems{
  {"beam", [](const std::vector<E>& y, const E& t) -> std::vector<E> {
     return {der(y[0], 2) + der(y[1], 2) + (1 - sin(t)) / 5 + y[0], y[0] * y[0] - y[1] * y[1]}; },
   {-0.25, 0.24}, 0, 1, 0, Degeneration::numerical, [](double t) { return (1 - std::sin(t)) / 5; }},
  {"parabola", [](const std::vector<E>& x, const E& t) -> std::vector<E> {
     return {2 * x[1] * der(x[0]) - x[0] * der(x[1]) - x[0] + sin(t) + 2, x[1] - x[0] * x[0]}; },
   {1.5, 2.5}, 0, 1, 0, Degeneration::numerical, [](double t) { return std::pow(2 + std::sin(t), 2); }},
  {"product", [](const std::vector<E>& x, const E& t) -> std::vector<E> {
     return {x[2] - der(x[0]), x[3] - der(x[1]), x[0] * x[1] - (3 + t) * exp(-t),
             x[0] * x[3] + x[1] * x[2] + x[0] + x[1] - 3 - t + (1 + t) * exp(-t)}; },
   {2.8, 1.1, 0, 0}, 0, 3, 0, Degeneration::symbolic, [](double t) { return -std::exp(-t); }},
  {"capacitors", [](const std::vector<E>& x, const E&) -> std::vector<E> {
     return {0.3 * der(x[0] + x[1]) + 0.6 * x[0], 0.7 * der(x[0] + x[1]) + 1.4 * x[1]}; },
   {1, 0}, 1, 1, 1, Degeneration::symbolic, [](double t) { return std::exp(-t); }},
  {"rotor", [](const std::vector<E>& x, const E&) -> std::vector<E> {
     return {der(x[0]) - x[1], der(x[1]) + x[0] * x[2], der(x[3], 2) + x[3] * x[2], x[0] * x[0] + x[3] * x[3] - 1}; },
   {0, 1, 0, 0.9}, 2, 4, 2, Degeneration::none, [](double t) { return std::cos(t); }},
};
// clang-format on

}  // namespace

TEST_CASE("Units of 1e+-12 and the order of equations and variables change neither rank nor solution",
          "[slow]") {
  std::mt19937 random(1);
  const auto unit = [&] { return std::pow(1e12, static_cast<int>(random() % 3) - 1); };
  for (const Problem& problem : problems) {
    for (int trial = 0; trial < 40; ++trial) {
      std::vector<int> order(problem.guesses.size());
      std::iota(order.begin(), order.end(), 0);
      std::shuffle(order.begin(), order.end(), random);
      System<double> dae;
      std::vector<E> x(order.size());
      for (const int j : order) {
        const double scale = unit();
        const E variable = dae.variable("x" + std::to_string(j));
        x[j] = variable / scale;
        if (trial % 2 == 0) dae.nominal(variable, scale);
        j < problem.fixed ? dae.fix(variable, problem.guesses[j] * scale)
                          : dae.guess(variable, problem.guesses[j] * scale);
      }
      std::vector<E> residuals = problem.residuals(x, dae.time());
      std::shuffle(residuals.begin(), residuals.end(), random);
      for (const E& residual : residuals) dae.equation(unit() * residual);

      INFO(problem.name << ", trial " << trial);
      const Analysis analysis = analyze(dae);
      CHECK(analysis.rank == problem.rank);
      CHECK(analysis.dof == problem.dof);
      CHECK(analysis.degeneration == problem.degeneration);
      const auto solution = solve(dae, 0.0, 1.0, {.rtol = 1e-9, .atol = trial % 2 == 0 ? 1e-9 : 1e-21});
      CHECK(models::error_of(solution, x.back(), problem.last_variable) < 1e-8);
    }
  }
}

TEST_CASE("A derivative that cancels does not count, and a tiny one does") {
  const auto order_of_y = [](const std::string& equation) {
    return Stages(models::system("Real x, y; equation " + equation + "; y = x;")).signature().at(0, 1);
  };
  CHECK(order_of_y("der(x + y) - der(y) = y") == 0);
  CHECK(order_of_y("der(x) + (sin(x)^2 + cos(x)^2 - 1)*der(y) = 1") == std::nullopt);
  CHECK(order_of_y("der(x) + (0.3 - 0.1 - 0.2)*der(y) = 1") == std::nullopt);
  CHECK(order_of_y("der(x)*der(y)/der(y) = 1") == std::nullopt);
  CHECK(order_of_y("der(x) + 1e-40*der(y) = 1") == 1);
  CHECK(order_of_y("der(x) + sin(1e-12*der(y)) - 1e-12*der(y) = 1") == 1);
  CHECK(order_of_y("der(x) + (1 + tanh(100*(time - 50)))*der(y) = 1") == 1);
}

TEST_CASE("Each stage can be taken by itself") {
  const System<double> beam = models::singular_beam<double>();
  const Stages stages(beam);
  CHECK(stages.offsets().c == std::vector{0, 2});
  CHECK(stages.blocks() == std::vector<Block>{{{0, 1}, {0, 1}}});
  CHECK(stages.jacobian().size() == 4);
  CHECK(stages.rank() == 1);
  CHECK_THAT(stages.consistent_point().at(beam.jet(der(*beam.find("y1")))), WithinAbs(0.2, 1e-15));

  // The beam needs two rounds, and then solves with no more.
  const Repair<double> once = stages.repair(Regularization::embedding);
  CHECK(once.steps.at(0).size == 3);
  CHECK(Stages(once.system).rank() == 2);
  const Repair<double> twice = Stages(once.system).repair(Regularization::embedding);
  CHECK(Stages(twice.system).repair(Regularization::embedding).steps.empty());
  const auto solution =
      solve(twice.system, 0.0, 1.0, {.rtol = 1e-9, .atol = 1e-9, .regularize = Regularization::none});
  CHECK(models::error_of(solution, *beam.find("y2"), problems[0].last_variable) < 1e-8);
  CHECK_THAT(expressions::error_of([&] { solve(beam, 0.0, 1.0, {.regularize = Regularization::none}); }),
             StartsWith("error[unsupported]: the system Jacobian is singular in equation 1 and equation 2"));
}

TEST_CASE("Dependent equations that hide no constraint are told apart") {
  const std::string pair = "Real x, y; equation x + time*y = sin(time); der(x) + time*der(y) + y = cos(time)";
  CHECK_THAT(refusal(pair + ";"), StartsWith("error[underdetermined]") && ContainsSubstring("x and y"));
  CHECK_THAT(refusal(pair + " + 1e-6;"), StartsWith("error[no_solution]"));

  const std::string joints = R"(Real x(start = 0.6), y(start = -0.8), first, second; equation
    der(der(x)) + x*first + x*second = 0; der(der(y)) + y*first + y*second = -9; x^2 + y^2 = 1; 2*x^2 + 2*y^2 = )";
  CHECK_THAT(refusal(joints + "2;"),
             StartsWith("error[underdetermined]") && ContainsSubstring("leaves first and second"));
  CHECK_THAT(refusal(joints + "3;"), StartsWith("error[no_solution]"));

  CHECK_THAT(refusal("Real x(start = 1); equation (x - sin(time))^2*exp(x) = 0;"),
             StartsWith("error[singular_point]") && ContainsSubstring("multiple root"));
}

TEST_CASE("A power of an equation is solved by its root") {
  const System<double> dae = models::system("Real x(start = 1); equation 3*(x - sin(time))^2 = 0;");
  CHECK(analyze(dae).steps.at(0).method == Regularization::root);
  CHECK(models::error_of(solve(dae, 0.0, 5.0, models::within(1e-10)), *dae.find("x"),
                         [](double t) { return std::sin(t); }) < 1e-9);
}

TEST_CASE("A singular start is refused, though the analysis holds near it") {
  const std::string model = "Real x(start = 0, fixed = true); equation time*der(x) = 2*x;";
  CHECK(analyze(models::system(model)).dof == 1);
  CHECK_THAT(refusal(model), StartsWith("error[singular_point]") && ContainsSubstring("at time 0"));
}

TEST_CASE("A start where two branches cross is not taken for one of them") {
  const System<double> dae = models::system(
      R"(Real x(start = 0, fixed = true), y(start = 0, fixed = true), z(start = -0.076, fixed = true);
    equation der(x) + der(y) + x - z = 0; x^2 = y^2; der(z) = 1 - z;)");
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    CHECK_THAT(expressions::error_of([&] { solve(dae, 0.0, 1.0, {.seed = seed}); }),
               StartsWith("error[") && ContainsSubstring("at time 0"));
  }
}

TEST_CASE("An ill-posed system is explained by its parts") {
  CHECK(refusal("Real level, in1, out; equation der(level) = in1 - out;\nlevel = time;\nder(level) = 1;") ==
        "error[structurally_singular]: M has 3 equations and 3 unknowns, but they cannot be paired.\n"
        "  Overdetermined: equation 2 (line 3) and equation 3 (line 4) hold only level. Remove 1 equation "
        "here.\n"
        "  Underdetermined: for in1 and out there is only equation 1 (line 2). Add 1 equation here.\n"
        "  If equations are only redundant, and leave no state open, use --undetermined least-norm, or "
        "Options::undetermined.");
  CHECK_THAT(refusal("Real x, spare; equation x = 1;"),
             StartsWith("error[not_square]: M has 1 equation and 2 unknowns") && ContainsSubstring("spare"));
}
