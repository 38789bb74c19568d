#pragma once

// The derivatives of the assignments, equations and constraints at the stages of a step, in some directions.

#include <amenable/core/arrays.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/steppers/radau/collocation.hpp>
#include <array>
#include <utility>

namespace amenable::detail {

/// Serves `Group` directions at a time. Their tables have the first jet of each, then the second, and so on.
template <Scalar T, int Group>
class LinearizedRows {
  using Value = typename StageTable<T>::Value;

 public:
  using Values = std::array<Value, Group>;

  LinearizedRows(Graph<T>& graph, const Formulation& formulation, const StageLayout& layout) {
    Vector<NodeId> rows;
    for (const auto& assignment : layout.assignments) rows.push_back(assignment.written);
    for (const auto& equation : layout.equations)
      rows.push_back(formulation.equations[equation.row].residual);
    for (const Constraint& constraint : formulation.constraints) rows.push_back(constraint.residual);
    compile_slopes(graph, formulation, rows);
    forcing_ = StageTable<T>(Group * (rows_ + 1), most_stages<T>());
  }

  [[nodiscard]] bool has_past() const { return !by_inputs_.empty(); }

  /// Whether any of the first so many rows depends on a jet that is marked.
  [[nodiscard]] bool reads(int rows, const Vector<bool>& is_marked) const {
    return std::any_of(terms_.begin(), terms_.begin() + ends_[rows],
                       [&](const Term& term) { return is_marked[term.jet / Group]; });
  }

  /// Takes the parameters, and their tangents in so many directions.
  void load(const Point<T>& point, int directions) {
    machine_.load(point);
    drives_.clear();
    groups_.assign((directions + Group - 1) / Group, {});
    places_.assign(groups_.size() * rows_, 0);
    for (int k = 0; k < directions; ++k) {
      Forced& group = groups_[k / Group];
      const auto place_of = [&](int row) {
        int& place = places_[k / Group * rows_ + row];
        if (place == 0) place = std::exchange(group.places, group.places + Group);
        return place;
      };
      for (const auto& [row, symbol, slot] : by_parameters_) {
        if (const T& factor = point.tangents[k][{symbol, 0}].value; factor != T(0))
          drives_.push_back({place_of(row) + k % Group, slot, factor});
      }
      for (const ByParameter& term : by_inputs_) place_of(term.row);
      group.last_drive = static_cast<int>(drives_.size());
    }
  }

  /// Evaluates the slopes at the stages. One that does not exist counts as 0, as x^p has none by p at x = 0.
  void linearize(const Collocation<T>& collocation) {
    packs_ = collocation.packs();
    for (int p = 0; p < packs_; ++p) {
      std::copy_n(collocation.slots().pack(p), machine_.time_slot(), machine_.slots.pack(p));
      machine_.slots.pack(p)[machine_.time_slot()] =
          collocation.tableau().nodes.pack(p)[0] * collocation.step() + collocation.time();
    }
    machine_.run_time(collocation.stages());
    machine_.run_group(0, collocation.stages());
    for (int p = 0; p < packs_; ++p) {
      Value* const slopes = machine_.slots.pack(p);
      Value total = zero();
      for (const int slot : slope_slots_) total += slopes[slot];
      for (int l = 0; l < stage_width<T> && !math::is_finite(sum_of_lanes(total)); ++l) {
        for (const int slot : slope_slots_) {
          if (!math::is_finite(lane(slopes[slot], l))) lane(slopes[slot], l) = T(0);
        }
      }
    }
  }

  /// Turns to the group that begins with this direction, and sets what the parameters add to its rows.
  void drive(int first) {
    const int number = first / Group;
    first_place_ = number * rows_;
    for (int p = 0; p < packs_; ++p) {
      std::fill_n(forcing_.pack(p), groups_[number].places, zero());
      for (int at = number == 0 ? 0 : groups_[number - 1].last_drive; at < groups_[number].last_drive; ++at)
        forcing_.pack(p)[drives_[at].place] +=
            drives_[at].slot.in(machine_.slots.pack(p)) * drives_[at].factor;
    }
  }

