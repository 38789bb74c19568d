#pragma once

// Finds truths for the relations under which the solution of their mode gives them those same truths.
//
// Mostly it is enough to follow what each solution calls for. That can go round in a circle, as in a Schmitt
// trigger, or lead to a mode with no solution, as among ideal diodes. Then the neighbouring truths are
// searched, nearest first. They are also searched for a way to avoid a jump of the states, as a freewheeling
// diode offers.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/logic.hpp>
#include <deque>
#include <functional>
#include <vector>

namespace amenable::detail {

template <Scalar T>
struct Outcome {
  Phase<T> phase;
  std::optional<Point<T>> peak{};  ///< Of the impulse, if a state has jumped.
  bool is_agreed = true;
};

/// The truths of the relations that count, and the discrete values.
template <Scalar T>
Vector<T> signature_of(const Hybrid<T>& hybrid, Logic<T>& logic, const Point<T>& point) {
  const Vector<bool> counts = logic.live(point);
  Vector<T> signature;
  signature.reserve(counts.size() + hybrid.switches.stairs.size() + hybrid.discrete.size());
  for (int r = 0; r < std::ssize(counts); ++r)
    signature.push_back(T(!counts[r] ? -1 : logic.holds(r, point) ? 1 : 0));
  for (const Stair& stair : hybrid.switches.stairs) signature.push_back(point[{stair.symbol, 0}].value);
  for (const int symbol : hybrid.discrete) signature.push_back(point[{symbol, 0}].value);
  return signature;
}

template <Scalar T>
class Agreement {
 public:
  using Signatures = Set<Vector<T>>;

  /// `refuted` are ruled out, and `crossed` have changed by their gaps at this instant. `solve` keeps the
  /// relations of its point.
  Agreement(const Hybrid<T>& hybrid, Logic<T>& logic, const Signatures& refuted, const Set<int>& crossed,
            std::function<Outcome<T>(const Point<T>&)> solve)
      : hybrid_(hybrid), logic_(logic), refuted_(refuted), crossed_(crossed), solve_(std::move(solve)) {
    for (const Relation& relation : logic.relations()) symbols_.push_back(relation.symbol);
    for (const Stair& stair : hybrid.switches.stairs) symbols_.push_back(stair.symbol);
  }

