#pragma once

#include <amenable/stationary/stability.hpp>
#include <amenable/symbolic/expr.hpp>
#include <amenable/trajectory/solution.hpp>
#include <string>

namespace amenable {

/// For small changes x of the states, u of the inputs and y of the outputs: x' = A x + B u, and y = C x + D
/// u.
template <Scalar T>
struct LinearModel {
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

  std::vector<std::string> states, inputs, outputs;
  Matrix A, B, C, D;  // NOLINT(readability-identifier-naming)
  /// The matrices by which u', u'' and so on add to x' and to y. Mostly there are none; else a warning says
  /// so.
  std::vector<Matrix> B_derivatives, D_derivatives;  // NOLINT(readability-identifier-naming)
  /// The point about which it holds.
  Eigen::Matrix<T, Eigen::Dynamic, 1> state_values, input_values, output_values;
  std::vector<std::string> warnings;

  /// Those of A, by falling real part.
  [[nodiscard]] std::vector<std::complex<T>> eigenvalues() const { return detail::eigenvalues_of(A); }
};

/// The linear model at a time of a solution; at an event, that of the mode after it. `inputs` are inputs or
/// parameters. `states` are as many expressions as there are degrees of freedom, or are left to the library.
template <Scalar T>
LinearModel<T> linearize(const Solution<T>& solution, const std::type_identity_t<T>& time,
                         const std::type_identity_t<std::vector<Expr<T>>>& inputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& outputs,
                         const std::type_identity_t<std::vector<Expr<T>>>& states = {});

#ifdef AMENABLE_PRECOMPILED
extern template LinearModel<double> linearize(const Solution<double>&, const double&,
                                              const std::vector<Expr<double>>&,
                                              const std::vector<Expr<double>>&,
                                              const std::vector<Expr<double>>&);
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/linearize_impl.hpp>
#include <amenable/stationary/spectrum.hpp>
#endif
