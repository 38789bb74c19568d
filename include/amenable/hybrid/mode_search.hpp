#pragma once

// Finds truths for the relations under which the solution of their mode gives them those same truths.
//
// Mostly it is enough to follow what each solution calls for. That can go round in a circle, as in a Schmitt
// trigger, or lead to a mode with no solution, as among ideal diodes. Then the neighbouring truths are
// searched, nearest first. They are also searched for a way to avoid a jump of the states, as a freewheeling
// diode offers.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/mode_solver.hpp>
#include <vector>

namespace amenable::detail {

/// The truths of the relations that count, and the discrete values.
template <Scalar T>
Vector<T> signature_of(const Hybrid<T>& hybrid, Logic<T>& logic, const Point<T>& point) {
  const Vector<bool> counts = logic.live(point);
  Vector<T> signature;
  signature.reserve(counts.size() + hybrid.switches.quantizers.size() + hybrid.discrete.size());
  for (int r = 0; r < std::ssize(counts); ++r)
    signature.push_back(T(!counts[r] ? -1 : logic.holds(r, point) ? 1 : 0));
  for (const Quantizer& quantizer : hybrid.switches.quantizers)
    signature.push_back(point[{quantizer.symbol, 0}].value);
  for (const int symbol : hybrid.discrete) signature.push_back(point[{symbol, 0}].value);
  return signature;
}

template <Scalar T>
class ModeSearch {
 public:
  using Signatures = Set<Vector<T>>;

  /// `refuted` are ruled out, and `crossed` have changed by their gaps at this instant.
  ModeSearch(const Hybrid<T>& hybrid, Logic<T>& logic, const Signatures& refuted, const Set<int>& crossed,
             ModeSolver<T>& solver)
      : hybrid_(hybrid), logic_(logic), refuted_(refuted), crossed_(crossed), solver_(solver) {
    for (const Relation& relation : logic.relations()) symbols_.push_back(relation.symbol);
    for (const Quantizer& quantizer : hybrid.switches.quantizers) symbols_.push_back(quantizer.symbol);
  }

  /// A solution that is not consistent has jumped. The search must then begin again from there.
  Expected<ModeSolution<T>> find(const Point<T>& base) {
    first_ = state_of(base);
    queue_.push_back({first_, true});
    for (std::size_t budget = 4 * logic_.relations().size() + 64; budget > 0 && !queue_.empty();) {
      const Candidate candidate = std::move(queue_.front());
      queue_.erase(queue_.begin());
      if (!visited_.insert(candidate.state).second) continue;
      --budget;
      Point<T> point = base;
      for (std::size_t k = 0; k < symbols_.size(); ++k) point.at({symbols_[k], 0}) = {candidate.state[k]};
      if (auto solution = examine(point, candidate.is_natural)) return std::move(*solution);
      if (failure_.is_refusal()) return failure_;
    }
    if (nearly_) return std::move(*nearly_);
    if (jumping_) return std::move(*jumping_);
    if (!failure_.ok()) return failure_;
    std::vector<std::string> names;
    for (const int r : oscillating_) names.push_back(logic_.relations()[r].name);
    return Status::of(
        {ErrorKind::limit_exceeded, "the model chatters " + at_time(base.time.value) + ": each value of " +
                                        format_list(distinct(names)) +
                                        " calls for another at once. Model the sticking or sliding as "
                                        "a mode of its own, or add hysteresis"});
  }

 private:
  struct Candidate {
    Vector<T> state;
    bool is_natural;  ///< Whether it was reached by following the solutions alone.
  };

  [[nodiscard]] Vector<T> state_of(const Point<T>& point) const {
    Vector<T> state;
    for (const int symbol : symbols_) state.push_back(point[{symbol, 0}].value);
    return state;
  }

  Optional<ModeSolution<T>> examine(Point<T>& point, bool is_natural) {
    Optional<ModeSolution<T>> solution = attempt(point, is_natural);
    if (!solution) {
      add_neighbours(point);
      return std::nullopt;
    }
    const Point<T>& solved = solution->phase.point;
    const bool is_barred = (!refuted_.empty() && refuted_.contains(signature_of(hybrid_, logic_, solved))) ||
                           (!is_natural && undoes_a_crossing(solved));
    Point<T> next = solved;
    if (const Vector<int> forced = forced_by_impulse(*solution); !forced.empty()) {
      for (const int r : forced) logic_.flip(r, next);
      if (is_natural) oscillating_.insert(forced.begin(), forced.end());
      follow(solved, next, forced, is_natural);
      return std::nullopt;
    }
    const Vector<int> changed = logic_.follow_gaps(next);
    solution->is_consistent = changed.empty();
    if (solution->is_consistent) solution->phase.point = next;
    if (solution->is_consistent && !is_barred && !solution->peak) return solution;
    if (!is_barred && !solution->peak && are_close(changed, solved)) {
      if (!nearly_) nearly_ = ModeSolution<T>{solution->phase};
      // What the search has changed at an event stands at its crossing, like the relation that caused the
      // event.
      if (!is_natural && logic_.side != 0) {
        for (const int r : changed) logic_.is_at_crossing[r] = true;
        return ModeSolution<T>{solution->phase};
      }
    }
    for (int r = 0; is_natural && r < std::ssize(logic_.relations()); ++r) {
      if (place_in(changed, r) >= 0 || (is_barred && crossed_.contains(r))) oscillating_.insert(r);
    }
    const bool improves_jump =
        solution->is_consistent ? !jumping_ || !jumping_->is_consistent : !jumping_ && is_natural;
    if (!is_barred && solution->peak && improves_jump) jumping_ = solution;

    follow(solved, next, changed, is_natural);
    return std::nullopt;
  }

