#include <amenable/amenable.hpp>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/models.hpp"

using namespace amenable;

namespace {

Options<double> forced(Regularization method, Integrator integrator) {
  Options<double> options = models::within(1e-7, integrator);
  options.regularize = method;
  return options;
}

}  // namespace

TEST_CASE("A forced embedding goes on where its pivot vanishes") {
  const Integrator integrator = GENERATE(Integrator::radau, Integrator::taylor);
  CAPTURE(to_string(integrator));
  const System<double> dae = models::singular_beam<double>();
  const auto solution = solve(dae, 0, 5, forced(Regularization::embedding, integrator));
  CHECK(models::error_of(solution, *dae.find("y2"), [](double t) { return (1 - std::sin(t)) / 5; }) < 1e-6);
}

TEST_CASE("A forced method keeps the diagnosis of a true blow-up") {
  const Regularization method = GENERATE(Regularization::augmentation, Regularization::embedding);
  const System<double> dae = models::system(R"(Real x, y, z(start = 1, fixed = true); equation der(z) = z^2;
    cos(time)*der(x) + sin(time)*der(y) = cos(2*time); cos(time)*x + sin(time)*y = sin(2*time);)");
  CHECK_THAT(expressions::error_of([&] { solve(dae, 0, 2, forced(method, Integrator::automatic)); }),
             StartsWith("error[integration_failed]: the solution blows up") && ContainsSubstring("in z"));
}

TEST_CASE("A forced method does not blame the model when its own choices do not last") {
  // The diodes of a ring modulator that has no stray capacitances, and the coils that feed them.
  System<double> dae("Ring");
  const auto v = dae.variable("v");
  std::vector<Expr<double>> u, i;
  for (const std::string k : {"1", "2", "3", "4"}) {
    u.push_back(dae.variable("u" + k));
    i.push_back(dae.variable("i" + k));
  }
  const auto drive = v + 2 * sin(62832 * dae.time()), signal = sin(6283 * dae.time()) / 4;
  const auto diode = [](const Expr<double>& voltage) { return 4e-8 * (exp(17.75 * voltage) - 1); };
  const std::array q{diode(u[0] - u[2] - drive), diode(u[3] - u[1] - drive), diode(u[1] + u[2] + drive),
                     diode(drive - u[0] - u[3])};
  const std::array sources{signal - u[0], u[1] - signal, -u[2], u[3]};
  const std::array drains{q[3], q[2], q[0], q[1]};
  for (std::size_t k = 0; k < 4; ++k) {
    dae.equation(i[k] == q[k] - drains[k]);
    dae.equation(5e-4 * der(i[k]) == sources[k] - 17.3 * i[k]);
  }
  dae.equation(1e-8 * der(v) == q[0] + q[1] - q[2] - q[3] - v / 50);
  for (const auto& state : {v, i[0], i[1], i[2]}) dae.fix(state, 0);
  // Whether the constants expire for good depends on where the steps fall.
  CHECK_THAT(expressions::error_of(
                 [&] { solve(dae, 0, 5e-3, forced(Regularization::augmentation, Integrator::radau)); }),
             StartsWith("error[unsupported]: the regularization 'augmentation' does not apply past time") ||
                 Equals("no error"));
}
