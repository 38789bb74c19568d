#pragma once

#include <amenable/model/system.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable {

template <Scalar T>
struct Fit {
  struct Estimate {
    std::string name;  ///< That of the target, after `EXPERIMENT:` if it holds in only one.
    T value;
    /// None if the fit has not converged, if a bound holds it, or if the data do not tell.
    std::optional<T> standard_error{};
    bool is_at_bound = false;  ///< Whether the data would take it farther.
  };

  /// Estimates that can change together in these proportions, with no effect on the misfits.
  struct Combination {
    std::vector<std::string> names{};
    std::vector<T> changes{};
  };

  /// How well one measured quantity of one experiment is met.
  struct Agreement {
    std::string experiment, name;
    std::size_t count;
    T rms;  ///< The root mean square of its misfits, without their weights.
  };

  bool has_converged = false;
  std::vector<Estimate> estimates{};  ///< In the order of the unknowns.
  std::vector<Combination> undetermined{};
  std::vector<Agreement> agreements{};
  T sum_of_squares = T(0);  ///< Of the weighted misfits.
  int trials = 0, failed_trials = 0;
  std::vector<std::string> warnings{};
  std::vector<System<T>> systems{};  ///< Those of the experiments, with the estimates in place.
};

/// A fit that has not converged.
template <Scalar T>
class FitError : public Error {
 public:
  FitError(const Error& error, Fit<T> fit) : Error(error), fit_(std::move(fit)) {}

  /// With the best values so far.
  [[nodiscard]] const Fit<T>& fit() const { return fit_; }

 private:
  Fit<T> fit_;
};

}  // namespace amenable
