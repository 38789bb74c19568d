#include <Eigen/Core>
#include <amenable/model/system.hpp>
#include <amenable/modelica/read_model.hpp>
#include <amenable/symbolic/eigen.hpp>

#include <cmath>
#include <limits>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"
#include "support/random_expression.hpp"

using namespace amenable;
using namespace expressions;

namespace {

struct Symbols {
  System<double> system;
  Expr<double> t = system.time();
  Expr<double> x = system.variable("x");
  Expr<double> y = system.variable("y");
  Expr<double> p = system.parameter("p");

  Expr<double> draw(std::mt19937& random) const { return random_expression(random, {t, x, y, der(x), p}, 3); }

  /// A point of the curve x = sin t, y = exp t.
  static Point<double> on_curve(double time) {
    return {{"time", time},
            {"p", 0.7},
            {"x", std::sin(time)},
            {"der(x)", std::cos(time)},
            {"der(der(x))", -std::sin(time)},
            {"y", std::exp(time)},
            {"der(y)", std::exp(time)}};
  }
};

auto within(double tolerance, double expected) {
  return WithinAbs(expected, tolerance * (1 + std::abs(expected)));
}

/// The slope at zero, by a difference of order 4.
template <std::invocable<double> Function>
double slope(Function f) {
  const double h = 1e-4;
  return (8 * (f(h) - f(-h)) - (f(2 * h) - f(-2 * h))) / (12 * h);
}

}  // namespace

TEST_CASE_METHOD(Symbols, "Equal expressions are stored once") {
  CHECK(sin(x * y + p).id() == sin(p + y * x).id());
  CHECK((x - y).id() != (y - x).id());
  CHECK(der(der(x)).id() == der(x, 2).id());
}

TEST_CASE_METHOD(Symbols, "Only exact simplifications are made") {
  CHECK(to_string(1 * x + 0 * y - 0) == "x");
  CHECK(to_string(sin(x) - sin(x)) == "0");
  CHECK(to_string(-x * -y) == "x*y");
  CHECK(to_string(pow(x, 1) / 1) == "x");
  CHECK(to_string(x + 0.1 + 0.2) == "x + 0.1 + 0.2");
  CHECK(to_string(x / x) == "x/x");
}

TEST_CASE_METHOD(Symbols, "Derivatives have their closed forms") {
  CHECK(to_string(der(x * y)) == "der(x)*y + x*der(y)");
  CHECK(to_string(der(p * t)) == "p");
  CHECK(to_string(der(pow(t, 3), 4)) == "0");
  CHECK(to_string(der(Expr<double>(2))) == "0");
  CHECK(to_string(der(system.input("u"), 2)) == "der(der(u))");
  CHECK(to_string(partial(x * der(x), der(x))) == "x");
  CHECK(to_string(partial(x * der(x), y)) == "0");

  const auto point = on_curve(0.4);
  CHECK_THAT(value_of(der(exp(p * t), 9), point), WithinRel(std::pow(0.7, 9) * std::exp(0.28), 1e-13));
  CHECK_THAT(value_of(der(1 / t, 6), point), WithinRel(720 / std::pow(0.4, 7), 1e-13));
  CHECK_THAT(value_of(partial(pow(y, p), p, 2), point), WithinRel(0.16 * std::exp(0.28), 1e-13));
}

TEST_CASE_METHOD(Symbols, "A switch has the derivative of the branch that holds") {
  const double time = GENERATE(-0.5, 0.5);
  const auto point = on_curve(time);
  const double x_rate = std::cos(time);
  const double y_rate = std::exp(time);
  CHECK(value_of(der(abs(x)), point) == (time > 0 ? x_rate : -x_rate));
  CHECK(value_of(der(sign(x)), point) == 0);
  CHECK(value_of(der(max(x, 0)), point) == (time > 0 ? x_rate : 0));
  CHECK(value_of(der(min(x, 0)), point) == (time > 0 ? 0 : x_rate));
  CHECK(value_of(der(if_else(t > 0 && !(y < 1), x, y)), point) == (time > 0 ? x_rate : y_rate));
}

TEST_CASE_METHOD(Symbols, "Total and partial derivatives agree with finite differences") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const auto e = draw(random);
    CAPTURE(e);
    const double rate = slope([&](double h) { return value_of(e, on_curve(0.3 + h)); });
    REQUIRE_THAT(value_of(der(e), on_curve(0.3)), within(1e-8, rate));
    for (const auto& leaf : {t, x, y, der(x), p}) {
      CAPTURE(leaf);
      const double gradient = slope([&](double h) {
        auto point = on_curve(0.3);
        point[to_string(leaf)] += h;
        return value_of(e, point);
      });
      REQUIRE_THAT(value_of(partial(e, leaf), on_curve(0.3)), within(1e-8, gradient));
    }
  }
}