  /// The outcome is not agreed only if it has jumped. The search must then begin again from there.
  Outcome<T> find(const Point<T>& base) {
    first_ = state_of(base);
    queue_.push_back({first_, true});
    for (std::size_t budget = 4 * logic_.relations().size() + 64; budget > 0 && !queue_.empty();) {
      const Candidate candidate = std::move(queue_.front());
      queue_.pop_front();
      if (!visited_.insert(candidate.state).second) continue;
      --budget;
      Point<T> point = base;
      for (std::size_t k = 0; k < symbols_.size(); ++k) point.at({symbols_[k], 0}) = {candidate.state[k]};
      if (auto outcome = examine(point, candidate.is_natural)) return std::move(*outcome);
    }
    if (nearly_) return std::move(*nearly_);
    if (jumping_) return std::move(*jumping_);
    if (error_) throw Error(*error_);
    std::vector<std::string> names;
    for (const int r : restless_) names.push_back(logic_.relations()[r].name);
    throw Error(ErrorKind::limit_exceeded, "the model chatters " + at_time(base.time.value) +
                                               ": each value of " + format_list(distinct(names)) +
                                               " calls for another at once. Model the sticking or sliding as "
                                               "a mode of its own, or add hysteresis");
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

  std::optional<Outcome<T>> examine(Point<T>& point, bool is_natural) {
    std::optional<Outcome<T>> outcome = attempt(point, is_natural);
    if (!outcome) {
      add_neighbours(point);
      return std::nullopt;
    }
    const Point<T>& solved = outcome->phase.point;
    const bool is_barred = (!refuted_.empty() && refuted_.contains(signature_of(hybrid_, logic_, solved))) ||
                           (!is_natural && undoes_a_crossing(solved));
    Point<T> next = solved;
    if (const Vector<int> forced = forced_by_impulse(*outcome); !forced.empty()) {
      for (const int r : forced) logic_.flip(r, next);
      if (is_natural) restless_.insert(forced.begin(), forced.end());
      follow(solved, next, forced, is_natural);
      return std::nullopt;
    }
    const Vector<int> changed = logic_.follow_gaps(next);
    outcome->is_agreed = changed.empty();
    if (outcome->is_agreed) outcome->phase.point = next;
    if (outcome->is_agreed && !is_barred && !outcome->peak) return outcome;
    if (!is_barred && !outcome->peak && are_close(changed, solved)) {
      if (!nearly_) nearly_ = Outcome<T>{outcome->phase};
      // What the search has changed at an event stands at its crossing, like the relation that caused the
      // event.
      if (!is_natural && logic_.side != 0) {
        for (const int r : changed) logic_.is_fresh[r] = true;
        return Outcome<T>{outcome->phase};
      }
    }
    for (int r = 0; is_natural && r < std::ssize(logic_.relations()); ++r) {
      if (place_in(changed, r) >= 0 || (is_barred && crossed_.contains(r))) restless_.insert(r);
    }
    const bool improves_jump =
        outcome->is_agreed ? !jumping_ || !jumping_->is_agreed : !jumping_ && is_natural;
    if (!is_barred && outcome->peak && improves_jump) jumping_ = outcome;

    follow(solved, next, changed, is_natural);
    return std::nullopt;
  }

  std::optional<Outcome<T>> attempt(Point<T>& point, bool is_natural) {
    try {
      logic_.sweep(point);
      return solve_(point);
    } catch (const Error& error) {
      const ErrorKind kind = error.kind();
      if (kind == ErrorKind::not_square || kind == ErrorKind::unspecified || kind == ErrorKind::unsupported ||
          kind == ErrorKind::limit_exceeded) {
        if (is_natural) throw;
      }
      if (is_natural) error_ = error;
      return std::nullopt;
    }
  }

  /// The relations that an impulse drives against their truth, as it does a blocking diode that it would pass
  /// through.
  Vector<int> forced_by_impulse(const Outcome<T>& outcome) {
    if (!outcome.peak) return {};
    const Vector<bool> counts = logic_.live(outcome.phase.point);
    const Vector<T> after = logic_.margins(outcome.phase.point);
    const Vector<T> during = logic_.margins(*outcome.peak);
    Vector<int> forced;
    for (int r = 0; r < std::ssize(counts); ++r) {
      if (counts[r] && logic_.relations()[r].stair < 0 && during[r] < T(0) && during[r] < after[r])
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
      queue_.push_front({with_flip(state_of(solved), *r), false});
    if (!changed.empty()) logic_.sweep(next);
    if (changed.empty() || visited_.contains(state_of(next))) return add_neighbours(solved);
    queue_.push_front({state_of(next), is_natural});
  }

  void add_neighbours(const Point<T>& point) {
    const Vector<bool> counts = logic_.live(point);
    const Vector<T> state = state_of(point);
    for (int r = 0; r < std::ssize(counts) && queue_.size() < most_waiting; ++r) {
      const Relation& relation = logic_.relations()[r];
      if (counts[r] && !relation.is_timed() && relation.stair < 0)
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

  std::function<Outcome<T>(const Point<T>&)> solve_;
  Vector<int> symbols_;  // Of the relations, and then of the stairs.
  Vector<T> first_;
  std::deque<Candidate> queue_;
  Set<Vector<T>> visited_;
  Set<int> restless_;
  std::optional<Outcome<T>> jumping_;
  std::optional<Outcome<T>> nearly_;  // It agrees within the tolerance.
  std::optional<Error> error_;
};

}  // namespace amenable::detail
