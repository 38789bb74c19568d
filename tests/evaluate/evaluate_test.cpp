#include <amenable/evaluate/machine.hpp>

#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/random_expression.hpp"

using namespace amenable;
using namespace amenable::detail;

TEMPLATE_TEST_CASE("The exponential in lanes is within two units in the last place", "", float, double) {
  using Limits = std::numeric_limits<TestType>;
  std::mt19937 random(1);
  std::uniform_real_distribution<TestType> anywhere(std::log(Limits::min()), std::log(Limits::max()));
  long double worst = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    Simd<TestType, 8> x(0);
    for (int l = 0; l < 8; ++l) x[l] = anywhere(random) / TestType(1 << (2 * l));
    const Simd<TestType, 8> y = x.exp();
    for (int l = 0; l < 8; ++l)
      worst = std::max(worst, std::abs(y[l] / std::exp(static_cast<long double>(x[l])) - 1));
  }
  CHECK(worst < 2 * Limits::epsilon());

  const auto exp = [](TestType x) { return Simd<TestType, 8>(x).exp()[7]; };
  CHECK(exp(0) == 1);
  CHECK(exp(std::log(Limits::max()) + 1) == Limits::infinity());
  CHECK(exp(Limits::infinity()) == Limits::infinity());
  CHECK(exp(-Limits::max()) == 0);
  CHECK(std::isnan(exp(Limits::quiet_NaN())));
}

TEMPLATE_TEST_CASE("The logarithm, sine and cosine in lanes are within two units in the last place", "",
                   float, double) {
  using Limits = std::numeric_limits<TestType>;
  using Lanes = Simd<TestType, 8>;
  std::mt19937 random(1);
  std::uniform_real_distribution<TestType> anywhere(-1, 1);
  long double worst = 0;
  const auto compare = [&](TestType value, long double truth) {
    worst = std::max(worst, std::abs(value / truth - 1));
  };
  for (int trial = 0; trial < 5000; ++trial) {
    Lanes x(0), angle(0);
    for (int l = 0; l < 8; ++l) {
      x[l] = std::exp(anywhere(random) * 80 / TestType(1 << (2 * l)));
      angle[l] = anywhere(random) * TestType(1 << (trial % 24)) / TestType(1 << l);
    }
    const Lanes logarithm = x.log(), root = x.sqrt();
    const auto [sine, cosine] = angle.sin_cos();
    for (int l = 0; l < 8; ++l) {
      if (x[l] != 1) compare(logarithm[l], std::log(static_cast<long double>(x[l])));
      compare(root[l], std::sqrt(static_cast<long double>(x[l])));
      compare(sine[l], std::sin(static_cast<long double>(angle[l])));
      compare(cosine[l], std::cos(static_cast<long double>(angle[l])));
    }
  }
  CHECK(worst < 2 * Limits::epsilon());
  CHECK(Lanes(0).log()[3] == -Limits::infinity());
  CHECK(std::isnan(Lanes(-1).log()[3]));
  CHECK(std::isnan(Lanes(-1).sqrt()[3]));
  CHECK(std::isnan(Lanes(Limits::infinity()).sin_cos().first[3]));
}

TEST_CASE("A tape computes in each lane what its expressions say") {
  constexpr int lanes = 5;
  std::mt19937 random(2);
  System<double> dae;
  const auto x = dae.variable("x"), p = dae.parameter("p");
  const std::vector<Expr<double>> leaves{x, der(x), dae.time(), p};
  const std::vector<Jet> inputs{dae.jet(x), dae.jet(der(x))};
  Point<double> parameters;
  parameters.at({dae.graph()[p.id()].symbol(), 0}) = {0.7};
  for (int trial = 0; trial < 50; ++trial) {
    const Expr<double> e = expressions::random_expression(random, leaves, 3);
    const Expr<double> slope = partial(e, x);
    Machine<double, 8> machine(dae.graph(), compile(dae.graph(), inputs, {{e.id()}, {slope.id()}}), lanes);
    machine.load(parameters);
    for (int l = 0; l < lanes; ++l) {
      machine.slots(0, l) = 0.3 * l;
      machine.slots(1, l) = 1.0 - l;
      machine.slots(machine.time_slot(), l) = 0.5 + l;
    }
    machine.run_time(lanes);
    machine.run_group(0, lanes);
    machine.run_group(1, lanes);
    for (int l = 0; l < lanes; ++l) {
      const expressions::Point<double> point{
          {"x", 0.3 * l}, {"der(x)", 1.0 - l}, {"time", 0.5 + l}, {"p", 0.7}};
      for (const auto& [group, truth] :
           {std::pair(0, expressions::value_of(e, point)), {1, expressions::value_of(slope, point)}}) {
        CHECK_THAT(machine.output(group, 0, l), WithinAbs(truth, 1e-12 * (1 + std::abs(truth))));
      }
    }
  }
}

TEST_CASE("Noise tells what has cancelled from what is small") {
  std::mt19937 random(3);
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  Point<double> point;
  point.at(dae.jet(x)) = {0.83};
  point.at(dae.jet(y)) = {-1.7};
  const auto is_significant = [&](const Expr<double>& e) {
    return evaluate(dae.graph(), e.id(), point).significant();
  };
  for (int trial = 0; trial < 200; ++trial) {
    const Expr<double> a = expressions::random_expression(random, {x, y}, 2) + x / 3;
    const Expr<double> zero = pow(a + y, 2) - a * a - 2 * a * y - y * y;
    CHECK_FALSE(is_significant(1e30 * zero));
    CHECK_FALSE(is_significant(pow(sin(a), 2) + pow(cos(a), 2) - 1));
    CHECK(is_significant(1e-30 * (zero + 1e-9 * (1 + a * a))));
  }
  CHECK(is_significant(exp(-1000 * x * x) * exp(-1000 * y * y)));
}