TEST_CASE_METHOD(Symbols, "Differentiating by time keeps the factor of the highest derivative") {
  // Griewank's lemma, on which the system Jacobian rests.
  std::mt19937 random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const auto e = draw(random);
    CAPTURE(e);
    REQUIRE_THAT(value_of(partial(der(e, 2), der(x, 3)), on_curve(0.8)),
                 within(1e-12, value_of(partial(e, der(x)), on_curve(0.8))));
  }
}

TEST_CASE_METHOD(Symbols, "Substitution replaces everything at once, and leaves derivatives alone") {
  CHECK(to_string(substitute(x / y, {{x, y}, {y, x}})) == "y/x");
  CHECK(to_string(substitute(x + der(x), x, p)) == "p + der(x)");
  CHECK(to_string(substitute(x * y + p, y, 0)) == "p");
  CHECK(to_string(substitute(exp(sin(x)) - x, sin(x), y)) == "exp(y) - x");

  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const auto outer = draw(random);
    const auto inner = draw(random);
    auto point = on_curve(0.5);
    const double substituted = value_of(substitute(outer, y, inner), point);
    point["y"] = value_of(inner, point);
    REQUIRE_THAT(substituted, within(1e-12, value_of(outer, point)));
  }
}

TEST_CASE_METHOD(Symbols, "Printing uses no more parentheses than it needs") {
  CHECK(to_string(x - (y - p) * t) == "x - (y - p)*time");
  CHECK(to_string(x / (y * p)) == "x/(y*p)");
  CHECK(to_string(pow(pow(-x, y), -2)) == "((-x)^y)^(-2)");
  CHECK(to_string(1 + if_else(x < y || !(t >= 1), x, y)) == "1 + (if x < y or not 1 <= time then x else y)");
}

TEST_CASE_METHOD(Symbols, "A printed expression reads back as the same node") {
  std::mt19937 random(4);
  for (int trial = 0; trial < 300; ++trial) {
    const auto a = draw(random);
    const auto b = draw(random);
    for (const auto& e :
         {a, der(a), if_else(!(a < b && x >= 0) || y > 0, min(a, b), if_else(a <= 0, abs(b), 1e-30))}) {
      CAPTURE(e);
      REQUIRE(parse_expression(system, to_string(e)).id() == e.id());
    }
  }
}

TEST_CASE_METHOD(Symbols, "An expression may be 100,000 operations deep") {
  Expr<double> sum;
  for (int k = 0; k < 100'000; ++k) sum += x * y;
  CHECK(value_of(partial(sum, x), {{"y", 2.0}}) == 200'000);
  CHECK(value_of(der(substitute(sum, y, 1)), {{"der(x)", 3.0}}) == 300'000);
  CHECK(to_string(sum).size() == 6 * 100'000 - 3);
}

TEST_CASE_METHOD(Symbols, "Expressions are entries of Eigen's matrices") {
  const Eigen::Matrix<Expr<double>, 2, 1> position(x, y);
  const Eigen::Matrix2d mass{{2, 1}, {1, 3}};
  const Eigen::Matrix<Expr<double>, 2, 1> product = mass * position;
  const Point<double> point{{"x", 5}, {"y", 7}};
  CHECK(value_of(product[1], point) == 26);
  CHECK(value_of(position.dot(product), point) == 267);

  const Eigen::Matrix<Expr<double>, Eigen::Dynamic, Eigen::Dynamic> outer = position * position.transpose();
  CHECK(value_of((outer * outer).trace(), point) == 74 * 74);
}

TEST_CASE_METHOD(Symbols, "Misuse of expressions is refused by name") {
  const auto stranger = System<double>().variable("z");
  CHECK_THAT(error_of([&] { return x + stranger; }), ContainsSubstring("z belongs to another system"));
  CHECK_THAT(error_of([&] { return partial(x, x + y); }),
             StartsWith("error[unsupported]: cannot differentiate by x + y"));
  CHECK_THAT(error_of([&] { return der(x, -1); }), StartsWith("error[unsupported]"));
  CHECK_THAT(error_of([&] { return der(der(x, limits::derivative_order)); }),
             StartsWith("error[limit_exceeded]"));
  CHECK_THAT(error_of([&] { return x * std::numeric_limits<double>::quiet_NaN(); }),
             StartsWith("error[unspecified]"));
}
