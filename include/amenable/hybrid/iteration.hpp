#pragma once

// What happens at the start and at an event, after section 8.6 and appendix B of the Modelica Language
// Specification: all equations are solved together with each `pre` held, the `pre` catch up, and that is
// repeated until nothing changes.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/agreement.hpp>
#include <amenable/regularize/bounded_start.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

/// What an event has to tell.
struct Notices {
  std::vector<std::string> causes{}, warnings{};
  std::optional<std::string> termination{};
  bool has_reset = false;  ///< Whether there was a `reinit`.
};

template <Scalar T>
class EventIteration {
  using Kind = Action::Kind;

 public:
  Logic<T> logic;
  Vector<Jet> kept_jets;      ///< Those whose values before an event may be needed after it.
  Vector<Demand<T>> demands;  ///< Those that the start has met.

  /// A reason for an event, and the derivatives of its time.
  struct Cause {
    std::string name;
    Vector<T> shifts;
  };

  EventIteration(const Hybrid<T>& hybrid, Modes<T>& modes, const Setting<T>& setting,
                 const Accuracy<T>& accuracy)
      : logic(hybrid, accuracy),
        hybrid_(&hybrid),
        modes_(&modes),
        setting_(setting),
        accuracy_(accuracy),
        held_(hybrid.held_symbols()),
        has_warned_(hybrid.effects.size(), false) {
    Vector<NodeId> roots;
    for (const Update& memory : hybrid.switches.memories) roots.push_back(memory.value);
    Set<Jet> kept;
    for (const Jet jet : jets_in(hybrid.graph(), roots)) kept.insert(jet);
    for (const Jet jet : jets_in(hybrid.graph(), residuals_of<T>(hybrid.system.equations()))) {
      for (int order = 0; order < jet.order; ++order) kept.insert({jet.variable, order});
    }
    kept_jets = {kept.begin(), kept.end()};
    for (const Relation& relation : logic.relations()) roots.push_back(relation.gap);
    for (const Update& update : hybrid.updates) roots.push_back(update.value);
    for (const Effect& effect : hybrid.effects) roots.push_back(effect.action.value);
    wanted_ = jets_in(hybrid.graph(), roots);
  }

  /// The guesses, with the discrete values that follow from them.
  Point<T> first_guess() {
    Point<T> point = hybrid_->guesses;
    const Switches<T>& switches = hybrid_->switches;
    point.at({switches.initial, 0}) = point.at({switches.blend, 0}) = {T(1)};
    // A jump without an event would be missing from the sensitivities.
    if (!point.tangents.empty()) point.at({switches.overrule, 0}) = {T(1)};
    enter_tables(point);
    for (const Stair& stair : switches.stairs) logic.set(stair.below + 1, true, point);
    logic.sweep(point);
    logic.follow_gaps(point);
    // The guess of a Boolean is one for the relation that defines it.
    for (const Update& update : hybrid_->updates) {
      const Node node = hybrid_->graph()[update.value];
      const bool is_denied = node.op == Op::logical_not;
      const Node leaf = is_denied ? hybrid_->graph()[node.arguments[0]] : node;
      if (leaf.op != Op::parameter || hybrid_->guesses.hold({update.symbol, 0}) == Hold::unguessed) continue;
      const auto found = std::ranges::find(logic.relations(), leaf.symbol(), &Relation::symbol);
      if (found != logic.relations().end())
        point.at({found->symbol, 0}) = {
            T((hybrid_->guesses[{update.symbol, 0}].value != T(0)) != is_denied ? 1 : 0)};
    }
    logic.sweep(point);
    return point;
  }

  /// Solves the initial problem, and then handles the events that are due at the start time.
  Phase<T> start(const T& slack, Notices& notices) {
    Phase<T> phase = solve_initial_problem(slack);
    solved_ = Outcome<T>{phase};
    notices.warnings = start_warnings_;
    const Vector<Demand<T>> resets = act(phase.point, notices);
    logic.remember(phase.point);
    phase.point.at({hybrid_->switches.initial, 0}) = {};
    logic.side = setting_.span() > T(0) ? 1 : -1;
    for (const auto& [name, shifts] : timed_causes(phase.point)) {
      for (std::size_t k = 0; k < shifts.size(); ++k) {
        if (shifts[k] == T(0)) continue;
        throw Error(ErrorKind::singular_point, "there is no sensitivity by " + setting_.directions[k].name +
                                                   ", which would move " + name +
                                                   " across the start time. Start earlier");
      }
    }
    return iterate(std::move(phase.point), true, resets, notices);
  }

