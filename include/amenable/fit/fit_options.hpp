#pragma once

// What a fit is asked for.

#include <amenable/solve/options.hpp>
#include <concepts>
#include <functional>
#include <optional>

namespace amenable {

/// Values and misfits are computed in T, and the steps between the values in double.
template <class T>
concept FitScalar = Scalar<T> && std::constructible_from<T, double> && std::constructible_from<double, T>;

/// What a fit is to estimate. The search begins at the value that the system gives it.
template <Scalar T>
struct Unknown {
  Expr<T> target;  ///< A parameter, or a variable or derivative whose start is fixed.
  std::optional<T> min{}, max{};
  std::optional<std::size_t> experiment{};  ///< The only one in which it holds. By default all share it.
};

template <Scalar T>
struct FitOptions {
  Options<T> solver{};
  int max_trials = 1000;  ///< Each runs all experiments.
  /// Is called before each trial with a guess at the share of the work that is done, and ends the fit by
  /// returning false.
  std::function<bool(double)> observer{};
};

}  // namespace amenable
