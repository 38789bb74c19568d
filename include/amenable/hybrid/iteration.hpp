#pragma once

// What happens at the start and at an event, after section 8.6 and appendix B of the Modelica Language
// Specification: all equations are solved together with each `pre` held, the `pre` catch up, and that is
// repeated until nothing changes.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/actions.hpp>
#include <amenable/hybrid/continuation.hpp>
#include <amenable/hybrid/explanation.hpp>
#include <amenable/hybrid/mode_search.hpp>
#include <amenable/hybrid/time_events.hpp>

namespace amenable::detail {

template <Scalar T>
class EventIteration {
 public:
  Logic<T> logic;
  TimeEvents<T> time_events;
  Vector<Jet> kept_jets;    ///< Those whose values before an event may be needed after it.
  Vector<Jet> wanted_jets;  ///< Those that the discrete part reads.

  EventIteration(const Hybrid<T>& hybrid, Modes<T>& modes, const Accuracy<T>& accuracy)
      : logic(hybrid, accuracy),
        time_events(hybrid),
        hybrid_(&hybrid),
        modes_(&modes),
        accuracy_(accuracy),
        actions_(hybrid) {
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
    wanted_jets = jets_in(hybrid.graph(), roots);
  }

  /// The user's guesses, with the discrete values that follow from them.
  Point<T> first_guess(const Point<T>& given) {
    Point<T> point = given;
    const Switches<T>& switches = hybrid_->switches;
    point.at({switches.initial, 0}) = {T(1)};
    point.at({switches.blend, 0}) = {T(1)};
    // A jump without an event would be missing from the sensitivities.
    if (!point.tangents.empty()) point.at({switches.overrule, 0}) = {T(1)};
    time_events.enter_tables(point);
    for (const Quantizer& quantizer : switches.quantizers) logic.set(quantizer.below + 1, true, point);
    logic.sweep(point);
    logic.follow_gaps(point);
    // The guess of a Boolean is one for the relation that defines it.
    for (const Update& update : hybrid_->updates) {
      const Node node = hybrid_->graph()[update.value];
      const bool is_denied = node.op == Op::logical_not;
      const Node leaf = is_denied ? hybrid_->graph()[node.arguments[0]] : node;
      if (leaf.op != Op::parameter || given.hold({update.symbol, 0}) == Hold::unguessed) continue;
      for (int r = 0; r < std::ssize(logic.relations()); ++r) {
        if (logic.relations()[r].symbol == leaf.symbol())
          logic.set(r, (given[{update.symbol, 0}].value != T(0)) != is_denied, point);
      }
    }
    logic.sweep(point);
    return point;
  }

  /// Solves the initial problem, and then handles the events that are due at the start time.
  void start(const Point<T>& given, const T& slack, Beginning<T>& beginning) {
    StartSolver<T> start_solver(*hybrid_, *modes_, logic, wanted_jets, given, slack);
    ModeSolution<T> initial = solve_initial_problem(first_guess(given), start_solver);
    Phase<T>& phase = initial.phase;
    EventSolver<T> solver(*hybrid_, *modes_, logic, wanted_jets, accuracy_);
    if (phase.round->dependencies_at(phase.point).empty()) solver.last = ModeSolution<T>{phase};
    beginning.report.warnings = initial.warnings;
    solver.resets = actions_.carry_out(phase.point, beginning.report);
    logic.remember(phase.point);
    phase.point.at({hybrid_->switches.initial, 0}) = {};
    logic.side = given.span > T(0) ? 1 : -1;
    refuse_moving_start(phase);
    beginning.phase = iterate(std::move(phase.point), true, {}, solver, beginning.report);
    beginning.exact = beginning.phase.point;
    beginning.exact.time = given.time;
    for (const Demand<T>& demand : initial.demands) {
      const T& value = demand.value.value;
      if (demand.jet && math::abs<T>(beginning.exact[*demand.jet].value - value) <= slack * math::abs(value))
        beginning.exact.at(*demand.jet) = demand.value;
    }
  }

