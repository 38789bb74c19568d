#pragma once

// Lets Eigen mix matrices of numbers with matrices of expressions, as in `mass * accelerations`.

#include <Eigen/Core>
#include <amenable/symbolic/expr.hpp>

template <amenable::Scalar T, class Operation>
struct Eigen::ScalarBinaryOpTraits<amenable::Expr<T>, T, Operation> {
  using ReturnType = amenable::Expr<T>;
};

template <amenable::Scalar T, class Operation>
struct Eigen::ScalarBinaryOpTraits<T, amenable::Expr<T>, Operation> {
  using ReturnType = amenable::Expr<T>;
};
