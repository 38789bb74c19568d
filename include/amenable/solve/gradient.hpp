#pragma once

#include <Eigen/Core>
#include <amenable/core/counted.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <amenable/trajectory/statistics.hpp>
#include <string>
#include <vector>

namespace amenable {

namespace detail {
template <Scalar T>
class GradientProblem;
}

/// An expression at a time. It may hold integrals, which run from the start to that time.
template <Scalar T>
struct CostTerm {
  T time;
  Expr<T> value;
};

template <Scalar T>
struct Gradient {
  T cost;
  Eigen::Matrix<T, Eigen::Dynamic, 1> gradient;
  std::vector<std::string> warnings;
  Statistics statistics;  ///< Of the way forward.
};

/// Gives the gradient of a sum of terms for many values of the parameters, and keeps its preparation.
template <Scalar T>
class Adjoint {
 public:
  /// `by` are parameters, and variables or derivatives whose starts are fixed. The run goes from `start` to
  /// the farthest term.
  Adjoint(const System<T>& system, const std::type_identity_t<T>& start, const std::vector<CostTerm<T>>& cost,
          const std::vector<Expr<T>>& by, const Options<T>& options = {});
  Adjoint(const Adjoint&) = delete;
  Adjoint(Adjoint&&) noexcept = default;
  Adjoint& operator=(const Adjoint&) = delete;
  Adjoint& operator=(Adjoint&&) noexcept = default;
  ~Adjoint() = default;

  /// At the values that the system has.
  Gradient<T> operator()();
  /// At other values, one for each of `by`.
  Gradient<T> operator()(const Eigen::Matrix<T, Eigen::Dynamic, 1>& values);

 private:
  detail::Counted<detail::GradientProblem<T>> problem_;
};

#ifdef AMENABLE_PRECOMPILED
extern template class Adjoint<double>;
#endif

/// The cost at the stop time, and its derivatives. The work hardly depends on their number.
template <Scalar T>
Gradient<T> gradient(const System<T>& system, const std::type_identity_t<T>& start,
                     const std::type_identity_t<T>& stop, const std::type_identity_t<Expr<T>>& cost,
                     const std::type_identity_t<std::vector<Expr<T>>>& by, const Options<T>& options = {}) {
  return Adjoint<T>(system, start, {{stop, cost}}, by, options)();
}

/// The same for a sum over times.
template <Scalar T>
Gradient<T> gradient(const System<T>& system, const std::type_identity_t<T>& start,
                     const std::type_identity_t<std::vector<CostTerm<T>>>& cost,
                     const std::type_identity_t<std::vector<Expr<T>>>& by, const Options<T>& options = {}) {
  return Adjoint<T>(system, start, cost, by, options)();
}

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/gradient_impl.hpp>
#endif
