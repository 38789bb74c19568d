#include <amenable/amenable.hpp>
#include <amenable/evaluate/probe.hpp>
#include <amenable/special.hpp>
#include <cmath>
#include <functional>
#include <numbers>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;

namespace {

struct OneArgument {
  System<double> dae;
  Expr<double> x = dae.variable("x");

  [[nodiscard]] detail::Noisy<double> at(const Expr<double>& e, double value, int order = 0) const {
    detail::Point<double> point;
    point.at(dae.jet(x)) = {value};
    return detail::evaluate(dae.graph(), partial(e, x, order).id(), point);
  }

  /// To the fourth derivative. The difference must also be known for rounding error.
  void check_identity(const Expr<double>& left, const Expr<double>& right, double value) const {
    for (int order = 0; order <= 4; ++order) {
      CAPTURE(to_string(left), value, order);
      const double truth = at(right, value, order).value;
      CHECK_THAT(at(left, value, order).value, WithinAbs(truth, 1e-11 * (1 + std::abs(truth))));
      CHECK_FALSE(at(left - right, value, order).significant());
    }
  }
};

}  // namespace

TEST_CASE_METHOD(OneArgument, "Bessel functions have the derivatives of their closed forms and equations") {
  const double pi = std::numbers::pi;
  for (const double value : {0.4, 3.0, 25.0}) {
    check_identity(cyl_bessel_j(0.5, x), sqrt(2 / (pi * x)) * sin(x), value);
    check_identity(cyl_neumann(0.5, x), -sqrt(2 / (pi * x)) * cos(x), value);
    check_identity(cyl_bessel_i(0.5, x), sqrt(2 / (pi * x)) * sinh(x), value);
    check_identity(cyl_bessel_k(0.5, x), sqrt(pi / (2 * x)) * exp(-x), value);
    for (const double nu : {0.0, 1.0, -1.0, 1.3}) {  // The Wronskians.
      const auto wronskian = [&](const Expr<double>& f, const Expr<double>& g) {
        return f * partial(g, x) - partial(f, x) * g;
      };
      check_identity(wronskian(cyl_bessel_j(nu, x), cyl_neumann(nu, x)), 2 / (pi * x), value);
      check_identity(wronskian(cyl_bessel_k(nu, x), cyl_bessel_i(nu, x)), 1 / x, value);
    }
  }
  // From the power series: 1 ∓ x²/4 + x⁴/64.
  CHECK(at(cyl_bessel_j(0, x), 0, 2).value == -0.5);
  CHECK(at(cyl_bessel_i(0, x), 0, 4).value == 0.375);
  check_identity(cyl_bessel_j(1, -x), -cyl_bessel_j(1, x), 2);
  check_identity(cyl_bessel_i(1, -x), -cyl_bessel_i(1, x), 2);
}

TEST_CASE_METHOD(OneArgument, "Gamma and Lambert functions have the derivatives of their identities") {
  const double pi = std::numbers::pi, euler = std::numbers::egamma;
  for (const double value : {0.3, 4.5, -1.6}) {
    check_identity(tgamma(x) * tgamma(1 - x), pi / sin(pi * x), value);
    check_identity(lgamma(x + 1) - lgamma(x), log(x * x) / 2, value);
  }
  CHECK_THAT(at(tgamma(x), 1, 1).value, WithinRel(-euler, 1e-15));
  CHECK_THAT(at(tgamma(x), 1, 2).value, WithinRel(euler * euler + pi * pi / 6, 1e-15));
  for (const double value : {-0.5, 0.0, 2.0, 30.0}) check_identity(lambert_w0(x * exp(x)), x, value);
  for (const double value : {-1.5, -7.0}) check_identity(lambert_wm1(x * exp(x)), x, value);
  CHECK_THAT(at(lambert_w0(x), 0, 9).value, WithinRel(std::pow(-9.0, 8), 1e-14));
  CHECK((tgamma(x) - tgamma(x)).id() == detail::Graph<double>::zero);
}

TEST_CASE_METHOD(OneArgument,
                 "Outside their domains special functions give no finite number, and do not throw") {
  for (const Expr<double>& e :
       {tgamma(x), lgamma(x), lambert_w0(x), lambert_wm1(x), lambert_wm1(-x), cyl_neumann(0, x),
        cyl_bessel_k(1, x), cyl_bessel_j(0.5, x), cyl_bessel_i(0.5, x)}) {
    CAPTURE(to_string(e));
    for (const double value : {-2.0, std::nan("")}) CHECK_FALSE(std::isfinite(at(e, value).value));
    for (const double value : {-2.0, 0.0, 1e-310, -1e-310, 1e12, -1e300, 1e300})
      CHECK_NOTHROW(at(e, value, 2));
  }
}

TEST_CASE("Special functions work in a constraint") {
  // x = W(exp t) solves x' = x / (1 + x).
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y"), u = dae.variable("u"), t = dae.time();
  dae.equation(der(y, 2) == u);
  dae.equation(erf(y) == erf(cyl_bessel_j(0, t + 1)));
  dae.equation(der(x) == x / (1 + x));
  dae.initial_equation(x == lambert_w0(exp(t)));
  const auto solution = solve(dae, 0.0, 4.0, {.rtol = 1e-9, .atol = 1e-9});
  CHECK_THAT(solution(x + log(x), 4.0), WithinAbs(4, 1e-8));
  CHECK_THAT(solution(u + der(y) / 5 + y, 4.0), WithinAbs(0, 1e-8));
}

TEST_CASE("No step passes over a pulse of a special function") {
  using Of = std::function<Expr<double>(const Expr<double>&)>;
  for (const Of& pulse : std::vector<Of>{[](const auto& u) { return 1 + erf(10 - 1e6 * u * u); },
                                         [](const auto& u) { return 1e12 * erfc(5 + 1e5 * u * u); },
                                         [](const auto& u) { return 1 + expm1(-1e6 * u * u); },
                                         [](const auto& u) { return 1e-6 / pow(hypot(u, 1e-3), 3); },
                                         [](const auto& u) { return cyl_bessel_k(0, 0.5 + 1e5 * u * u); }}) {
    System<double> dae;
    const auto y = dae.variable("y");
    dae.equation(der(y) == pulse(dae.time() - 6.1803));
    dae.fix(y, 0);
    const auto near = solve(dae, 6.0, 6.4, {.rtol = 1e-10, .atol = 1e-10, .max_step = 1e-3});
    for (const Integrator integrator : {Integrator::automatic, Integrator::radau}) {
      const auto far = solve(dae, 0.0, 10.0, {.rtol = 1e-9, .atol = 1e-9, .integrator = integrator});
      CHECK_THAT(far(y, 6.4) - far(y, 6.0), WithinAbs(near(y, 6.4), 1e-8));
    }
    CHECK(near(y, 6.4) > 1e-3);
  }
}