  /// `before` holds the values just before the event.
  Phase<T> react(Point<T> before, const Trigger<T>& trigger, bool is_same_instant, EventReport<T>& report) {
    if (!is_same_instant) {
      refuted_.clear();
      crossed_.clear();
    }
    for (const int r : trigger.crossed) crossed_.insert(r);
    if (!trigger.crossed.empty() && is_same_instant) refuted_.insert(signature_of(*hybrid_, logic, before));
    logic.refresh_idle(before);
    logic.remember(before);
    const bool is_due = time_events.is_due(before.time.value);
    EventSolver<T> solver(*hybrid_, *modes_, logic, wanted_jets, accuracy_);
    return iterate(std::move(before), is_due, trigger, solver, report);
  }

  /// Throws unless the assertions let the run go on from the last event.
  void check_going_on(const T& time) const { actions_.check_going_on(time); }

 private:
  /// With `homotopy`, the simplified problem gives the guesses: in one stride if that works, and else in
  /// many.
  ModeSolution<T> solve_initial_problem(const Point<T>& guesses, StartSolver<T>& solver) {
    const auto search = [&](const Point<T>& point) { return ModeSearch<T>(solver, point, {}, {}).find(); };
    for (const int strides : {1, 16}) {
      if (!hybrid_->switches.has_homotopy) break;
      ModeSolution<T> solution{{nullptr, nullptr, guesses}};
      int stride = 0;
      for (; stride <= strides; ++stride) {
        solution.phase.point.at({hybrid_->switches.blend, 0}) = {math::ratio<T>(stride, strides)};
        Expected<ModeSolution<T>> found = search(solution.phase.point);
        if (!found) break;
        solution = std::move(found.value());
      }
      if (stride > strides) return solution;
      if (stride == 0) break;
    }
    ModeSearch<T> plain(solver, guesses, {}, {});
    if (Optional<ModeSolution<T>> found = plain.find_nearby()) return std::move(*found);
    // A flow that is guessed to be 0 makes the equations singular there. If it is 0, a hop must leave that.
    solver.may_be_singular = guesses.tangents.empty() && !plain.has_come_near();
    Optional<ModeSolution<T>> singular = solver.may_be_singular ? ModeSearch<T>(solver, guesses, {}, {}).find_nearby() : std::nullopt;
    solver.may_be_singular = false;
    if (singular) {
      if (auto found = ModeSearch<T>(solver, singular->phase.point, {}, {}).find_nearby()) return std::move(*found);
    }
    if (singular && can_be_left(singular->phase.point)) return std::move(*singular);
    return std::move(plain.find().value());
  }

  [[gnu::cold]] bool can_be_left(Point<T> point) {
    if (modes_->relations_at_fault(point).empty()) return false;
    EventSolver<T> solver(*hybrid_, *modes_, logic, wanted_jets, accuracy_);
    point.at({hybrid_->switches.initial, 0}) = {};
    logic.side = point.span > T(0) ? 1 : -1;
    const bool result = find_after_hop(point, solver).has_value();
    logic.side = 0;
    return result;
  }

  void refuse_moving_start(const Phase<T>& phase) {
    for (const auto& [name, shifts] : time_events.moving_causes(phase.point, logic)) {
      for (std::size_t k = 0; k < shifts.size(); ++k) {
        if (shifts[k] == T(0)) continue;
        throw Error(ErrorKind::singular_point,
                    "there is no sensitivity by " + phase.mode->repairer.setting().directions[k].name +
                        ", which would move " + name + " across the start time. Start earlier");
      }
    }
  }

