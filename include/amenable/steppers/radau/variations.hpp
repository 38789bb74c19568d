#pragma once

#include <amenable/consistent/projection.hpp>
#include <amenable/core/recycler.hpp>
#include <amenable/steppers/radau/polynomials.hpp>
#include <amenable/steppers/radau/predictor.hpp>
#include <amenable/steppers/radau/tolerances.hpp>
#include <optional>

namespace amenable::detail {

/// Five directions in lanes take as long as three and a half do one by one; ten would outgrow the first
/// cache. This decides speed alone.
template <Scalar T>
inline constexpr int large_group = Vectorizable<T> ? 5 : 1;

/// How many of so many directions go through a step together.
template <Scalar T>
int group_size(int directions) {
  const int groups = (directions + large_group<T> - 1) / large_group<T>;
  return 7 * groups < 2 * directions ? large_group<T> : 1;
}

/// The variational equations, which go along with the steps of Radau IIA if sensitivities are asked for.
template <Scalar T>
class Variations : public Recycled {
 public:
  virtual ~Variations() = default;
  [[nodiscard]] virtual Variations* clone() const = 0;

  virtual void restart(const Point<T>& point, const Vector<Jet>& jets) = 0;

  /// Enters the present values in the tangents of a point.
  virtual void store(Point<T>& point, const Vector<Jet>& jets) const = 0;

  /// Follows a step from these values that has converged and been projected. False if it cannot, or as soon
  /// as the error passes a bound.
  virtual bool follow(Collocation<T>& collocation, const Vector<T>& start, NewtonMatrix<T>& matrix,
                      const Predictor<T>& predictor, const Tolerances<T>& tolerances,
                      Projection<T>& projection, const std::optional<T>& most_error) = 0;

  [[nodiscard]] virtual const Polynomials<T>& polynomials() const = 0;

  /// Whether their error in the present step is only that of rounding, and so says nothing of the next.
  [[nodiscard]] virtual bool is_noise() const = 0;

  /// By what factor rounding error has raised a tolerance at most.
  [[nodiscard]] virtual const T& shortfall() const = 0;

  /// The step must have been begun in the trajectory.
  virtual void accept(Trajectory<T>& trajectory) = 0;
  virtual void take_back() = 0;
};

}  // namespace amenable::detail
