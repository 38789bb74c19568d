#include <amenable/evaluate/spline.hpp>

#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/minimal_scalar.hpp"

using amenable::detail::Spline;

namespace amenable::detail {
template class Spline<MinimalScalar>;
}  // namespace amenable::detail

namespace {

/// A function on rows from 0 to about 1 that are not evenly spaced.
template <std::invocable<double> Function>
Spline<double> sampled(Function function, int rows, int degree) {
  std::vector<double> times, values;
  for (int k = 0; k < rows; ++k) {
    times.push_back((k + 0.3 * std::sin(2.0 * k)) / (rows - 1));
    values.push_back(function(times.back()));
  }
  return {times, values, degree};
}

}  // namespace

TEST_CASE("Splines of degree 0 and 1 hold and join the rows") {
  const Spline<double> held({0, 1, 3}, {5, 7, 4}, 0), joined({0, 1, 3}, {5, 7, 4}, 1);
  CHECK(held.derivative(0.9, 0) == 5);
  CHECK(held.derivative(1, 0) == 7);
  CHECK(held.derivative(3, 0) == 4);
  CHECK(held.derivative(2, 1) == 0);
  CHECK(joined.coefficients(1).to_std() == std::vector{7.0, -1.5});
  CHECK(joined.derivative(0.5, 0) == 6);
  CHECK(joined.piece(1, true) == 1);
  CHECK(joined.piece(1, false) == 0);
  CHECK(joined.piece(-1, false) == 0);
  CHECK(joined.piece(3, true) == 1);
}

TEST_CASE("A spline reproduces the polynomials that its degree and its rows allow") {
  for (const int degree : {1, 3, 5, 7}) {
    for (int rows = 2; rows < 13; ++rows) {
      CAPTURE(degree, rows);
      const int power = std::min(degree, rows - 1);
      const auto spline = sampled([&](double t) { return std::pow(t + 0.5, power); }, rows, degree);
      CHECK(std::ssize(spline.coefficients(0)) == degree + 1);
      for (const double t : {0.0, 0.37, 0.81, 1.0}) {
        CHECK_THAT(spline.derivative(t, 0), WithinAbs(std::pow(t + 0.5, power), 1e-12));
        CHECK_THAT(spline.derivative(t, 1), WithinAbs(power * std::pow(t + 0.5, power - 1), 1e-10));
      }
    }
  }
}

TEST_CASE("A spline of degree p has p - 1 continuous derivatives, and p at the rows that are not knots") {
  const auto spline = sampled([](double t) { return std::cos(40 * t); }, 12, 5);
  for (int row = 1; row < 11; ++row) {
    const double time = spline.times()[row], before = std::nextafter(time, 0.0);
    for (int order = 0; order <= 5; ++order) {
      CAPTURE(row, order);
      const double jump = spline.derivative(before, order) / spline.derivative(time, order) - 1;
      CHECK((std::abs(jump) < 1e-9) == (order < 5 || row < 3 || row > 8));
    }
  }
}

TEST_CASE("A spline through many rows is accurate") {
  const auto spline = sampled([](double t) { return std::exp(t); }, 100'000, 3);
  CHECK_THAT(spline.derivative(0.5, 0), WithinRel(std::sqrt(std::numbers::e), 1e-14));
  CHECK_THAT(spline.derivative(0.5, 1), WithinRel(std::sqrt(std::numbers::e), 1e-9));
}
