#pragma once

// An approximate inverse of the Jacobian of the stage equations.
//
// Let J_k be the slopes by the jets k orders above the top states, and E(z) = Σ J_k z^k. If all stages had
// the slopes of the middle one, the eigenvectors of A⁻¹ would split the system into one matrix E(μ/h) for
// each mode μ. They do not: constraints turn and diodes switch within a step. So the residual of stage i is
// first multiplied by E E_i⁻¹, with E_i its own matrix, both at the real mode γ. The result is exact in the
// highest derivatives, in algebraic equations and in the stiff limit, and it holds where branches cross.
//
// With u_i = E_i⁻¹ r_i, the step in mode μ is u + E(μ/h)⁻¹ (E(γ/h) − E(μ/h)) u. So J_0 drops out of the right
// side, and the real mode needs no solve.
//
// A term that goes through the past has the Laplace transform of its filter as one more factor.
//
// All these matrices have one pattern, and are factored side by side in lanes. Where no slope varies, the
// stages need no matrices of their own, and the factors serve for as long as the step keeps its length.

#include <amenable/core/vector.hpp>
#include <amenable/linear/sparse_lu.hpp>
#include <amenable/steppers/radau/collocation.hpp>
#include <amenable/steppers/radau/held_matrix.hpp>
#include <amenable/steppers/radau/transposed_tableau.hpp>
#include <array>

namespace amenable::detail {

template <Scalar T>
class NewtonMatrix {
  static constexpr int width = mode_width<T>;
  static constexpr int first_pack = width == 1 ? 1 : 0;  // Of the modes that are solved for.
  using Number = Complex<T, width>;
  using Value = typename StageTable<T>::Value;

 public:
  explicit NewtonMatrix(const Collocation<T>& collocation)
      : size_(static_cast<int>(collocation.layout().unknowns.size())),
        filtered_(static_cast<int>(collocation.layout().filtered.size())),
        stage_factors_(StageTable<T>::packs(most_stages<T>())),
        mode_factors_(ModeTable<T>::packs((most_stages<T>() + 1) / 2)) {
    const auto& entries = collocation.layout().entries;
    Vector<Position> positions;
    Shifts& shifts = shifts_.edit();
    shifts.ends.resize(size_ + 1);
    for (const auto& entry : entries) {
      positions.push_back({entry.row, entry.unknown});
      lowest_power_ = std::min(lowest_power_, entry.power);
      is_uniform_ = is_uniform_ && !entry.varies && !entry.is_filtered();
      if (entry.factor != 0) shifts.entries.push_back({Place(entry.unknown), entry.slot, entry.factor});
      shifts.ends[entry.row + 1] = static_cast<int>(shifts.entries.size());
    }
    for (int row = 0; row < size_; ++row)
      shifts.ends[row + 1] = std::max(shifts.ends[row + 1], shifts.ends[row]);
    plan_ = LuPlan(std::move(positions));
    make_room(1);
  }

  /// For so many right sides at once.
  void make_room(int count) {
    span_ = count * size_;
    stride_ = 2 * span_ + static_cast<int>(shifts_->entries.size()) + 2 + filtered_ - lowest_power_;
    numbers_.resize(mode_factors_.size() * stride_);
    local_ = StageTable<T>(span_, most_stages<T>());
  }

  [[nodiscard]] bool has_pivots() const { return plan_.is_ready(); }

  /// How many iterations take as long as a factorization, for the sake of its fill alone.
  [[nodiscard]] int cost() const { return cost_; }

  /// Whether there are factors, for a step of this length and order.
  [[nodiscard]] bool fits(const Collocation<T>& collocation) const {
    return plan_.is_ready() && !is_level_ && modes_ == collocation.tableau().modes &&
           T(1024) * math::abs<T>(collocation.step() - step_) <= math::abs(step_);
  }
  [[nodiscard]] bool is_uniform() const { return is_uniform_; }

  /// Parameters have changed.
  void expire() { step_ = T(0); }

