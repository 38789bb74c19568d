#include <amenable/symbolic/matrices.hpp>

#include <Eigen/LU>
#include <random>

#include "support/catch.hpp"
#include "support/expressions.hpp"

using namespace amenable;
using expressions::error_of;
using expressions::value_of;

namespace {

using Symbolic = Eigen::MatrixX<Expr<double>>;

Eigen::MatrixXd numbers_of(const Symbolic& matrix, double x) {
  return matrix.unaryExpr([x](const Expr<double>& e) { return value_of(e, {{"x", x}}); });
}

}  // namespace

TEST_CASE("Inverse, determinant and solution agree with those of numbers") {
  std::mt19937 random(1);
  std::uniform_int_distribution<int> small(-3, 3);
  for (int size = 1; size <= 7; ++size) {
    System<double> dae;
    const auto x = dae.variable("x");
    Symbolic matrix(size, size), right(size, 2);
    for (Expr<double>& entry : matrix.reshaped())
      entry = small(random) * sin(x + small(random)) + small(random);
    for (Expr<double>& entry : right.reshaped()) entry = small(random) * x;
    if (size > 1) matrix(0, 0) = x - 0.5;  // A pivot that vanishes.
    const Eigen::MatrixXd numbers = numbers_of(matrix, 0.5), truth = numbers.inverse();
    CAPTURE(size);
    CHECK_THAT(value_of(determinant(matrix), {{"x", 0.5}}), WithinRel(numbers.determinant(), 1e-12));
    CHECK(numbers_of(inverse(matrix), 0.5).isApprox(truth, 1e-12));
    CHECK(numbers_of(linear_solve(matrix, right), 0.5).isApprox(truth * numbers_of(right, 0.5), 1e-12));
    CHECK(numbers_of(linear_solve(matrix, numbers), 0.5).isIdentity(1e-12));
  }
}

TEST_CASE("Vectors of expressions have derivatives, Jacobians and directions") {
  System<double> dae;
  const auto x = dae.variable("x"), y = dae.variable("y");
  const Eigen::Vector2<Expr<double>> q(x, y);
  const Eigen::Vector3<Expr<double>> f(x * y, sin(y), 4);
  const Eigen::Matrix<Expr<double>, 3, 2> slopes = jacobian(f, q);
  std::string text;
  for (const Expr<double>& slope : slopes.reshaped()) text += to_string(slope) + ' ';
  CHECK(text == "y 0 0 x cos(y) 0 ");
  CHECK(to_string(jacobian(der(x) * y, der(q))(0, 0)) == "y");
  CHECK(der(f, 2)[0].id() == der(x * y, 2).id());
  CHECK_THAT(value_of(normalized(q + q)[1], {{"x", 3}, {"y", -4}}), WithinAbs(-0.8, 1e-15));
}

TEST_CASE("A matrix that does not fit is an error") {
  System<double> dae;
  const auto x = dae.variable("x");
  const auto filled = [&](int rows, int columns) -> Symbolic { return Symbolic::Constant(rows, columns, x); };
  CHECK_THAT(error_of([&] { inverse(filled(2, 3)); }), EndsWith("needs a square matrix, but this is 2 by 3"));
  CHECK_THAT(error_of([&] { inverse(filled(2, 2)); }), EndsWith("the matrix of inverse is singular"));
  CHECK_THAT(error_of([&] { inverse(filled(13, 13)); }), StartsWith("error[limit_exceeded]"));
  CHECK_THAT(error_of([&] { linear_solve(filled(2, 2), filled(3, 2)); }), EndsWith("a right side of 3 by 2"));
  CHECK_THAT(error_of([&] { jacobian(filled(2, 2), filled(1, 1)); }), ContainsSubstring("takes two vectors"));
}
