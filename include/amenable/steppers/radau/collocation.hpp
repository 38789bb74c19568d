#pragma once

#include <amenable/compile/condensation.hpp>
#include <amenable/core/polymorphic.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/history/stored_past.hpp>
#include <optional>

namespace amenable::detail {

/// Where the parts of a condensed system stand among the slots of its tape.
struct StageLayout {
  struct Unknown {
    Chain chain;
    int column;  ///< Among all variables.
  };

  /// The slope of an equation by a jet that is `power` orders above its unknown's top state.
  struct Entry {
    int row, unknown, jet, power;
    Place slot;
    bool varies;
    NodeId slope;
    /// What the slope is multiplied by in Newton's matrix: z^power, or if it goes through the past, from 2
    /// on, one of the `filtered`.
    int factor = power;

    [[nodiscard]] bool is_filtered() const { return factor > 1; }
  };

  struct Filtered {
    int filter, power;

    bool operator==(const Filtered&) const = default;
  };

  struct Equation {
    int row;  ///< In the formulation.
    Place residual;
    int last_entry;
  };

  struct Assignment {
    int row, jet;
    int column;  ///< If the jet is its top state, and else -1.
    Place value;
    int last_term;
    NodeId written;  ///< The value, in earlier assigned jets too.
  };

  /// The slope of an assignment by a jet.
  struct Term {
    Place jet, slot;
  };

  Vector<Chain> chains;  ///< Of all variables.
  Vector<Unknown> unknowns;
  Vector<Equation> equations;
  Vector<Entry> entries;  ///< Row by row.
  Vector<Filtered> filtered;
  Vector<Assignment> assignments;
  Vector<Term> terms;
  Vector<Place> divisors;
  Vector<NodeId> values;  ///< The residuals, and then the values of the assignments.
};

/// The equations at all stages of a step.
///
/// The unknowns are the increments Z of each variable's top state. Its derivative is A⁻¹Z / h, and each lower
/// state is h A times the one above. So Newton's matrix has one row per equation, whatever the orders.
///
/// An assigned jet follows Newton's steps to first order, just as if its row were in the matrix.
template <Scalar T>
class Collocation {
 public:
  using Value = typename StageTable<T>::Value;

  StageTable<T> increments;  ///< By jet, from the start of the step.
  StageTable<T> changes;     ///< By jet: what Newton's method is about to take off the increments.

  Polymorphic<StoredPast<T>> memory;  ///< If the equations need any.

  Collocation(Graph<T>& graph, const Formulation& formulation, bool eliminates = true)
      : increments(static_cast<int>(formulation.jets.size()), most_stages<T>()), changes(increments) {
    const Condensation condensed = condense(graph, formulation, eliminates);
    Vector<Vector<NodeId>> groups(2);
    for (const auto& equation : condensed.equations) {
      groups[0].push_back(equation.residual);
      for (const auto& [jet, slope] : equation.slopes) groups[1].push_back(slope);
      for (const auto& through : equation.through_past) groups[1].push_back(through.slope);
    }
    for (const auto& assignment : condensed.assignments) {
      groups[0].push_back(assignment.value);
      for (const auto& [jet, slope] : assignment.slopes) groups[1].push_back(slope);
    }
    groups[1].append(condensed.divisors);
    layout_.edit().values = groups[0];
    machine_ = Machine<T, stage_width<T>>(graph, compile(graph, formulation.inputs(), std::move(groups)),
                                          most_stages<T>());
    lay_out(graph, formulation, condensed);
    misses_ = StageTable<T>(static_cast<int>(condensed.assignments.size()), most_stages<T>());
  }

  [[nodiscard]] const StageLayout& layout() const { return *layout_; }
  [[nodiscard]] const Vector<Chain>& chains() const { return layout_->chains; }
  [[nodiscard]] const Tableau<T>& tableau() const { return *tableau_; }
  [[nodiscard]] int stages() const { return tableau_->stages; }
  [[nodiscard]] int packs() const { return StageTable<T>::packs(stages()); }
  [[nodiscard]] const T& time() const { return time_; }
  [[nodiscard]] const T& step() const { return step_; }
  [[nodiscard]] const T& rate() const { return rate_; }  ///< The reciprocal of the step.

  /// The jets are the first rows.
  [[nodiscard]] const StageTable<T>& slots() const { return machine_.slots; }

  void load(const Point<T>& point) {
    machine_.load(point);
    if (memory) memory->load(point);
  }

  void begin(const Tableau<T>& tableau, const T& time, const T& step) {
    tableau_ = &tableau;
    time_ = time;
    step_ = step;
    rate_ = T(1) / step;
    for (int p = 0; p < packs(); ++p)
      writable(p)[machine_.time_slot()] = tableau.nodes.pack(p)[0] * step + time;
    machine_.run_time(stages());
    if (memory) memory->begin(time, step);
  }