  /// `before` holds the values just before the event, and `crossed` are the relations that change by their
  /// gaps.
  Phase<T> react(Point<T> before, const Vector<int>& crossed, bool is_same_instant, Notices& notices) {
    if (!is_same_instant) {
      refuted_.clear();
      crossed_.clear();
    }
    crossed_.insert(crossed.begin(), crossed.end());
    if (!crossed.empty() && is_same_instant) refuted_.insert(signature_of(*hybrid_, logic, before));
    solved_.reset();
    logic.remember(before);
    const bool is_due = next_instant_ && coincide(*next_instant_, before.time.value);
    return iterate(std::move(before), is_due, {}, notices, crossed);
  }

  /// The next time event.
  [[nodiscard]] const std::optional<T>& next_instant() const { return next_instant_; }

  /// Those that the discrete part reads.
  [[nodiscard]] const Vector<Jet>& wanted_jets() const { return wanted_; }

  /// The time events that are due at a point, if it has tangents.
  Vector<Cause> timed_causes(const Point<T>& point) {
    Vector<Cause> causes;
    if (point.tangents.empty()) return causes;
    const auto add = [&](const std::string& name, const T& instant, NodeId first, NodeId interval,
                         const T& count) {
      if (!coincide(instant, point.time.value)) return;
      const auto by_first = tangents_of(hybrid_->graph(), first, point);
      const auto by_interval = tangents_of(hybrid_->graph(), interval, point);
      Cause& cause = causes.emplace_back(Cause{name, {}});
      for (std::size_t k = 0; k < by_first.size(); ++k)
        cause.shifts.push_back((by_first[k].significant() ? by_first[k].value : T(0)) +
                               count * by_interval[k].value);
    };
    constexpr NodeId zero = Graph<T>::zero;
    const Vector<bool> counts = logic.live(point);
    for (std::size_t r = 0; r < counts.size(); ++r) {
      const Relation& relation = logic.relations()[r];
      if (counts[r] && relation.is_timed())
        add(relation.name, value(relation.instant, point), relation.instant, zero, T(0));
    }
    for (const Clock& clock : hybrid_->switches.clocks) {
      const auto [first, interval, count] = read(clock, point);
      add(hybrid_->graph().name(clock.symbol), first + count * interval, clock.start, clock.interval, count);
    }
    for (const T& row : next_rows_) add("a table", row, zero, zero, T(0));
    return causes;
  }

 private:
  /// With `homotopy`, the simplified problem gives the guesses: in one stride if that works, and else in
  /// many.
  Phase<T> solve_initial_problem(const T& slack) {
    const Point<T> guesses = first_guess();
    const auto solve = [&](const Point<T>& point) { return initial_solution(point, slack); };
    for (const int strides : {1, 16}) {
      if (!hybrid_->switches.has_homotopy) break;
      Phase<T> phase{nullptr, nullptr, guesses};
      int stride = 0;
      try {
        for (; stride <= strides; ++stride) {
          phase.point.at({hybrid_->switches.blend, 0}) = {math::ratio<T>(stride, strides)};
          phase = Agreement<T>(*hybrid_, logic, {}, {}, solve).find(phase.point).phase;
        }
        return phase;
      } catch (const Error&) {
        if (stride == 0) break;
      }
    }
    return Agreement<T>(*hybrid_, logic, {}, {}, solve).find(guesses).phase;
  }

  Outcome<T> initial_solution(const Point<T>& point, const T& slack) {
    return with_updates(point, [&](const std::shared_ptr<Mode<T>>& mode, Point<T> guesses) {
      for (const auto& [jet, start] : mode->system->starts()) {
        if (start.fixed) guesses.copy(jet, hybrid_->guesses, jet);
      }
      Start<T> start = start_within_bounds(mode->repairer, std::move(guesses), slack);
      if (const auto& further = mode->reaching(*start.round, wanted_); &further != &start.round->prolongation)
        settle(further, start.point, {});
      start_warnings_ = mode->complete_tangents(start, wanted_);
      demands = std::move(start.demands);
      return Outcome<T>{{mode, start.round, std::move(start.point)}};
    });
  }

  Outcome<T> solution(const Point<T>& point, const Vector<Demand<T>>& resets) {
    return with_updates(point, [&](const std::shared_ptr<Mode<T>>& mode, const Point<T>& before) {
      const auto is_same = [&](int symbol) { return before.has_same({symbol, 0}, solved_->phase.point); };
      if (solved_ && solved_->phase.mode == mode && std::ranges::all_of(mode->parameters, is_same)) {
        copy(held_, before, solved_->phase.point);
        if (solved_->peak) copy(held_, before, *solved_->peak);
      } else {
        Resumption<T> resumed(mode, before, resets, wanted_, accuracy_);
        solved_ = Outcome<T>{std::move(resumed.phase), std::move(resumed.peak)};
      }
      return *solved_;
    });
  }

