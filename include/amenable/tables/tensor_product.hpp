#pragma once

// Interpolation on a grid is a sum Σ u_i v_j … c_ij… over a few coefficients, with weights u that depend on
// the first argument alone, v on the second, and so on.

#include <amenable/core/limits.hpp>
#include <amenable/symbolic/callee.hpp>
#include <array>
#include <cstddef>
#include <span>

namespace amenable::detail {

/// Those of one axis. They belong to consecutive coefficients.
template <Scalar T>
struct AxisWeights {
  int first = 0, count = 0;
  std::size_t stride = 1;
  std::array<T, limits::spline_degree + 1> of{};
};

/// The sum, with its rounding error. The coefficients are given by their places.
template <Scalar T, std::invocable<std::size_t> Coefficients>
Estimate<T> tensor_product(std::span<const AxisWeights<T>> axes, const Coefficients& coefficient,
                           std::size_t place = 0) {
  if (axes.empty()) {
    const T value = coefficient(place);
    return {value, math::epsilon<T>() * math::abs(value)};
  }
  const AxisWeights<T>& own = axes[0];
  Estimate<T> sum{T(0), T(0)};
  for (int j = 0; j < own.count; ++j) {
    const auto [value, error] =
        tensor_product<T>(axes.subspan(1), coefficient, place + (own.first + j) * own.stride);
    sum.value += own.of[j] * value;
    sum.error += math::abs(own.of[j]) * (error + math::epsilon<T>() * math::abs(value));
  }
  return sum;
}

/// The cubic Hermite polynomials of a cell, or their derivatives, at the share u of its width: those for the
/// values at its ends, and those for the slopes.
template <Scalar T>
std::array<T, 4> hermite_weights(const T& u, const T& width, int order) {
  const T v = T(1) - u;
  if (order == 0)
    return {v * v * (T(1) + T(2) * u), u * u * (T(1) + T(2) * v), width * u * v * v, -width * u * u * v};
  const T rise = order == 1 ? T(T(6) * u * v) : order == 2 ? T(T(6) * (v - u)) : T(order == 3 ? -12 : 0);
  // With the line between the values, they reproduce a linear function.
  const T tilt = order == 1 ? T((v - u) / T(2)) : T(order == 2 ? -1 : 0);
  const T mean = (T(order == 1 ? 1 : 0) - rise) / T(2), scale = math::integer_power(width, -order);
  return {-rise * scale, rise * scale, (mean + tilt) * width * scale, (mean - tilt) * width * scale};
}

/// How often `by` differentiates by an argument.
inline int order_by(std::span<const int> by, int argument) {
  return static_cast<int>(std::ranges::count(by, argument));
}

}  // namespace amenable::detail
