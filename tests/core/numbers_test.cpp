#include <amenable/core/math.hpp>
#include <amenable/core/random.hpp>
#include <amenable/core/text.hpp>

#include <cmath>
#include <cstdlib>

#include "support/catch.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using namespace amenable::detail;

static_assert(Scalar<float> && Scalar<double> && Scalar<long double> && Scalar<MinimalScalar>);
static_assert(!Scalar<int> && !Scalar<std::string>);
static_assert(!std::constructible_from<MinimalScalar, double> &&
              !std::constructible_from<double, MinimalScalar>);

namespace {

MinimalScalar ratio(int numerator, int denominator = 1) {
  return math::ratio<MinimalScalar>(numerator, denominator);
}

auto close_to(double expected) { return WithinRel(expected, 1e-14); }

}  // namespace

TEST_CASE("Functions that a scalar lacks are derived to full precision") {
  for (int numerator = -30; numerator <= 30; ++numerator) {
    for (const int denominator : {1, 7, 30, 1'000'000'000}) {
      const MinimalScalar x = ratio(numerator, denominator);
      const double plain = reveal(x);
      CAPTURE(plain);
      CHECK_THAT(reveal(math::tan(x)), close_to(std::tan(plain)));
      CHECK_THAT(reveal(math::sinh(x)), close_to(std::sinh(plain)));
      CHECK_THAT(reveal(math::cosh(x)), close_to(std::cosh(plain)));
      CHECK_THAT(reveal(math::tanh(x)), close_to(std::tanh(plain)));
      CHECK_THAT(reveal(math::pow(ratio(3, 2), x)), close_to(std::pow(1.5, plain)));
      if (std::abs(plain) > 1) continue;
      CHECK_THAT(reveal(math::asin(x)), close_to(std::asin(plain)));
      CHECK_THAT(reveal(math::acos(x)), close_to(std::acos(plain)));
    }
  }
}

TEST_CASE("The derived atan2 is right in every quadrant and on the axes") {
  for (int y = -3; y <= 3; ++y) {
    for (int x = -3; x <= 3; ++x) {
      CAPTURE(y, x);
      CHECK_THAT(reveal(math::atan2(ratio(y), ratio(x))), close_to(std::atan2(y, x)));
    }
  }
}

TEST_CASE("Derived functions keep to their domains and limits") {
  CHECK(reveal(math::pow(ratio(-2), ratio(3))) == -8);
  CHECK(reveal(math::pow(ratio(-2), ratio(-2))) == 0.25);
  CHECK(reveal(math::pow(ratio(0), ratio(1, 2))) == 0);
  CHECK(reveal(math::tanh(ratio(-5000))) == -1);
  CHECK(std::isnan(reveal(math::pow(ratio(-2), ratio(1, 2)))));
  CHECK(std::isnan(reveal(math::asin(ratio(2)))));
  CHECK_FALSE(math::is_finite(ratio(1, 0)));
  CHECK_FALSE(math::is_finite(ratio(0, 0)));
}

TEST_CASE("Small integers and exponents are found without a conversion") {
  CHECK(math::as_small_integer(ratio(-12345)) == -12345);
  CHECK_FALSE(math::as_small_integer(ratio(5, 2)));
  CHECK_FALSE(math::as_small_integer(ratio(math::small_integer_bound)));
  CHECK_FALSE(math::as_small_integer(ratio(0, 0)));
  for (int power = -300; power <= 300; power += 7) {
    const MinimalScalar x = math::integer_power(ratio(10), power);
    CHECK(std::abs(math::binary_exponent(x) - math::binary_exponent(reveal(x))) <= 1);
  }
}

TEST_CASE("Numbers are written briefly, and read back as they were") {
  CHECK(format_number(0.1) == "0.1");
  CHECK(format_number(0.1F) == "0.1");
  CHECK(format_number(-3.0) == "-3");
  CHECK(format_number(2.0 / 3, 3) == "0.667");
  Random random(5);
  for (int power = -300; power <= 300; ++power) {
    const double x = random.nonzero<double>() / 3 * std::pow(10.0, power);
    REQUIRE(std::strtod(format_number(x).c_str(), nullptr) == x);
  }
}

TEST_CASE("A scalar with no stream output is written by arithmetic") {
  CHECK(format_number(ratio(42)) == "42");
  CHECK(format_number(ratio(-1, 8)) == "-1.25e-1");
  CHECK(format_number(ratio(2000, 3), 4) == "6.667e2");
  CHECK(format_number(ratio(99999, 10000), 3) == "1e1");
  CHECK(format_number(ratio(-1, 0)) == "-inf");
  CHECK(format_number(ratio(0, 0)) == "nan");
}

TEST_CASE("Lists and counts read as English") {
  CHECK(format_list({"a"}) == "a");
  CHECK(format_list({"a", "b", "c"}) == "a, b and c");
  CHECK(format_list({"a", "b", "c", "d"}, 2) == "a, b and 2 more");
  CHECK(format_count(1, "equation") == "1 equation");
  CHECK(format_count(0, "equation") == "0 equations");
}

TEST_CASE("Random numbers follow from the seed, in every scalar type alike") {
  Random plain(7);
  Random minimal(7);
  for (int draw = 0; draw < 100; ++draw) {
    const auto x = plain.nonzero<double>();
    REQUIRE(reveal(minimal.nonzero<MinimalScalar>()) == x);
    REQUIRE((std::abs(x) >= 0.5 && std::abs(x) < 1));
  }
  CHECK(Random(1).bits() != Random(2).bits());
}
