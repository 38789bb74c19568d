#pragma once

#include <amenable/consistent/projection.hpp>
#include <amenable/integrate/formulation.hpp>
#include <amenable/integrate/memory.hpp>
#include <optional>
#include <vector>

namespace amenable::detail {

/// The varying divisors in the equations, and those of the repairs.
template <Scalar T>
std::vector<NodeId> divisors_in(const Graph<T>& graph, const Formulation& formulation) {
  std::set<NodeId> divisors(formulation.divisors.begin(), formulation.divisors.end());
  for (const NodeId id : graph.reachable(residuals_of(formulation.equations))) {
    const auto [a, b, c] = graph[id].arguments;
    if (graph[id].op == Op::divide && graph[b].varies()) divisors.insert(b);
    if (graph[id].op == Op::power && graph.integer(b).value_or(0) < 0 && graph[a].varies())
      divisors.insert(a);
  }
  return {divisors.begin(), divisors.end()};
}

/// The equations at all stages of a step.
///
/// The unknowns are the increments Z of each variable's top state. Its derivative is A⁻¹Z / h, and each lower
/// state is h A times the one above. So Newton's matrix has one row per equation, whatever the orders.
template <Scalar T>
class Collocation {
 public:
  using Value = typename StageTable<T>::Value;

  /// The slope of an equation by a jet that is `power` orders above its variable's top state.
  struct Entry {
    int row, column, jet, power;
  };

  StageTable<T> increments;  ///< By jet, from the start of the step.

  std::optional<Memory<T>> memory;  ///< If there are integrals over the past.

  Collocation(Graph<T>& graph, const Formulation& formulation)
      : increments(static_cast<int>(formulation.jets.size()), most_stages<T>()),
        chains_(formulation.chains),
        equations_(graph, formulation.inputs(), formulation.equations, most_stages<T>(),
                   divisors_in(graph, formulation)),
        reach_(size(), most_stages<T>()),
        first_integral_(static_cast<int>(formulation.jets.size())) {
    const std::vector<int> columns = formulation.columns();
    for (const auto [row, jet] : equations_.slopes)
      entries_.push_back({row, columns[jet], jet, jet - chains_[columns[jet]].top});
  }

  [[nodiscard]] int size() const { return static_cast<int>(chains_.size()); }
  [[nodiscard]] const std::vector<Chain>& chains() const { return chains_; }
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  [[nodiscard]] const Tableau<T>& tableau() const { return *tableau_; }
  [[nodiscard]] int stages() const { return tableau_->stages; }
  [[nodiscard]] int packs() const { return StageTable<T>::packs(stages()); }
  [[nodiscard]] const T& time() const { return time_; }
  [[nodiscard]] const T& step() const { return step_; }

  /// The jets are the first rows. The residuals and the slopes stand in the rows that the next two name.
  [[nodiscard]] const StageTable<T>& slots() const { return equations_.machine.slots; }
  [[nodiscard]] const std::vector<int>& residual_slots() const { return equations_.machine.outputs(0); }
  /// In the order of the entries. The divisors follow.
  [[nodiscard]] const std::vector<int>& slope_slots() const { return equations_.machine.outputs(1); }

  void load(const Point<T>& point) {
    equations_.machine.load(point);
    if (memory) memory->load(point);
  }

  void begin(const Tableau<T>& tableau, const T& time, const T& step) {
    tableau_ = &tableau;
    time_ = time;
    step_ = step;
    for (int p = 0; p < packs(); ++p)
      writable(p)[equations_.machine.time_slot()] = tableau.nodes.pack(p)[0] * step + time;
    equations_.machine.run_time(stages());
    if (memory) memory->begin(tableau, time, step);
  }

  /// Puts one point at all stages, as if the step had no length.
  void place(const std::vector<T>& values) {
    for (int p = 0; p < packs(); ++p) {
      for (std::size_t jet = 0; jet < values.size(); ++jet)
        writable(p)[jet] = broadcast<stage_width<T>>(values[jet]);
    }
  }

  /// Computes all jets at the stages from the increments of the top states.
  void expand(const std::vector<T>& start) {
    const T rate = T(1) / step_;
    const int s = stages();
    for (const auto [first, top, has_derivative] : chains_) {
      for (int p = 0; p < packs(); ++p) {
        writable(p)[top] = increments.pack(p)[top] + start[top];
        if (has_derivative) writable(p)[top + 1] = tableau_->derivative.times(p, increments, top, s) * rate;
      }
      for (int jet = top; jet-- > first;) {
        for (int p = 0; p < packs(); ++p) {
          increments.pack(p)[jet] = tableau_->integral.times(p, slots(), jet + 1, s) * step_;
          writable(p)[jet] = increments.pack(p)[jet] + start[jet];
        }
      }
    }
  }

  void evaluate_residuals() {
    if (memory) {
      memory->evaluate(slots());
      for (int p = 0; p < packs(); ++p)
        std::copy_n(memory->values.pack(p), equations_.machine.time_slot() - first_integral_,
                    writable(p) + first_integral_);
    }
    equations_.machine.run_group(0, stages());
  }

  /// The residuals must be up to date.
  void evaluate_slopes() { equations_.machine.run_group(1, stages()); }

  /// A slope that does not exist counts as 0.
  [[nodiscard]] T slope(int entry, int stage) const {
    const T& value = slots()(slope_slots()[entry], stage);
    return math::is_finite(value) ? value : T(0);
  }

  /// Whether a fraction of the tolerances accounts for every residual, by the slopes at its own stage.
  /// Newton's method uses those of one stage for all, and takes small steps where they are too large, however
  /// wrong the point.
  bool holds_within(const std::vector<T>& tolerances, const T& fraction) {
    const Value zero = broadcast<stage_width<T>>(T(0));
    Value excess = zero;
    for (int p = 0; p < packs(); ++p) {
      const Value* const values = slots().pack(p);
      Value* const reach = reach_.pack(p);
      std::fill_n(reach, size(), zero);
      for (std::size_t e = 0; e < entries_.size(); ++e) {
        reach[entries_[e].row] += lanewise_abs(values[slope_slots()[e]]) * tolerances[entries_[e].jet];
      }
      for (int row = 0; row < size(); ++row) {
        excess =
            lanewise_max(excess, Value(lanewise_abs(values[residual_slots()[row]]) - reach[row] * fraction));
      }
    }
    return max_of_lanes(excess) == T(0);
  }

  /// An equation that has no finite value at some stage.
  [[nodiscard]] std::optional<int> undefined_equation() const {
    for (int row = 0; row < size(); ++row) {
      for (int stage = 0; stage < stages(); ++stage) {
        if (!math::is_finite(slots()(residual_slots()[row], stage))) return row;
      }
    }
    return std::nullopt;
  }

 private:
  Value* writable(int pack) { return equations_.machine.slots.pack(pack); }

  std::vector<Chain> chains_;
  CompiledEquations<T, stage_width<T>> equations_;
  std::vector<Entry> entries_;
  StageTable<T> reach_;
  int first_integral_;
  const Tableau<T>* tableau_ = nullptr;
  T time_ = T(0), step_ = T(0);
};

}  // namespace amenable::detail
