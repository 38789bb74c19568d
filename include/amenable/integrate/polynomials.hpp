#pragma once

#include <amenable/integrate/collocation.hpp>
#include <utility>
#include <vector>

namespace amenable::detail {

/// The polynomials of the states over the step at hand and the one before it, in `Legendre`'s basis. They
/// give the next step its first guess, and the present one its error.
template <Scalar T>
class Polynomials {
  using Value = typename StageTable<T>::Value;

 public:
  struct Step {
    StageTable<T> coefficients;  ///< A row to a jet, and a lane to a term.
    StageTable<T> sizes;         ///< Of the terms: the greatest over the states, in tolerances.
    T length = T(0);
    T error = T(0);
    int terms = 0;  ///< 0 if there is no such step.
  };

  explicit Polynomials(int jets)
      : present_{{jets, most_stages<T>()}, {1, most_stages<T>()}},
        last_(present_),
        basis_(most_stages<T>() + 1, most_stages<T>()),
        behind_(2, most_stages<T>()) {}

  [[nodiscard]] const Step& present() const { return present_; }
  [[nodiscard]] const Step& last() const { return last_; }

  void forget() { last_.terms = 0; }

  /// The present step becomes the last, and ends at these values.
  void accept(const std::vector<Chain>& chains, const std::vector<T>& start, const std::vector<T>& end) {
    for (const Chain& chain : chains) {
      for (int jet = chain.first; jet <= chain.top; ++jet)
        present_.coefficients(jet, 0) = end[jet] - start[jet];
    }
    std::swap(present_, last_);
  }

  void take_back() { std::swap(present_, last_); }

  void predict(Collocation<T>& collocation, const std::vector<T>& start) {
    const StageTable<T>& nodes = collocation.tableau().nodes;
    if (last_.terms == 0) {
      for (const auto [first, top, has_derivative] : collocation.chains()) {
        const T change = has_derivative ? T(start[top + 1] * collocation.step()) : T(0);
        for (int p = 0; p < collocation.packs(); ++p)
          collocation.increments.pack(p)[top] = nodes.pack(p)[0] * change;
      }
      return;
    }
    const T ratio = collocation.step() / last_.length;
    for (int p = 0; p < collocation.packs(); ++p) {
      const Value ahead = nodes.pack(p)[0] * ratio;
      legendre_.basis(Value(ahead + T(1)), last_.terms + 1,
                      [&](int k, const Value& b) { basis_.pack(p)[k] = b; });
      basis_.pack(p)[0] = ahead;
    }
    const int terms = useful_terms(collocation.stages() - 1);
    for (int p = 0; p < collocation.packs(); ++p) {
      for (const Chain& chain : collocation.chains()) {
        collocation.increments.pack(p)[chain.top] = basis_.times(p, last_.coefficients, chain.top, terms);
      }
    }
  }

  /// Fits the present step, and returns the greatest error anywhere in it, in tolerances.
  ///
  /// To first order that error is a multiple of ω(θ), in stiff and algebraic variables too. Outside the step
  /// ω is large, and behind it the last step knows the truth, so the multiple can be read off there. A first
  /// step has nothing behind it, and counts its whole last term as error.
  const T& fit(const Collocation<T>& collocation, const std::vector<T>& tolerances) {
    const Tableau<T>& tableau = collocation.tableau();
    const int s = present_.terms = tableau.stages;
    present_.length = collocation.step();
    const T gain = last_.terms == 0 ? T(0) : look_behind(tableau);
    T greatest(0);
    for (int p = 0; p < collocation.packs(); ++p) present_.sizes.pack(p)[0] = broadcast<stage_width<T>>(T(0));
    for (const Chain& chain : collocation.chains()) {
      for (int jet = chain.first; jet <= chain.top; ++jet) {
        const T weight = T(1) / tolerances[jet];
        Value gap = broadcast<stage_width<T>>(T(0));
        for (int p = 0; p < collocation.packs(); ++p) {
          const Value& terms = present_.coefficients.pack(p)[jet] =
              tableau.to_coefficients.times(p, collocation.increments, jet, s);
          present_.sizes.pack(p)[0] =
              lanewise_max(present_.sizes.pack(p)[0], Value(lanewise_abs(terms) * weight));
          gap += terms * behind_.pack(p)[0];
        }
        for (int p = 0; last_.terms > 0 && p < StageTable<T>::packs(last_.terms); ++p) {
          gap -= last_.coefficients.pack(p)[jet] * behind_.pack(p)[1];
        }
        greatest = math::max<T>(greatest, math::abs(sum_of_lanes(gap)) * weight);
      }
    }
    return present_.error = last_.terms == 0 ? present_.sizes(0, s - 1) : T(greatest * gain);
  }

 private:
  /// Beyond its step the series diverges, so like any asymptotic one it is cut at its least term.
  [[nodiscard]] int useful_terms(int last_stage) const {
    int best = last_.terms;
    T least = last_.error * math::abs(basis_(best, last_stage));
    for (int k = last_.terms - 1; k > 0; --k) {
      const T term = last_.sizes(0, k) * math::abs(basis_(k, last_stage));
      if (!(term < least)) continue;
      least = term;
      best = k;
    }
    return best;
  }

  /// Sets the bases of both steps at a time in the last, less their values where the steps meet. Returns the
  /// ratio of the peak of ω to its value there.
  T look_behind(const Tableau<T>& tableau) {
    const T theta = -math::min<T>(third_, last_.length / present_.length);
    const T back = theta * present_.length / last_.length;
    if constexpr (stage_width < T >> 1)
      behind_.pack(0)[0] = behind_.pack(0)[1] = broadcast<stage_width<T>>(T(0));
    legendre_.basis(theta, present_.terms, [&](int k, const T& b) { behind_(0, k) = b; });
    legendre_.basis(T(T(1) + back), last_.terms, [&](int k, const T& b) { behind_(1, k) = b; });
    behind_(1, 0) = back;
    return tableau.node_polynomial_peak / math::abs(tableau.node_polynomial(theta));
  }

  Step present_, last_;
  StageTable<T> basis_, behind_;
  Legendre<T> legendre_{most_stages<T>() + 1};
  T third_ = math::ratio<T>(1, 3);
};

}  // namespace amenable::detail
