#pragma once

// Small dense linear algebra for projecting onto the zeros of some equations, and moving along them.

#include <amenable/core/math.hpp>
#include <amenable/core/vector.hpp>
#include <utility>

namespace amenable::detail {

template <Scalar T>
using Rows = Vector<Vector<T>>;

template <Scalar T>
T dot(const Vector<T>& a, const Vector<T>& b) {
  T sum(0);
  for (std::size_t j = 0; j < a.size(); ++j) sum += a[j] * b[j];
  return sum;
}

template <Scalar T>
T norm(const Vector<T>& a) {
  return math::sqrt(dot(a, a));
}

template <Scalar T>
void add_multiple(Vector<T>& sum, const std::type_identity_t<T>& factor, const Vector<T>& a) {
  for (std::size_t j = 0; j < a.size(); ++j) sum[j] += factor * a[j];
}

template <Scalar T>
T determinant(Rows<T> matrix) {
  T product(1);
  for (std::size_t k = 0; k < matrix.size() && product != T(0); ++k) {
    for (std::size_t i = k + 1; i < matrix.size(); ++i) {
      if (!(math::abs(matrix[i][k]) > math::abs(matrix[k][k]))) continue;
      std::swap(matrix[i], matrix[k]);
      product = -product;
    }
    product *= matrix[k][k];
    for (std::size_t i = k + 1; i < matrix.size(); ++i)
      add_multiple(matrix[i], -matrix[i][k] / matrix[k][k], matrix[k]);
  }
  return product;
}

/// An orthonormal basis of the gradients of some equations, by Gram and Schmidt's method applied twice, with
/// the shortest step that solves their linearization. Gradients that depend on earlier ones are left out.
template <Scalar T>
struct NormalSpace {
  Rows<T> basis;
  Vector<int> rows;     ///< That gave the basis.
  Vector<T> newton;     ///< The step.
  T log_volume = T(0);  ///< Of the gradients in `rows`.

  NormalSpace() = default;

  [[gnu::noinline]] NormalSpace(Rows<T> gradients, const Vector<T>& residuals, std::size_t unknowns)
      : newton(unknowns, T(0)) {
    const T dependent = math::sqrt(math::epsilon<T>());
    for (int row = 0; row < std::ssize(gradients); ++row) {
      const T whole = norm(gradients[row]);
      const T missing = -residuals[row] - dot(gradients[row], newton);
      Vector<T> rest = tangent(tangent(std::move(gradients[row])));
      const T length = norm(rest);
      if (!(length > dependent * whole)) continue;
      for (T& entry : rest) entry /= length;
      add_multiple(newton, missing / length, rest);
      basis.push_back(std::move(rest));
      rows.push_back(row);
      log_volume += math::log(length);
    }
  }

  /// The part of a vector that is orthogonal to all gradients.
  [[nodiscard]] Vector<T> tangent(Vector<T> vector) const {
    for (const Vector<T>& normal : basis) add_multiple(vector, -dot(normal, vector), normal);
    return vector;
  }

  /// The product of the cosines of the angles between two spaces, negative if their orientations differ.
  [[nodiscard]] T overlap(const NormalSpace& other) const {
    if (rows != other.rows) return T(0);
    Rows<T> cosines(basis.size());
    for (std::size_t i = 0; i < basis.size(); ++i) {
      for (const Vector<T>& normal : other.basis) cosines[i].push_back(dot(basis[i], normal));
    }
    return determinant(std::move(cosines));
  }
};

}  // namespace amenable::detail
