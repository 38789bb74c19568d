#pragma once

#include <amenable/core/text.hpp>
#include <amenable/symbolic/call.hpp>
#include <amenable/symbolic/differences.hpp>
#include <array>
#include <concepts>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace amenable {

namespace detail {

/// A user's routine. The derivatives that it does not give are differences of the highest that it does.
template <Scalar T>
class Routine final : public Callee<T> {
 public:
  using Value = std::function<T(std::span<const T>)>;
  using Gradient = std::function<void(std::span<const T>, std::span<T>)>;

  /// Beyond this, differences keep less than a quarter of the digits.
  static constexpr int most_differences = 5;

  Routine(std::string text, int count, Value value, Gradient gradient)
      : Callee<T>(std::move(text), count, (gradient ? 1 : 0) + most_differences),
        value_(std::move(value)),
        gradient_(std::move(gradient)) {
    this->exact_order = gradient_ ? 1 : 0;
  }

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    return by.empty() ? value_(at) : estimate(at, by).value;
  }

  [[nodiscard]] Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const override {
    const bool uses_gradient = gradient_ && !by.empty();
    Vector<T> slopes(uses_gradient ? at.size() : 0);
    const auto given = [&](std::span<const T> point) -> T {
      if (!uses_gradient) return value_(point);
      for (T& slope : slopes) slope = T(0);
      gradient_(point, slopes);
      return slopes[by[0]];
    };
    const std::span<const int> rest = by.subspan(uses_gradient ? 1 : 0);
    if (!rest.empty()) return Differences<T>(given, at, rest).estimate();
    const T value = given(at);
    return {value, math::epsilon<T>() * math::abs(value)};
  }

  [[nodiscard]] T relative_error(int order) const override {
    return error_of_differences<T>(std::max(order - this->exact_order, 0));
  }

  [[nodiscard]] std::string remedy() const override {
    return gradient_ ? "loosen rtol, or write the function as an expression"
                     : "give its gradient, or loosen rtol";
  }

 private:
  Value value_;
  Gradient gradient_;
};

}  // namespace detail

/// A smooth function that is given as code, and is called with expressions.
///
/// Its value must depend on the arguments alone, and several threads may ask for it at once. The solver also
/// tries points off the solution, so outside its domain it should return a NaN. What it throws ends the run.
/// Copies are the same function, and a system keeps it alive.
template <Scalar T>
class Function {
 public:
  using Value = typename detail::Routine<T>::Value;
  /// Writes the partial derivatives into its second argument, which holds zeros.
  using Gradient = typename detail::Routine<T>::Gradient;

  Function(const std::string& name, int arguments, Value value, Gradient gradient = {}) {
    if (arguments < 0) {
      throw Error(ErrorKind::unsupported,
                  "the function " + name + " cannot take " + std::to_string(arguments) + " arguments");
    }
    if (!value) throw Error(ErrorKind::unspecified, "the function " + name + " has no code for its value");
    callee_ = detail::make_counted<const detail::Routine<T>>(name, arguments, std::move(value),
                                                             std::move(gradient));
  }

  [[nodiscard]] const std::string& name() const { return callee_->name; }
  [[nodiscard]] int arguments() const { return callee_->arguments; }

  /// Of plain numbers, it is a plain number.
  template <std::convertible_to<Expr<T>>... Arguments>
  Expr<T> operator()(const Arguments&... each) const {
    return (*this)(std::array<Expr<T>, sizeof...(each)>{Expr<T>(each)...});
  }
  Expr<T> operator()(std::span<const Expr<T>> all) const { return detail::call<T>(callee_, all); }

  /// Throws unless the gradient agrees with differences of the value at a point, to half the digits.
  void check_gradient(const std::vector<T>& at) const {
    detail::check_arguments(name(), arguments(), at.size());
    const auto value = [&](std::span<const T> point) { return callee_->evaluate(point, {}); };
    const T half = detail::math::sqrt(detail::math::epsilon<T>());
    for (int k = 0; k < arguments(); ++k) {
      const T given = callee_->evaluate(at, {&k, 1});
      const auto [found, error] = detail::Differences<T>(value, at, {&k, 1}).estimate();
      if (detail::math::abs<T>(given - found) <= T(64) * error + half * detail::math::abs(found)) continue;
      throw Error(ErrorKind::unsupported, "the gradient of the function " + name() + " gives " +
                                              detail::format_number(given, 9) + " for argument " +
                                              std::to_string(k + 1) + ", but its values have the slope " +
                                              detail::format_number(found, 9));
    }
  }

  /// For the library's own stages.
  [[nodiscard]] const detail::Counted<const detail::Callee<T>>& callee() const { return callee_; }

 private:
  detail::Counted<const detail::Callee<T>> callee_;
};

}  // namespace amenable
