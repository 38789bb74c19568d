#pragma once

// Collocation in which every node meets all constraints, as in the stabilized formulation of Gear, Gupta and
// Leimkuhler, "Automatic Integration of Euler-Lagrange Equations with Constraints". For each jet y that has a
// derivative y′ among the jets, and at each node i,
//
//   y_i − y(t₀) − Σ_k A_ik y′_k + Gᵀ μ_i = 0,      g(t_i, y_i) = 0.
//
// Here g is the whole prolongation, and G has the slopes of the constraints of y's level, in units of the
// scales.
//
// The differentiated equations alone also have solutions beside the constraints. Those have poles where
// branches cross, and any error excites them. Here no node sees them, and rounding error alone is amplified.

#include <amenable/compile/formulation.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/linear/sparse_lu.hpp>
#include <amenable/trajectory/statistics.hpp>

namespace amenable::detail {

/// The values of all jets at some nodes, with their rounding errors.
template <Scalar T>
struct NodeValues {
  Vector<T> times;
  /// For the solution and then for each direction of the sensitivities: by node and jet.
  Vector<Vector<Noisy<T>>> copies;
};

template <Scalar T>
class ProjectedCollocation {
 public:
  /// The formulation is the round's `differentiated` one.
  [[gnu::noinline]] ProjectedCollocation(const Round<T>& round, const Formulation& formulation, int nodes)
      : jets_(formulation.jets),
        nodes_(nodes),
        constraints_(static_cast<int>(formulation.constraints.size())),
        size_(constraints_) {
    for (int jet = 0; jet + 1 < std::ssize(jets_); ++jet) {
      if (jets_[jet + 1].order > 0) states_.push_back(jet);
    }
    size_ += static_cast<int>(states_.size());
    const auto first_invariant = constraints_ - std::ssize(round.structure.system.invariants());
    Vector<NodeId> slopes;
    for (int row = 0, multipliers = 0; row < constraints_; ++row) {
      const Constraint& constraint = formulation.constraints[row];
      const int multiplier = constraint.level < 0 ? static_cast<int>(jets_.size()) + multipliers++ : -1;
      for (const auto [jet, slope] : constraint.slopes) {
        // An invariant may bind lower levels, where other constraints fix its own.
        const bool moves =
            multiplier >= 0 && (row >= first_invariant || round.prolongation.level(jet) == constraint.level);
        entries_.push_back({row, place_in(jets_, jet), moves ? multiplier : -1});
        slopes.push_back(slope);
      }
    }
    Graph<T>& graph = round.structure.system.graph();
    residuals_ = Probe<T>(graph, residuals_of(formulation.constraints), Inputs::from_point);
    slopes_ = Machine<T, 1>(graph, compile(graph, jets_, {slopes}), 1);
    positions_ = Shared(pattern());
    matrix_ = RealLu<T>(nodes_ * size_, *positions_);
    reach_.resize(nodes_ * constraints_);
  }

  /// The point has the parameters and y(t₀). The scales are by jet, and the weights are those of A, row by
  /// row.
  void begin(const Point<T>& start, Vector<T> scales, Vector<T> weights) {
    start_ = point_ = start;
    for (Point<T>& tangent : point_.tangents) tangent.time = {};
    slopes_.load(start);
    scales_ = std::move(scales);
    weights_ = std::move(weights);
  }