  /// Takes the slopes at hand. The sizes of the variables guide the pivots, if there are none yet.
  bool factor(const Collocation<T>& collocation, const Vector<T>& sizes) {
    const Tableau<T>& tableau = collocation.tableau();
    modes_ = tableau.modes;
    step_ = collocation.step();
    for (int p = 0; p < packs(); ++p) {
      Number* const power = powers(p);
      power[1] = Number{tableau.eigenvalues.pack(p)[0], tableau.eigenvalues.pack(p)[1]} * collocation.rate();
      power[0] = {broadcast<width>(T(1))};
      for (int k = -1; k >= lowest_power_; --k)
        power[k] = k == -1 ? reciprocal(power[1]) : power[k + 1] * power[-1];
      for (int k = 2; const auto [filter, exponent] : collocation.layout().filtered)
        power[k++] = collocation.memory->filter(filter, power[1]) * power[exponent];
    }
    if (!plan_.is_ready() && !choose_pivots(collocation, sizes)) return false;
    is_level_ = false;
    replay(collocation);
    return true;
  }

  /// Where a stage's own matrix is singular or undefined, all stages must do with the middle one's. False if
  /// they do so already.
  bool level(const Collocation<T>& collocation) {
    if (std::exchange(is_level_, true)) return false;
    level_slopes_ = collocation.slots();
    const auto take = [&](Place slot) {
      for (int p = 0; p < collocation.packs(); ++p)
        slot.in(level_slopes_.pack(p)) =
            broadcast<stage_width<T>>(collocation.slope(slot, collocation.stages() / 2));
    };
    for (const auto& entry : collocation.layout().entries) take(entry.slot);
    for (const auto& term : collocation.layout().terms) take(term.slot);
    replay(collocation);
    return true;
  }

  /// Factors at the middle stage, and chooses new pivots if that solves a known system badly. False if those
  /// are no better.
  bool review_pivots(const Collocation<T>& collocation, const Vector<T>& sizes) {
    if (!plan_.is_ready()) return false;
    if (!is_uniform_) {
      is_level_ = false;
      level(collocation);
    }
    if (are_pivots_sound(collocation, sizes)) return true;
    if (!choose_pivots(collocation, sizes)) return false;
    replay(collocation);
    return are_pivots_sound(collocation, sizes);
  }

  /// Finds the changes of a Newton step on the residuals at hand.
  void correct(Collocation<T>& collocation) {
    const auto* const equations = collocation.layout().equations.data();
    const auto* const unknowns = collocation.layout().unknowns.data();
    solve<1>(
        collocation,
        [&](int p, int row) {
          return std::array<Value, 1>{equations[row].residual.in(collocation.slots().pack(p))};
        },
        [&](int p, int, int unknown, const Value& change) {
          collocation.changes.pack(p)[unknowns[unknown].chain.top] = change;
        });
    collocation.spread_changes(slopes(collocation));
  }

  /// Takes an array of `Count` right sides from `residuals(pack, row)`, and calls
  /// `store(pack, k, unknown, change)` for the k-th.
  template <int Count, std::invocable<int, int> Residuals, std::invocable<int, int, int, Value> Store>
  [[gnu::always_inline]] void solve(const Collocation<T>& collocation, Residuals residuals, Store store) {
    const Tableau<T>& tableau = collocation.tableau();
    const int size = size_;
    const bool is_plain = this->is_plain();
    for (int p = 0; p < collocation.packs(); ++p) {
      const auto right = [&](int row) { return residuals(p, row); };
      if (!is_plain) stage_factors_[p].template solve_together<Count>(plan_.order(), right, local_.pack(p));
      for (int row = 0; is_plain && row < size; ++row) {
        const std::array<Value, Count> sides = right(row);
#pragma GCC unroll 5
        for (int k = 0; k < Count; ++k) local_.pack(p)[row * Count + k] = sides[k];
      }
    }
    for (int p = is_plain ? 0 : first_pack; p < packs(); ++p) solve_modes<Count>(collocation, p);
    const int modes = tableau.modes;
    for (int p = 0; p < collocation.packs(); ++p) {
      const HeldMatrix<T, stage_width<T>, width> re(tableau.from_modes_re, modes),
          im(tableau.from_modes_im, modes);
      const Number* const solved = solution(0);
      Value* const local = local_.pack(p);
      for (int at = 0; is_plain && at < size * Count; ++at)
        local[at] = re.column(p, 0) * lane(solved[at].re, 0);
      for (int unknown = 0; unknown < size; ++unknown) {
#pragma GCC unroll 5
        for (int k = 0; k < Count; ++k) {
          const int at = unknown * Count + k;
          Value change = local[at];
#pragma GCC unroll 3
          for (int e = 1; e < (width == 1 ? modes : width); ++e) {
            const Number& mode = width == 1 ? solution(e)[at] : solved[at];
            change += re.column(p, e) * lane(mode.re, e);
            change += im.column(p, e) * lane(mode.im, e);
          }
          store(p, k, unknown, change);
        }
      }
    }
  }

