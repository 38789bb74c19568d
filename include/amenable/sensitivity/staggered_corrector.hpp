#pragma once

// The derivatives of a step of Radau IIA by some parameters.
//
// They solve the linearized stage equations, as a staggered corrector. That comes after the step itself has
// converged, and uses its factors for all directions side by side. They have their own estimate of the error,
// and their own projection.

#include <amenable/core/vector.hpp>
#include <amenable/sensitivity/linearized_rows.hpp>
#include <amenable/steppers/radau/step_control.hpp>
#include <amenable/steppers/radau/variations.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <array>

namespace amenable::detail {

/// The directions go through a step in groups, whose tables stay in the cache. These have the first jet of
/// each direction, then the second, and so on. The last group is filled up with zeros.
template <Scalar T, int Group>
class StaggeredCorrector final : public Variations<T> {
  using Value = typename StageTable<T>::Value;
  using Values = std::array<Value, Group>;
  using Directions = LaneTable<T, Group == 1 ? 1 : stage_width<T>>;  // One lane to each of a group.
  using Held = HeldMatrix<T, stage_width<T>>;

 public:
  StaggeredCorrector(Graph<T>& graph, const Formulation& formulation, const StageLayout& layout,
                     const Vector<Direction>& directions, const T& rtol)
      : directions_(directions),
        rtol_(rtol),
        count_(static_cast<int>(directions_.size())),
        padded_((count_ + Group - 1) / Group * Group),
        jets_(static_cast<int>(formulation.jets.size())),
        assignments_(static_cast<int>(layout.assignments.size())),
        equations_(static_cast<int>(layout.equations.size())),
        rows_(graph, formulation, layout),
        polynomials_(padded_ * jets_),
        known_(padded_ * equations_, most_stages<T>()),
        found_(known_),
        values_(padded_ * jets_, T(0)),
        end_(values_),
        stages_(Group * jets_, most_stages<T>()),
        increments_(stages_),
        start_(jets_, Group),
        stop_(start_),
        weights_(start_),
        unknowns_weights_(equations_, Group),
        group_rates_(1, Group),
        own_stages_(rows_.has_past() ? jets_ : 0, most_stages<T>()),
        own_start_(own_stages_.rows()) {
    for (int k = 0; k < padded_; ++k) {
      for (const auto [first, top, has_derivative] : layout.chains)
        chains_.push_back({first + k * jets_, top + k * jets_, has_derivative});
    }
    for (const Chain& chain : layout.chains) {
      for (int jet = chain.first; jet <= chain.top; ++jet) states_.push_back(jet);
    }
    for (const auto& unknown : layout.unknowns) {
      for (int jet = unknown.chain.top; jet-- > unknown.chain.first;) lower_states_.push_back(jet);
    }
    for (Vector<T>& drift : drifts_) drift.resize(formulation.constraints.size());
    list_ends(layout);
  }

  [[nodiscard]] StaggeredCorrector* clone() const override { return new StaggeredCorrector(*this); }

  void restart(const Point<T>& point, const Vector<Jet>& jets) override {
    rows_.load(point, count_);
    polynomials_.forget();
    rates_.assign(padded_, T(1));
    for (int k = 0; k < count_; ++k) {
      rates_[k] = directions_[k].rate(point);
      for (int jet = 0; jet < jets_; ++jet) values_[k * jets_ + jet] = point.tangents[k][jets[jet]].value;
    }
  }

  void store(Point<T>& point, const Vector<Jet>& jets) const override {
    for (int k = 0; k < count_; ++k) {
      for (int jet = 0; jet < jets_; ++jet) point.tangents[k].at(jets[jet]) = {values_[k * jets_ + jet]};
      if (polynomials_.last().terms == 0) continue;
      for (const int jet : omitted_)
        point.tangents[k].at(jets[jet]) = {polynomials_.last().slope_at_end(k * jets_ + jet - 1)};
    }
  }

