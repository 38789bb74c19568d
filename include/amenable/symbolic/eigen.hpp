#pragma once

// Lets Eigen mix matrices of numbers with matrices of expressions, as in `mass * accelerations`.

#include <amenable/symbolic/expr.hpp>

// Declared here, so that programs with no matrices need not parse Eigen.
namespace Eigen {
template <class Left, class Right, class Operation>
struct ScalarBinaryOpTraits;
}  // namespace Eigen

template <amenable::Scalar T, class Operation>
struct Eigen::ScalarBinaryOpTraits<amenable::Expr<T>, T, Operation> {
  using ReturnType = amenable::Expr<T>;
};

template <amenable::Scalar T, class Operation>
struct Eigen::ScalarBinaryOpTraits<T, amenable::Expr<T>, Operation> {
  using ReturnType = amenable::Expr<T>;
};