  /// Newton's method, from a guess down to rounding error. False if it does not converge.
  [[gnu::noinline]] bool solve(NodeValues<T>& values, Statistics& statistics) {
    constexpr int most_iterations = 16, most_stalls = 3;
    const T small = math::sqrt(math::sqrt(math::epsilon<T>()));
    Change change{T(1), false};
    for (int iteration = 0, stalls = 0; !change.is_rounding_error; ++iteration) {
      if (iteration == most_iterations || stalls == most_stalls) return false;
      if (change.size > small) {
        ++statistics.factorizations;
        if (!linearize(values)) return false;
      }
      ++statistics.evaluations;
      const T before = change.size;
      change = correct(values, 0, before <= small || stalls > 0);
      if (!math::is_finite(change.size)) return false;
      if (iteration > 0 && T(2) * change.size > before) ++stalls;
    }
    if (!start_.tangents.empty() && !linearize(values)) return false;
    for (int copy = 1; copy <= std::ssize(start_.tangents); ++copy) {
      values.copies.emplace_back(values.copies[0].size());
      for (int pass = 0; pass < 2; ++pass) correct(values, copy, pass > 0);  // The second refines.
    }
    return true;
  }

  /// Only the first of Newton's steps.
  bool improve(NodeValues<T>& values) {
    return linearize(values) && math::is_finite(correct(values, 0, true).size);
  }

 private:
  struct Entry {
    int row, jet;
    int multiplier;  // Its column, if the slope is in G.
  };

  struct Change {
    T size;  // In units of the scales.
    bool is_rounding_error;
  };

  [[nodiscard]] int jets() const { return static_cast<int>(jets_.size()); }

  /// The rows of a node are its constraints and then its states; the columns its jets and then its
  /// multipliers.
  [[nodiscard]] Vector<Position> pattern() const {
    Vector<Position> positions;
    for (int base = 0; base < nodes_ * size_; base += size_) {
      for (const auto [row, jet, multiplier] : entries_) {
        positions.push_back({base + row, base + jet});
        if (multiplier >= 0)
          positions.push_back({base + constraints_ + place_in(states_, jet), base + multiplier});
      }
      for (int row = base + constraints_; const int jet : states_) {
        positions.push_back({row, base + jet});
        for (int k = 0; k < nodes_; ++k) positions.push_back({row, k * size_ + jet + 1});
        ++row;
      }
    }
    return positions;
  }

  bool linearize(const NodeValues<T>& values) {
    T* next = matrix_.values.data();
    std::ranges::fill(reach_, (std::numeric_limits<T>::min)());
    for (int node = 0; node < nodes_; ++node) {
      for (int jet = 0; jet < jets(); ++jet)
        slopes_.slots(jet, 0) = values.copies[0][node * jets() + jet].value;
      slopes_.slots(slopes_.time_slot(), 0) = values.times[node];
      slopes_.run_time(1);
      slopes_.run_group(0, 1);
      const auto slope = [&](int e) { return T(slopes_.output(0, e, 0) * scales_[entries_[e].jet]); };
      T* const reach = &reach_[node * constraints_];
      for (int e = 0; e < std::ssize(entries_); ++e) reach[entries_[e].row] += math::abs(slope(e));
      for (int e = 0; e < std::ssize(entries_); ++e) {
        const T value = *next++ = slope(e) / reach[entries_[e].row];
        if (!math::is_finite(value)) return false;
        if (entries_[e].multiplier >= 0) *next++ = value;
      }
      for (const int jet : states_) {
        *next++ = T(1);
        for (int k = 0; k < nodes_; ++k)
          *next++ = -weights_[node * nodes_ + k] * scales_[jet + 1] / scales_[jet];
      }
    }
    return matrix_.factor() && (are_pivots_sound() || matrix_.factor_afresh());
  }

  /// By the backward error for a generic right side.
  bool are_pivots_sound() {
    Random random;
    Vector<T> residuals;
    while (std::ssize(residuals) < nodes_ * size_) residuals.push_back(random.nonzero<T>());
    Vector<T> solution = residuals, terms(residuals.size(), T(1));
    matrix_.solve(solution);
    for (const T* value = matrix_.values.data(); const auto [row, column] : *positions_) {
      const T term = *value++ * solution[column];
      residuals[row] -= term;
      terms[row] += math::abs(term);
    }
    const T allowed = math::sqrt(math::epsilon<T>());
    for (std::size_t row = 0; row < terms.size(); ++row) {
      if (!(math::abs(residuals[row]) <= allowed * terms[row])) return false;
    }
    return true;
  }

