#include <amenable/evaluate/peaks.hpp>

#include <cmath>
#include <random>

#include "support/catch.hpp"

using namespace amenable;
using namespace amenable::detail;

TEST_CASE("The envelope of each operation holds its values, and the effect of what is unseen") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-4, 4), share(0, 1);
  for (int code = 0; code <= static_cast<int>(Op::select); ++code) {
    const auto op = static_cast<Op>(code);
    if (arity(op) == 0 || traits(op).family == Family::logical) continue;
    for (int trial = 0; trial < 300; ++trial) {
      const auto some_bounds = [&] {
        const double lower = anywhere(random);
        return Bounds<double>{lower, lower + std::pow(share(random), 3) * 8};
      };
      const auto inside = [&](const Bounds<double>& x) { return std::lerp(x.lower, x.upper, share(random)); };
      const double exponent = std::round(2 * anywhere(random)) / 2;
      const Envelope<double> a{some_bounds(), 1e-3};
      const Envelope<double> b{op == Op::power ? Bounds<double>{exponent, exponent} : some_bounds()};
      const Envelope<double> result = envelope_of(op, a, b, b);
      const double x = inside(a.values), y = inside(b.values);
      const double value = apply(op, x, y, y), moved = apply(op, a.values.nearest(x + a.unseen), y, y);
      if (!std::isfinite(value) || !std::isfinite(moved)) continue;
      CAPTURE(traits(op).text, a.values.lower, a.values.upper, x, y);
      const double rounding = 1e-12 * (1 + std::abs(value));
      REQUIRE(std::abs(result.values.nearest(value) - value) <= rounding);
      REQUIRE(std::abs(moved - value) <= result.unseen + rounding);
    }
  }
}

TEST_CASE("The profile of a polynomial bounds it between the samples") {
  using Points = ChebyshevPoints<double>;
  const Points points;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(0, 1);
  for (int trial = 0; trial < 200; ++trial) {
    const double a = anywhere(random), b = anywhere(random), c = anywhere(random);
    const auto polynomial = [&](double t) { return std::pow((t - a) * (t - b) * (t - c), 1 + trial % 2); };
    Points::Table samples(1, Points::count);
    for (int l = 0; l < Points::count; ++l) samples(0, l) = polynomial(lane(points.nodes(l), l));
    const Bounds<double> bounds = points.profile(samples, 0).bounds();
    for (int k = 0; k <= 100; ++k) REQUIRE(bounds.holds(polynomial(k / 100.0)));
  }
}