  bool follow(Collocation<T>& collocation, const Vector<T>& start, NewtonMatrix<T>& matrix,
              const Predictor<T>& predictor, const Tolerances<T>& tolerances, Projection<T>& projection,
              const std::optional<T>& most_error) override {
    rows_.linearize(collocation);
    polynomials_.begin_fit(collocation);
    if (most_error && polynomials_.present().error > *most_error) return false;
    has_floors_ = false;
    for (first_ = 0; first_ < count_; first_ += Group) {
      if (!solve(collocation, start, matrix, predictor, tolerances)) return false;
      if (rows_.has_past()) measure_noise(collocation, matrix);
      weigh_states(collocation, tolerances);
      fit(collocation);
      if (most_error && polynomials_.present().error > *most_error) return false;
      if (!project(collocation, projection, tolerances.of_jets)) return false;
    }
    return true;
  }

  [[nodiscard]] const Polynomials<T>& polynomials() const override { return polynomials_; }

  [[nodiscard]] bool is_noise() const override {
    return has_floors_ && T(4) * polynomials_.present().error < T(1);
  }
  [[nodiscard]] const T& shortfall() const override { return shortfall_; }

  void accept(Trajectory<T>& trajectory) override {
    polynomials_.accept();
    for (int k = 0; k < count_; ++k)
      trajectory.fill(k + 1, &chains_[k * (chains_.size() / padded_)], values_,
                      polynomials_.last().coefficients);
    std::swap(values_, end_);
    std::swap(known_, found_);
  }

  void take_back() override {
    polynomials_.take_back();
    std::swap(values_, end_);
  }

 private:
  /// Where only the equations read the derivatives of the unknowns, a step can end without those.
  void list_ends(const StageLayout& layout) {
    Vector<bool> is_slope(jets_, false);
    for (const auto& unknown : layout.unknowns) {
      if (unknown.chain.has_derivative) is_slope[unknown.chain.top + 1] = true;
    }
    const bool needs_slopes = rows_.has_past() || !drifts_[0].empty() || rows_.reads(assignments_, is_slope);
    for (int jet = 0; jet < jets_; ++jet) (needs_slopes || !is_slope[jet] ? ended_ : omitted_).push_back(jet);
  }

  /// The stages of the step must be final. False if the iteration does not converge.
  bool solve(Collocation<T>& collocation, const Vector<T>& start, NewtonMatrix<T>& matrix,
             const Predictor<T>& predictor, const Tolerances<T>& main) {
    constexpr int most_iterations = 16;
    const T* const values = values_.data() + first_ * jets_;
    for (const int jet : states_) {
#pragma GCC unroll 5
      for (int k = 0; k < Group; ++k) start_(jet, k) = values[k * jets_ + jet];
    }
    group_rates_.pack(0)[0] = rates_[first_];  // For the spare lanes.
    for (int k = 1; k < Group; ++k) group_rates_(0, k) = rates_[first_ + k];
    predict(collocation, predictor);
    rows_.drive(first_);
    expand(collocation, start, true);
    weigh_unknowns(collocation, main);
    T before(0);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const T change = correct(collocation, matrix);
      const bool stagnates = iteration > 2 && !(change < before);
      if (!math::is_finite(change) || (stagnates && change > T(1))) return false;
      const T left = change < before ? T(change * change / (before - change)) : T(T(8) * change);
      const bool is_done = stagnates || math::min<T>(left, T(8) * change) <= precision_;
      expand(collocation, start, !is_done || omitted_.empty());
      if (is_done) return true;
      before = change;
    }
    return false;
  }

  [[gnu::always_inline]] void set_increment(int p, int jet, int k, const Value& increment) {
    increments_.pack(p)[jet * Group + k] = increment;
    stages_.pack(p)[jet * Group + k] = increment + start_(jet, k);
  }

