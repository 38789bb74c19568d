#pragma once

#include <boost/numeric/odeint.hpp>

#include <algorithm>
#include <array>
#include <utility>

#include "problems/orbits.hpp"

namespace benchmarks {

namespace odeint = boost::numeric::odeint;

template <Orbits Problem, class T>
using State = std::array<T, 2 * Problem::size>;

/// The state at the end and the number of steps, with a compiled right-hand side.
template <Orbits Problem, class T, std::copy_constructible Stepper>
std::pair<State<Problem, T>, long> with_odeint(const Stepper& stepper) {
  auto x = Problem::template start<T>();
  const auto slope = [](const auto& y, auto& dy, const T& /*time*/) {
    std::copy(y.begin() + Problem::size, y.end(), dy.begin());
    Problem::accelerate(y.data(), dy.data() + Problem::size);
  };
  const auto steps = odeint::integrate_adaptive(stepper, slope, x, T(0), T(Problem::stop), T(T(1) / 1000));
  return {x, static_cast<long>(steps)};
}

}  // namespace benchmarks
