#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <amenable/core/error.hpp>
#include <amenable/core/math.hpp>
#include <amenable/core/random.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/evaluate/noisy.hpp>
#include <amenable/stationary/stability.hpp>

namespace amenable::detail {

/// A similar matrix in which each row is about as large as its column. Eigen does not balance, and without
/// that the eigenvalues would depend on the units.
template <Scalar T>
DenseMatrix<T> balanced(DenseMatrix<T> matrix) {
  constexpr int most_sweeps = 64;
  bool has_changed = true;
  for (int sweep = 0; sweep < most_sweeps && std::exchange(has_changed, false); ++sweep) {
    for (Eigen::Index k = 0; k < matrix.rows(); ++k) {
      T row(0), column(0);
      for (Eigen::Index j = 0; j < matrix.rows(); ++j) {
        row += math::abs(matrix(k, j));
        column += math::abs(matrix(j, k));
      }
      if (row == T(0) || column == T(0)) continue;
      const int exponent = (math::binary_exponent(row) - math::binary_exponent(column)) / 2;
      const T factor = math::integer_power(T(2), exponent);
      for (Eigen::Index j = 0; exponent != 0 && j < matrix.rows(); ++j) {
        matrix(k, j) /= factor;
        matrix(j, k) *= factor;
        has_changed = true;
      }
    }
  }
  return matrix;
}

/// By falling real part, and then by falling imaginary part.
template <Scalar T>
std::vector<std::complex<T>> eigenvalues_of(const DenseMatrix<T>& matrix) {
  if (matrix.rows() == 0) return {};
  const Eigen::EigenSolver<DenseMatrix<T>> solver(balanced(matrix), false);
  if (solver.info() != Eigen::Success)
    throw Error(ErrorKind::limit_exceeded, "the iteration for the eigenvalues does not converge");
  Vector<std::complex<T>> values;
  for (Eigen::Index k = 0; k < matrix.rows(); ++k) values.push_back(solver.eigenvalues()[k]);
  sort_by(values, [](const std::complex<T>& z) { return std::pair<T, T>(-z.real(), -z.imag()); });
  return values.to_std();
}

template <Scalar T>
std::vector<Eigenvalue<T>> spectrum_of(const DenseMatrix<T>& matrix, const T& error) {
  DenseMatrix<T> blurred = balanced(matrix);
  T size(0);
  for (Eigen::Index k = 0; k < blurred.size(); ++k) size = math::max(size, math::abs(blurred(k)));
  Random random;
  for (Eigen::Index k = 0; k < blurred.size(); ++k) blurred(k) += error * size * random.nonzero<T>();
  const std::vector<std::complex<T>> others = eigenvalues_of(blurred);
  std::vector<Eigenvalue<T>> spectrum;
  for (const std::complex<T>& value : eigenvalues_of(matrix)) {
    T shift = (std::numeric_limits<T>::max)();
    for (const std::complex<T>& other : others)
      shift = math::min<T>(
          shift, math::abs<T>(other.real() - value.real()) + math::abs<T>(other.imag() - value.imag()));
    spectrum.push_back({value, T(Noisy<T>::safety) * math::max<T>(shift, error * size)});
  }
  return spectrum;
}

}  // namespace amenable::detail