  /// Puts one point at all stages, as if the step had no length.
  void place(const Vector<T>& values) {
    for (int p = 0; p < packs(); ++p) {
      for (std::size_t jet = 0; jet < values.size(); ++jet) {
        writable(p)[jet] = broadcast<stage_width<T>>(values[jet]);
        increments.pack(p)[jet] = changes.pack(p)[jet] = zero();
      }
    }
  }

  /// Takes all jets at all stages.
  void place(const StageTable<T>& jets) {
    for (int p = 0; p < packs(); ++p) std::copy_n(jets.pack(p), jets.rows(), writable(p));
  }

  /// Computes all jets of the unknowns at the stages from the increments of their top states.
  void expand(const Vector<T>& start) {
    for (const auto& unknown : layout_->unknowns) expand(unknown.chain, start, increments, machine_.slots);
    is_guess_ = true;
  }

  /// The same for one chain in any tables of increments and values.
  [[gnu::always_inline]] void expand(const Chain& chain, const Vector<T>& start, StageTable<T>& steps,
                                     StageTable<T>& values) const {
    const int s = stages();
    const auto [first, top, has_derivative] = chain;
    for (int p = 0; p < packs(); ++p) {
      values.pack(p)[top] = steps.pack(p)[top] + start[top];
      if (!has_derivative) continue;
      const Value derivative = values.pack(p)[top + 1] = tableau_->derivative.times(p, steps, top, s) * rate_;
      steps.pack(p)[top + 1] = derivative - start[top + 1];
    }
    for (int jet = top; jet-- > first;) {
      for (int p = 0; p < packs(); ++p) {
        steps.pack(p)[jet] = tableau_->integral.times(p, values, jet + 1, s) * step_;
        values.pack(p)[jet] = steps.pack(p)[jet] + start[jet];
      }
    }
  }

  /// Computes all changes from those of the unknowns' top states, with the slopes that stand in a table like
  /// the slots.
  void spread_changes(const StageTable<T>& slopes) {
    const int s = stages();
    const T rate = rate_;
    for (const auto& unknown : layout_->unknowns) {
      const auto& [first, top, has_derivative] = unknown.chain;
      for (int p = 0; has_derivative && p < packs(); ++p)
        changes.pack(p)[top + 1] = tableau_->derivative.times(p, changes, top, s) * rate;
      for (int jet = top; jet-- > first;) {
        for (int p = 0; p < packs(); ++p)
          changes.pack(p)[jet] = tableau_->integral.times(p, changes, jet + 1, s) * step_;
      }
    }
    for (int p = 0; p < packs(); ++p) {
      const auto* term = layout_->terms.data();
      for (const auto& assignment : layout_->assignments) {
        Value sum = zero();
        for (const auto* const end = layout_->terms.data() + assignment.last_term; term != end; ++term)
          sum += term->slot.in(slopes.pack(p)) * term->jet.in(changes.pack(p));
        changes.pack(p)[assignment.jet] = sum;
      }
    }
  }

  /// The greatest change of a top state, in units given by variable; or NaN. An assignment adds by how much
  /// the step before has missed it.
  [[nodiscard]] T size_of_changes(const Vector<T>& weights) const {
    Value greatest = zero();
    Value sum = greatest;
    const auto count = [&](const Value& size) {
      greatest = lanewise_max(greatest, size);
      sum += size;
    };
    for (int p = 0; p < packs(); ++p) {
      const Value* const change = changes.pack(p);
      for (const auto& unknown : layout_->unknowns)
        count(lanewise_abs(change[unknown.chain.top]) * weights[unknown.column]);
      const Value* miss = misses_.pack(p);
      for (const auto& assignment : layout_->assignments) {
        const Value size = lanewise_abs(change[assignment.jet]) + lanewise_abs(*miss++);
        count(size * (assignment.column < 0 ? T(0) : weights[assignment.column]));
      }
    }
    return math::is_finite(sum_of_lanes(sum)) ? max_of_lanes(greatest) : sum_of_lanes(sum);
  }

  /// Makes the changes.
  void advance(const Vector<T>& start) {
    for (int p = 0; p < packs(); ++p) {
      Value* increment = increments.pack(p);
      Value* slot = writable(p);
      const Value* change = changes.pack(p);
      for (const T& value : start) *slot++ = (*increment++ -= *change++) + value;
    }
    is_guess_ = false;
  }

  void evaluate_residuals(const Vector<T>& start) {
    if (memory) {
      memory->evaluate({slots(), start});
      for (int p = 0; p < packs(); ++p)
        std::copy_n(memory->values().pack(p), machine_.time_slot() - std::ssize(start),
                    writable(p) + start.size());
    }
    machine_.run_group(0, stages());
    for (int p = 0; p < packs(); ++p) {
      Value* miss = misses_.pack(p);
      for (const auto& assignment : layout_->assignments) {
        const Value increment = assignment.value.in(slots().pack(p)) - start[assignment.jet];
        *miss++ = increment - (is_guess_ ? increment : increments.pack(p)[assignment.jet]);
        increments.pack(p)[assignment.jet] = increment;
      }
    }
  }