  /// Without the multipliers, which each step finds anew.
  Vector<Noisy<T>> residuals(const NodeValues<T>& values, int copy) {
    const Point<T>& start = copy == 0 ? start_ : start_.tangents[copy - 1];
    const Vector<Noisy<T>>& own = values.copies[copy];
    Vector<Noisy<T>> result;
    result.reserve(nodes_ * size_);
    for (int node = 0; node < nodes_; ++node) {
      point_.time = rounding_.round({values.times[node]});
      for (int jet = 0; jet < jets(); ++jet) {
        const Noisy<T>& number = values.copies[0][node * jets() + jet];
        point_.at(jets_[jet]) = copy == 0 ? rounding_.round({number.value}) : number;
        if (copy > 0)
          point_.tangents[copy - 1].at(jets_[jet]) = rounding_.round({own[node * jets() + jet].value});
      }
      residuals_.evaluate(point_);
      const Vector<Noisy<T>> changes =
          copy == 0 ? Vector<Noisy<T>>() : residuals_.differentiate(point_.tangents[copy - 1]);
      for (int row = 0; row < constraints_; ++row)
        result.push_back(rounding_.divide(copy == 0 ? residuals_[row] : changes[row],
                                          {reach_[node * constraints_ + row]}));
      for (const int jet : states_) {
        const T& value = own[node * jets() + jet].value;
        T defect = value - start[jets_[jet]].value, terms = math::abs(value);
        for (int k = 0; k < nodes_; ++k) {
          const T term = weights_[node * nodes_ + k] * own[k * jets() + jet + 1].value;
          defect -= term;
          terms += math::abs(term);
        }
        result.push_back({defect / scales_[jet], rounding_.round({terms / scales_[jet]}).error});
      }
    }
    return result;
  }

  /// One of Newton's steps. If it `finds_noise`, the samples of the residuals' errors become those of the
  /// values.
  [[gnu::noinline]] Change correct(NodeValues<T>& values, int copy, bool finds_noise) {
    Vector<Noisy<T>> changes = residuals(values, copy);
    Vector<T> work(changes.size(), T(0));
    for (int sample = -1; sample < (finds_noise ? Noisy<T>::samples : 0); ++sample) {
      const auto part = [&](std::size_t k) -> T& {
        return sample < 0 ? changes[k].value : changes[k].error[sample];
      };
      for (std::size_t k = 0; k < work.size(); ++k) work[k] = part(k);
      matrix_.solve(work);
      for (std::size_t k = 0; k < work.size(); ++k) part(k) = work[k];
    }
    Change change{T(0), finds_noise};
    for (int jet = 0; jet < jets(); ++jet) {
      T greatest(0), noise = math::epsilon<T>();
      for (int node = 0; node < nodes_; ++node) {
        const Noisy<T>& step = changes[node * size_ + jet];
        if (!math::is_finite(step.value)) return {step.value, false};
        greatest = math::max(greatest, math::abs(step.value));
        noise = math::max(noise, step.noise());
        Noisy<T>& number = values.copies[copy][node * jets() + jet];
        number = rounding_.subtract({number.value}, rounding_.multiply(step, {scales_[jet]}));
      }
      change.size = math::max(change.size, greatest);
      change.is_rounding_error = change.is_rounding_error && greatest <= T(Noisy<T>::safety) * noise;
    }
    return change;
  }

  Vector<Jet> jets_;
  Vector<int> states_;
  Vector<Entry> entries_;
  int nodes_, constraints_, size_;
  Probe<T> residuals_;
  Machine<T, 1> slopes_;
  Shared<Vector<Position>> positions_;
  RealLu<T> matrix_;
  Point<T> start_, point_;
  Vector<T> scales_, weights_;
  Vector<T> reach_;  // By node and constraint: what the scales can change in it.
  Rounding<T> rounding_;
};

}  // namespace amenable::detail
