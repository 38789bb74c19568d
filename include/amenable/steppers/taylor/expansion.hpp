#pragma once

// The Taylor series of a solution, by Pryce's scheme.
//
// Stage k finds term k + d_j of each variable from term k + c_i of each equation. The stages below 0 are the
// projection onto the constraints. Those above are linear, and all have the system Jacobian as their matrix.
//
// An equation that is linear in its own unknown, and a block by itself, is solved for it beforehand. The
// other unknowns are implicit: a stage runs with them at 0, solves for them, and runs again. An explicit ODE
// thus needs no matrix at all.

#include <amenable/compile/formulation.hpp>
#include <amenable/core/sort.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/machine.hpp>
#include <amenable/evaluate/series_machine.hpp>
#include <amenable/steppers/clearance.hpp>
#include <amenable/steppers/taylor/stage.hpp>

namespace amenable::detail {

template <Scalar T>
class Expansion {
 public:
  /// The formulation is the round's `differentiated` one. The round must outlive this.
  Expansion(const Round<T>& round, const Formulation& formulation, int most_stages)
      : round_(&round),
        offsets_(&round.structure.offsets),
        highest_(std::ranges::max(offsets_->d)),
        most_stages_(most_stages),
        units_(highest_ + 1),
        inverse_units_(units_) {
    for (const Chain& chain : formulation.chains) firsts_.push_back(chain.first);
    Vector<NodeId> roots = make_stages(classify());
    slopes_.resize(roots.size());
    roots.append(formulation.divisors);
    has_slopes_ = !roots.empty();
    if (has_slopes_) machine_ = Machine<T, 1>(graph(), compile(graph(), formulation.jets, {roots}), 1);
    signs_.resize(blocks_.size() + formulation.divisors.size());
    roots.clear();
    for (int row = 0; row < std::ssize(firsts_); ++row) roots.push_back(equation(row));
    parameters_ = parameters_in(graph(), roots);
  }

  /// How many of a variable's lowest jets the equations may leave free. They determine the rest.
  [[nodiscard]] int free_orders(int column) const { return free_orders_[column]; }

  /// The series are compiled with the values of the parameters in them. These few, ascending, stay outside.
  void vary(const Vector<int>& symbols) {
    if (symbols == varied_) return;
    varied_ = symbols;
    is_compiled_ = false;
  }

  /// Takes the parameters from a point.
  void load(const Point<T>& point) {
    if (has_slopes_) machine_.load(point);
    is_factored_ = false;
    const auto is_unchanged = [&](const NewValue<T>& fixed) {
      return point[{fixed.symbol, 0}].value == fixed.value;
    };
    if (!is_compiled_ || !std::all_of(compiled_in_.begin(), compiled_in_.end(), is_unchanged))
      compile_series(point);
    if (given_series_.empty()) return;
    given_values_.evaluate(point);
    for (std::size_t k = 0; k < given_series_.size(); ++k)
      series_.term(given_series_[k], 0) = given_values_[k].value;
  }

  /// Begins the series at a time: runs the stages up to 0, which make the values of the jets consistent.
  /// False if they do not converge.
  bool settle(const T& time, const T& scale, Vector<T>& values, const Vector<T>& tolerances,
              const T& accuracy) {
    series_.begin(time, scale);
    scale_ = scale;
    set_units(0);
    for (int column = 0; column < std::ssize(firsts_); ++column) {
      for (int q = 0; q <= offsets_->d[column]; ++q)
        term(column, q) = values[firsts_[column] + q] * units_[q];
    }
    if (has_slopes_) {
      machine_.slots(machine_.time_slot(), 0) = time;
      machine_.run_time(1);
    }
    for (int k = first_stage_; k <= 0; ++k) {
      series_.run(k);
      read(k, values);
      if (-k < std::ssize(stages_) && !correct(k, values, tolerances, accuracy)) return false;
    }
    if (signs_.size() > blocks_.size()) evaluate_slopes(values);
    return true;
  }

  /// Runs the stages from 1 to `last`, after `settle`.
  void expand(int last) {
    for (int k = 1; k <= last; ++k) {
      for (const auto& [column, row, residual] : implicit_) term(column, k + offsets_->d[column]) = T(0);
      series_.run(k);
      if (implicit_.empty()) continue;
      set_units(k);
      TaylorStage<T>& stage = stages_[0];
      std::ranges::fill(stage.vector, T(0));
      for (const auto& [column, row, residual] : implicit_)
        stage.vector[row_places_[row]] =
            series_.term(residual, k + offsets_->c[row]) * inverse_units_[offsets_->c[row]];
      stage.solve();
      for (const auto& [column, row, residual] : implicit_)
        term(column, k + offsets_->d[column]) =
            -stage.vector[column_places_[column]] * units_[offsets_->d[column]];
      series_.run(k, true);
    }
  }