  Phase<T> iterate(Point<T> point, bool is_due, const Trigger<T>& trigger, EventSolver<T>& solver,
                   EventReport<T>& report) {
    const Point<T> before = point;
    Vector<bool> is_unreported = logic.live(before);
    hybrid_->assign(trigger.assignments, point);
    bool has_ticked = is_due && time_events.tick(point, report);
    if (is_due || !trigger.assignments.empty()) time_events.enter_tables(point);
    for (const int r : trigger.crossed) {
      logic.flip(r, point);
      logic.is_at_crossing[r] = true;
    }
    Point<T> earlier = before;
    for (int pass = 0;; ++pass) {
      const bool has_resets = apply_resets(solver, point);
      ModeSolution<T> found = find_mode(before, earlier, point, pass == 0 ? trigger : Trigger<T>{}, solver);
      earlier = point = found.phase.point;
      solver.last = ModeSolution<T>{found.phase};
      solver.resets.clear();
      int changed = hybrid_->held_symbols()[0];
      if (found.is_consistent && !(has_resets && logic.remember(point, true) >= 0)) {
        report_changes(before, point, is_unreported, report);
        solver.resets = actions_.carry_out(point, report);
        changed = logic.remember(point);
        for (const Clock& clock : hybrid_->switches.clocks) point.at({clock.symbol, 0}) = {};
        if (!solver.resets.empty()) changed = solver.resets[0].jet->variable;
      }
      if (!std::exchange(has_ticked, false) && changed < 0) {
        if (!found.provisional.ok()) throw explain(found.provisional.error(), *modes_, logic, before, point);
        actions_.check_all(point, logic, report);
        time_events.schedule(point, logic);
        warn_if_open(*found.phase.round, point, report);
        return {found.phase.mode, found.phase.round, std::move(point)};
      }
      if (pass == limits::event_iterations) throw logic.no_fixed_point(changed, point);
    }
  }

  /// The next clauses see the new values in `pre` too.
  bool apply_resets(EventSolver<T>& solver, Point<T>& point) {
    if (solver.resets.empty()) return false;
    for (const Demand<T>& reset : solver.resets) {
      point.at(*reset.jet) = reset.value;
      for (std::size_t k = 0; k < reset.tangents.size(); ++k) point.tangents[k].at(*reset.jet) = reset.tangents[k];
    }
    solver.last.reset();
    logic.remember(point, true);
    return true;
  }

  /// `earlier` is the last consistent point, and `before` the one before the event.
  ModeSolution<T> find_mode(const Point<T>& before, const Point<T>& earlier, const Point<T>& point,
                            const Trigger<T>& trigger, EventSolver<T>& solver) {
    if (trigger.collapses > 0) {
      Optional<ModeSolution<T>> later = find_after_hop(point, solver, trigger.collapses > 1);
      if (later && (!trigger.crossed.empty() || has_switched(before, later->phase.point))) return std::move(*later);
    }
    ModeSearch<T> search(solver, point, refuted_, crossed_);
    for (const int r : trigger.returned) {
      const Followers<T> followers(*hybrid_, {r});
      if (logic.relations()[r].share >= 0 && followers.has_jump(r, point, accuracy_) && !followers.are_remembered())
        search.try_sliding(r);
    }
    const bool is_curved = solver.resets.empty() && !modes_->curved_jets().empty();
    Continuation<T> continuation(solver, earlier, crossed_);
    solver.effort.search = !is_curved;
    Optional<ModeSolution<T>> found = search.find_nearby();
    solver.effort.search = true;
    if (is_curved && (!found || continuation.is_needed(found->phase.point))) {
      if (Optional<Point<T>> guess = continuation.follow(point)) {
        guess->tangents = point.tangents;
        solver.last.reset();
        if (auto other = ModeSearch<T>(solver, *guess, refuted_, crossed_).find_nearby()) return std::move(*other);
      }
    }
    if (!found && trigger.collapses == 0 && !search.has_come_near()) found = find_after_hop(point, solver);
    if (found) return std::move(*found);
    if (is_curved) {  // The roots may lie far away.
      if (auto far = ModeSearch<T>(solver, point, refuted_, crossed_).find_nearby()) return std::move(*far);
    }
    Expected<ModeSolution<T>> last_resort = search.find();
    if (last_resort) return std::move(last_resort.value());
    const Error error = last_resort.status().error();
    throw search.dead_end() ? explain(error, *modes_, logic, before, *search.dead_end()) : error;
  }

