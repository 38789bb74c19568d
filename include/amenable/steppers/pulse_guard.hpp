#pragma once

// Keeps steps from jumping over pulses. An estimate of the error knows the equations only at the stages, or
// by their series at the start. So a step stands only if what may lie unseen in between is negligible in
// every equation. Otherwise it is taken again, as far as that holds.

#include <amenable/core/optional.hpp>
#include <amenable/evaluate/knot_watches.hpp>
#include <amenable/model/parts.hpp>
#include <amenable/trajectory/step_bounds.hpp>
#include <optional>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class PulseGuard {
 public:
  [[gnu::noinline]] PulseGuard(const Structure<T>& structure, const Vector<NodeId>& residuals)
      : bounds_(structure.system, residuals), changes_(bounds_.jets().size()), negligible_(residuals.size()) {
    const std::vector<int> highest = structure.signature.highest_orders();
    for (const auto [column, order] : bounds_.jets())
      shares_.push_back(order < highest[column] ? T(reserve_ * reserve_) : reserve_);
  }

  /// For the equations as they are written, unless nothing in them can peak.
  [[gnu::noinline]] static Optional<PulseGuard> of(const Round<T>& root, const T& rtol) {
    const System<T>& system = root.structure.system;
    Vector<NodeId> residuals = explicit_residuals(root);
    residuals.append(knot_watches(system.graph(), residuals, root.structure.offsets.c, rtol));
    residuals = in_peak_form(system.graph(), std::move(residuals));
    if (residuals.empty()) return std::nullopt;
    return PulseGuard(root.structure, residuals);
  }

  /// Takes the parameters from a point.
  void restart(const Point<T>& point) {
    bounds_.load(point);
    limit_.reset();
  }

  /// Where a step from a time must end at the latest.
  [[nodiscard]] T limit(const T& time, const T& stop) const {
    return limit_ && math::abs<T>(*limit_ - time) < math::abs<T>(stop - time) ? *limit_ : stop;
  }

  /// Looks at the step that has just been kept. The tolerances are by jet.
  [[gnu::noinline]] void inspect(const Trajectory<T>& trajectory, const Vector<Chain>& chains,
                                 const Vector<T>& tolerances, const T& shortest_step) {
    limit_.reset();
    const auto [start, length] = trajectory.step(trajectory.steps() - 1);
    bounds_.look_at(trajectory, trajectory.steps() - 1, start, trajectory.end());
    if (bounds_.is_resolved() || math::abs(length) <= T(2) * shortest_step) return;
    set_negligible(chains, tolerances, math::abs(length));
    bounds_.enclose(reserve_);
    if (is_negligible()) return;
    bounds_.excuse_singular(shortest_step);
    limit_ = end_of_clear_part(trajectory, start, length, shortest_step);
    bounds_.forget_excuses();
  }

  /// Whether that step must be taken again.
  [[nodiscard]] bool objects() const { return limit_.has_value(); }

 private:
  /// The search for the end of a step cuts it by this, and ends within one part in this.
  static constexpr int parts = 16;

  /// An equation a y = b that gives y by itself is a quotient in disguise.
  static Vector<NodeId> explicit_residuals(const Round<T>& root) {
    const Structure<T>& structure = root.structure;
    Graph<T>& graph = structure.system.graph();
    Vector<NodeId> residuals = residuals_of<T>(structure.system.equations());
    for (const auto& [rows, columns] : root.jacobian.blocks()) {
      if (rows.size() != 1 || columns.size() != 1) continue;
      const Jet unknown =
          structure.jet(columns[0], structure.offsets.d[columns[0]] - structure.offsets.c[rows[0]]);
      for (const auto& entry : root.jacobian.rows()[rows[0]]) {
        if (entry.column == columns[0] && graph[entry.derivative].varies() &&
            place_in(graph.jets(entry.derivative), unknown) < 0)
          residuals[rows[0]] = graph.make(Op::divide, residuals[rows[0]], entry.derivative);
      }
    }
    return residuals;
  }

  /// Negligible is what a share of the tolerances does to an equation. That says little of the other
  /// equations, as where a current below `atol` charges a tiny capacitor. So half the digits are held in
  /// reserve, which costs a step or so on the flank of an exponential. A crest that the stages see needs
  /// none. A state gets no more than rounding error, for a stiff coupling passes a pulse on, and would hide
  /// it by its slope.
  void set_negligible(const Vector<Chain>& chains, const Vector<T>& tolerances, const T& length) {
    for (std::size_t k = 0; k < changes_.size(); ++k) {
      const auto [column, order] = bounds_.jets()[k];
      changes_[k] = shares_[k] * tolerances[chains[column].first] / math::integer_power(length, order);
    }
    bounds_.perturb(changes_);
    for (std::size_t k = 0; k < negligible_.size(); ++k)
      negligible_[k] = math::is_finite(bounds_[k].unseen) ? bounds_[k].unseen : T(0);
  }

  [[nodiscard]] bool is_negligible() const {
    for (std::size_t k = 0; k < negligible_.size(); ++k) {
      if (!(bounds_[k].unseen <= negligible_[k])) return false;
    }
    return true;
  }

  /// Nothing if that is the whole step, or if time is too coarse to resolve even its beginning.
  std::optional<T> end_of_clear_part(const Trajectory<T>& trajectory, const T& start, const T& length,
                                     const T& shortest_step) {
    const auto is_clear = [&](const T& part) {
      bounds_.look_at(trajectory, trajectory.steps() - 1, start, start + part);
      if (bounds_.is_resolved()) return true;
      bounds_.enclose(reserve_);
      return is_negligible();
    };
    T clear = length, unclear = length;
    for (; !is_clear(clear); clear /= T(parts)) {
      if (math::abs(clear) <= T(parts) * shortest_step) return std::nullopt;
      unclear = clear;
    }
    if (clear == length) return std::nullopt;
    while (T(parts) * math::abs<T>(unclear - clear) > math::abs(unclear)) {
      const T middle = (clear + unclear) / T(2);
      (is_clear(middle) ? clear : unclear) = middle;
    }
    return start + clear;
  }

  StepBounds<T> bounds_;
  Vector<T> shares_, changes_;  // By jet.
  Vector<T> negligible_;        // By equation.
  std::optional<T> limit_;
  T reserve_ = math::sqrt(math::epsilon<T>());
};

}  // namespace amenable::detail
