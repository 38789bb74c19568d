#pragma once

// The adjoint of a step of Radau IIA, over any part of a step that the run has made.
//
// The linearized stage equations map the changes of the states at the start, and of the constants in the
// equations, to those at the end. Their transpose takes the slopes of a cost the other way. Its unknowns are
// a weight for each equation at each stage, and it needs no consistent start, whatever the mass matrix.

#include <amenable/sensitivity/covector.hpp>
#include <amenable/sensitivity/journal.hpp>
#include <amenable/steppers/radau/newton_matrix.hpp>

namespace amenable::detail {

/// The slopes of a cost by the jets of a formulation, and by its constants.
template <Scalar T>
struct Costate {
  Vector<T> by_jets, by_constants;
};

template <Scalar T>
class TransposedStep {
  using Value = typename StageTable<T>::Value;

 public:
  /// Its constants are the largest subexpressions that do not vary, and hold a `moving` parameter. So a
  /// choice among hundreds of parameters is one constant.
  TransposedStep(Graph<T>& graph, const Formulation& formulation, const Vector<int>& moving, int stages)
      : tableau_(stages),
        transposed_(tableau_),
        collocation_(graph, formulation, false),
        matrix_(collocation_),
        jets_(static_cast<int>(formulation.jets.size()), stages),
        adjoints_(jets_),
        weights_(static_cast<int>(formulation.equations.size()), stages),
        right_(weights_),
        slopes_(static_cast<int>(collocation_.layout().entries.size()), stages),
        last_term_(1, stages),
        counts_(last_term_) {
    compile_slopes(graph, formulation, moving);
    for (int i = 0; i < stages; ++i) {
      last_term_(0, i) = tableau_.last_term_weight(i) / tableau_.weight(i);
      counts_(0, i) = T(1);
    }
  }

  [[nodiscard]] int stages() const { return tableau_.stages; }
  [[nodiscard]] std::size_t constants() const { return constant_count_; }
  [[nodiscard]] const T& constant(std::size_t k) const { return constants_[k].value; }

  void load(const Point<T>& point) {
    collocation_.load(point);
    machine_.load(point);
    constants_.update(point);
    matrix_.expire();
  }

  /// Turns slopes by the constants into those by the parameters.
  void add_parameters(const Vector<T>& by_constants, const Vector<int>& moving, Covector<T>& covector) {
    pull_back(constants_, by_constants, {}, moving, covector);
  }

  /// The last terms of the polynomials that the last step has integrated. They are more than its errors.
  [[nodiscard]] const Costate<T>& last_terms() const { return last_terms_; }

  /// The jets at a time within a step.
  Vector<T> values_at(const JournalStep<T>& step, const T& time) {
    collocation_.begin(tableau_, step.start, time - step.start);
    interpolate(step);
    Vector<T> values;
    for (int jet = 0; jet < jets_.rows(); ++jet) values.push_back(jets_(jet, stages() - 1));
    return values;
  }

  /// Takes a costate from `end` back to `start`. The iteration may leave the `precision` of the largest slope
  /// times tolerance. False if it does not converge.
  bool take_back(const JournalStep<T>& step, const T& start, const T& end, const T& precision,
                 Costate<T>& costate) {
    collocation_.begin(tableau_, start, end - start);
    interpolate(step);
    linearize();
    sizes_.clear();
    for (const Chain& chain : collocation_.chains()) sizes_.push_back(step.tolerances[chain.top]);
    const bool has_factors = matrix_.is_uniform() && matrix_.fits(collocation_);
    if (!has_factors && !matrix_.factor(collocation_, sizes_)) return false;
    const auto solves = [&] { return iterate(costate.by_jets, step.tolerances, precision); };
    // The pivots may be stale, or the matrix of one stage singular.
    if (!solves() && !(matrix_.review_pivots(collocation_, sizes_) && matrix_.factor(collocation_, sizes_) &&
                       (solves() || (matrix_.level(collocation_) && solves()))))
      return false;
    costate.by_jets.swap(earlier_);
    add_constants(costate.by_constants);
    last_terms_.by_jets.assign(earlier_.size(), T(0));
    for (const auto [first, top, has_derivative] : collocation_.chains()) {
      for (int jet = first; has_derivative && jet <= top; ++jet) {
        adjoints_(jet, stages() - 1) -= earlier_[jet];
        for (int p = 0; p < collocation_.packs(); ++p)
          last_terms_.by_jets[jet] += sum_of_lanes(Value(adjoints_.pack(p)[jet] * last_term_.pack(p)[0]));
      }
    }
    return true;
  }

