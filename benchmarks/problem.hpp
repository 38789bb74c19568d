#pragma once

/// What the solvers are given, and what they give back.
///
/// The problems, their intervals and their reference values are from the Test Set for IVP Solvers, by Mazzia,
/// Magherini and Iavernaro (University of Bari).

#include <amenable/amenable.hpp>

#include <Eigen/Core>

#include <string>
#include <vector>

namespace benchmarks {

/// Writes f(t, y, y'). One function template serves all solvers, so they solve the very same equations.
template <class Scalar>
using Residual = void (*)(const Scalar& t, const Scalar* y, const Scalar* dy, Scalar* f);

using MatrixView = Eigen::Map<Eigen::MatrixXd>;

/// Writes ∂f/∂y + shift ∂f/∂y' into a matrix of zeros.
using Jacobian = void (*)(const double* y, double shift, MatrixView matrix);

struct Unknown {
  std::string name;
  double start;
  double start_slope;  ///< Consistent with the equations, for the solvers that cannot find it.
  double reference;    ///< The published value at the end.
  bool fixed = true;   ///< False if the start follows from those of the other unknowns.
};

/// f(t, y, y') = 0 from t = 0 to `stop`.
struct Problem {
  std::string name;
  double stop;
  double atol_per_rtol;
  std::vector<Unknown> unknowns;
  Residual<double> compiled_residual;
  Residual<amenable::Expr<double>> symbolic_residual;
  Jacobian jacobian;
};

struct Outcome {
  std::vector<double> end_values;
  long steps;
};

}  // namespace benchmarks
