#pragma once

#include <amenable/integrate/collocation.hpp>
#include <vector>

namespace amenable::detail {

/// The linear system of a simplified Newton step. With one stage's slopes J for all, the eigenvectors of A⁻¹
/// split it into a system Σ J_k (μ/h)^k for each mode μ. These have one pattern, and are solved side by side
/// in lanes.
template <Scalar T>
class ModeSolver {
  static constexpr int width = mode_width<T>;
  using Number = Complex<T, width>;
  using Value = typename StageTable<T>::Value;

 public:
  explicit ModeSolver(const Collocation<T>& collocation)
      : size_(collocation.size()),
        slopes_(collocation.entries().size()),
        real_entries_(slopes_),
        factors_(ModeTable<T>::packs((most_stages<T>() + 1) / 2)),
        vectors_(factors_.size() * size_) {
    std::vector<Position> positions;
    for (const auto& entry : collocation.entries()) {
      positions.push_back({entry.row, entry.column});
      lowest_power_ = std::min(lowest_power_, entry.power);
    }
    plan_ = LuPlan(size_, std::move(positions));
    powers_.resize(factors_.size() * (2 - lowest_power_));
  }

  /// Takes the slopes of the middle stage. The sizes of the unknowns guide the pivots, if there are none yet.
  bool factor(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    const Tableau<T>& tableau = collocation.tableau();
    packs_ = ModeTable<T>::packs(tableau.modes);
    for (int e = 0; e < std::ssize(slopes_); ++e) slopes_[e] = collocation.slope(e, tableau.stages / 2);
    const T rate = T(1) / collocation.step();
    for (int p = 0; p < packs_; ++p) {
      power(p, 1) = Number{tableau.eigenvalues.pack(p)[0], tableau.eigenvalues.pack(p)[1]} * rate;
      power(p, 0) = {broadcast<width>(T(1))};
      for (int k = -1; k >= lowest_power_; --k)
        power(p, k) = k == -1 ? reciprocal(power(p, 1)) : power(p, k + 1) * power(p, -1);
    }
    if (!plan_.is_ready()) return choose_pivots(collocation, sizes);
    replay(collocation);
    return true;
  }

  /// Chooses new pivots if the factors solve a known system badly. True if it did.
  bool review_pivots(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    if (!plan_.is_ready()) return false;
    const auto known = [&](int column) { return T(sizes[column] * T(4 + column % 5)); };
    std::fill(vectors_.begin(), vectors_.end(), Number{});
    for (int p = 0; p < packs_; ++p) {
      for (std::size_t e = 0; e < slopes_.size(); ++e) {
        const auto& entry = collocation.entries()[e];
        vector(p)[entry.row] =
            vector(p)[entry.row] + power(p, entry.power) * T(slopes_[e] * known(entry.column));
      }
      factors_[p].solve(plan_, vector(p));
    }
    for (int p = 0; p < packs_; ++p) {
      for (int column = 0; column < size_; ++column) {
        const T error = sum_of_lanes(magnitude(vector(p)[column] - Number{broadcast<width>(known(column))}));
        if (!(error <= sound_ * known(column))) return choose_pivots(collocation, sizes);
      }
    }
    return false;
  }

  /// Makes a Newton step on the residuals at hand. Returns its greatest weighted part, or NaN.
  template <std::invocable Weights>
  T correct(Collocation<T>& collocation, Weights weights_after_step) {
    const Tableau<T>& tableau = collocation.tableau();
    for (int p = 0; p < packs_; ++p) {
      for (int row = 0; row < size_; ++row) {
        const int slot = collocation.residual_slots()[row];
        vector(p)[row] = {tableau.to_modes_re.times(p, collocation.slots(), slot, tableau.stages),
                          tableau.to_modes_im.times(p, collocation.slots(), slot, tableau.stages)};
      }
      factors_[p].solve(plan_, vector(p));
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
    return weighted_norm(changes_, collocation.packs(), weights_after_step());
  }

  /// How far each unknown moves for the rounding errors of the residuals.
  void propagate(const Probe<T>& residuals, std::vector<T>& noise) {
    std::fill(noise.begin(), noise.end(), T(0));
    for (int sample = 0; sample < Noisy<T>::samples; sample += 2) {
      for (int row = 0; row < size_; ++row) {
        vector(0)[row] = {broadcast<width>(residuals[row].error[sample]),
                          broadcast<width>(residuals[row].error[sample + 1])};
      }
      factors_[0].solve(plan_, vector(0));
      for (int column = 0; column < size_; ++column) {
        noise[column] = math::max(noise[column], max_of_lanes(magnitude(vector(0)[column])));
      }
    }
  }

  static T weighted_norm(const StageTable<T>& table, int packs, const std::vector<T>& weights) {
    Value greatest = broadcast<stage_width<T>>(T(0));
    Value sum = greatest;
    for (int p = 0; p < packs; ++p) {
      for (std::size_t row = 0; row < weights.size(); ++row) {
        const Value size = lanewise_abs(table.pack(p)[row]) * weights[row];
        greatest = lanewise_max(greatest, size);
        sum += size;
      }
    }
    return max_of_lanes(greatest) + sum_of_lanes(sum) * T(0);
  }

 private:
  Number& power(int pack, int exponent) { return powers_[pack * (2 - lowest_power_) + 1 - exponent]; }
  Number* vector(int pack) { return vectors_.data() + pack * size_; }

  static typename Number::Real magnitude(const Number& z) { return lanewise_abs(z.re) + lanewise_abs(z.im); }

  /// By the real mode.
  bool choose_pivots(const Collocation<T>& collocation, const std::vector<T>& sizes) {
    for (std::size_t e = 0; e < slopes_.size(); ++e) {
      real_entries_[e] = slopes_[e] * lane(power(0, collocation.entries()[e].power).re, 0);
    }
    if (!plan_.choose_pivots<T>(real_entries_, sizes)) return false;
    replay(collocation);
    return true;
  }

  void replay(const Collocation<T>& collocation) {
    for (int p = 0; p < packs_; ++p) {
      factors_[p].factor(
          plan_, [&](int e) { return power(p, collocation.entries()[e].power) * slopes_[e]; }, Number{});
    }
  }

  int size_;
  int packs_ = 0;
  int lowest_power_ = 0;
  std::vector<T> slopes_, real_entries_;
  LuPlan plan_;
  std::vector<SparseLu<Number>> factors_;
  std::vector<Number> vectors_, powers_;
  StageTable<T> changes_{size_, most_stages<T>()};
  T sound_ = math::sqrt(math::sqrt(math::epsilon<T>()));
};

}  // namespace amenable::detail
