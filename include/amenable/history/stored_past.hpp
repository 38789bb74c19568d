#pragma once

#include <amenable/core/recycler.hpp>
#include <amenable/symbolic/on_use.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

/// The jets over the step at hand, or their derivatives in one direction.
template <Scalar T>
struct StageValues {
  const StageTable<T>& stages;
  const Vector<T>& start;
};

/// The inputs of a `Recollection`, as an integrator sees them.
template <Scalar T>
class StoredPast : public Recycled {
 public:
  using Symbol = Complex<T, mode_width<T>>;

  virtual ~StoredPast() = default;
  [[nodiscard]] virtual StoredPast* clone() const = 0;

  virtual void load(const Point<T>& point) = 0;

  /// Takes in the steps since the last call. No step is expected past the `horizon`.
  virtual void catch_up(const Trajectory<T>& trajectory, const T& horizon) = 0;

  /// Takes over what the trajectory does not hold, from the object of the run's last mode.
  virtual void inherit(const StoredPast& other) = 0;

  /// A bound on the step from the end of the trajectory, if it would see too little of the past.
  [[nodiscard]] virtual std::optional<T> longest_step() const = 0;

  virtual void begin(const T& time, const T& step) = 0;

  /// Computes the `values` for the step at hand.
  virtual void evaluate(const StageValues<T>& jets) = 0;
  [[nodiscard]] virtual const StageTable<T>& values() const = 0;

  /// The same once the jets are final. Returns whether the step is short enough for the kernels.
  virtual bool conclude(const StageValues<T>& jets) = 0;

  /// The derivatives of the values in one direction. This follows `conclude`.
  virtual const StageTable<T>& differentiate(int direction, const StageValues<T>& jets,
                                             const StageValues<T>& tangents) = 0;

  /// The rounding error in an input, of the solution or else of one direction, beyond that of its size.
  [[nodiscard]] virtual T noise(int input, std::optional<int> direction) const = 0;

  /// The Laplace transform of a transfer's filter, in units of its size.
  [[nodiscard]] virtual Symbol filter(int number, const Symbol& z) const = 0;

  /// The factor by which the step may change, as far as the kernels go.
  [[nodiscard]] virtual T step_factor() const = 0;
};

/// What the code for the past is told of a run.
template <Scalar T>
struct PastSetting {
  const Tableau<T>* rule;  ///< That of all steps.
  T rtol;
  T negligible;  ///< An integral below this needs no relative accuracy. At the start some are all rounding
                 ///< error.
  int directions;
};

template <Scalar T>
struct PastSupport {
  StoredPast<T>* (*new_past)(Graph<T>&, const Formulation&, const PastSetting<T>&);
};

}  // namespace amenable::detail