  /// The residuals must be up to date.
  void evaluate_slopes() { machine_.run_group(1, stages()); }

  /// A slope that does not exist counts as 0.
  [[nodiscard]] T slope(Place slot, int stage) const {
    const T& value = lane(slot.in(slots().pack(stage)), stage);
    return math::is_finite(value) ? value : T(0);
  }

  /// Whether a fraction of the tolerances accounts for every residual, by the slopes at its own stage.
  /// Newton's method uses those of one stage for all, and takes small steps where they are too large, however
  /// wrong the point.
  [[nodiscard]] bool holds_within(const Vector<T>& tolerances, const T& fraction) const {
    Value excess = zero();
    for (int p = 0; p < packs(); ++p) {
      const Value* const values = slots().pack(p);
      const auto* entry = layout_->entries.data();
      for (const auto& equation : layout_->equations) {
        Value reach = zero();
        for (const auto* const end = layout_->entries.data() + equation.last_entry; entry != end; ++entry)
          reach += lanewise_abs(entry->slot.in(values)) * tolerances[entry->jet];
        excess = lanewise_max(excess, Value(lanewise_abs(equation.residual.in(values)) - reach * fraction));
      }
    }
    return max_of_lanes(excess) == T(0);
  }

  /// Whether all residuals and assignments are finite.
  [[nodiscard]] bool is_defined() const {
    Value sum = zero();
    for (int p = 0; p < packs(); ++p) {
      for (const auto& equation : layout_->equations) sum += equation.residual.in(slots().pack(p));
      for (const auto& assignment : layout_->assignments) sum += assignment.value.in(slots().pack(p));
    }
    return math::is_finite(sum_of_lanes(sum));
  }

  /// An equation of the formulation that has no finite value at some stage.
  [[nodiscard]] std::optional<int> undefined_equation() const {
    const auto is_undefined = [&](Place slot) {
      for (int stage = 0; stage < stages(); ++stage) {
        if (!math::is_finite(slots()(slot.index(), stage))) return true;
      }
      return false;
    };
    for (const auto& assignment : layout_->assignments) {
      if (is_undefined(assignment.value)) return assignment.row;
    }
    for (const auto& equation : layout_->equations) {
      if (is_undefined(equation.residual)) return equation.row;
    }
    return std::nullopt;
  }

 private:
  static Value zero() { return broadcast<stage_width<T>>(T(0)); }
  Value* writable(int pack) { return machine_.slots.pack(pack); }

  void lay_out(const Graph<T>& graph, const Formulation& formulation, const Condensation& condensed) {
    StageLayout& layout = layout_.edit();
    const Vector<Chain>& chains = layout.chains = formulation.chains;
    const Vector<int> columns = formulation.columns();
    for (const int column : condensed.unknowns) layout.unknowns.push_back({chains[column], column});
    auto value = machine_.outputs(0).begin();
    auto slope = machine_.outputs(1).begin();
    for (const auto& equation : condensed.equations) {
      const auto enter = [&](int jet, NodeId derivative) -> StageLayout::Entry& {
        return layout.entries.push_back(
            {static_cast<int>(layout.equations.size()), place_in(condensed.unknowns, columns[jet]), jet,
             jet - chains[columns[jet]].top, Place(*slope++), graph[derivative].varies(), derivative});
      };
      for (const auto& [jet, derivative] : equation.slopes) enter(jet, derivative);
      for (const auto& [jet, filter, derivative] : equation.through_past) {
        StageLayout::Entry& entry = enter(jet, derivative);
        const StageLayout::Filtered wanted{filter, entry.power};
        const auto place = std::ranges::find(layout.filtered, wanted) - layout.filtered.begin();
        if (place == std::ssize(layout.filtered)) layout.filtered.push_back(wanted);
        entry.factor = 2 + static_cast<int>(place);
      }
      layout.equations.push_back({equation.row, Place(*value++), static_cast<int>(layout.entries.size())});
    }
    for (const auto& assignment : condensed.assignments) {
      for (const auto& [jet, derivative] : assignment.slopes)
        layout.terms.push_back({Place(jet), Place(*slope++)});
      const int column = columns[assignment.jet];
      layout.assignments.push_back({assignment.row, assignment.jet,
                                    assignment.jet == chains[column].top ? column : -1, Place(*value++),
                                    static_cast<int>(layout.terms.size()), assignment.written});
    }
    while (slope != machine_.outputs(1).end()) layout.divisors.emplace_back(*slope++);
  }

  Shared<StageLayout> layout_;
  Machine<T, stage_width<T>> machine_;
  StageTable<T> misses_;  // By assignment: its value, less what the last step made of it.
  bool is_guess_ = true;  // Whether no step has been made from the increments.
  const Tableau<T>* tableau_ = nullptr;
  T time_ = T(0), step_ = T(0), rate_ = T(0);
};

}  // namespace amenable::detail
