#include <amenable/core/counted.hpp>
#include <amenable/regularize/start.hpp>
#include <amenable/steppers/radau/stage_solver.hpp>

#include <boost/multiprecision/cpp_bin_float.hpp>
#include <cmath>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace amenable;
using namespace amenable::detail;

namespace {

/// The first variable after equal steps from time 0.
double after_equal_steps(const std::string& model, int stages, double stop, int steps) {
  const Setting<double> setting{0, stop};
  Repairer<double> repairer(models::system(model), setting, Regularization::automatic);
  Start<double> start(repairer);
  start.finish(repairer, 0);
  Graph<double>& graph = start.round->structure.system.graph();
  const auto shared =
      amenable::detail::make_counted<const Formulation>(differentiated(repairer.root(), *start.round));
  const Formulation& formulation = *shared;
  const Tableau<double> tableau(stages);
  Collocation<double> collocation(graph, formulation);
  StageSolver<double> solver(collocation);
  Tolerances<double> tolerances(graph, shared, collocation, {1e-13, 1e-13});
  tolerances.rescale({stop, stop, 1 / stop, stop});
  collocation.load(start.point);
  tolerances.load(start.point);

  Vector<double> values;
  for (const Jet jet : formulation.jets) values.push_back(start.point[jet].value);
  Statistics statistics;
  for (int step = 0; step < steps; ++step) {
    collocation.begin(tableau, stop * step / steps, stop / steps);
    tolerances.update(collocation, values);
    for (bool converged = false; !converged;
         converged = solver.solve(collocation, tolerances, values, statistics)) {
      REQUIRE(statistics.evaluations < 100 * steps);
      collocation.expand(values);
      collocation.evaluate_residuals(values);
      collocation.evaluate_slopes();
    }
    collocation.advance(values);
    for (int jet = 0; jet < std::ssize(values); ++jet) values[jet] = collocation.slots()(jet, stages - 1);
  }
  return values[0];
}

}  // namespace

TEST_CASE("Radau IIA with s stages converges with order 2s - 1") {
  const auto order = [](const std::string& model, double truth, int stages, double stop, int steps) {
    const auto error = [&](int count) {
      return std::abs(after_equal_steps(model, stages, stop, count) - truth);
    };
    return std::log2(error(steps) / error(2 * steps));
  };
  const std::string oscillator = "Real x(start = 1, fixed = true); equation der(der(x)) = -x;";
  CHECK_THAT(order(oscillator, std::cos(22.0), 3, 22, 32), WithinAbs(5, 0.2));
  CHECK_THAT(order(oscillator, std::cos(22.0), 5, 22, 16), WithinAbs(9, 0.2));
  CHECK_THAT(order(oscillator, std::cos(22.0), 7, 22, 8), WithinAbs(13, 0.3));

  const std::string rotor = R"(Real x(start = 1), y(start = 0, fixed = true), lambda;
    initial equation der(y) = 1;
    equation der(der(x)) + x*lambda = 0; der(der(y)) + y*lambda = 0; x^2 + y^2 = 1;)";
  CHECK_THAT(order(rotor, std::cos(2.0), 3, 2, 16), WithinAbs(5, 0.3));
}

TEST_CASE("Every tableau integrates polynomials exactly, and its modes diagonalize it") {
  using Wide = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<70>>;
  REQUIRE(most_stages<Wide>() == 29);
  for (int s = fewest_stages; s <= most_stages<Wide>(); s += 2) {
    const Tableau<Wide> tableau(s);
    const int i = s / 2;
    Wide quadrature = 0, integral = 0, derivative = 0, through_modes = 0;
    for (int j = 0; j < s; ++j) {
      const Wide& c = tableau.nodes(0, j);
      quadrature += tableau.integral(j, s - 1) * math::integer_power(c, 2 * s - 2);
      integral += tableau.integral(j, i) * math::integer_power(c, s - 1);
      derivative += tableau.derivative(j, i) * math::integer_power(c, s);
    }
    for (int e = 0; e < tableau.modes; ++e) {
      const Complex<Wide> mode = Complex<Wide>{tableau.to_modes_re(1, e), tableau.to_modes_im(1, e)} *
                                 Complex<Wide>{tableau.eigenvalues(0, e), tableau.eigenvalues(1, e)};
      through_modes += tableau.from_modes_re(e, i) * mode.re + tableau.from_modes_im(e, i) * mode.im;
    }
    const Wide& c = tableau.nodes(0, i);
    const auto gap = [](const Wide& a, const Wide& b) { return static_cast<double>(abs(a - b)); };
    CHECK(gap(quadrature * (2 * s - 1), 1) < 1e-65);
    CHECK(gap(integral * s, math::integer_power(c, s)) < 1e-65);
    CHECK(gap(derivative, s * math::integer_power(c, s - 1)) < 1e-65);
    CHECK(gap(through_modes, tableau.derivative(1, i)) < 1e-35);
  }
}
