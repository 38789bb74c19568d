#include <Eigen/LU>
#include <amenable/amenable.hpp>
#include <array>
#include <numbers>
#include <random>
#include <sstream>

#include "support/catch.hpp"
#include "support/generated/generate.hpp"
#include "support/generated/plants.hpp"
#include "support/generated/reactions.hpp"

using namespace amenable;

namespace {

constexpr unsigned sample_size = 60;
constexpr double input_value = 0.5;

Options<double> options_for(unsigned seed) {
  const double tolerance = std::array{1e-5, 1e-7, 1e-9}[seed % 3];
  return {.rtol = tolerance, .atol = tolerance};
}

auto near(double exact, const Options<double>& options) {
  return WithinAbs(exact, 100 * options.rtol * (1 + std::abs(exact)));
}

/// For a real s.
double transfer(const LinearModel<double>& model, double s) {
  Eigen::MatrixXd b = model.B, d = model.D;
  for (std::size_t k = 0; k < model.B_derivatives.size(); ++k) {
    b += std::pow(s, k + 1) * model.B_derivatives[k];
    d += std::pow(s, k + 1) * model.D_derivatives[k];
  }
  if (model.states.empty()) return d(0, 0);
  const Eigen::MatrixXd pencil = s * Eigen::MatrixXd::Identity(model.A.rows(), model.A.rows()) - model.A;
  return d(0, 0) + model.C.row(0).dot(pencil.partialPivLu().solve(b.col(0)));
}

}  // namespace

TEST_CASE("Generated plants have their transfer functions and eigenvalues", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  const generated::Plant plant = generated::plant(seed);
  const bool is_parameter = seed % 2 == 0;
  const std::string text = plant.text(is_parameter ? "parameter Real u = 0.5;" : "input Real u;");
  CAPTURE(seed, text);
  System<double> dae = parse_model(text).system;
  const Expr<double> u = parse_expression(dae, "u"), y = parse_expression(dae, "y");
  if (!is_parameter) dae.tabulate(u, {0, 1}, {0, 1});
  const LinearModel<double> model = linearize(solve(dae, 0, 1), seed / 2 % 3 / 2.0, {u}, {y});
  REQUIRE(model.states.size() == plant.lags.size());
  for (const double s : {0.7, 3.0}) {
    const double exact = plant.transfer(s).real();
    REQUIRE_THAT(transfer(model, s), WithinAbs(exact, 1e-7 * (1 + std::abs(exact))));
  }
  std::vector<generated::Plant::Lag> lags = plant.lags;
  std::ranges::sort(lags, std::greater(), &generated::Plant::Lag::rate);
  const auto eigenvalues = model.eigenvalues();
  for (std::size_t k = 0; k < lags.size(); ++k)
    REQUIRE_THAT(std::abs(eigenvalues[k] - lags[k].rate), WithinAbs(0, 1e-7));
  REQUIRE(model.warnings.empty() == model.D_derivatives.empty());
}

TEST_CASE("Generated plants rest where their totals say", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  const generated::Plant plant = generated::plant(seed);
  const std::string text = plant.text("parameter Real u = 0.5;");
  CAPTURE(seed, text);
  const System<double> dae = parse_model(text).system;
  const Options<double> options = options_for(seed);
  const SteadyState<double> rest = steady_state(dae, options);
  REQUIRE_THAT(rest(parse_expression(dae, "y")),
               near(plant.offset() + input_value * plant.transfer(0).real(), options));
  REQUIRE(rest.totals == plant.totals());
  REQUIRE(rest.stability == (plant.grows() ? Stability::unstable : Stability::stable));
}

