#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/symbolic/call.hpp>
#include <string>
#include <utility>
#include <vector>

namespace callees {

/// f(x) = x₀^p₀ · x₁^p₁ · …, all of whose partial derivatives have a closed form.
template <amenable::Scalar T>
class Monomial : public amenable::detail::Callee<T> {
 public:
  Monomial(std::string text, std::vector<int> powers, int order)
      : amenable::detail::Callee<T>(std::move(text), static_cast<int>(powers.size()), order),
        powers_(std::move(powers)) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    T result(1);
    for (int k = 0; k < std::ssize(at); ++k) {
      int power = powers_[k];
      for (const int place : by) result *= T(place == k ? power-- : 1);
      if (result == T(0)) break;
      result *= amenable::detail::math::integer_power(at[k], power);
    }
    return result;
  }

 private:
  std::vector<int> powers_;
};

/// A monomial as a function of expressions, which gives derivatives up to an order.
template <amenable::Scalar T = double>
auto monomial(const std::string& name, const std::vector<int>& powers, int order = 8) {
  return [callee = amenable::detail::make_counted<const Monomial<T>>(name, powers, order)](
             const auto&... arguments) {
    return amenable::detail::call<T>(callee, std::vector<amenable::Expr<T>>{arguments...});
  };
}

}  // namespace callees