 private:
  struct Term {
    int row, constant;
  };

  static Value zero() { return broadcast<stage_width<T>>(T(0)); }

  /// A slope that does not exist counts as 0, as it does in the sensitivities.
  static Value finite(Value slope) {
    for (int l = 0; !math::is_finite(sum_of_lanes(slope)) && l < stage_width<T>; ++l) {
      if (!math::is_finite(lane(slope, l))) lane(slope, l) = T(0);
    }
    return slope;
  }

  void compile_slopes(Graph<T>& graph, const Formulation& formulation, const Vector<int>& moving) {
    Vector<NodeId> constants, slopes;
    NodeMap moves, stand_ins, originals, places;
    for (const NodeId id : graph.reachable(residuals_of(formulation.equations))) {
      const Node node = graph[id];
      if (node.op == Op::parameter && place_in(moving, node.symbol()) >= 0) moves[id] = 1;
      if (node.op == Op::argument) continue;
      for_each_operand(graph, id, [&](int /*k*/, NodeId operand) {
        if (!moves.contains(operand)) return;
        if (!node.varies()) {
          moves[id] = 1;
        } else if (!stand_ins.contains(operand)) {
          const NodeId stand_in = stand_ins[operand] = graph.parameter(graph.add_symbol("a constant"));
          places[stand_in] = static_cast<int>(constants.size());
          originals[stand_in] = constants.push_back(operand);
        }
      });
    }
    for (int row = 0; row < std::ssize(formulation.equations); ++row) {
      const NodeId residual = substitute(graph, formulation.equations[row].residual, stand_ins);
      for (const auto [leaf, slope] : gradient(graph, residual, on_parameters)) {
        if (!places.contains(leaf)) continue;
        terms_.push_back({row, places.find(leaf)});
        slopes.push_back(substitute(graph, slope, originals));
      }
    }
    machine_ = Machine<T, stage_width<T>>(graph, compile(graph, formulation.jets, {slopes}), stages());
    constants_ = Probe<T>(graph, constants);
    constant_count_ = constants.size();
  }

  /// A state is the polynomial through its start and the stages, and a highest derivative that through the
  /// stages alone.
  void interpolate(const JournalStep<T>& step) {
    const Tableau<T>& known = *step.tableau;
    const int count = known.stages;
    if (plain_.rows() != count) plain_ = from_start_ = StageTable<T>(count, stages());
    for (int p = 0; p < collocation_.packs(); ++p) {
      const Value theta =
          (tableau_.nodes.pack(p)[0] * collocation_.step() + T(collocation_.time() - step.start)) /
          step.length;
      Value rest = broadcast<stage_width<T>>(T(1));
      for (int j = 0; j < count; ++j) {
        Value product = broadcast<stage_width<T>>(known.barycentric_weight(j));
        for (int k = 0; k < count; ++k)
          product = k == j ? product : Value(product * (theta - known.nodes(0, k)));
        plain_.pack(p)[j] = product * known.nodes(0, j);
        rest -= from_start_.pack(p)[j] = product * theta;
      }
      for (const auto [first, top, has_derivative] : collocation_.chains()) {
        for (int jet = first; jet <= top; ++jet)
          jets_.pack(p)[jet] = from_start_.times(p, step.stages, jet, count) + rest * step.first[jet];
        if (has_derivative) jets_.pack(p)[top + 1] = plain_.times(p, step.stages, top + 1, count);
      }
    }
  }

  void linearize() {
    collocation_.place(jets_);
    collocation_.evaluate_residuals({});
    collocation_.evaluate_slopes();
    for (int p = 0; p < collocation_.packs(); ++p) {
      Value* slope = slopes_.pack(p);
      for (const auto& entry : collocation_.layout().entries)
        *slope++ = finite(entry.slot.in(collocation_.slots().pack(p)));
    }
  }

