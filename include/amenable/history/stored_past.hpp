#pragma once

#include <amenable/core/recycler.hpp>
#include <amenable/symbolic/on_use.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

/// The integrals whose kernels do not separate, as an integrator sees them.
template <Scalar T>
class StoredPast : public Recycled {
 public:
  virtual ~StoredPast() = default;
  [[nodiscard]] virtual StoredPast* clone() const = 0;

  virtual void load(const Point<T>& point) = 0;

  /// Takes in the steps since the last call. No step is expected past the `horizon`.
  virtual void catch_up(const Trajectory<T>& trajectory, const T& horizon) = 0;

  virtual void begin(const Tableau<T>& tableau, const T& time, const T& step) = 0;

  /// Computes the `values` from the jets at the stages of the step at hand.
  virtual void evaluate(const StageTable<T>& jets) = 0;
  [[nodiscard]] virtual const StageTable<T>& values() const = 0;

  /// Whether the step at hand is short enough for the kernels.
  [[nodiscard]] virtual bool resolves_step() const = 0;

  /// The step at hand is about to be kept if it does.
  virtual void note_peaks() = 0;

  /// The factor by which the step may change, as far as the kernels go.
  [[nodiscard]] virtual T step_factor() const = 0;
};

template <Scalar T>
struct PastSupport {
  StoredPast<T>* (*new_past)(Graph<T>&, const Formulation&, const Tableau<T>& rule, const T& rtol,
                             const T& negligible);
};

}  // namespace amenable::detail
