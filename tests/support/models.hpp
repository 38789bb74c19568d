#pragma once

#include <amenable/amenable.hpp>
#include <cmath>
#include <functional>
#include <string>

namespace models {

/// A model from the text between `model M` and `end M`.
inline amenable::System<double> system(const std::string& body) {
  return amenable::parse_model<double>("model M\n" + body + "\nend M;").system;
}

inline amenable::Options<double> within(double tolerance,
                                        amenable::Integrator integrator = amenable::Integrator::automatic) {
  return {.rtol = tolerance, .atol = tolerance, .integrator = integrator};
}

/// The greatest of |error| / (1 + |truth|), at times that fall between steps.
inline double error_of(const amenable::Solution<double>& solution, const amenable::Expr<double>& e,
                       const std::function<double(double)>& truth) {
  constexpr int intervals = 64;
  double greatest = 0;
  for (int k = 0; k <= intervals; ++k) {
    const double t =
        std::lerp(solution.start_time(), solution.end_time(), static_cast<double>(k) / intervals);
    const double error = std::abs(solution(e, t) - truth(t)) / (1 + std::abs(truth(t)));
    if (!(error <= greatest)) greatest = error;
  }
  return greatest;
}

/// From Yang, Wu and Reid. The guesses pick the branch y1 = −y2 = −(1 − sin t) / 5, where the Jacobian is
/// singular.
template <amenable::Scalar T>
amenable::System<T> singular_beam() {
  amenable::System<T> dae("Beam");
  const auto y1 = dae.variable("y1"), y2 = dae.variable("y2");
  dae.equation(der(y1, 2) + der(y2, 2) + (1 - sin(dae.time())) / 5 + y1 == 0);
  dae.equation(y1 * y1 == y2 * y2);
  dae.guess(y1, T(-1) / T(4));
  dae.guess(y2, T(6) / T(25));
  return dae;
}

inline const std::string pendulum = R"(
  parameter Real g = 9.81;
  Real x(start = 0.6, fixed = true), y(start = -1), lambda;
initial equation der(x) = 0;
equation der(der(x)) + x*lambda = 0; der(der(y)) + y*lambda + g = 0; x^2 + y^2 = 1;)";

}  // namespace models