  /// Solves the continuous equations and the discrete ones by turns.
  template <std::invocable<const std::shared_ptr<Mode<T>>&, const Point<T>&> Solve>
  Outcome<T> with_updates(Point<T> point, Solve solve) {
    for (int pass = 0; pass < limits::event_iterations; ++pass) {
      Outcome<T> outcome = solve(modes_->at(point, logic.side == 0), point);
      Point<T>& solved = outcome.phase.point;
      if (!logic.sweep(solved) && (logic.side != 0 || modes_->at(solved, true) == outcome.phase.mode))
        return outcome;
      restless_ = hybrid_->unknowns.empty() ? held_[0] : hybrid_->unknowns[0];
      for (const int symbol : hybrid_->discrete) {
        if (point[{symbol, 0}].value != solved[{symbol, 0}].value) restless_ = symbol;
      }
      copy(held_, solved, point);
      copy(hybrid_->unknowns, solved, point);
    }
    throw logic.restless(restless_, point);
  }

  static void copy(const Vector<int>& symbols, const Point<T>& from, Point<T>& to) {
    for (const int symbol : symbols) to.copy({symbol, 0}, from, {symbol, 0});
  }

  Phase<T> iterate(Point<T> point, bool is_due, Vector<Demand<T>> resets, Notices& notices,
                   const Vector<int>& crossed = {}) {
    const Point<T> before = point;
    const Vector<bool> counted = logic.live(before);
    bool has_ticked = is_due && tick(point, notices);
    if (is_due) enter_tables(point);
    for (const int r : crossed) {
      logic.flip(r, point);
      logic.is_fresh[r] = true;
    }
    Vector<bool> has_changed(counted.size(), false);
    for (int pass = 0;; ++pass) {
      for (const Demand<T>& reset : resets) {
        point.at(*reset.jet) = reset.value;
        for (std::size_t k = 0; k < reset.tangents.size(); ++k)
          point.tangents[k].at(*reset.jet) = reset.tangents[k];
      }
      if (!resets.empty()) solved_.reset();
      Outcome<T> outcome = Agreement<T>(*hybrid_, logic, refuted_, crossed_, [&](const Point<T>& p) {
                             return solution(p, resets);
                           }).find(point);
      point = outcome.phase.point;
      solved_ = Outcome<T>{outcome.phase};
      int changed = held_[0];
      if (outcome.is_agreed) {
        note_changes(before, point, counted, has_changed, notices);
        resets = act(point, notices);
        changed = logic.remember(point);
        for (const Clock& clock : hybrid_->switches.clocks) point.at({clock.symbol, 0}) = {};
        if (!resets.empty()) changed = resets[0].jet->variable;
      }
      if (!std::exchange(has_ticked, false) && changed < 0)
        return finish({outcome.phase.mode, outcome.phase.round, std::move(point)}, notices);
      if (pass == limits::event_iterations) throw logic.restless(changed, point);
    }
  }

  void note_changes(const Point<T>& before, const Point<T>& point, const Vector<bool>& counted,
                    Vector<bool>& has_changed, Notices& notices) const {
    for (int r = 0; r < std::ssize(counted); ++r) {
      const auto& [symbol, gap, name, is_denial, instant, slope, stair] = logic.relations()[r];
      const Jet jet{stair < 0 ? symbol : hybrid_->switches.stairs[stair].symbol, 0};
      if (!counted[r] || has_changed[r] || before[jet].value == point[jet].value ||
          (stair >= 0 && hybrid_->switches.stairs[stair].below != r))
        continue;
      has_changed[r] = true;
      notices.causes.push_back(name + " becomes " +
                               (stair >= 0                           ? format_number(point[jet].value)
                                : logic.holds(r, point) != is_denial ? "true"
                                                                     : "false"));
    }
  }

  [[nodiscard]] T value(NodeId e, const Point<T>& point) const {
    return evaluate(hybrid_->graph(), e, point).value;
  }

  /// Carries out what the clauses that are due do besides assigning. Returns their new values for states.
  Vector<Demand<T>> act(const Point<T>& point, Notices& notices) {
    Vector<Demand<T>> resets;
    for (std::size_t k = 0; k < hybrid_->effects.size(); ++k) {
      const auto& [guard, action, place] = hybrid_->effects[k];
      if (guard == Effect::always || value(guard, point) == T(0)) continue;
      if (action.kind == Kind::terminate) notices.termination = action.message;
      if (action.kind == Kind::require || action.kind == Kind::warn) check(k, point, notices);
      if (action.kind != Kind::reinit) continue;
      const std::string name = "the reinit of " + print(hybrid_->graph(), action.target) + " in " + place;
      const Noisy<T> next = evaluate(hybrid_->graph(), action.value, point);
      if (!math::is_finite(next.value)) throw not_finite(name, point);
      for (const Demand<T>& other : resets) {
        if (other.jet != action.target || other.value.value == next.value) continue;
        throw Error(ErrorKind::no_solution,
                    name + " contradicts " + other.name + " " + at_time(point.time.value));
      }
      notices.has_reset = true;
      resets.push_back({name, action.target, next});
      resets.back().tangents = tangents_of(hybrid_->graph(), action.value, point);
    }
    return resets;
  }

