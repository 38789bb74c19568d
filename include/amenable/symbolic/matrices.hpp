#pragma once

// Functions of Eigen's matrices of expressions. Eigen's own `normalized`, `inverse` and decompositions branch
// on values, which an expression does not have. A program that calls these has included Eigen itself.

#include <amenable/symbolic/eigen.hpp>
#include <amenable/symbolic/functions.hpp>
#include <amenable/symbolic/minors.hpp>
#include <concepts>
#include <string>
#include <utility>

namespace Eigen {
template <class Derived>
class MatrixBase;
template <class Scalar, int Rows, int Columns, int Options, int MostRows, int MostColumns>
class Matrix;
}  // namespace Eigen

namespace amenable {

namespace detail {

template <class Entry>
struct ExprTraits;
template <Scalar T>
struct ExprTraits<Expr<T>> {
  using Number = T;
};

/// An Eigen matrix, or an expression of such, whose entries are `Expr`.
template <class M>
concept ExprMatrix = requires {
  typename ExprTraits<typename M::Scalar>::Number;
};

template <ExprMatrix M>
using NumberOf = typename ExprTraits<typename M::Scalar>::Number;

/// With Eigen's default layout, in which only a single row is stored by rows.
template <class Entry, int Rows, int Columns>
using PlainMatrix = Eigen::Matrix<Entry, Rows, Columns, Rows == 1 && Columns != 1 ? 1 : 0, Rows, Columns>;

template <class M>
std::string shape_of(const Eigen::MatrixBase<M>& matrix) {
  return std::to_string(matrix.rows()) + " by " + std::to_string(matrix.cols());
}

template <ExprMatrix M>
Minors<NumberOf<M>> minors_of(const Eigen::MatrixBase<M>& matrix, const std::string& function) {
  using T = NumberOf<M>;
  const auto size = static_cast<int>(matrix.rows());
  if (matrix.cols() != size)
    throw Error(ErrorKind::not_square, function + " needs a square matrix, but this is " + shape_of(matrix));
  if (size > Minors<T>::most_rows) {
    throw Error(ErrorKind::limit_exceeded, function + " takes at most " +
                                               std::to_string(Minors<T>::most_rows) +
                                               " rows, but this matrix is " + shape_of(matrix) +
                                               "; make the unknowns variables, and state the equations");
  }
  const auto& plain = matrix.eval();
  Vector<Expr<T>> entries;
  for (int k = 0; k < size * size; ++k) entries.push_back(plain(k / size, k % size));
  return {size, std::move(entries)};
}

/// The adjugate and the determinant.
template <ExprMatrix M>
auto adjugate_of(const Eigen::MatrixBase<M>& matrix, const std::string& function) {
  using T = NumberOf<M>;
  const Minors<T> minors = minors_of(matrix, function);
  const Expr<T>& determinant = minors.determinant();
  if (determinant.graph() ? determinant.id() == Graph<T>::zero : determinant.number() == T(0))
    throw Error(ErrorKind::structurally_singular, "the matrix of " + function + " is singular");
  const Vector<Expr<T>> cofactors = minors.cofactors();
  const auto size = static_cast<int>(matrix.rows());
  PlainMatrix<Expr<T>, M::ColsAtCompileTime, M::RowsAtCompileTime> adjugate;
  adjugate.resize(size, size);
  for (int k = 0; k < size * size; ++k) adjugate(k % size, k / size) = cofactors[k];
  return std::pair(adjugate, determinant);
}

}  // namespace detail

/// The vector over its length, which must not vanish.
template <detail::ExprMatrix V>
auto normalized(const Eigen::MatrixBase<V>& vector) {
  const auto& plain = vector.eval();
  return (plain / sqrt(plain.cwiseProduct(plain).sum())).eval();
}

template <detail::ExprMatrix M>
typename M::Scalar determinant(const Eigen::MatrixBase<M>& matrix) {
  return detail::minors_of(matrix, "determinant").determinant();
}

/// It holds wherever the matrix is regular, for it has no pivots.
template <detail::ExprMatrix M>
auto inverse(const Eigen::MatrixBase<M>& matrix) {
  const auto [adjugate, divisor] = detail::adjugate_of(matrix, "inverse");
  return (adjugate / divisor).eval();
}

/// The x for which `matrix * x` is `right`, which may have several columns, and may hold numbers.
template <detail::ExprMatrix M, class Right>
auto linear_solve(const Eigen::MatrixBase<M>& matrix, const Eigen::MatrixBase<Right>& right) {
  if (right.rows() != matrix.rows()) {
    throw Error(ErrorKind::not_square, "linear_solve has a matrix of " + detail::shape_of(matrix) +
                                           " and a right side of " + detail::shape_of(right));
  }
  const auto [adjugate, divisor] = detail::adjugate_of(matrix, "linear_solve");
  return (adjugate.lazyProduct(right.template cast<typename M::Scalar>().eval()) / divisor).eval();
}

/// The total derivative of each entry.
template <detail::ExprMatrix M>
auto der(const Eigen::MatrixBase<M>& matrix, int order = 1) {
  return matrix.unaryExpr([order](const typename M::Scalar& e) { return der(e, order); }).eval();
}

/// A row for each of the `values`, with its `partial` derivative by each entry of `by`.
template <detail::ExprMatrix Values, detail::ExprMatrix By>
auto jacobian(const Eigen::MatrixBase<Values>& values, const Eigen::MatrixBase<By>& by) {
  if ((values.rows() != 1 && values.cols() != 1) || (by.rows() != 1 && by.cols() != 1)) {
    throw Error(ErrorKind::unsupported, "jacobian takes two vectors, but these are " +
                                            detail::shape_of(values) + " and " + detail::shape_of(by));
  }
  const auto& rows = values.eval();
  const auto& columns = by.eval();
  detail::PlainMatrix<typename Values::Scalar, Values::SizeAtCompileTime, By::SizeAtCompileTime> result;
  result.resize(rows.size(), columns.size());
  for (int i = 0; i < rows.size(); ++i) {
    for (int j = 0; j < columns.size(); ++j) result(i, j) = partial(rows(i), columns(j));
  }
  return result;
}

/// The same for one expression: a single row.
template <Scalar T, detail::ExprMatrix By>
auto jacobian(const Expr<T>& value, const Eigen::MatrixBase<By>& by) {
  return jacobian(detail::PlainMatrix<Expr<T>, 1, 1>::Constant(value), by);
}

}  // namespace amenable
