#pragma once

// Finds truths for the relations under which the solution of their mode gives them those same truths.
//
// This is pivoting, as for a complementarity problem. Mostly it is enough to follow what each solution calls
// for. Where that goes round in a circle, one relation is changed at a time, as in Murty, "Note on a
// Bard-Type Scheme for Solving the Complementarity Problem". A mode with no solution is passed through: with
// a small leak in its switches it has one, whose signs show the way. Failing all that, the neighbouring
// truths are searched, nearest first.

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
    signature.push_back(counts[r] ? point[{logic.relations()[r].symbol, 0}].value : T(-1));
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
  ModeSearch(ModeSolver<T>& solver, Point<T> base, Signatures refuted = {}, Set<int> crossed = {})
      : hybrid_(solver.hybrid),
        logic_(solver.logic),
        refuted_(std::move(refuted)),
        crossed_(std::move(crossed)),
        solver_(solver),
        base_(std::move(base)),
        budget_(4 * logic_.relations().size() + 64) {
    symbols_.reserve(logic_.relations().size());
    for (const Relation& relation : logic_.relations()) symbols_.push_back(relation.symbol);
    for (const Quantizer& quantizer : hybrid_.switches.quantizers) symbols_.push_back(quantizer.symbol);
    first_ = state_of(base_);
    queue_.push_back({first_, Way::natural});
  }

  /// Sliding comes first if it holds the states on the relation's surface with a share between 0 and 1.
  [[gnu::cold]] void try_sliding(int r) {
    Point<T> point = base_;
    logic_.let_slide(r, point);
    Expected<ModeSolution<T>> found = solver_.solve(point, {});
    if (!found || found.value().peak) return;
    const Point<T>& solved = found.value().phase.point;
    if (!(logic_.margins(solved)[r] > logic_.tolerances(solved)[r])) return;
    base_ = std::move(point);
    queue_.insert(queue_.begin(), {state_of(base_), Way::natural});
  }

  /// A solution that is not consistent has jumped. The search must then begin again from there.
  Expected<ModeSolution<T>> find() {
    if (Optional<ModeSolution<T>> solution = go_on(budget_)) return std::move(*solution);
    if (failure_.is_refusal()) return failure_;
    if (nearly_) return std::move(*nearly_);
    if (passing_) return std::move(*passing_);
    return failure_.ok() ? chattering(base_.time.value) : failure_;
  }

  /// Gives up after a few modes with no solution, which are dear. `find` goes on from there.
  Optional<ModeSolution<T>> find_nearby() {
    Optional<ModeSolution<T>> solution = go_on(few_failures);
    return solution || failure_.is_refusal() ? solution : tied_;
  }

  /// Whether any mode has had a solution within the tolerance of what it calls for.
  [[nodiscard]] bool has_come_near() const { return nearly_.has_value(); }

  /// Where the natural way met a mode with no solution.
  [[nodiscard]] const Optional<Point<T>>& dead_end() const { return dead_end_; }

 private:
  /// How a candidate was reached: by following the solutions alone, and last a leaking one, or not so.
  enum class Way { natural, leaked, searched };

  struct Candidate {
    Vector<T> state;
    Way way;
  };

  [[nodiscard]] Vector<T> state_of(const Point<T>& point) const {
    Vector<T> state;
    state.reserve(symbols_.size());
    for (const int symbol : symbols_) state.push_back(point.peek({symbol, 0}).value);
    return state;
  }

  Optional<ModeSolution<T>> go_on(std::size_t most_failures) {
    for (failures_ = 0;
         budget_ > 0 && failures_ < most_failures && !queue_.empty() && !failure_.is_refusal();) {
      const Candidate candidate = std::move(queue_.front());
      queue_.erase(queue_.begin());
      if (!visited_.insert(candidate.state).second) continue;
      --budget_;
      Point<T> point = base_;
      for (std::size_t k = 0; k < symbols_.size(); ++k) {
        if (point.peek({symbols_[k], 0}).value != candidate.state[k])
          point.at({symbols_[k], 0}) = {candidate.state[k]};
      }
      if (auto solution = examine(point, candidate.way)) return solution;
    }
    return std::nullopt;
  }

  Optional<ModeSolution<T>> examine(Point<T>& point, Way way) {
    Expected<ModeSolution<T>> found = solver_.solve(point, {});
    if (found) return judge(found.value(), way);
    ++failures_;
    if (way != Way::searched) {
      failure_ = found.status();
      dead_end_ = point;
    }
    if (found.status().is_refusal() || follow_leak(point, way)) return std::nullopt;
    const std::size_t waiting = queue_.size();
    if (Optional<ModeSolution<T>> open = solver_.solve_open(point)) {
      if (Optional<ModeSolution<T>> result = judge(*open, way)) return result;
    }
    if (queue_.size() == waiting) add_neighbours(point, solver_.modes.relations_at_fault(point));
    return std::nullopt;
  }

  /// False if that leads nowhere new.
  [[gnu::cold]] bool follow_leak(const Point<T>& point, Way way) {
    const Optional<Point<T>> leaking = solver_.solve_leaking(point);
    if (!leaking) return false;
    const Vector<bool> counts = logic_.live(*leaking);
    const Vector<Noisy<T>> margins = logic_.noisy_margins(*leaking);
    Point<T> next = *leaking;
    Vector<int> changed;
    for (const int r : solver_.modes.relations_at_fault(point)) {
      const bool is_fresh = crossed_.contains(r) && point[{symbols_[r], 0}].value == first_[r];
      if (!counts[r] || is_fresh || !(margins[r].value < T(0)) || !margins[r].significant()) continue;
      logic_.flip(r, next);
      changed.push_back(r);
    }
    if (changed.empty() || visited_.contains(state_of(next))) return false;
    add_neighbours(point, solver_.modes.relations_at_fault(point));
    follow(*leaking, next, changed, way == Way::searched ? way : Way::leaked);
    return true;
  }

  Optional<ModeSolution<T>> judge(ModeSolution<T>& solution, Way way) {
    const Point<T>& solved = solution.phase.point;
    const bool is_natural = way != Way::searched;
    const Way onward = is_natural ? Way::natural : way;
    const bool is_barred = (!refuted_.empty() && refuted_.contains(signature_of(hybrid_, logic_, solved))) ||
                           (!is_natural && undoes_a_crossing(solved));
    Point<T> next = solved;
    const Vector<int> pushes = impulse_signs(solution);
    Vector<int> changed;
    for (int r = 0; r < std::ssize(pushes); ++r) {
      if (pushes[r] < 0) logic_.flip(changed.push_back(r), next);
    }
    if (changed.empty()) {
      changed = logic_.follow_gaps(next);
      // A relation that the impulse has borne out was right during the jump, whatever it is after it.
      Vector<int> rest = changed;
      erase_if(rest, [&](int r) { return !pushes.empty() && pushes[r] > 0; });
      const bool has_jumped = rest.size() < changed.size();
      solution.is_consistent = changed.empty();
      if (solution.is_consistent) solution.phase.point = next;
      if (!is_barred && (changed.empty() || (has_jumped && are_close(rest, solved))))
        return std::move(solution);
      solution.is_consistent = true;
      if (!is_barred && settles_for(solution, changed, way)) return std::move(solution);
      if (has_jumped) {
        next = solved;
        for (const int r : changed = rest) logic_.flip(r, next);
      }
    }
    for (int r = 0; is_natural && r < std::ssize(logic_.relations()); ++r) {
      if (place_in(changed, r) >= 0 || (is_barred && crossed_.contains(r))) oscillating_.insert(r);
    }
    follow(solved, next, changed, onward);
    return std::nullopt;
  }

  /// Keeps what would do as a last resort. True if it will do now: what a search has changed at an event
  /// stands at its crossing, like the relation that caused the event.
  bool settles_for(const ModeSolution<T>& solution, const Vector<int>& changed, Way way) {
    if (way == Way::leaked && !passing_ && logic_.side != 0)
      passing_ = ModeSolution<T>{.phase = solution.phase, .provisional = failure_};
    if (!are_close(changed, solution.phase.point)) return false;
    if (!nearly_) nearly_ = solution;
    const Vector<Noisy<T>> margins = logic_.noisy_margins(solution.phase.point);
    if (!tied_ && std::ranges::none_of(changed, [&](int r) { return margins[r].significant(); }))
      tied_ = solution;
    if (way == Way::natural || logic_.side == 0) return false;
    for (const int r : changed) logic_.is_at_crossing[r] = true;
    return true;
  }

  /// For each relation, whether an impulse drives it with its truth or against it, as it does a diode that it
  /// would pass backward. Empty if nothing jumps.
  Vector<int> impulse_signs(const ModeSolution<T>& solution) {
    if (!solution.peak) return {};
    const Vector<bool> counts = logic_.live(solution.phase.point);
    const Vector<T> after = logic_.margins(solution.phase.point);
    const Vector<Noisy<T>> during = logic_.noisy_margins(*solution.peak);
    Vector<int> signs(counts.size(), 0);
    for (int r = 0; r < std::ssize(counts); ++r) {
      if (counts[r] && logic_.relations()[r].quantizer < 0 && during[r].significant() &&
          math::abs(during[r].value) > T(2) * math::abs(after[r]))
        signs[r] = during[r].value > T(0) ? 1 : -1;
    }
    return signs;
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

  /// Next comes what the solution calls for, and then each part of that by itself.
  void follow(const Point<T>& solved, Point<T>& next, const Vector<int>& changed, Way way) {
    for (auto r = changed.rbegin(); changed.size() > 1 && r != changed.rend(); ++r)
      queue_.insert(queue_.begin(), {with_flip(solved, *r), Way::searched});
    if (!changed.empty()) logic_.sweep(next);
    if (changed.empty() || visited_.contains(state_of(next))) return add_neighbours(solved, {});
    queue_.insert(queue_.begin(), {state_of(next), way});
  }

  /// Those that differ in one of some relations, or in any if none is given.
  void add_neighbours(const Point<T>& point, Vector<int> relations) {
    const Vector<bool> counts = logic_.live(point);
    if (relations.empty()) relations = indices(counts.size());
    for (const int r : relations) {
      const Relation& relation = logic_.relations()[r];
      if (counts[r] && !relation.is_timed() && relation.quantizer < 0 && queue_.size() < most_waiting)
        queue_.push_back({with_flip(point, r), Way::searched});
    }
  }

  [[nodiscard]] Vector<T> with_flip(const Point<T>& point, int relation) const {
    Vector<T> state = state_of(point);
    state[relation] = T(logic_.opposite(relation, point) ? 1 : 0);
    return state;
  }

  [[nodiscard, gnu::cold]] Status chattering(const T& time) const {
    std::vector<std::string> names;
    for (const int r : oscillating_) names.push_back(logic_.relations()[r].name);
    return Status::of({ErrorKind::limit_exceeded,
                       "the model chatters " + at_time(time) + ": each value of " +
                           format_list(distinct(names)) +
                           " calls for another at once. Model the sticking as a mode of its own, or add "
                           "hysteresis"});
  }

  static constexpr std::size_t most_waiting = 1024, few_failures = 4;

  const Hybrid<T>& hybrid_;
  Logic<T>& logic_;
  Signatures refuted_;
  Set<int> crossed_;
  ModeSolver<T>& solver_;
  Point<T> base_;
  std::size_t budget_, failures_ = 0;
  Vector<int> symbols_;  // Of the relations, and then of the quantizers.
  Vector<T> first_;
  Vector<Candidate> queue_;
  Set<Vector<T>> visited_;
  Set<int> oscillating_;
  Optional<ModeSolution<T>> nearly_;   // It agrees within the tolerance.
  Optional<ModeSolution<T>> tied_;     // It agrees but for gaps that are 0, as across a shorted diode.
  Optional<ModeSolution<T>> passing_;  // A mode with no solution has called for it.
  Status failure_;                     // The last on the natural way.
  Optional<Point<T>> dead_end_;
};

}  // namespace amenable::detail
