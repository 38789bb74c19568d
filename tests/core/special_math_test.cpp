#include <amenable/core/special_math.hpp>

#include <cmath>

#include "support/catch.hpp"
#include "support/minimal_scalar.hpp"

TEST_CASE("The formulas for other scalars have the digits of the C library") {
  namespace math = amenable::detail::math;
  using M = MinimalScalar;
  const auto agree = [](M found, double truth, double condition = 1) {
    if (std::isnan(truth)) CHECK(std::isnan(reveal(found)));
    if (!std::isnan(truth)) CHECK_THAT(reveal(found), WithinRel(truth, 4e-15 * condition));
  };
  for (const int exponent : {-900, -60, -20, -3, -1, 0, 1, 2, 4, 30, 900}) {
    for (const int thirds : {-5, -3, 0, 2, 3, 4}) {
      const M x = math::integer_power(M(2), exponent) * math::ratio<M>(thirds, 3);
      const double plain = reveal(x);
      CAPTURE(plain);
      agree(math::expm1(x), std::expm1(plain));
      agree(math::log1p(x), std::log1p(plain));
      agree(math::cbrt(x), std::cbrt(plain));
      agree(math::hypot(x, x + x), std::hypot(plain, 2 * plain));
      agree(math::asinh(x), std::asinh(plain));
      agree(math::acosh(M(1) + x), std::acosh(1 + plain));
      agree(math::atanh(x), std::atanh(plain));
      agree(math::erf(x), std::erf(plain));
      agree(math::erfc(x), std::erfc(plain), std::clamp(plain * plain, 1.0, 1000.0));
    }
  }
}
