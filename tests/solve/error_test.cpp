#include <amenable/symbolic/call.hpp>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

Options<double> estimating(double tolerance, Integrator integrator = Integrator::automatic) {
  Options<double> options = models::within(tolerance, integrator);
  options.estimate_error = true;
  return options;
}

/// A Gaussian of area 1.
class Pulse : public detail::Callee<double> {
 public:
  Pulse() : Callee("pulse", 1, 1) {}

  [[nodiscard]] double evaluate(std::span<const double> at, std::span<const int> by) const override {
    const double z = 100 * (at[0] - 43.21);
    return (by.empty() ? 1 : -200 * z) * 100 * std::numbers::inv_sqrtpi * std::exp(-z * z);
  }
};

}  // namespace

TEST_CASE("The estimate of the global error is within a few percent of the true one") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  // Each has x = sin t. In the first, errors grow by e^12; the second has index 3, and the third an event.
  const std::string model =
      GENERATE("Real x(start = 0, fixed = true); equation der(x) = x - sin(time) + cos(time);",
               "Real x(start = 0, fixed = true), y(start = 1), f; initial equation der(x) = 1;"
               " equation der(der(x)) = f*x; der(der(y)) = f*y; x^2 + y^2 = 1;",
               "Real x(start = 0, fixed = true), v(start = 1, fixed = true); equation der(x) = v; der(v) = "
               "-sign(x)*abs(x);");
  const System<double> dae = models::system(model);
  const auto x = *dae.find("x");
  for (const double tolerance : {1e-3, 1e-5, 1e-7}) {
    CAPTURE(model, to_string(integrator), tolerance);
    const auto solution = solve(dae, 0, 12, estimating(tolerance, integrator));
    double greatest = 0, miss = 0;
    for (int k = 0; k <= 100; ++k) {
      const double time = 0.12 * k, truth = solution(x, time) - std::sin(time);
      greatest = std::max(greatest, std::abs(truth));
      miss = std::max(miss, std::abs(solution.error(x, time) - truth));
    }
    CHECK(miss < 0.05 * greatest);
    CHECK(solution(x, 12) == solve(dae, 0, 12, models::within(tolerance, integrator))(x, 12));
  }
}

TEST_CASE("The estimate shows a pulse that no bound can find") {
  System<double> hidden;
  const auto x = hidden.variable("x");
  const auto pulse = detail::make_counted<const Pulse>();
  hidden.equation(der(x) == detail::call<double>(pulse, std::vector{hidden.time()}));
  hidden.fix(x, 0);
  const auto solution = solve(hidden, 0, 100, estimating(1e-6));
  const double error = solution(x, 100) - 1;
  CHECK_THAT(error, WithinAbs(-1, 1e-3));
  CHECK_THAT(solution.error(x, 100), WithinAbs(error, 1e-6));
}

TEST_CASE("An error that cannot be estimated is never given as small") {
  const System<double> dae =
      models::system("Real x(start = 0, fixed = true); equation der(x) = cos(40*time);");
  const auto x = *dae.find("x");
  CHECK_THAT(expressions::error_of([&] { (void)solve(dae, 0, 1).error(x, 1); }),
             ContainsSubstring("estimate_error"));
  CHECK_THAT(expressions::error_of([&] { solve(dae, 0, 1, estimating(1e-14)); }),
             ContainsSubstring("wider scalar"));
  CHECK_THROWS_AS(Ensemble<double>(dae, estimating(1e-6)), Error);

  // These fixed values agree well enough for the run that is asked for, but not for the stricter one.
  const System<double> rounded = models::system(
      "Real x(start = 1, fixed = true), y(start = 1.000000005, fixed = true); equation der(x) = -x; y = "
      "x^2;");
  const auto solution = solve(rounded, 0, 1, estimating(1e-8));
  CHECK(std::isinf(solution.error(*rounded.find("x"), 1)));
  CHECK_THAT(solution.warnings().at(0), StartsWith("in the stricter run"));
}
