#pragma once

#include <amenable/history/stored_past.hpp>

namespace amenable::detail {

/// The polynomials of some jets over the step at hand, which the trajectory does not have yet.
template <Scalar T>
class PresentStep {
 public:
  PresentStep() = default;
  PresentStep(const Tableau<T>& rule, Vector<int> places)
      : rule_(&rule),
        places_(std::move(places)),
        increments_(1, rule.stages),
        terms_(places_.size() * (rule.stages + 1), T(0)),
        legendre_(rule.stages) {}

  void fit(const T& time, const T& step, const StageValues<T>& jets) {
    const int s = rule_->stages, packs = StageTable<T>::packs(s);
    time_ = time;
    step_ = step;
    T* terms = terms_.data();
    for (const int place : places_) {
      const T& start = *terms++ = jets.start[place];
      for (int p = 0; p < packs; ++p) increments_.pack(p)[0] = jets.stages.pack(p)[place] - start;
      for (int p = 0; p < packs; ++p) {
        const auto coefficients = rule_->to_coefficients.times(p, increments_, 0, s);
        for (int l = 0; l < std::min(stage_width<T>, s); ++l) *terms++ = lane(coefficients, l);
      }
    }
  }

  /// A derivative of the k-th of them.
  [[nodiscard]] T read(int k, int order, const T& time) const {
    const int s = rule_->stages;
    const T* const terms = terms_.data() + k * (s + 1) + 1;
    const T theta = (time - time_) / step_;
    if (order == 1) return legendre_.slope(theta, terms, s) / step_;
    T sum(0);
    if (order == 0) {
      legendre_.basis(theta, s, [&](int j, const T& b) { sum += terms[j] * b; });
      return sum + terms[-1];
    }
    const Vector<T> here = legendre_polynomials(theta, s, order - 1);
    for (int j = 0; j < s; ++j) sum += terms[j] * T(2 * j + 1) * here[j];
    return sum / math::integer_power(step_, order);
  }

 private:
  const Tableau<T>* rule_ = nullptr;
  Vector<int> places_;
  StageTable<T> increments_;
  Vector<T> terms_;  // For each jet, its start and then its terms.
  Legendre<T> legendre_;
  T time_ = T(0), step_ = T(1);
};

}  // namespace amenable::detail
