#pragma once

#include <Eigen/Core>

#include <string>
#include <vector>

namespace benchmarks {

using MatrixView = Eigen::Map<Eigen::MatrixXd>;

/// A model reduced by hand to first order and a low index.
struct Form {
  /// Writes f(t, y, y').
  void (*residual)(const double& t, const double* y, const double* dy, double* f);
  /// Writes ∂f/∂y + shift ∂f/∂y' into a matrix of zeros.
  void (*jacobian)(double t, const double* y, const double* dy, double shift, MatrixView matrix);
  int untested = 0;  ///< So many unknowns at the end have index 2, and stay out of the error test.
};

struct Reference {
  std::string variable;
  double value;  ///< At the end of the interval.
};

/// A model as it is written, for Amenable, and by hand, for IDA.
struct Problem {
  std::string name;
  std::string model;  ///< A path from the top of the project.
  double atol_per_rtol = 1;
  std::vector<Reference> references;
  int sure_digits = 12;               ///< Of the references.
  std::vector<std::string> unknowns;  ///< Of the forms, as expressions of the model.
  std::vector<Form> forms;
};

}  // namespace benchmarks