  void predict(const Collocation<T>& collocation, const Predictor<T>& predictor) {
    const auto* const unknowns = collocation.layout().unknowns.data();
    for (int p = 0; p < collocation.packs(); ++p) {
      if (!predictor.has_rule()) {
        for (int at = 0; at < equations_ * Group; ++at)
          set_increment(p, unknowns[at / Group].chain.top, at % Group, zero());
        continue;
      }
      const Held rule = predictor.last_rule();
      for (int j = 0; j < equations_; ++j) {
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k)
          set_increment(p, unknowns[j].chain.top, k,
                        rule.times(p, known_, first_ * equations_ + j * Group + k));
      }
    }
  }

  /// The derivative of a narrow peak cancels over it, but not its rounding error. The margin is that of
  /// `Tolerances`.
  void measure_noise(const Collocation<T>& collocation, NewtonMatrix<T>& matrix) {
    floors_.assign(jets_ * Group, T(0));
    const auto noise = [&](int p, int row) {
      Values sums;
      for (int k = 0; k < Group; ++k)
        sums[k] = k < members() ? rows_.noise(p, row, *collocation.memory, first_ + k) : zero();
      return sums;
    };
    matrix.template solve<Group>(
        collocation, noise, [&](int /*pack*/, int k, int unknown, const Value& change) {
          T& floor = floors_[collocation.layout().unknowns[unknown].chain.top * Group + k];
          floor = math::max<T>(floor, T(8) * max_of_lanes(lanewise_abs(change)));
        });
  }

  /// Takes the ends, and the tolerances that follow from them.
  void weigh_states(const Collocation<T>& collocation, const Tolerances<T>& main) {
    const int last = collocation.stages() - 1;
    const T rtol = rtol_ * main.strictness();
    const Value* const stages = stages_.pack(last);
    T* const end = end_.data() + first_ * jets_;
    for (const int jet : ended_) {
#pragma GCC unroll 5
      for (int k = 0; k < Group; ++k)
        stop_(jet, k) = end[k * jets_ + jet] = lane(stages[jet * Group + k], last);
    }
    for (const int jet : states_) {
      const auto size = lanewise_max(lanewise_abs(start_.pack(0)[jet]), lanewise_abs(stop_.pack(0)[jet]));
      weights_.pack(0)[jet] = T(1) / (group_rates_.pack(0)[0] * main.of_jets[jet] + size * rtol);
    }
    for (int at = 0; at < std::ssize(floors_); ++at) {
      T& weight = weights_(at / Group, at % Group);
      if (!(floors_[at] * weight > T(1))) continue;
      shortfall_ = math::max<T>(shortfall_, floors_[at] * weight);
      weight = T(1) / floors_[at];
      has_floors_ = true;
    }
  }

  void fit(const Collocation<T>& collocation) {
    for (int p = 0; p < collocation.packs(); ++p) {
      for (const auto& assignment : collocation.layout().assignments) {
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k) {
          const int jet = assignment.jet * Group + k;
          increments_.pack(p)[jet] = stages_.pack(p)[jet] - start_(assignment.jet, k);
        }
      }
    }
    polynomials_.template extend_fit<Group>(
        collocation.chains(), increments_, [&](int jet, int k) -> const T& { return weights_(jet, k); },
        first_* jets_);
    for (int p = 0; p < collocation.packs(); ++p) {
      Value* found = found_.pack(p) + first_ * equations_;
      for (const auto& unknown : collocation.layout().unknowns) {
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k) *found++ = increments_.pack(p)[unknown.chain.top * Group + k];
      }
    }
  }

  /// Returns the ends to the linearized constraints. The step's own end must have been projected.
  bool project(const Collocation<T>& collocation, Projection<T>& projection, const Vector<T>& tolerances) {
    const int last = collocation.stages() - 1;
    for (int at = 0; at < std::ssize(drifts_[0]); ++at) {
      const Values drifts = rows_.derivatives(last, assignments_ + equations_ + at, stages_);
      for (int k = 0; k < Group; ++k) drifts_[k][at] = lane(drifts[k], last);
    }
    for (int k = 0; k < members() && !drifts_[k].empty(); ++k) {
      if (!projection.follow(drifts_[k], &end_[(first_ + k) * jets_], tolerances,
                             allowed_drift_ * rates_[first_ + k]))
        return false;
      polynomials_.set_ends(collocation.chains(), values_, end_, (first_ + k) * jets_);
    }
    return true;
  }

  /// Computes the other jets at the stages from the unknowns' top states.
  void expand(Collocation<T>& collocation, const Vector<T>& start, bool with_slopes) {
    const StageLayout& layout = collocation.layout();
    const int s = collocation.stages();

    const T rate = collocation.rate(), step = collocation.step();
    for (int p = 0; with_slopes && p < collocation.packs(); ++p) {
      const Held derivative(collocation.tableau().derivative, s);
      for (const auto& unknown : layout.unknowns) {
        if (!unknown.chain.has_derivative) continue;
        const int at = unknown.chain.top * Group;
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k)
          stages_.pack(p)[at + Group + k] = derivative.times(p, increments_, at + k) * rate;
      }
    }
    for (const int jet : lower_states_) {
      for (int p = 0; p < collocation.packs(); ++p) {
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k)
          set_increment(p, jet, k,
                        collocation.tableau().integral.times(p, stages_, (jet + 1) * Group + k, s) * step);
      }
    }
    for (int p = 0; p < collocation.packs(); ++p) {
      for (int row = 0; row < assignments_; ++row) {
        const Values assigned = rows_.derivatives(p, row, stages_);
#pragma GCC unroll 5
        for (int k = 0; k < Group; ++k)
          stages_.pack(p)[layout.assignments[row].jet * Group + k] = assigned[k];
      }
    }
    if (rows_.has_past()) recall(collocation, start);
  }

  /// Forces the rows with the derivatives of the terms that go through the past.
  void recall(Collocation<T>& collocation, const Vector<T>& start) {
    rows_.drive(first_);
    for (int k = 0; k < members(); ++k) {
      for (int jet = 0; jet < jets_; ++jet) {
        own_start_[jet] = values_[(first_ + k) * jets_ + jet];
        for (int p = 0; p < collocation.packs(); ++p)
          own_stages_.pack(p)[jet] = stages_.pack(p)[jet * Group + k];
      }
      rows_.add_past(k, collocation.memory->differentiate(first_ + k, {collocation.slots(), start},
                                                          {own_stages_, own_start_}));
    }
  }

  void weigh_unknowns(const Collocation<T>& collocation, const Tolerances<T>& main) {
    auto* weights = unknowns_weights_.pack(0);
    const T rtol = rtol_ * main.strictness();
    for (const auto& [chain, column] : collocation.layout().unknowns)
      *weights++ = T(1) / (group_rates_.pack(0)[0] * main.sizes[column] +
                           lanewise_abs(start_.pack(0)[chain.top]) * rtol);
  }

  /// Makes one of Newton's steps, and returns its size in tolerances.
  T correct(const Collocation<T>& collocation, NewtonMatrix<T>& matrix) {
    const auto* const unknowns = collocation.layout().unknowns.data();
    Value greatest = zero();
    Value total = greatest;
    matrix.template solve<Group>(
        collocation, [&](int p, int row) { return rows_.derivatives(p, assignments_ + row, stages_); },
        [&](int p, int k, int unknown, const Value& change) {
          const int top = unknowns[unknown].chain.top;
          set_increment(p, top, k, increments_.pack(p)[top * Group + k] - change);
          const Value size = lanewise_abs(change) * unknowns_weights_(unknown, k);
          greatest = lanewise_max(greatest, size);
          total += size;
        });
    return math::is_finite(sum_of_lanes(total)) ? max_of_lanes(greatest) : sum_of_lanes(total);
  }

  /// The directions of the group that are not padding.
  [[nodiscard]] int members() const { return std::min(Group, count_ - first_); }

  static Value zero() { return broadcast<stage_width<T>>(T(0)); }

  Vector<Direction> directions_;
  T rtol_;
  int count_, padded_, jets_;
  int assignments_, equations_;
  LinearizedRows<T, Group> rows_;  // The assignments, the equations and the constraints.
  Vector<Chain> chains_;
  Vector<int> states_;
  Vector<int> ended_, omitted_;  // The jets that get values at the end of a step, and the others.
  Vector<int> lower_states_;     // Of the unknowns, each after the one above it.

  Polynomials<T> polynomials_;
  StageTable<T> known_, found_;  // The increments of the unknowns in the last step and in this one.
  Vector<T> values_, end_, rates_;

  int first_ = 0;  // The first direction of the group at hand, to which these belong:
  StageTable<T> stages_, increments_;
  Directions start_, stop_, weights_;  // Of the states. A weight is the reciprocal of a tolerance.
  Directions unknowns_weights_, group_rates_;
  Vector<T> floors_;
  std::array<Vector<T>, Group> drifts_;
  StageTable<T> own_stages_;  // Of one direction, for the past.
  Vector<T> own_start_;

  T shortfall_ = T(0);
  bool has_floors_ = false;
  // What an iteration may leave, in tolerances. With 1/32, the errors of the benchmarks show it.
  T precision_ = math::ratio<T>(1, 128);
  T allowed_drift_ = math::ratio<T>(1, 32);
};

}  // namespace amenable::detail