  /// If no truths will do, the failure to report is the last on the natural way.
  Optional<ModeSolution<T>> attempt(Point<T>& point, bool is_natural) {
    Status failure;
    try {
      logic_.sweep(point);
      Expected<ModeSolution<T>> found = solver_.solve(point);
      if (found) return std::move(found.value());
      failure = found.status();
    } catch (const Error& error) {  // The initial problem and the limits are reported so.
      failure = Status::of(error);
    }
    if (is_natural) failure_ = std::move(failure);
    return std::nullopt;
  }

  /// The relations that an impulse drives against their truth, as it does a blocking diode that it would pass
  /// through.
  Vector<int> forced_by_impulse(const ModeSolution<T>& solution) {
    if (!solution.peak) return {};
    const Vector<bool> counts = logic_.live(solution.phase.point);
    const Vector<T> after = logic_.margins(solution.phase.point);
    const Vector<T> during = logic_.margins(*solution.peak);
    Vector<int> forced;
    for (int r = 0; r < std::ssize(counts); ++r) {
      if (counts[r] && logic_.relations()[r].quantizer < 0 && during[r] < T(0) && during[r] < after[r])
        forced.push_back(r);
    }
    return forced;
  }

  /// Just past its crossing, a relation fits either truth. The search must not make use of that.
  bool undoes_a_crossing(const Point<T>& point) {
    const Vector<T> state = state_of(point);
    const Vector<T> margins = logic_.margins(point);
    const Vector<T> tolerances = logic_.tolerances(point);
    return std::ranges::any_of(crossed_,
                               [&](int r) { return state[r] != first_[r] && margins[r] <= tolerances[r]; });
  }

  bool are_close(const Vector<int>& relations, const Point<T>& point) {
    const Vector<T> margins = logic_.margins(point);
    const Vector<T> tolerances = logic_.tolerances(point);
    return std::ranges::all_of(relations, [&](int r) { return -margins[r] <= tolerances[r]; });
  }

  /// Next comes what the solution calls for, and then each part of that by itself, as in Murty's least-index
  /// rule.
  void follow(const Point<T>& solved, Point<T>& next, const Vector<int>& changed, bool is_natural) {
    for (auto r = changed.rbegin(); changed.size() > 1 && r != changed.rend(); ++r)
      queue_.insert(queue_.begin(), {with_flip(state_of(solved), *r), false});
    if (!changed.empty()) logic_.sweep(next);
    if (changed.empty() || visited_.contains(state_of(next))) return add_neighbours(solved);
    queue_.insert(queue_.begin(), {state_of(next), is_natural});
  }

  void add_neighbours(const Point<T>& point) {
    const Vector<bool> counts = logic_.live(point);
    const Vector<T> state = state_of(point);
    for (int r = 0; r < std::ssize(counts) && queue_.size() < most_waiting; ++r) {
      const Relation& relation = logic_.relations()[r];
      if (counts[r] && !relation.is_timed() && relation.quantizer < 0)
        queue_.push_back({with_flip(state, r), false});
    }
  }

  static Vector<T> with_flip(Vector<T> state, int relation) {
    state[relation] = T(1) - state[relation];
    return state;
  }

  static constexpr std::size_t most_waiting = 1024;

  const Hybrid<T>& hybrid_;
  Logic<T>& logic_;
  const Signatures& refuted_;
  const Set<int>& crossed_;

  ModeSolver<T>& solver_;
  Vector<int> symbols_;  // Of the relations, and then of the quantizers.
  Vector<T> first_;
  Vector<Candidate> queue_;
  Set<Vector<T>> visited_;
  Set<int> oscillating_;
  Optional<ModeSolution<T>> jumping_;
  Optional<ModeSolution<T>> nearly_;  // It agrees within the tolerance.
  Status failure_;
};

}  // namespace amenable::detail