  /// Adds what the changes of the past's inputs do in the k-th direction of the group.
  void add_past(int k, const StageTable<T>& changes) {
    for (int p = 0; p < packs_; ++p) {
      for (const auto& [row, input, slot] : by_inputs_)
        forcing_.pack(p)[places_[first_place_ + row] + k] +=
            slot.in(machine_.slots.pack(p)) * changes.pack(p)[input];
    }
  }

  /// What the errors of those inputs do to a row, for a pack of stages.
  [[nodiscard]] Value noise(int p, int wanted, const StoredPast<T>& past, int direction) const {
    Value sum = zero();
    for (const auto& [row, input, slot] : by_inputs_) {
      if (row == wanted) sum += slot.in(machine_.slots.pack(p)) * past.noise(input, direction);
    }
    return sum;
  }

  /// The derivatives of a row, for a pack of stages and those of the jets there.
  [[nodiscard, gnu::always_inline]] Values derivatives(int p, int row, const StageTable<T>& tangents) const {
    const Value *const slopes = machine_.slots.pack(p), *const jets = tangents.pack(p);
    Values sums = array_from<Group>(forcing_.pack(p) + places_[first_place_ + row]);
    for (const auto *term = terms_.data() + ends_[row], *end = terms_.data() + ends_[row + 1]; term != end;
         ++term) {
#pragma GCC unroll 5
      for (int k = 0; k < Group; ++k) sums[k] += term->slot.in(slopes)*jets[term->jet + k];
    }
    return sums;
  }

 private:
  struct Term {
    int jet;  ///< Its first row in the tables.
    Place slot;
  };

  struct ByParameter {
    int row, symbol;
    Place slot;
  };

  /// A slope by a parameter, times the tangent of that.
  struct Drive {
    int place;
    Place slot;
    T factor;
  };

  /// Few rows of a group are forced. The others share the zeros at the first places.
  struct Forced {
    int last_drive = 0, places = Group;
  };

  static Value zero() { return broadcast<stage_width<T>>(T(0)); }

  void compile_slopes(Graph<T>& graph, const Formulation& formulation, const Vector<NodeId>& rows) {
    rows_ = static_cast<int>(rows.size());
    Vector<NodeId> by_jets, by_parameters, by_inputs;
    ends_.push_back(0);
    for (int row = 0; row < rows_; ++row) {
      for (const auto [leaf, slope] : gradient(graph, rows[row], on_unknowns | on_parameters)) {
        const Node node = graph[leaf];
        if (const int input = node.op == Op::variable ? place_in(formulation.past.inputs, node.jet()) : -1;
            input >= 0) {
          by_inputs_.push_back({row, input, {}});
          by_inputs.push_back(slope);
        } else if (node.op == Op::variable) {
          terms_.push_back({place_in(formulation.jets, node.jet()) * Group, {}});
          by_jets.push_back(slope);
        } else if (place_in(formulation.moving, node.symbol()) >= 0) {
          by_parameters_.push_back({row, node.symbol(), {}});
          by_parameters.push_back(slope);
        }
      }
      ends_.push_back(static_cast<int>(terms_.size()));
    }
    by_jets.append(by_parameters);
    by_jets.append(by_inputs);
    machine_ =
        Machine<T, stage_width<T>>(graph, compile(graph, formulation.inputs(), {by_jets}), most_stages<T>());
    slope_slots_ = machine_.outputs(0);
    sort(slope_slots_);
    slope_slots_.erase(std::unique(slope_slots_.begin(), slope_slots_.end()), slope_slots_.end());
    auto slot = machine_.outputs(0).begin();
    for (auto& term : terms_) term.slot = Place(*slot++);
    for (auto& term : by_parameters_) term.slot = Place(*slot++);
    for (auto& term : by_inputs_) term.slot = Place(*slot++);
  }

  int rows_ = 0, packs_ = 0;
  Machine<T, stage_width<T>> machine_;
  Vector<int> slope_slots_;  // Each once.
  Vector<Term> terms_;
  Vector<int> ends_;                               // Of each row's terms, after a 0.
  Vector<ByParameter> by_parameters_, by_inputs_;  // The latter have places among the inputs for symbols.
  Vector<Drive> drives_;
  Vector<Forced> groups_;
  Vector<int> places_;   // In the forcing, by group and row.
  int first_place_ = 0;  // Where those of the group at hand begin.
  StageTable<T> forcing_;
};

}  // namespace amenable::detail
