#pragma once

// Polynomial systems, solved by homotopy continuation.

#include <amenable/witness/roots.hpp>
#include <vector>

namespace amenable {

/// All isolated complex roots of n polynomials in the unknowns 0 to n − 1.
template <Scalar T>
Roots<T> polynomial_roots(const std::vector<RealPolynomial<T>>& system, const HomotopyOptions& options = {});

/// At least one point on each connected component of the real zeros of any number of polynomials.
template <Scalar T>
WitnessPoints<T> real_witness_points(const std::vector<RealPolynomial<T>>& system,
                                     const HomotopyOptions& options = {});

#ifdef AMENABLE_PRECOMPILED
extern template Roots<double> polynomial_roots(const std::vector<RealPolynomial<double>>&,
                                               const HomotopyOptions&);
extern template WitnessPoints<double> real_witness_points(const std::vector<RealPolynomial<double>>&,
                                                          const HomotopyOptions&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/witness/polynomial_solver_impl.hpp>
#endif