  /// The transpose of `solve`: takes off the `weights`, by rows, what a right side by unknowns calls for.
  /// That is spoilt.
  void correct_transposed(const Collocation<T>& collocation, const TransposedTableau<T>& tableau,
                          StageTable<T>& right, StageTable<T>& weights) {
    const bool is_plain = this->is_plain();
    for (int p = is_plain ? 0 : first_pack; p < packs(); ++p) {
      Number *const modes = sources(p), *const solved = solution(p);
      for (int j = 0; j < size_; ++j) {
        modes[j] = {tableau.to_modes_re.times(p, right, j, collocation.stages()),
                    tableau.to_modes_im.times(p, right, j, collocation.stages())};
        solved[j] = {};
      }
      mode_factors_[p].solve_transposed(plan_.order(), modes, [&](int row, const Number& value) {
        if (is_plain) solved[row] = value;
        for (int at = shifts_->ends[row]; !is_plain && at < shifts_->ends[row + 1]; ++at)
          subtract_product(shifts_->entries[at].unknown.in(solved), gaps(p)[at], value);
      });
    }
    for (int p = 0; p < collocation.packs(); ++p) {
      for (int j = 0; j < size_; ++j) {
        Value sum = broadcast<stage_width<T>>(T(0));
        for (int e = is_plain ? 0 : 1; e < modes_; ++e) {
          const Number& mode = solution(e)[j];
          sum += tableau.from_modes_re.pack(p)[e] * lane(mode.re, e);
          sum += tableau.from_modes_im.pack(p)[e] * lane(mode.im, e);
        }
        is_plain ? weights.pack(p)[j] -= sum : right.pack(p)[j] += sum;
      }
      if (is_plain) continue;
      stage_factors_[p].solve_transposed(plan_.order(), right.pack(p),
                                         [&](int row, const Value& value) { weights.pack(p)[row] -= value; });
    }
  }

  /// How far the top state of each variable moves for the rounding errors in the layout's values.
  void propagate(const Collocation<T>& collocation, const Probe<T>& values, Vector<T>& noise) {
    const StageLayout& layout = collocation.layout();
    std::fill(noise.begin(), noise.end(), T(0));
    moves_.resize(collocation.changes.rows());
    for (int sample = 0; plan_.is_ready() && sample < Noisy<T>::samples; sample += 2) {
      const auto error = [&](int k) {
        return Number{broadcast<width>(values[k].error[sample]),
                      broadcast<width>(values[k].error[sample + 1])};
      };
      const auto note = [&](int column, const Number& move) {
        noise[column] = math::max(noise[column], max_of_lanes(magnitude(move)));
      };
      for (int row = 0; row < size_; ++row) sources(first_pack)[row] = error(row);
      const Number* const solved = solve_sources(first_pack);
      for (int k = 0; k < size_; ++k) {
        const auto [first, top, has_derivative] = layout.unknowns[k].chain;
        note(layout.unknowns[k].column, moves_[top] = solved[k]);
        if (has_derivative) moves_[top + 1] = solved[k] * powers(first_pack)[1];
        for (int jet = top; jet-- > first;) moves_[jet] = moves_[jet + 1] * reciprocal(powers(first_pack)[1]);
      }
      for (int k = 0, term = 0; k < std::ssize(layout.assignments); ++k) {
        const auto& assignment = layout.assignments[k];
        Number& move = moves_[assignment.jet] = {};
        for (; term < assignment.last_term; ++term) {
          const auto [jet, slot] = layout.terms[term];
          move = move + jet.in(moves_.data()) * collocation.slope(slot, collocation.stages() / 2);
        }
        if (assignment.column >= 0) note(assignment.column, error(size_ + k) - move);
      }
    }
  }

