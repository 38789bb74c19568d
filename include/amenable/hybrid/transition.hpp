#pragma once

// The ways to the mode after an event, from the cheapest: pivoting, continuation of a root that jumps, a hop
// off a singular instant, and a wide search.

#include <amenable/hybrid/continuation.hpp>
#include <amenable/hybrid/explanation.hpp>
#include <amenable/hybrid/mode_search.hpp>
#include <amenable/hybrid/time_events.hpp>

namespace amenable::detail {

template <Scalar T>
class Transition {
  using Found = Optional<ModeSolution<T>>;

 public:
  /// See `ModeSearch` for the last two.
  Transition(EventSolver<T>& solver, const TimeEvents<T>& time_events,
             const typename ModeSearch<T>::Signatures& refuted, const Set<int>& crossed)
      : solver_(solver),
        logic_(solver.logic),
        time_events_(time_events),
        refuted_(refuted),
        crossed_(crossed) {}

  /// `earlier` is the last consistent point, and `before` the one before the event.
  ModeSolution<T> find(const Point<T>& before, const Point<T>& earlier, const Point<T>& point,
                       const Trigger<T>& trigger) {
    if (trigger.collapses > 0) {
      // A pole is not to be passed unless a switch is involved.
      Found later = after_hop(point, trigger.collapses - 1);
      if (later && (!trigger.crossed.empty() || has_switched(before, later->phase.point) ||
                    has_switched_in_call(before, later->phase.point)))
        return std::move(*later);
    }
    ModeSearch<T> search = search_from(point);
    for (const int r : trigger.returned) {
      if (may_slide(r, point)) search.try_sliding(r);
    }
    const bool is_curved = solver_.resets.empty() && !solver_.modes.curved_jets().empty();
    solver_.effort.search = !is_curved;
    Found found = search.find_nearby();
    solver_.effort.search = true;
    if (Found continued = is_curved ? by_continuation(earlier, point, found) : std::nullopt)
      return std::move(*continued);
    if (!found && trigger.collapses == 0 && !search.has_come_near()) found = after_hop(point, 0);
    if (!found && is_curved) found = search_from(point).find_nearby();  // The roots may lie far away.
    if (found) return std::move(*found);
    Expected<ModeSolution<T>> last_resort = search.find();
    if (last_resort) return std::move(last_resort.value());
    if (!search.dead_end()) throw last_resort.status().error();
    throw explain(last_resort.status().error(), solver_.modes, logic_, before, *search.dead_end());
  }

  /// Whether a hop leaves a start at which switches make the equations singular.
  [[gnu::cold]] bool can_leave(Point<T> start) {
    if (solver_.modes.relations_at_fault(start).empty()) return false;
    start.at({solver_.hybrid.switches.initial, 0}) = {};
    logic_.side = start.span > T(0) ? 1 : -1;
    const bool result = after_hop(start, 0).has_value();
    logic_.side = 0;
    return result;
  }

 private:
  ModeSearch<T> search_from(const Point<T>& point) { return {solver_, point, refuted_, crossed_}; }

  [[nodiscard]] bool may_slide(int r, const Point<T>& point) const {
    if (logic_.relations()[r].share < 0) return false;
    const Followers<T> followers(solver_.hybrid, {r});
    return followers.has_jump(r, point, solver_.accuracy) && !followers.are_remembered();
  }

  Found by_continuation(const Point<T>& earlier, const Point<T>& point, const Found& direct) {
    Continuation<T> continuation(solver_, earlier, crossed_);
    if (direct && !continuation.is_needed(direct->phase.point)) return std::nullopt;
    Optional<Point<T>> guess = continuation.follow(point);
    if (!guess) return std::nullopt;
    guess->tangents = point.tangents;
    solver_.last.reset();
    return search_from(*guess).find_nearby();
  }

  /// Whether any gap, be it watched or not, has another sign, or has moved from within its tolerance.
  bool has_switched(const Point<T>& before, const Point<T>& after) {
    const Vector<T> first = logic_.margins(before), second = logic_.margins(after),
                    tolerances = logic_.tolerances(before);
    for (int r = 0; r < std::ssize(first); ++r) {
      const T later = logic_.holds(r, before) == logic_.holds(r, after) ? second[r] : T(-second[r]);
      if (later != first[r] && (math::abs(first[r]) <= tolerances[r] || later * first[r] < T(0))) return true;
    }
    return false;
  }

  /// Whether a function takes other branches, although its arguments have kept half the digits of the
  /// tolerance.
  [[gnu::cold]] bool has_switched_in_call(const Point<T>& before, const Point<T>& after) {
    const Graph<T>& graph = solver_.hybrid.graph();
    const T share = math::sqrt(solver_.accuracy.rtol);
    return std::ranges::any_of(solver_.hybrid.switching_calls, [&](NodeId id) {
      const Call call = graph.call(id);
      Vector<T> first, second;
      for (const NodeId argument : call.arguments) {
        const T a = first.push_back(evaluate(graph, argument, before).value),
                b = second.push_back(evaluate(graph, argument, after).value);
        if (!(math::abs<T>(a - b) <= share * math::abs(a) + solver_.accuracy.atol)) return false;
      }
      return call.function<T>().branch(first) != call.function<T>().branch(second);
    });
  }

  /// A hop takes a thousand of the shortest steps. The tolerance may need a shorter one, and rounding error a
  /// longer one, up to the tolerance of the time. None passes a time event.
  [[gnu::cold]] Found after_hop(const Point<T>& point, int repeats) {
    if (solver_.modes.setting().is_differentiated() || !solver_.resets.empty() || point.history ||
        !solver_.hybrid.system.channels().held().empty())
      return std::nullopt;
    const T &time = point.time.value, epsilon = math::epsilon<T>(), root_epsilon = math::sqrt(epsilon);
    // Near time 0, nothing but the length of the run says what is short.
    const T scale =
        math::max<T>(math::abs(time), math::abs(point.span) * (repeats > 0 ? T(1) : root_epsilon));
    const T longest =
        std::clamp<T>(solver_.accuracy.rtol, root_epsilon, math::pow(epsilon, math::ratio<T>(1, 3)));
    TimeEvents<T> ahead = time_events_;
    ahead.schedule(point, logic_);
    const Vector<bool> standing = logic_.is_at_crossing;
    Found result;
    for (const int exponent : {14 + 2 * repeats, 8, 20, 26, 32}) {
      const T share = epsilon * math::integer_power(T(2), exponent);
      if (result || share > longest || (ahead.next() && share * scale >= math::abs<T>(*ahead.next() - time)))
        continue;
      Point<T> later = point;
      later.time = Rounding<T>().round({time + T(logic_.side) * share * scale});
      solver_.hop_length = later.time.value - time;
      logic_.is_at_crossing.assign(standing.size(), false);
      result = ModeSearch<T>(solver_, later).find_nearby();
      if (result && result->peak) result.reset();
    }
    solver_.hop_length.reset();
    logic_.is_at_crossing = standing;
    return result;
  }

  EventSolver<T>& solver_;
  Logic<T>& logic_;
  const TimeEvents<T>& time_events_;
  const typename ModeSearch<T>::Signatures& refuted_;
  const Set<int>& crossed_;
};

}  // namespace amenable::detail
