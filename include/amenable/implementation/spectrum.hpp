#pragma once

// Eigen's eigenvalues, compiled once for double.

#include <amenable/stationary/spectrum.hpp>

namespace amenable::detail {

template std::vector<std::complex<double>> eigenvalues_of(const DenseMatrix<double>&);
template std::vector<Eigenvalue<double>> spectrum_of(const DenseMatrix<double>&, const double&);

}  // namespace amenable::detail
