#include <amenable/symbolic/differences.hpp>

#include <cmath>
#include <functional>
#include <random>
#include <stdexcept>
#include <vector>

#include "support/catch.hpp"

using amenable::detail::Differences;
using amenable::detail::error_of_differences;
using amenable::detail::Estimate;

namespace {

Estimate<double> differences_of(const std::function<double(double)>& f, double x, int order = 1) {
  const auto values = [&](std::span<const double> at) { return f(at[0]); };
  const std::vector<int> by(order, 0);
  return Differences<double>(values, {&x, 1}, by).estimate();
}

/// The estimate covers the true error, and is itself within a bound.
void check_estimate(const Estimate<double>& found, double truth, double bound) {
  CAPTURE(found.value, found.error, truth);
  CHECK(std::abs(found.value - truth) <= 4 * found.error);
  CHECK(found.error <= bound);
}

}  // namespace

TEST_CASE("Differences find the scale of a function, and know their error") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (int order = 1; order <= 4; ++order) {
    for (int trial = 0; trial < 300; ++trial) {
      const double scale = std::pow(10, 9 * unit(random)), u = unit(random) * (trial % 3 == 0 ? 30 : 2);
      const double x = u * scale, size = std::pow(scale, -order);
      CAPTURE(order, scale, u);
      // A step is a share of the argument, so close to 0 on a large scale it is too short.
      const double bound = 1000 * error_of_differences<double>(order) * size *
                           std::pow(std::max(1.0, scale / std::max(std::abs(x), 1.0)), order);
      check_estimate(differences_of([&](double a) { return std::sin(a / scale); }, x, order),
                     size * std::sin(u + order * std::acos(0.0)), bound);
      check_estimate(differences_of([&](double a) { return std::exp(a / scale); }, x, order),
                     size * std::exp(u), bound * std::exp(u));
    }
  }
}

TEST_CASE("Mixed differences take each argument at its own size") {
  const auto f = [](std::span<const double> a) { return std::sqrt(a[0]) * std::exp(-1000 / a[2]) + a[1]; };
  const std::vector<double> at{1e5, 0, 300};
  const double truth = 0.5 / std::sqrt(1e5) * std::exp(-10.0 / 3) / 90;
  check_estimate(Differences<double>(f, at, std::vector{0, 2}).estimate(), truth, 1e-9 * truth);
  check_estimate(Differences<double>(f, at, std::vector{1}).estimate(), 1, 1e-12);
  check_estimate(Differences<double>(f, at, std::vector{1, 2}).estimate(), 0,
                 error_of_differences<double>(2));
}

TEST_CASE("Differences are not misled by waves, narrow features, cancellation or noise") {
  const double turn = 4 * std::acos(0.0);
  for (int t = 1; t <= 4096; t += 13)
    check_estimate(differences_of([&](double a) { return std::sin(turn * a); }, t), turn, 1e-8);
  const auto bell = [](double a) { return std::exp(-1e8 * (a - 3) * (a - 3)); };
  check_estimate(differences_of(bell, 3.0001), -2e8 * (3.0001 - 3) * bell(3.0001), 1e-4);
  check_estimate(differences_of([](double a) { return a + 1e-6 * std::tanh(a / 1e-6); }, 0), 2, 1e-10);
  for (const double x : {0.0, 1e-300, 1e-20, 1e-10, 1e-5}) {
    CAPTURE(x);
    check_estimate(differences_of([](double a) { return a + (std::exp(a) - 1); }, x), 1 + std::exp(x), 1e-12);
    const auto in_float = [](double a) { return double{std::exp(static_cast<float>(a))}; };
    check_estimate(differences_of(in_float, x), std::exp(x), 1e-4);
  }
}

TEST_CASE("At a kink and at the edge of the domain, differences keep to one side") {
  const auto kinked = [](double a) { return a < 1 ? std::exp(a - 1) : a * a; };
  check_estimate(differences_of(kinked, 1 - 1e-9), std::exp(-1e-9), 1e-10);
  check_estimate(differences_of(kinked, 1 + 1e-9), 2 + 2e-9, 1e-10);
  CHECK(differences_of([](double a) { return std::max(a, 0.0); }, -1e-6).value == 0);

  const auto refusing = [](double a) { return a < 0 ? throw std::domain_error("negative") : std::exp(a); };
  check_estimate(differences_of(refusing, 0), 1, 1e-10);
  check_estimate(differences_of([](double a) { return a > 2 ? NAN : std::exp(a); }, 2, 2), std::exp(2.0),
                 1e-6);
  check_estimate(differences_of([](double a) { return std::log(a); }, 1e-12), 1e12, 1e2);
  CHECK(std::isnan(differences_of([](double a) { return std::log(a); }, -1).value));
  CHECK_THROWS_AS(differences_of(refusing, -1), std::domain_error);
}