 private:
  /// An entry whose factor is not 1.
  struct Shift {
    Place unknown, slot;
    int factor;
  };
  struct Shifts {
    Vector<Shift> entries;
    Vector<int> ends;  // Of each row, after a 0.
  };

  [[nodiscard]] int packs() const { return ModeTable<T>::packs(modes_); }

  // The numbers of a pack of modes. A gap is a shift's part of E(μ/h) − E(γ/h). Powers of μ/h go by exponent.
  Number* sources(int pack) { return numbers_.data() + (width == 1 ? pack * stride_ : 0); }
  Number* solution(int pack) { return sources(pack) + span_; }
  Number* gaps(int pack) { return sources(pack) + 2 * span_; }
  Number* powers(int pack) { return sources(pack) + stride_ - 2 - filtered_; }

  static typename Number::Real magnitude(const Number& z) { return lanewise_abs(z.re) + lanewise_abs(z.im); }

  [[nodiscard]] const StageTable<T>& slopes(const Collocation<T>& collocation) const {
    return is_level_ ? level_slopes_ : collocation.slots();
  }

  /// Whether all stages have the slopes of the middle one.
  [[nodiscard]] bool is_plain() const { return is_level_ || is_uniform_; }

  template <int Count>
  [[gnu::always_inline]] void solve_modes(const Collocation<T>& collocation, int pack) {
    const Tableau<T>& tableau = collocation.tableau();
    const auto* const unknowns = collocation.layout().unknowns.data();
    const int size = size_;
    const bool is_plain = this->is_plain(), needs_all = is_plain || filtered_ > 0;
    Number* const modes = sources(pack);
    const HeldMatrix<T, width> re(tableau.to_modes_re, tableau.stages),
        im(tableau.to_modes_im, tableau.stages);
    for (int j = 0; j < size; ++j) {
      if (!needs_all && !unknowns[j].chain.has_derivative) continue;
#pragma GCC unroll 5
      for (int k = 0; k < Count; ++k)
        modes[j * Count + k] = {re.times(pack, local_, j * Count + k), im.times(pack, local_, j * Count + k)};
    }
    const SparseLu<Number>& factors = mode_factors_[pack];
    if (is_plain) {
      const auto own = [&](int row) { return array_from<Count>(modes + row * Count); };
      return factors.template solve_together<Count>(plan_.order(), own, solution(pack));
    }
    const Number* const gap = gaps(pack);
    const Shift* const shifts = shifts_->entries.data();
    const int* const ends = shifts_->ends.data();
    const auto shifted = [&](int row) {
      const Number zero;
      std::array<Number, Count> sums = array_from<Count>(&zero, 0);
      for (std::ptrdiff_t at = ends[row]; at < ends[row + 1]; ++at) {
#pragma GCC unroll 5
        for (int k = 0; k < Count; ++k)
          subtract_product(sums[k], gap[at], modes[shifts[at].unknown.index() * Count + k]);
      }
      return sums;
    };
    factors.template solve_together<Count>(plan_.order(), shifted, solution(pack));
  }

  const Number* solve_sources(int pack) {
    const Number* const right = sources(pack);
    mode_factors_[pack].solve(
        plan_.order(), [&](int row) -> const Number& { return right[row]; }, solution(pack));
    return solution(pack);
  }

