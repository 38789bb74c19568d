#pragma once

// An approximate inverse of the Jacobian of the stage equations.
//
// Let J_k be the slopes by the jets k orders above the top states, and E(z) = Σ J_k z^k. If all stages had
// the slopes of the middle one, the eigenvectors of A⁻¹ would split the system into one matrix E(μ/h) for
// each mode μ. They do not: constraints turn and diodes switch within a step. So the residual of stage i is
// first multiplied by E E_i⁻¹, with E_i its own matrix, both at the real mode. The result is exact in the
// highest derivatives, in algebraic equations and in the stiff limit, and it holds where branches cross.
//
// All these matrices have one pattern, and are factored side by side in lanes.

#include <amenable/integrate/collocation.hpp>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class NewtonMatrix {
  static constexpr int width = mode_width<T>;
  using Number = Complex<T, width>;
  using Value = typename StageTable<T>::Value;

 public:
  explicit NewtonMatrix(const Collocation<T>& collocation)
      : size_(collocation.size()),
        slopes_(collocation.entries().size()),
        real_entries_(slopes_),
        stage_factors_(StageTable<T>::packs(most_stages<T>())),
        mode_factors_(ModeTable<T>::packs((most_stages<T>() + 1) / 2)),
        vectors_(mode_factors_.size() * size_) {
    std::vector<Position> positions;
    for (const auto& entry : collocation.entries()) {
      positions.push_back({entry.row, entry.column});
      lowest_power_ = std::min(lowest_power_, entry.power);
    }
    plan_ = LuPlan(size_, std::move(positions));
    powers_.resize(mode_factors_.size() * (2 - lowest_power_));
  }

  /// Takes the slopes at hand. The sizes of the unknowns guide the pivots, if there are none yet.
  bool factor(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    const Tableau<T>& tableau = collocation.tableau();
    packs_ = ModeTable<T>::packs(tableau.modes);
    const T rate = T(1) / collocation.step();
    for (int p = 0; p < packs_; ++p) {
      power(p, 1) = Number{tableau.eigenvalues.pack(p)[0], tableau.eigenvalues.pack(p)[1]} * rate;
      power(p, 0) = {broadcast<width>(T(1))};
      for (int k = -1; k >= lowest_power_; --k)
        power(p, k) = k == -1 ? reciprocal(power(p, 1)) : power(p, k + 1) * power(p, -1);
    }
    for (int e = 0; e < std::ssize(slopes_); ++e) {
      slopes_[e] = collocation.slope(e, tableau.stages / 2);
      real_entries_[e] = slopes_[e] * real_power(collocation, e);
    }
    if (!plan_.is_ready() && !plan_.choose_pivots<T>(real_entries_, sizes)) return false;
    replay(collocation);
    return true;
  }

  /// Chooses new pivots if the factors solve a known system badly.
  void review_pivots(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    if (!plan_.is_ready() || are_pivots_sound(collocation, sizes)) return;
    if (plan_.choose_pivots<T>(real_entries_, sizes)) replay(collocation);
  }

  /// Makes a Newton step on the residuals at hand.
  void correct(Collocation<T>& collocation) {
    const Tableau<T>& tableau = collocation.tableau();
    refer_to_middle_stage(collocation);
    for (int p = 0; p < packs_; ++p) {
      for (int row = 0; row < size_; ++row) {
        vector(p)[row] = {tableau.to_modes_re.times(p, right_, row, tableau.stages),
                          tableau.to_modes_im.times(p, right_, row, tableau.stages)};
      }
      mode_factors_[p].solve(plan_, vector(p));
    }
    for (int p = 0; p < collocation.packs(); ++p) {
      for (int column = 0; column < size_; ++column) {
        Value change = broadcast<stage_width<T>>(T(0));
        for (int e = 0; e < tableau.modes; ++e) {
          const Number& mode = vector(width == 1 ? e : 0)[column];
          change += tableau.from_modes_re.pack(p)[e] * lane(mode.re, e) +
                    tableau.from_modes_im.pack(p)[e] * lane(mode.im, e);
        }
        collocation.increments.pack(p)[collocation.chains()[column].top] -= changes_.pack(p)[column] = change;
      }
    }
  }

  /// The greatest weighted part of the last step, or NaN.
  [[nodiscard]] T size_of_correction(const Collocation<T>& collocation, const std::vector<T>& weights) const {
    Value greatest = broadcast<stage_width<T>>(T(0));
    Value sum = greatest;
    for (int p = 0; p < collocation.packs(); ++p) {
      for (int column = 0; column < size_; ++column) {
        const Value size = lanewise_abs(changes_.pack(p)[column]) * weights[column];
        greatest = lanewise_max(greatest, size);
        sum += size;
      }
    }
    return max_of_lanes(greatest) + sum_of_lanes(sum) * T(0);
  }

  /// How far each unknown moves for the rounding errors of the residuals.
  void propagate(const Probe<T>& residuals, std::vector<T>& noise) {
    std::fill(noise.begin(), noise.end(), T(0));
    for (int sample = 0; plan_.is_ready() && sample < Noisy<T>::samples; sample += 2) {
      for (int row = 0; row < size_; ++row) {
        vector(0)[row] = {broadcast<width>(residuals[row].error[sample]),
                          broadcast<width>(residuals[row].error[sample + 1])};
      }
      mode_factors_[0].solve(plan_, vector(0));
      for (int column = 0; column < size_; ++column) {
        noise[column] = math::max(noise[column], max_of_lanes(magnitude(vector(0)[column])));
      }
    }
  }

 private:
  Number& power(int pack, int exponent) { return powers_[pack * (2 - lowest_power_) + 1 - exponent]; }
  const T& real_power(const Collocation<T>& collocation, int entry) {
    return lane(power(0, collocation.entries()[entry].power).re, 0);
  }
  Number* vector(int pack) { return vectors_.data() + pack * size_; }

  static typename Number::Real magnitude(const Number& z) { return lanewise_abs(z.re) + lanewise_abs(z.im); }

  void replay(const Collocation<T>& collocation) {
    for (int p = 0; p < collocation.packs(); ++p) {
      const Value* const slots = collocation.slots().pack(p);
      stage_factors_[p].factor(
          plan_,
          [&](int e) { return Value(slots[collocation.slope_slots()[e]] * real_power(collocation, e)); },
          broadcast<stage_width<T>>(T(0)));
    }
    for (int p = 0; p < packs_; ++p) {
      mode_factors_[p].factor(
          plan_, [&](int e) { return power(p, collocation.entries()[e].power) * slopes_[e]; }, Number{});
    }
  }

  /// A stage whose own matrix is singular or undefined leaves all residuals as they are.
  void refer_to_middle_stage(const Collocation<T>& collocation) {
    const Value zero = broadcast<stage_width<T>>(T(0));
    for (int p = 0; p < collocation.packs(); ++p) {
      const Value* const slots = collocation.slots().pack(p);
      Value* const local = changes_.pack(p);
      Value* const right = right_.pack(p);
      for (int row = 0; row < size_; ++row) local[row] = slots[collocation.residual_slots()[row]];
      stage_factors_[p].solve(plan_, local);
      Value sum = zero;
      for (int column = 0; column < size_; ++column) sum += local[column];
      if (!math::is_finite(sum_of_lanes(sum))) {
        for (int row = 0; row < size_; ++row) right[row] = slots[collocation.residual_slots()[row]];
        continue;
      }
      const auto* entry = collocation.entries().data();
      const auto* const end = entry + real_entries_.size();
      const T* value = real_entries_.data();
      for (int row = 0; row < size_; ++row) {
        for (sum = zero; entry != end && entry->row == row; ++entry, ++value)
          sum += local[entry->column] * *value;
        right[row] = sum;
      }
    }
  }

  bool are_pivots_sound(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    const auto known = [&](int column) { return T(sizes[column] * T(4 + column % 5)); };
    std::fill(vectors_.begin(), vectors_.end(), Number{});
    for (int p = 0; p < packs_; ++p) {
      for (std::size_t e = 0; e < slopes_.size(); ++e) {
        const auto& entry = collocation.entries()[e];
        vector(p)[entry.row] =
            vector(p)[entry.row] + power(p, entry.power) * T(slopes_[e] * known(entry.column));
      }
      mode_factors_[p].solve(plan_, vector(p));
      for (int column = 0; column < size_; ++column) {
        const T error = sum_of_lanes(magnitude(vector(p)[column] - Number{broadcast<width>(known(column))}));
        if (!(error <= sound_ * known(column))) return false;
      }
    }
    return true;
  }

  int size_;
  int packs_ = 0;  // Of modes.
  int lowest_power_ = 0;
  std::vector<T> slopes_, real_entries_;  // Of the middle stage.
  LuPlan plan_;
  std::vector<SparseLu<Value>> stage_factors_;
  std::vector<SparseLu<Number>> mode_factors_;
  std::vector<Number> vectors_, powers_;
  StageTable<T> changes_{size_, most_stages<T>()}, right_{changes_};
  T sound_ = math::sqrt(math::sqrt(math::epsilon<T>()));
};

}  // namespace amenable::detail
