#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/collocation.hpp>
#include <utility>

namespace amenable::detail {

/// Anderson's acceleration improves the steps of an iteration by all that went before, and so converges where
/// a few modes diverge. On linear equations it is GMRES.
template <Scalar T>
class Acceleration {
  using Table = StageTable<T>;

 public:
  /// The weights are by variable.
  Acceleration(Collocation<T>& collocation, Vector<T> weights)
      : collocation_(collocation), weights_(std::move(weights)) {}

  /// Replaces the changes at hand. They must be made before the next call.
  void improve() {
    Table& changes = collocation_.changes;
    if (last_.step.rows() > 0) learn();
    last_.plain = changes;
    for (const Secant& secant : secants_) {
      const T share = dot(secant.plain, last_.plain);
      add(changes, share, secant.step);
      add(changes, -share, secant.plain);
    }
    last_.step = changes;
  }

 private:
  /// A step, and by how much it lessens the plain changes. Those are kept orthonormal.
  struct Secant {
    Table step, plain;
  };

  void learn() {
    add(last_.plain, T(-1), collocation_.changes);
    for (const Secant& secant : secants_) {
      const T share = dot(secant.plain, last_.plain);
      add(last_.plain, -share, secant.plain);
      add(last_.step, -share, secant.step);
    }
    const T scale = T(1) / math::sqrt(dot(last_.plain, last_.plain));
    if (!math::is_finite(scale)) return;
    const Table zero(last_.step.rows(), most_stages<T>());
    Secant& secant = secants_.emplace_back(Secant{zero, zero});
    add(secant.step, scale, last_.step);
    add(secant.plain, scale, last_.plain);
  }

  [[nodiscard]] T dot(const Table& a, const Table& b) const {
    T sum(0);
    for (const auto& [chain, column] : collocation_.layout().unknowns) {
      for (int i = 0; i < collocation_.stages(); ++i)
        sum += (a(chain.top, i) * weights_[column]) * (b(chain.top, i) * weights_[column]);
    }
    return sum;
  }

  void add(Table& sum, const T& factor, const Table& term) const {
    for (int p = 0; p < collocation_.packs(); ++p) {
      for (int jet = 0; jet < sum.rows(); ++jet) sum.pack(p)[jet] += term.pack(p)[jet] * factor;
    }
  }

  Collocation<T>& collocation_;
  Vector<T> weights_;
  Vector<Secant> secants_;
  Secant last_;
};

}  // namespace amenable::detail