  bool iterate(const Vector<T>& later, const Vector<T>& tolerances, const T& precision) {
    const int most_iterations = 5 + 2 * stages();
    for (int p = 0; p < collocation_.packs(); ++p) std::fill_n(weights_.pack(p), weights_.rows(), zero());
    earlier_ = later;
    sweep(later, tolerances);
    T before(0);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      matrix_.correct_transposed(collocation_, transposed_, right_, weights_);
      const T change = sweep(later, tolerances);
      if (!math::is_finite(change)) return false;
      // Errors pass between states and algebraic variables by turns, so one small change may flatter.
      const bool is_sure =
          matrix_.is_uniform() || change * before <= precision * precision * T(most_iterations);
      if (iteration > 0 && change <= precision && is_sure) return true;
      before = change;
    }
    return false;
  }

  /// From the weights at hand to the slopes at the start, and to those by the unknowns, which should be 0.
  /// Returns the relative change of the former, or NaN.
  T sweep(const Vector<T>& later, const Vector<T>& tolerances) {
    const int packs = collocation_.packs(), s = stages();
    for (int p = 0; p < packs; ++p) {
      Value* const adjoints = adjoints_.pack(p);
      const Value* slope = slopes_.pack(p);
      std::fill_n(adjoints, adjoints_.rows(), zero());
      for (const auto& entry : collocation_.layout().entries)
        adjoints[entry.jet] += *slope++ * weights_.pack(p)[entry.row];
    }
    Value total = zero();
    T change(0), size = (std::numeric_limits<T>::min)();
    for (int column = 0; const auto [first, top, has_derivative] : collocation_.chains()) {
      for (int jet = first; has_derivative && jet <= top; ++jet) {
        adjoints_(jet, s - 1) += later[jet];
        T sum(0);
        for (int p = 0; p < packs; ++p) {
          sum += sum_of_lanes(Value(adjoints_.pack(p)[jet] * counts_.pack(p)[0]));
          if (jet < top)
            adjoints_.pack(p)[jet + 1] +=
                transposed_.integral.times(p, adjoints_, jet, s) * collocation_.step();
        }
        change += math::abs<T>(sum - earlier_[jet]) * tolerances[jet];
        size += math::max(math::abs(sum), math::abs(later[jet])) * tolerances[jet];
        earlier_[jet] = sum;
      }
      for (int p = 0; p < packs; ++p) {
        Value& right = right_.pack(p)[column] = adjoints_.pack(p)[top];
        if (has_derivative)
          right += transposed_.derivative.times(p, adjoints_, top + 1, s) * collocation_.rate();
        total += right;
      }
      ++column;
    }
    return math::is_finite(sum_of_lanes(total)) ? T(change / size) : sum_of_lanes(total);
  }

  void add_constants(Vector<T>& by_constants) {
    for (int p = 0; p < collocation_.packs(); ++p)
      std::copy_n(collocation_.slots().pack(p), machine_.time_slot() + 1, machine_.slots.pack(p));
    machine_.run_time(stages());
    machine_.run_group(0, stages());
    last_terms_.by_constants.assign(constant_count_, T(0));
    for (int p = 0; p < collocation_.packs(); ++p) {
      const int* slot = machine_.outputs(0).data();
      for (const auto [row, constant] : terms_) {
        const Value parts = finite(machine_.slots.pack(p)[*slot++]) * weights_.pack(p)[row];
        by_constants[constant] += sum_of_lanes(Value(parts * counts_.pack(p)[0]));
        last_terms_.by_constants[constant] += sum_of_lanes(Value(parts * last_term_.pack(p)[0]));
      }
    }
  }

  Tableau<T> tableau_;
  TransposedTableau<T> transposed_;
  Collocation<T> collocation_;
  NewtonMatrix<T> matrix_;
  Machine<T, stage_width<T>> machine_;  // The slopes by the constants.
  Vector<Term> terms_;
  Probe<T> constants_;
  std::size_t constant_count_ = 0;
  StageTable<T> jets_, adjoints_;  // By jet.
  StageTable<T> weights_, right_;  // By equation, and by variable.
  StageTable<T> slopes_;           // By entry.
  StageTable<T>
      last_term_;         // From the parts of a quadrature to the last Legendre coefficient of its integrand.
  StageTable<T> counts_;  // 1, but for spare lanes.
  StageTable<T> plain_, from_start_;  // Lagrange's bases at the stages.
  Vector<T> sizes_, earlier_;
  Costate<T> last_terms_;
};

}  // namespace amenable::detail
