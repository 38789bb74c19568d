#pragma once

// The first guess at the stages of a step.
//
// A step's polynomial diverges not far beyond its end, for steps are as long as the nearest singularities
// allow. A rational function through the same values gets much further. All variables have the same
// singularities, so they share a quadratic denominator q, which is chosen to make the last two terms of the
// numerators small.

#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/collocation.hpp>
#include <amenable/steppers/radau/held_matrix.hpp>

namespace amenable::detail {

template <Scalar T>
class Predictor {
  using Value = typename StageTable<T>::Value;

 public:
  explicit Predictor(int jets)
      : known_(jets, most_stages<T>()), factors_(most_stages<T>(), most_stages<T>()) {}

  void forget() { tableau_ = nullptr; }

  /// The next step begins where the one that was learnt began.
  void take_back() { is_kept_ = false; }

  /// Remembers the stages of a step that is kept.
  void learn(const Collocation<T>& collocation, const Vector<T>& weights) {
    tableau_ = &collocation.tableau();
    length_ = collocation.step();
    is_kept_ = true;
    const int s = tableau_->stages;
    T a11(0), a12(0), a22(0), b1(0), b2(0);
    for (const auto& unknown : collocation.layout().unknowns) {
      const int top = unknown.chain.top;
      for (int p = 0; p < collocation.packs(); ++p) known_.pack(p)[top] = collocation.increments.pack(p)[top];
      for (int p = 0; p < ModeTable<T>::packs(4); ++p)
        moments_.pack(p)[0] =
            tableau_->to_moments.times(p, collocation.increments, top, s) * weights[unknown.column];
      const T &m0 = moments_(0, 0), &m1 = moments_(0, 1), &m2 = moments_(0, 2), &m3 = moments_(0, 3);
      a11 += m1 * m1 + m2 * m2;
      a12 += m2 * (m1 + m3);
      a22 += m2 * m2 + m3 * m3;
      b1 += m1 * (m0 + m2);
      b2 += m0 * m2 + m1 * m3;
    }
    const T scale = T(1) / (a11 * a22 * (T(1) + T(64) * math::epsilon<T>()) - a12 * a12);
    linear_ = (a12 * b2 - a22 * b1) * scale;
    quadratic_ = (a12 * b1 - a11 * b2) * scale;
  }

  /// Shortens a next step that would come near a root of q, to less than half at most. The error of the last
  /// step gives later warning of a jump ahead.
  [[nodiscard]] T short_of_poles(T ratio) const {
    for (int cut = 0; cut < 5 && nears_pole(ratio); ++cut) ratio *= math::ratio<T>(17, 20);
    return ratio;
  }

  /// Sets the increments of the unknowns' top states.
  void predict(Collocation<T>& collocation, const Vector<T>& start) {
    if (tableau_ == nullptr) {
      follow_slopes(collocation, start, collocation.step());
      return;
    }
    const int s = tableau_->stages;
    const T ratio = collocation.step() / length_;
    const T from(is_kept_ ? 1 : 0);
    T linear(0), quadratic(0);
    if (is_kept_) {
      // Failing that, a double pole one step behind keeps the guess moderate.
      const bool is_sound = math::is_finite<T>(linear_ + quadratic_) && !nears_pole(ratio);
      linear = is_sound ? linear_ : math::ratio<T>(4, 3);
      quadratic = is_sound ? quadratic_ : math::ratio<T>(4, 9);
    }
    const auto q = [&]<class Number>(const Number& theta) -> Number {
      const Number x = theta - half_;
      return (x * quadratic + linear) * x + T(1);
    };
    for (int p = 0; p < collocation.packs(); ++p) {
      // Lagrange's basis times q(c_i) / q(θ), as products from both sides.
      const Value theta = collocation.tableau().nodes.pack(p)[0] * ratio + from;
      Value* const factors = factors_.pack(p);
      Value product = theta / q(theta);
      for (int i = 0; i < s; ++i) {
        const T& node = tableau_->nodes(0, i);
        factors[i] = product * T(tableau_->barycentric_weight(i) * q(node));
        product = product * (theta - node);
      }
      product = theta - T(1);
      for (int i = s - 1; i-- > 0; product = product * (theta - tableau_->nodes(0, i)))
        factors[i] = factors[i] * product;
      factors[s - 1] -= from;
      for (const auto& unknown : collocation.layout().unknowns)
        collocation.increments.pack(p)[unknown.chain.top] = factors_.times(p, known_, unknown.chain.top, s);
    }
  }

  /// The rule of the last prediction, for other rows of the last step's increments. There must have been one.
  [[nodiscard]] HeldMatrix<T, stage_width<T>> last_rule() const { return {factors_, tableau_->stages}; }
  [[nodiscard]] bool has_rule() const { return tableau_ != nullptr; }

  /// Guesses that each top state goes on along its slope, as if for so long.
  static void follow_slopes(Collocation<T>& collocation, const Vector<T>& start, const T& time) {
    for (const auto& unknown : collocation.layout().unknowns) {
      const int top = unknown.chain.top;
      const T change = unknown.chain.has_derivative ? T(start[top + 1] * time) : T(0);
      for (int p = 0; p < collocation.packs(); ++p)
        collocation.increments.pack(p)[top] = collocation.tableau().nodes.pack(p)[0] * change;
    }
  }

 private:
  /// Whether q falls to a fraction of its last value within so many lengths ahead.
  [[nodiscard]] bool nears_pole(const T& ratio) const {
    const auto q = [&](const T& x) { return T((x * quadratic_ + linear_) * x + T(1)); };
    const T end = half_ + ratio;
    const T vertex = -half_ * linear_ / quadratic_;
    const T last = q(half_);
    const T least = math::ratio<T>(2, 5) * last * last;
    return q(end) * last < least || (vertex > half_ && vertex < end && q(vertex) * last < least);
  }

  StageTable<T> known_, factors_;
  ModeTable<T> moments_{1, 4};
  const Tableau<T>* tableau_ = nullptr;
  T length_ = T(0), linear_ = T(0), quadratic_ = T(0);  // q = 1 + linear x + quadratic x², with x = θ − 1/2.
  bool is_kept_ = false;
  T half_ = math::ratio<T>(1, 2);
};

}  // namespace amenable::detail