  bool choose_pivots(const Collocation<T>& collocation, const Vector<T>& sizes) {
    Vector<T> values, own_sizes;
    for (const auto& entry : collocation.layout().entries)
      values.push_back(collocation.slope(entry.slot, collocation.stages() / 2) *
                       lane(powers(0)[entry.factor].re, 0));
    for (const auto& unknown : collocation.layout().unknowns) own_sizes.push_back(sizes[unknown.column]);
    if (!plan_.choose_pivots<T>(values, own_sizes)) return false;
    cost_ =
        static_cast<int>(plan_.order().products / (2 * std::ssize(plan_.order().updates) + 32 * size_ + 1));
    return true;
  }

  void replay(const Collocation<T>& collocation) {
    const LuOrder& order = plan_.order();
    const auto* const entries = collocation.layout().entries.data();
    const Number* const real = powers(0);
    const int middle = collocation.stages() / 2;
    const Value* const middle_slots = slopes(collocation).pack(middle);
    const auto of_stages = [&](int p) {
      const auto entry = [=, slots = slopes(collocation).pack(p)](int e) {
        return Value(entries[e].slot.in(slots)*lane(real[entries[e].factor].re, 0));
      };
      return stage_factors_[p].of(order, entry, broadcast<stage_width<T>>(T(0)));
    };
    const auto of_modes = [&](int p) {
      const auto entry = [=, power = powers(p)](int e) {
        return power[entries[e].factor] * lane(entries[e].slot.in(middle_slots), middle);
      };
      return mode_factors_[p].of(order, entry, Number{});
    };
    if (is_plain()) {
      for (int p = 0; p < packs(); ++p) factor_together(order, of_modes(p));
      return;
    }
    if constexpr (width > 1) {
      factor_together(order, of_stages(0), of_modes(0));
    } else {
      for (int p = 0; p < collocation.packs(); ++p) factor_together(order, of_stages(p));
      for (int p = first_pack; p < packs(); ++p) factor_together(order, of_modes(p));
    }
    for (int p = first_pack; p < packs(); ++p) {
      const Number* const power = powers(p);
      Number* gap = gaps(p);
      for (const auto& [unknown, slot, k] : shifts_->entries)
        *gap++ = Number{power[k].re - lane(real[k].re, 0), power[k].im} * lane(slot.in(middle_slots), middle);
    }
  }

  bool are_pivots_sound(const Collocation<T>& collocation, const Vector<T>& sizes) {
    const StageLayout& layout = collocation.layout();
    const auto known = [&](int k) { return T(sizes[layout.unknowns[k].column] * T(4 + k % 5)); };
    for (int p = first_pack; p < packs(); ++p) {
      Number* const right = sources(p);
      std::fill_n(right, size_, Number{});
      for (const auto& entry : layout.entries) {
        const T term = collocation.slope(entry.slot, collocation.stages() / 2) * known(entry.unknown);
        right[entry.row] = right[entry.row] + powers(p)[entry.factor] * term;
      }
      const Number* const solved = solve_sources(p);
      for (int k = 0; k < size_; ++k) {
        const T error = sum_of_lanes(magnitude(solved[k] - Number{broadcast<width>(known(k))}));
        if (!(error <= sound_ * known(k))) return false;
      }
    }
    return true;
  }

  int size_, filtered_;
  int modes_ = 0;
  int lowest_power_ = 0, span_ = 0, stride_ = 0, cost_ = 0;
  bool is_level_ = false, is_uniform_ = true;
  T step_ = T(0);  // Of the factors.
  Shared<Shifts> shifts_;
  LuPlan plan_;
  Vector<SparseLu<Value>> stage_factors_;
  Vector<SparseLu<Number>> mode_factors_;
  Vector<Number> numbers_, moves_;
  StageTable<T> local_, level_slopes_;
  T sound_ = math::sqrt(math::sqrt(math::epsilon<T>()));
};

}  // namespace amenable::detail