  /// x^(q) scale^q / q!
  T& term(int column, int q) { return series_.term(SeriesGraph<T>::variable(column), q); }
  [[nodiscard]] const SeriesMachine<T>& series() const { return series_; }

  /// The entries in the matrices of the stages below 0, and in that of the rest.
  [[nodiscard]] std::pair<int, int> entries() const {
    int below = 0;
    for (std::size_t k = 1; k < stages_.size(); ++k) below += stages_[k].entries();
    return {below, stages_.empty() ? 0 : stages_[0].entries()};
  }

  /// Of the determinants of the implicit blocks that vary, and of the repairs' divisors, after `settle`. One
  /// that differs from `expected` has been checked with new pivots.
  const Vector<int>& signs(const Vector<int>& expected) {
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      auto& [matrix, entries, may_dip] = blocks_[b];
      if (blocks_.size() == 1) {
        signs_[b] = stages_[0].matrix().determinant_sign();
        continue;
      }
      for (std::size_t k = 0; k < entries.size(); ++k) matrix.values[k] = slopes_[entries[k]];
      signs_[b] = matrix.factor() ? matrix.determinant_sign() : 0;
      if (b < expected.size() && signs_[b] != expected[b])
        signs_[b] = matrix.factor_afresh() ? matrix.determinant_sign() : 0;
    }
    for (std::size_t at = blocks_.size(), k = slopes_.size(); at < signs_.size(); ++at, ++k)
      signs_[at] = machine_.output(0, static_cast<int>(k), 0) < T(0) ? -1 : 1;
    return signs_;
  }

  /// The sum of log |det| over the blocks that `may_dip`, after `signs`.
  [[nodiscard]] T log_determinant() const {
    T sum(0);
    for (const Watched& block : blocks_) {
      if (block.may_dip) sum += (blocks_.size() == 1 ? stages_[0].matrix() : block.matrix).log_determinant();
    }
    return sum;
  }

  /// Whether another branch may be near. That is tested only when the pivots that `signs` has found are
  /// smaller than any that have passed.
  bool sees_neighbour(const Vector<T>& values, const Vector<T>& tolerances, const T& rtol) {
    const auto factored = [&](Watched& block) -> MonitoredLu<T>& {
      return blocks_.size() == 1 ? stages_[0].matrix() : block.matrix;
    };
    if (std::ranges::none_of(blocks_, &MonitoredLu<T>::has_new_low, factored)) return false;
    const auto signs_at = [&](const Vector<T>& moved) {
      evaluate_slopes(moved);
      Vector<int> found;
      for (auto& [matrix, entries, may_dip] : blocks_) {
        for (std::size_t k = 0; k < entries.size(); ++k) matrix.values[k] = slopes_[entries[k]];
        found.push_back(matrix.factor() ? matrix.determinant_sign() : 0);
      }
      return found;
    };
    if (is_near_singular(values, tolerances, rtol, signs_at)) return true;
    for (Watched& block : blocks_) factored(block).note_pivots();
    return false;
  }

 private:
  struct Definition {
    Jet jet;
    NodeId value;
  };

  /// An implicit unknown and one of the equations of its block, with the series of that.
  struct Implicit {
    int column, row, residual;
  };

  struct Watched {
    MonitoredLu<T> matrix;
    Vector<int> entries;
    bool may_dip = false;
  };

  [[nodiscard]] Graph<T>& graph() const { return round_->structure.system.graph(); }
  [[nodiscard]] NodeId equation(int row) const {
    return round_->structure.system.equations()[row].residual.id();
  }
  [[nodiscard]] Jet leading(int row, int column) const {
    return round_->structure.jet(column, offsets_->d[column] - offsets_->c[row]);
  }

  bool define(int row, int column) {
    const auto& entries = round_->jacobian.rows()[row];
    const auto entry = std::ranges::find(entries, column, &SystemJacobian<T>::Entry::column);
    const Jet jet = leading(row, column);
    if (entry == entries.end() || place_in(graph().jets(entry->derivative), jet) >= 0) return false;
    NodeMap at_zero;
    at_zero[graph().variable(jet)] = Graph<T>::zero;
    const NodeId rest = graph().make(Op::negate, substitute(graph(), equation(row), at_zero));
    definitions_.push_back({jet, graph().make(Op::divide, rest, entry->derivative)});
    first_computed_[column] = free_orders_[column] = jet.order;
    return true;
  }

