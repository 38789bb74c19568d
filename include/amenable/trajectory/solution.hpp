#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/symbolic/expr.hpp>
#include <amenable/trajectory/event.hpp>
#include <amenable/trajectory/statistics.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace amenable {

namespace detail {
template <Scalar T>
class DenseOutput;
}  // namespace detail

/// A solution over an interval. A cheap value that does not change.
template <Scalar T>
class Solution {
 public:
  explicit Solution(detail::Counted<const detail::DenseOutput<T>> output) : output_(std::move(output)) {}

  /// Any expression of the system, with derivatives of any order, at any time that the solution covers. At an
  /// event, the value is the one after it.
  [[nodiscard]] T operator()(const Expr<T>& expression, const T& time) const;
  [[nodiscard]] std::vector<T> operator()(const std::vector<Expr<T>>& expressions, const T& time) const;

  /// The derivative of an expression at a time by one of the options' `sensitivities`.
  [[nodiscard]] T sensitivity(const Expr<T>& expression, const Expr<T>& by, const T& time) const;

  /// The derivatives of each expression by the first of them, then by the second, and so on.
  [[nodiscard]] std::vector<T> sensitivities(const std::vector<Expr<T>>& expressions, const T& time) const;

  /// An estimate of the global error in expressions: their values less the true ones. It needs the option
  /// `estimate_error`, and is infinite where the stricter run did not get.
  [[nodiscard]] T error(const Expr<T>& expression, const T& time) const;
  [[nodiscard]] std::vector<T> errors(const std::vector<Expr<T>>& expressions, const T& time) const;

  [[nodiscard]] const T& start_time() const;
  [[nodiscard]] const T& end_time() const;
  [[nodiscard]] bool covers(const T& time) const;

  [[nodiscard]] const Statistics& statistics() const;

  [[nodiscard]] const std::vector<Event<T>>& events() const;

  /// Why the run ended before its stop time with success: the text of a `terminate`, or that the observer
  /// ended it.
  [[nodiscard]] const std::optional<std::string>& termination() const;

  /// Where the result is less than was asked for.
  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// For the library's own stages.
  [[nodiscard]] const detail::DenseOutput<T>& output() const { return *output_; }

 private:
  detail::Counted<const detail::DenseOutput<T>> output_;
};

/// A run that stopped early.
template <Scalar T>
class IntegrationError : public Error {
 public:
  IntegrationError(const Error& error, Solution<T> solution) : Error(error), solution_(std::move(solution)) {}

  /// The part before the failure.
  [[nodiscard]] const Solution<T>& solution() const { return solution_; }

 private:
  Solution<T> solution_;
};

#ifdef AMENABLE_PRECOMPILED
extern template class Solution<double>;
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/trajectory/solution_impl.hpp>
#endif
