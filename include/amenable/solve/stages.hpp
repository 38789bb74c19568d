#pragma once

#include <amenable/linear/pattern.hpp>
#include <amenable/model/system.hpp>
#include <amenable/solve/options.hpp>
#include <amenable/structure/signature_matrix.hpp>
#include <map>
#include <utility>
#include <vector>

namespace amenable {

/// A system after one round of repair, with a record of each block that was repaired.
template <Scalar T>
struct Repair {
  System<T> system;
  std::vector<RepairStep> steps;
};

/// The stages of `analyze` and `solve`, one at a time. The expressions that they return belong to the system.
template <Scalar T>
class Stages {
 public:
  struct JacobianEntry {
    int equation, variable;
    Expr<T> value;
  };

  /// The interval gives the time at which ranks are taken, and the scale of time.
  explicit Stages(System<T> system, const T& start = T(0), const T& stop = T(1),
                  const Options<T>& options = {});

  /// Σ, without the derivatives that cancel. The system need not be square.
  [[nodiscard]] SignatureMatrix signature() const;

  /// The smallest offsets that keep the invariants below the highest derivatives.
  [[nodiscard]] Offsets offsets() const;

  /// The entries of the system Jacobian, by rows.
  [[nodiscard]] std::vector<JacobianEntry> jacobian() const;

  /// Its irreducible diagonal blocks, in solving order.
  [[nodiscard]] std::vector<Block> blocks() const;

  /// Its rank at a generic point of the constraints near the start.
  [[nodiscard]] int rank() const;

  /// One round of repair by a method. A regular system comes back as it is, with no steps.
  [[nodiscard]] Repair<T> repair(Regularization method) const;

  /// The guesses, projected onto all constraints with the fixed values held. `System::jet` gives the keys.
  [[nodiscard]] std::map<Jet, T> consistent_point() const;

 private:
  /// The system as written, with the start on its constraints.
  struct Examination;

  System<T> system_;
  detail::Setting<T> setting_;
  Options<T> options_;
};

#ifdef AMENABLE_PRECOMPILED
extern template class Stages<double>;
#endif

}  // namespace amenable

#ifndef AMENABLE_PRECOMPILED
#include <amenable/solve/stages_impl.hpp>
#endif