  /// Whether any gap, be it watched or not, has another sign, or has moved from within its tolerance.
  bool has_switched(const Point<T>& before, const Point<T>& after) {
    const Vector<T> first = logic.margins(before), second = logic.margins(after), tolerances = logic.tolerances(before);
    for (int r = 0; r < std::ssize(first); ++r) {
      const bool is_kept = logic.holds(r, before) == logic.holds(r, after);
      const T later = is_kept ? second[r] : T(-second[r]);
      if (later != first[r] && (math::abs(first[r]) <= tolerances[r] || later * first[r] < T(0))) return true;
    }
    return false;
  }

  /// Hops grow from a few of the shortest steps to the tolerance of the time.
  [[gnu::cold]] Optional<ModeSolution<T>> find_after_hop(const Point<T>& point, EventSolver<T>& solver, bool is_repeated = false) {
    if (!point.tangents.empty() || !solver.resets.empty() || point.history) return std::nullopt;
    const T &time = point.time.value, root_epsilon = math::sqrt(math::epsilon<T>());
    // Near time 0, nothing but the length of the run says what is short.
    const T scale = math::max<T>(math::abs(time), math::abs(point.span) * (is_repeated ? T(1) : root_epsilon));
    const T longest = std::clamp<T>(accuracy_.rtol, root_epsilon, math::pow(math::epsilon<T>(), math::ratio<T>(1, 3)));
    const Vector<bool> standing = logic.is_at_crossing;
    Optional<ModeSolution<T>> result;
    for (T share = T(1 << 14) * math::epsilon<T>(); !result && share <= longest; share *= T(64)) {
      Point<T> later = point;
      later.time = Rounding<T>().round({time + T(logic.side) * share * scale});
      if (time_events.is_passed(time, later.time.value)) break;
      solver.hop_length = later.time.value - time;
      logic.is_at_crossing.assign(standing.size(), false);
      result = ModeSearch<T>(solver, later, {}, {}).find_nearby();
      if (result && result->peak) result.reset();
    }
    solver.hop_length.reset();
    logic.is_at_crossing = standing;
    return result;
  }

  /// Once in a run.
  void warn_if_open(const Round<T>& round, const Point<T>& point, EventReport<T>& report) {
    if (has_warned_ || modes_->setting().undetermined == Undetermined::least_norm) return;
    const std::vector<std::string> names = open_variables(round);
    has_warned_ = !names.empty();
    if (!has_warned_) return;
    report.warnings.push_back("the switches leave " + format_list(names) + " open " + at_time(point.time.value) +
                              "; whatever is open stays as near to its last value as it can");
  }

  void report_changes(const Point<T>& before, const Point<T>& point, Vector<bool>& is_unreported,
                      EventReport<T>& report) const {
    for (int r = 0; r < std::ssize(is_unreported); ++r) {
      const int quantizer = logic.relations()[r].quantizer;
      const Jet jet = logic.value_of(r);
      if (!is_unreported[r] || before[jet].value == point[jet].value ||
          (quantizer >= 0 && hybrid_->switches.quantizers[quantizer].below != r))
        continue;
      is_unreported[r] = false;
      report.causes.push_back({.relation = r, .value = point[jet].value});
      report.begins_to_slide = report.begins_to_slide || slides(logic.relations()[r], point);
    }
  }

  const Hybrid<T>* hybrid_;
  Modes<T>* modes_;
  Accuracy<T> accuracy_;
  Actions<T> actions_;
  bool has_warned_ = false;  // Of open variables.
  typename ModeSearch<T>::Signatures refuted_;  // At this instant,
  Set<int> crossed_;                            // as are these.
};

}  // namespace amenable::detail
