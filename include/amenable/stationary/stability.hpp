#pragma once

#include <Eigen/Core>
#include <amenable/core/scalar.hpp>
#include <complex>
#include <cstdint>
#include <string_view>
#include <vector>

namespace amenable {

/// What becomes of a small disturbance that keeps the conserved totals.
enum class Stability : std::uint8_t {
  stable,    ///< It decays.
  marginal,  ///< The linear model does not decide, as for an oscillation without damping.
  unstable,  ///< It can grow.
  unknown,   ///< There is no linear model, or it is too large; a warning says which.
};

constexpr std::string_view to_string(Stability stability) {
  switch (stability) {
    // clang-format off
    case Stability::stable: return "stable";
    case Stability::marginal: return "marginal";
    case Stability::unstable: return "unstable";
    case Stability::unknown: break;
      // clang-format on
  }
  return "unknown";
}

namespace detail {

template <Scalar T>
using DenseMatrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <Scalar T>
using DenseVector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

template <Scalar T>
struct Eigenvalue {
  std::complex<T> value;
  T error_bound;
};

// Defined in spectrum.hpp.
template <Scalar T>
std::vector<std::complex<T>> eigenvalues_of(const DenseMatrix<T>& matrix);
/// Each with a bound on how far an `error` in the entries can move it. That is relative to the largest entry.
template <Scalar T>
std::vector<Eigenvalue<T>> spectrum_of(const DenseMatrix<T>& matrix, const T& error);

#ifdef AMENABLE_PRECOMPILED
extern template std::vector<std::complex<double>> eigenvalues_of(const DenseMatrix<double>&);
extern template std::vector<Eigenvalue<double>> spectrum_of(const DenseMatrix<double>&, const double&);
#endif

}  // namespace detail
}  // namespace amenable