  static Error not_finite(const std::string& name, const Point<T>& point) {
    return {ErrorKind::integration_failed, name + " has no finite value " + at_time(point.time.value)};
  }

  void check(std::size_t effect, const Point<T>& point, Notices& notices) {
    const auto& [guard, action, place] = hybrid_->effects[effect];
    if (has_warned_[effect] || value(action.value, point) != T(0)) return;
    const std::string message = "an assertion" + (place.empty() ? "" : " in " + place) + " fails " +
                                at_time(point.time.value) + ": " + action.message;
    if (action.kind == Kind::require) throw Error(ErrorKind::integration_failed, message);
    notices.warnings.push_back(message);
    has_warned_[effect] = true;
  }

  Phase<T> finish(Phase<T> phase, Notices& notices) {
    const Point<T>& point = phase.point;
    for (const int symbol : hybrid_->discrete) {
      if (!math::is_finite(point[{symbol, 0}].value)) throw not_finite(hybrid_->graph().name(symbol), point);
    }
    for (std::size_t k = 0; k < hybrid_->effects.size(); ++k) {
      if (hybrid_->effects[k].guard == Effect::always) check(k, point, notices);
    }
    Vector<T> instants = logic.instants(point, logic.live(point));
    instants.append(next_rows_);
    for (const Clock& clock : hybrid_->switches.clocks) {
      const auto [first, interval, count] = read(clock, point);
      const T nearest = first + count * interval;
      const bool is_ahead =
          (nearest - point.time.value) * T(logic.side) > T(0) && !coincide(nearest, point.time.value);
      const T next = is_ahead ? count : T(count + T(logic.side));
      if (next >= T(0)) instants.push_back(first + next * interval);
    }
    next_instant_.reset();
    for (const T& instant : instants) {
      if (!next_instant_ || (instant - *next_instant_) * T(logic.side) < T(0)) next_instant_ = instant;
    }
    return phase;
  }

  /// The start, the interval, and the number of the nearest tick.
  [[nodiscard]] std::array<T, 3> read(const Clock& clock, const Point<T>& point) const {
    const T first = value(clock.start, point);
    const T interval = value(clock.interval, point);
    const T& time = point.time.value;
    if (!(interval > T(0)) || !math::is_finite<T>(first + interval) ||
        coincide<T>(time, time + interval / T(4))) {
      throw Error(ErrorKind::unsupported, hybrid_->graph().name(clock.symbol) + " has the interval " +
                                              format_number(interval) +
                                              "; that must be positive, and long enough to advance the time");
    }
    return {first, interval,
            math::max<T>(T(0), math::floor<T>((time - first) / interval + math::ratio<T>(1, 2)))};
  }

  bool tick(Point<T>& point, Notices& notices) const {
    bool has_ticked = false;
    for (const Clock& clock : hybrid_->switches.clocks) {
      const auto [first, interval, count] = read(clock, point);
      if (!coincide<T>(first + count * interval, point.time.value)) continue;
      point.at({clock.symbol, 0}) = {T(1)};
      notices.causes.push_back(hybrid_->graph().name(clock.symbol));
      has_ticked = true;
    }
    return has_ticked;
  }

  void enter_tables(Point<T>& point) {
    const T& time = point.time.value;
    const T just_after = time + math::sign(setting_.span()) * T(64) * math::epsilon<T>() * math::abs(time);
    next_rows_.clear();
    for (const TabulatedInput<T>& input : hybrid_->inputs) {
      if (const auto row = input.enter(just_after, setting_.span() > T(0), point)) next_rows_.push_back(*row);
    }
  }

  const Hybrid<T>* hybrid_;
  Modes<T>* modes_;
  Setting<T> setting_;
  Accuracy<T> accuracy_;
  Vector<int> held_;
  Vector<Jet> wanted_;  // By the discrete part.
  Vector<bool> has_warned_;
  std::vector<std::string> start_warnings_;
  std::optional<Outcome<T>> solved_;           // The last solution from the present values before.
  typename Agreement<T>::Signatures refuted_;  // At this instant,
  Set<int> crossed_;                           // as are these.
  Vector<T> next_rows_;
  std::optional<T> next_instant_;
  int restless_ = 0;
};

}  // namespace amenable::detail