TEST_CASE("Generated plants have the cycles of their frequency responses", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  const generated::Plant plant = generated::plant(seed);
  const std::string text = plant.text("Real u;", "u = 0.5 + sin(3*time);");
  CAPTURE(seed, text);
  const System<double> dae = parse_model(text).system;
  const Options<double> options = options_for(seed);
  const SteadyState<double> cycle = periodic_steady_state(dae, 0, 2 * std::numbers::pi / 3, options);
  for (const double time : {0.0, 1.3, 7.0}) {
    const double wave = (plant.transfer({0, 3}) * std::polar(1.0, 3 * time)).imag();
    REQUIRE_THAT(cycle(parse_expression(dae, "y"), time),
                 near(plant.offset() + input_value * plant.transfer(0).real() + wave, options));
  }
  REQUIRE(cycle.periods <= 10);
  REQUIRE(cycle.totals == plant.totals());
  REQUIRE(cycle.eigenvalues.size() == plant.lags.size());
  REQUIRE(cycle.stability == (plant.grows() ? Stability::unstable : Stability::stable));
}

TEST_CASE("Generated plants have the gradients of their step responses", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  const generated::Plant plant = generated::plant(seed);
  const std::string text = plant.text(seed % 2 == 0 ? "parameter Real u = 0.5;" : "parameter Real u = 0;");
  CAPTURE(seed, text);
  const System<double> dae = parse_model(text).system;
  const Options<double> options = options_for(seed);
  const double stop = std::array{0.01, 1.0, 7.0}[seed / 3 % 3];
  const Gradient<double> found =
      gradient(dae, 0, stop, parse_expression(dae, "y"), {parse_expression(dae, "u")}, options);
  REQUIRE_THAT(found.gradient[0], near(plant.step_response(stop), options));
}

TEST_CASE("Generated reactions come to their equilibria", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size)));
  const generated::Reactions reactions = generated::reactions(seed);
  CAPTURE(seed, reactions.text);
  const System<double> dae = parse_model(reactions.text).system;
  const Options<double> options = options_for(seed);
  const SteadyState<double> rest = steady_state(dae, options);
  for (std::size_t k = 0; k < reactions.equilibrium.size(); ++k)
    REQUIRE_THAT(rest(parse_expression(dae, "c" + std::to_string(k))),
                 near(reactions.equilibrium[k], options));
  REQUIRE(rest.stability == Stability::stable);
}

TEST_CASE("Generated converters have the cycles that their transients end in", "[generated]") {
  const unsigned seed = GENERATE(from_range(generated::seeds(sample_size / 4)));
  std::mt19937 random(seed);
  const auto between = [&](double least, double most) {
    return least * std::pow(most / least, std::uniform_real_distribution(0.0, 1.0)(random));
  };
  const double load = between(0.5, 100), inductance = between(0.5, 5), lag = between(2, 20),
               duty = between(0.2, 0.8);
  // A buck, a boost and an inverting converter, each with the voltage of its coil and the current into its
  // filter.
  const std::array<std::array<std::string, 2>, 3> kinds{
      {{"if on then 1 - v else -v - min(s, 0)", "i"},
       {"if on then 1 else 1 - v - min(s, 0)", "if on then 0 else i"},
       {"if on then 1 else -v - min(s, 0)", "if on then 0 else i"}}};
  const auto& [voltage, current] = kinds[seed % 3];
  std::ostringstream text;
  text << "model M Real i(start = 0, fixed = true), v(start = 0, fixed = true), s; Boolean on = mod(time, 1) "
          "< "
       << duty << "; equation " << inductance << "*der(i) + " << inductance / lag << "*i = " << voltage
       << "; " << lag << "*der(v) = " << load << "*(" << current
       << ") - v; i = if on then s else max(s, 0); end M;";
  CAPTURE(seed, text.str());
  const System<double> dae = parse_model(text.str()).system;
  const SteadyState<double> cycle = periodic_steady_state(dae, 0, 1);
  const Solution<double> transient = solve(dae, 0, 400, {.rtol = 1e-9, .atol = 1e-9});
  for (const char* name : {"i", "v"})
    REQUIRE_THAT(cycle(parse_expression(dae, name), 0.1),
                 WithinAbs(transient(parse_expression(dae, name), 399.1), 1e-5));
  REQUIRE(cycle.periods <= 15);
  REQUIRE(cycle.stability == Stability::stable);
}