  /// Returns the blocks that belong in the matrix: the implicit ones, and the explicit ones between them.
  Vector<const DiagonalBlock*> classify() {
    const Vector<DiagonalBlock>& blocks = round_->jacobian.blocks();
    first_computed_ = free_orders_ = Vector<int>(firsts_.size(), 0);
    Vector<bool> follows(firsts_.size(), false);
    Vector<bool> leads = follows;
    for (const DiagonalBlock& block : blocks) {
      const bool is_implicit = block.rows.size() > 1 || !define(block.rows[0], block.columns[0]);
      for (std::size_t k = 0; k < block.rows.size(); ++k) {
        const int column = block.columns[k];
        if (is_implicit) implicit_.push_back({column, block.rows[k], 0});
        leads[column] = is_implicit;
        follows[column] = is_implicit ||
                          std::ranges::any_of(round_->jacobian.rows()[block.rows[k]],
                                              [&](const auto& entry) { return bool(follows[entry.column]); });
      }
    }
    Vector<const DiagonalBlock*> coupled;
    for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
      if (!follows[block->columns[0]] || !leads[block->columns[0]]) continue;
      coupled.push_back(&*block);
      for (const int row : block->rows) {
        for (const auto& entry : round_->jacobian.rows()[row]) leads[entry.column] = true;
      }
    }
    return coupled;
  }

  /// Returns the entries of the matrix.
  Vector<NodeId> make_stages(const Vector<const DiagonalBlock*>& coupled) {
    Vector<int> rows;
    Vector<int> columns;
    for (const DiagonalBlock* block : coupled) {
      rows.append(block->rows);
      columns.append(block->columns);
    }
    sort(rows);
    sort(columns);
    for (int k = 0; k < std::ssize(firsts_); ++k) {
      row_places_.push_back(place_in(rows, k));
      column_places_.push_back(place_in(columns, k));
    }
    Vector<Position> entries;
    Vector<NodeId> slopes;
    for (const DiagonalBlock* block : coupled) add_entries(*block, entries, slopes);
    is_constant_ = std::ranges::none_of(slopes, [&](NodeId id) { return graph()[id].varies(); });
    for (int depth = 0; !rows.empty(); ++depth) {
      const TaylorStage<T>& stage = stages_.emplace_back(rows, columns, entries);
      for (const int place : stage.free()) {
        const int column = columns[place];
        free_orders_[column] = std::max(free_orders_[column], offsets_->d[column] - depth + 1);
      }
      Vector<int>& curved = curved_.emplace_back();
      for (std::size_t e = 0; e < entries.size(); ++e) {
        if (offsets_->c[entries[e].row] != depth) continue;
        for (const Jet jet : graph().jets(slopes[e])) {
          const int column = round_->structure.system.column(jet.variable);
          const int place = place_in(columns, column);
          if (place >= 0 && jet == leading(entries[e].row, column)) curved.push_back(place);
        }
      }
      sort(curved);
      curved.erase(std::unique(curved.begin(), curved.end()), curved.end());
      erase_if(rows, [&](int row) { return offsets_->c[row] == depth; });
      erase_if(columns, [&](int column) { return offsets_->d[column] == depth; });
    }
    return slopes;
  }

  void add_entries(const DiagonalBlock& block, Vector<Position>& entries, Vector<NodeId>& slopes) {
    Watched watched;
    Vector<Position> positions;
    Vector<NodeId> varying;
    for (int k = 0; k < std::ssize(block.rows); ++k) {
      for (const auto& entry : round_->jacobian.rows()[block.rows[k]]) {
        if (column_places_[entry.column] < 0) continue;
        if (const int place = place_in(block.columns, entry.column); place >= 0) {
          positions.push_back({k, place});
          watched.entries.push_back(static_cast<int>(entries.size()));
          if (graph()[entry.derivative].varies()) varying.push_back(entry.derivative);
        }
        entries.push_back({block.rows[k], entry.column});
        slopes.push_back(entry.derivative);
      }
    }
    watched.matrix = MonitoredLu<T>(static_cast<int>(block.rows.size()), std::move(positions));
    watched.may_dip = may_dip(graph(), varying);
    if (!varying.empty()) blocks_.push_back(std::move(watched));
  }

  [[gnu::noinline]] void compile_series(const Point<T>& point) {
    Vector<int> symbols;
    Vector<SeriesGoal> goals;
    for (int column = 0; column < std::ssize(firsts_); ++column) {
      symbols.push_back(round_->structure.jet(column, 0).variable);
      goals.push_back({SeriesGraph<T>::variable(column), offsets_->d[column], column_places_[column] >= 0});
    }
    SeriesGraph<T> series(graph(), point, symbols, varied_);
    for (const auto& [jet, value] : definitions_) series.define(jet, value);
    residuals_.assign(firsts_.size(), -1);
    for (auto& [column, row, residual] : implicit_) {
      residuals_[row] = residual = series.add(equation(row));
      goals.push_back({residual, offsets_->c[row]});
    }
    series_ = SeriesMachine<T>(series.series(), goals, highest_ + most_stages_ + 1);
    is_compiled_ = true;
    compiled_in_.clear();
    for (const int symbol : parameters_) {
      if (series.is_rigid() || place_in(varied_, symbol) < 0)
        compiled_in_.push_back({symbol, point[{symbol, 0}].value});
    }
    given_series_.clear();
    Vector<NodeId> roots;
    for (const auto& [id, constant] : series.constants()) {
      if (!series_.computes(id)) continue;
      given_series_.push_back(id);
      roots.push_back(constant);
    }
    given_values_ = Probe<T>(graph(), roots);
  }

  /// At stage k ≥ 0, a change of x^(k + d) changes term k + d by a multiple of scale^d k! / (k + d)!, and
  /// likewise in an equation. The units of stage 0 serve the stages below.
  void set_units(int k) {
    units_[0] = inverse_units_[0] = T(1);
    for (int d = 1; d <= highest_; ++d) {
      units_[d] = units_[d - 1] * (scale_ / T(k + d));
      inverse_units_[d] = T(1) / units_[d];
    }
  }

  /// Copies what a stage has computed.
  void read(int k, Vector<T>& values) {
    for (int column = 0; column < std::ssize(firsts_); ++column) {
      const int q = k + offsets_->d[column];
      if (q >= (column_places_[column] < 0 ? first_computed_[column] : 0))
        values[firsts_[column] + q] = term(column, q) * inverse_units_[q];
    }
  }

  void evaluate_slopes(const Vector<T>& values) {
    for (int jet = 0; jet < std::ssize(values); ++jet) machine_.slots(jet, 0) = values[jet];
    machine_.run_group(0, 1);
    for (int e = 0; e < std::ssize(slopes_); ++e) slopes_[e] = machine_.output(0, e, 0);
  }

  /// Newton's method for a stage k ≤ 0. Only undifferentiated equations can be nonlinear in its unknowns.
  bool correct(int k, Vector<T>& values, const Vector<T>& tolerances, const T& accuracy) {
    constexpr int most_iterations = 5;
    TaylorStage<T>& stage = stages_[-k];
    const int size = static_cast<int>(stage.columns.size());
    const auto order = [&](int place) { return k + offsets_->d[stage.columns[place]]; };
    for (int place = 0; place < size; ++place)
      stage.tolerance(place) = tolerances[firsts_[stage.columns[place]] + order(place)];
    for (int iteration = 1;; ++iteration) {
      if (k < 0 || !is_constant_ || !is_factored_) {
        evaluate_slopes(values);
        if (!stage.factor(slopes_, accuracy)) return false;
        is_factored_ = is_factored_ || k == 0;
      }
      for (std::size_t place = 0; place < stage.rows.size(); ++place) {
        const int row = stage.rows[place];
        const int q = k + offsets_->c[row];
        stage.vector[place] =
            residuals_[row] < 0 ? T(0) : T(series_.term(residuals_[row], q) * inverse_units_[q]);
      }
      stage.solve();
      for (int place = 0; place < size; ++place)
        term(stage.columns[place], order(place)) -= stage.vector[place] * units_[order(place)];
      series_.run(k, true);
      read(k, values);
      T change(0);
      for (const int place : curved_[-k])
        change = math::max<T>(change, math::abs(stage.vector[place]) / stage.tolerance(place));
      if (T(16) * change <= T(1)) return true;
      if (iteration == most_iterations) return change <= T(1);
    }
  }

  const Round<T>* round_;
  const Offsets* offsets_;
  int highest_, most_stages_;
  int first_stage_ = -std::ranges::max(offsets_->c);
  Vector<int> firsts_;  // Of each variable's jets.
  Vector<int> first_computed_, free_orders_;
  Vector<Definition> definitions_;  // In solving order.
  Vector<Implicit> implicit_;
  Vector<int> residuals_;                   // By row: its series, or −1 if it is a definition.
  Vector<int> row_places_, column_places_;  // In the matrix of stage 0, or −1.
  Vector<TaylorStage<T>> stages_;           // From 0 down.
  Vector<Vector<int>> curved_;              // Of each stage: the unknowns on which its matrix depends.
  Vector<Watched> blocks_;
  Vector<int> signs_;

  SeriesMachine<T> series_;
  Machine<T, 1> machine_;  // For the entries of the matrix, and then the divisors.
  Vector<T> slopes_;
  Vector<int> parameters_, varied_;
  Vector<NewValue<T>> compiled_in_;
  Vector<int> given_series_;  // The constants that hold varied parameters,
  Probe<T> given_values_;     // and their values.
  bool has_slopes_ = false, is_constant_ = false, is_factored_ = false, is_compiled_ = false;
  T scale_ = T(1);
  Vector<T> units_, inverse_units_;
};

}  // namespace amenable::detail
