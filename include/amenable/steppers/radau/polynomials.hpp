#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/collocation.hpp>
#include <amenable/steppers/radau/held_matrix.hpp>
#include <array>
#include <utility>

namespace amenable::detail {

/// The polynomials of the states over the step at hand and the one before it, in `Legendre`'s basis. They
/// give the present step its error.
template <Scalar T>
class Polynomials {
  using Value = typename StageTable<T>::Value;

 public:
  struct Step {
    StageTable<T> coefficients;  ///< A row to a jet, and a lane to a term.
    StageTable<T> sizes;         ///< Of the terms: the greatest over the states, in tolerances.
    T length = T(0);
    T error = T(0);
    const Tableau<T>* tableau = nullptr;
    int terms = 0;  ///< 0 if there is no such step.

    /// Of a row, by time.
    [[nodiscard]] T slope_at_end(int row) const {
      T sum(0);
      for (int k = 0; k < terms; ++k) sum += coefficients(row, k) * tableau->basis_from_end(0, k);
      return sum / length;
    }

    /// As the decay of the last ones suggests.
    [[nodiscard]] T next_term() const {
      const T& last = sizes(0, terms - 1);
      const T& earlier = sizes(0, terms - 3);
      return last < earlier ? T(last * math::sqrt<T>(last / earlier)) : last;
    }
  };

  explicit Polynomials(int jets)
      : present_{{jets, most_stages<T>()}, {1, most_stages<T>()}},
        last_(present_),
        behind_(2, most_stages<T>()) {}

  [[nodiscard]] const Step& present() const { return present_; }
  [[nodiscard]] const Step& last() const { return last_; }

  void forget() { last_.terms = 0; }

  /// Makes the present step end at these values. Jet 0 of the chains has the row `first`.
  void set_ends(const Vector<Chain>& chains, const Vector<T>& start, const Vector<T>& end, int first = 0) {
    for (const Chain& chain : chains) {
      for (int row = first + chain.first; row <= first + chain.top; ++row)
        present_.coefficients(row, 0) = end[row] - start[row];
    }
  }

  /// The present step becomes the last.
  void accept() { std::swap(present_, last_); }

  void take_back() { std::swap(present_, last_); }

  /// Fits the present step, and returns the greatest error anywhere in it, in tolerances.
  ///
  /// To first order that error is a multiple of ω(θ), in stiff and algebraic variables too. Outside the step
  /// ω is large, and behind it the last step knows the truth, so the multiple can be read off there. A first
  /// step has nothing behind it, and counts its whole last term as error.
  const T& fit(const Collocation<T>& collocation, const Vector<Chain>& chains,
               const StageTable<T>& increments, const Vector<T>& tolerances) {
    begin_fit(collocation);
    extend_fit<1>(
        chains, increments, [&](int jet, int) { return T(T(1) / tolerances[jet]); }, 0);
    return present_.error;
  }

  /// The same in parts.
  void begin_fit(const Collocation<T>& collocation) {
    present_.terms = collocation.stages();
    present_.length = collocation.step();
    present_.tableau = &collocation.tableau();
    present_.error = T(0);
    // The gain is about the ratio of the lengths. Past 1/√ε, rounding error takes half the digits of the
    // reading.
    sees_behind_ = last_.terms > 0 && last_.length / present_.length > least_ratio_;
    gain_ = sees_behind_ ? look_behind() : T(0);
    for (int p = 0; p < collocation.packs(); ++p) present_.sizes.pack(p)[0] = broadcast<stage_width<T>>(T(0));
  }

  /// Takes `Count` sets of jets, which are interleaved in the increments, and the reciprocal of each
  /// tolerance as `weight(jet, set)`. Here they stand one after another, from the row `first` on.
  template <int Count, std::invocable<int, int> Weight>
  void extend_fit(const Vector<Chain>& chains, const StageTable<T>& increments, Weight weight, int first) {
    const int s = present_.terms, jets = increments.rows() / Count;
    const int packs = StageTable<T>::packs(s), last_packs = StageTable<T>::packs(last_.terms);
    const HeldMatrix<T, stage_width<T>> matrix(present_.tableau->to_coefficients, s);
    std::array<T, Count> greatest;
    greatest.fill(T(0));
    for (const Chain& chain : chains) {
      for (int jet = chain.first; jet <= chain.top; ++jet) {
        std::array<T, Count> weights;
        std::array<Value, Count> gaps;
#pragma GCC unroll 5
        for (int k = 0; k < Count; ++k) {
          weights[k] = weight(jet, k);
          gaps[k] = broadcast<stage_width<T>>(T(0));
        }
        for (int p = 0; p < packs; ++p) {
          Value sizes = present_.sizes.pack(p)[0];
#pragma GCC unroll 5
          for (int k = 0; k < Count; ++k) {
            const Value terms = matrix.times(p, increments, jet * Count + k);
            present_.coefficients.pack(p)[first + k * jets + jet] = terms;
            gaps[k] += terms * behind_.pack(p)[0];
            sizes = lanewise_max(sizes, Value(lanewise_abs(terms) * weights[k]));
          }
          present_.sizes.pack(p)[0] = sizes;
        }
        for (int p = 0; p < last_packs; ++p) {
#pragma GCC unroll 5
          for (int k = 0; k < Count; ++k)
            gaps[k] -= last_.coefficients.pack(p)[first + k * jets + jet] * behind_.pack(p)[1];
        }
#pragma GCC unroll 5
        for (int k = 0; k < Count; ++k)
          greatest[k] = math::max<T>(greatest[k], math::abs(sum_of_lanes(gaps[k])) * weights[k]);
      }
    }
    for (const T& gap : greatest) present_.error = math::max<T>(present_.error, gap * gain_);
    if (!sees_behind_) present_.error = present_.sizes(0, s - 1);
  }

  /// Where the solution may have a kink that nothing has announced, that one reading can be small by chance.
  /// Its terms then do not fall. So the error is no less than a part of the term that would follow them.
  const T& doubt() {
    constexpr int part = 16;
    return present_.error = math::max<T>(present_.error, present_.next_term() / T(part));
  }

 private:
  /// Sets the bases of both steps at a time in the last, less their values where the steps meet. Returns the
  /// ratio of the peak of ω to its value there.
  T look_behind() {
    const Tableau<T>& tableau = *present_.tableau;
    const T theta = -math::min<T>(third_, last_.length / present_.length);
    set_behind(0, tableau.basis_from_start, theta);
    set_behind(1, last_.tableau->basis_from_end, theta * present_.length / last_.length);
    return tableau.node_polynomial_peak / math::abs(tableau.node_polynomial(theta));
  }

  void set_behind(int row, const StageTable<T>& powers, const T& x) {
    for (int p = 0; p < StageTable<T>::packs(powers.rows()); ++p) {
      Value sum = powers.pack(p)[powers.rows() - 1];
      for (int m = powers.rows() - 1; m-- > 0;) sum = sum * x + powers.pack(p)[m];
      behind_.pack(p)[row] = sum * x;
    }
  }

  Step present_, last_;
  StageTable<T> behind_;
  bool sees_behind_ = false;
  T gain_ = T(0);  // See `look_behind`.
  T third_ = math::ratio<T>(1, 3), least_ratio_ = math::sqrt(math::epsilon<T>());
};

}  // namespace amenable::detail
