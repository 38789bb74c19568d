#pragma once

// The polynomial solver, compiled once for double.

#include <amenable/witness/polynomial_solver_impl.hpp>

namespace amenable {

template Roots<double> detail::plain_roots(const std::vector<RealPolynomial<double>>&,
                                           const HomotopyOptions&);
template Roots<double> polynomial_roots(const std::vector<RealPolynomial<double>>&, const HomotopyOptions&);
template WitnessPoints<double> real_witness_points(const std::vector<RealPolynomial<double>>&,
                                                   const HomotopyOptions&);

}  // namespace amenable
