// These go through the whole table, so a new entry is tested without a line here.

#include <amenable/amenable.hpp>
#include <amenable/evaluate/range.hpp>
#include <amenable/evaluate/slopes.hpp>
#include <cmath>
#include <random>
#include <vector>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/minimal_scalar.hpp"

using namespace amenable;
using namespace amenable::detail;

namespace {

std::vector<Op> operations_of(std::initializer_list<Family> families) {
  std::vector<Op> found;
  for (std::size_t k = 0; k < all_traits.size(); ++k) {
    if (std::ranges::find(families, all_traits[k].family) != families.end())
      found.push_back(static_cast<Op>(k));
  }
  return found;
}

/// A place well within the domain.
double first_operand(Op op) { return std::max(traits(op).domain.lower, 0.0) + 0.375; }

Expr<double> made(Op op, const Expr<double>& a, const Expr<double>& b) {
  return Expr<double>::make(op, a, arity(op) > 1 ? b : Expr<double>());
}

}  // namespace

TEST_CASE("Each operation's derivatives and slopes agree with differences of its values") {
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  for (const Op op : operations_of({Family::arithmetic, Family::smooth, Family::switching})) {
    INFO(traits(op).text);
    const double a = first_operand(op), b = 1.75, h = 1e-6;
    const auto value = [&](double p, double q) { return apply(op, p, q, 0.0); };
    const std::array truth{(value(a + h, b) - value(a - h, b)) / (2 * h),
                           (value(a, b + h) - value(a, b - h)) / (2 * h)};
    for (int k = 0; k < 2; ++k) {
      const Expr<double> derivative = partial(made(op, x, y), k == 0 ? x : y);
      CHECK_THAT(expressions::value_of(derivative, {{"x", a}, {"y", b}}), WithinAbs(truth[k], 1e-8));
      if (traits(op).family == Family::smooth)
        CHECK_THAT(operand_slopes(op, value(a, b), a, b)[k], WithinAbs(truth[k], 1e-8));
    }
  }
}

TEST_CASE("Each operation has the same value in a minimal scalar") {
  for (const Op op : operations_of({Family::arithmetic, Family::smooth, Family::switching})) {
    INFO(traits(op).text);
    const auto eighths = [](double x) { return math::ratio<MinimalScalar>(static_cast<int>(8 * x), 8); };
    const double a = first_operand(op), b = 1.75;
    CHECK_THAT(reveal(apply(op, eighths(a), eighths(b), eighths(0))), WithinAbs(apply(op, a, b, 0.0), 1e-14));
  }
}

TEST_CASE("Each operation's range holds its values, and closes in on them") {
  using I = Interval<double>;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-4, 4), share(0, 1);
  for (const Op op : operations_of({Family::arithmetic, Family::smooth, Family::switching})) {
    INFO(traits(op).text);
    int escapes = 0;
    for (int trial = 0; trial < 2000; ++trial) {
      const double a = anywhere(random), b = anywhere(random);
      const auto around = [&](double x) { return I(x - share(random), x + share(random)); };
      const Enclosed<I> range = enclose(op, around(a), around(b), I(0));
      const double value = apply(op, a, b, 0.0);
      if (std::isnan(value) ? range.is_continuous && !empty(range.values) : !in(value, range.values))
        ++escapes;
    }
    CHECK(escapes == 0);
    const Enclosed<I> point = enclose(op, I(first_operand(op)), I(1.75), I(0));
    CHECK(point.is_continuous);
    CHECK(width(point.values) < 1e-12);
  }
}

TEST_CASE("Each operation's text reads back as it") {
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  for (const Op op : operations_of({Family::arithmetic, Family::smooth, Family::switching})) {
    const Expr<double> e = made(op, x, y);
    INFO(e);
    const Expr<double> read = parse_expression(dae, to_string(e));
    if (op == Op::asinh || op == Op::acosh || op == Op::atanh) {  // The reader writes these as logarithms.
      const double a = first_operand(op);
      CHECK_THAT(expressions::value_of(read, {{"x", a}}), WithinRel(apply(op, a, 0.0, 0.0), 1e-15));
    } else {
      CHECK(read.id() == e.id());
    }
  }
}

TEST_CASE("Each smooth function's Taylor series sums to its values") {
  for (const Op op : operations_of({Family::smooth})) {
    INFO(traits(op).text);
    System<double> dae;
    const auto x = dae.variable("x"), t = dae.time();
    const Expr<double> truth = made(op, first_operand(op) + t / 2, 1.75 - t);
    dae.equation(x == truth);
    const auto solution =
        solve(dae, 0.0, 1.0, {.rtol = 1e-12, .atol = 1e-12, .integrator = Integrator::taylor});
    for (const double at : {0.3, 0.7})
      CHECK_THAT(solution(x, at), WithinAbs(expressions::value_of(truth, {{"time", at}}), 1e-10));
  }
}
