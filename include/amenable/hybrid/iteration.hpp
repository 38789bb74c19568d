#pragma once

// What happens at the start and at an event, after section 8.6 and appendix B of the Modelica Language
// Specification: all equations are solved together with each `pre` held, the `pre` catch up, and that is
// repeated until nothing changes.

#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/actions.hpp>
#include <amenable/hybrid/echoes.hpp>
#include <amenable/hybrid/initial_problem.hpp>

namespace amenable::detail {

template <Scalar T>
class EventIteration {
 public:
  Logic<T> logic;
  TimeEvents<T> time_events;
  Echoes<T> echoes;
  Vector<Jet> kept_jets;    ///< Those whose values before an event may be needed after it.
  Vector<Jet> wanted_jets;  ///< Those that the discrete part reads.

  EventIteration(const Hybrid<T>& hybrid, Modes<T>& modes, const Accuracy<T>& accuracy)
      : logic(hybrid, accuracy),
        time_events(hybrid),
        echoes(hybrid, accuracy),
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
    if (modes_->setting().is_differentiated()) point.at({switches.overrule, 0}) = {T(1)};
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
    EventSolver<T> solver(*hybrid_, *modes_, logic, wanted_jets, accuracy_);
    ModeSolution<T> initial = solve_initial_problem(first_guess(given), start_solver, transition(solver));
    Phase<T>& phase = initial.phase;
    if (phase.round->dependencies_at(phase.point).empty()) solver.last = ModeSolution<T>{phase};
    beginning.report.warnings = initial.warnings;
    solver.resets = actions_.carry_out(phase.point, beginning.report);
    logic.remember(phase.point);
    phase.point.at({hybrid_->switches.initial, 0}) = {};
    logic.side = given.span > T(0) ? 1 : -1;
    refuse_moving_start(phase);
    beginning.phase = iterate(std::move(phase.point), true, {}, solver, beginning.report);
    echoes.start(beginning.phase.point);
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
  Transition<T> transition(EventSolver<T>& solver) const { return {solver, time_events, refuted_, crossed_}; }

  void refuse_moving_start(const Phase<T>& phase) {
    for (const auto& [name, shifts] : time_events.moving_causes(phase.point, logic)) {
      for (std::size_t k = 0; k < shifts.size(); ++k) {
        if (shifts[k] == T(0)) continue;
        throw Error(ErrorKind::singular_point,
                    "there is no sensitivity by " + phase.mode->repairer.setting().direction(k).name +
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
    echoes.enter(point);
    Point<T> earlier = before;
    for (int pass = 0;; ++pass) {
      const bool has_resets = apply_resets(solver, point);
      ModeSolution<T> found =
          transition(solver).find(before, earlier, point, pass == 0 ? trigger : Trigger<T>{});
      earlier = point = found.phase.point;
      solver.last = ModeSolution<T>{found.phase};
      solver.resets.clear();
      int changed = hybrid_->held_symbols()[0];
      if (found.is_consistent && !(has_resets && logic.remember(point, true) >= 0)) {
        report_changes(before, point, is_unreported, report);
        solver.resets = actions_.carry_out(point, report);
        changed = std::max(logic.remember(point), echoes.enter(point));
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
      for (std::size_t k = 0; k < reset.tangents.size(); ++k)
        point.tangents[k].at(*reset.jet) = reset.tangents[k];
    }
    solver.last.reset();
    logic.remember(point, true);
    return true;
  }

  /// Once in a run.
  void warn_if_open(const Round<T>& round, const Point<T>& point, EventReport<T>& report) {
    if (has_warned_ || modes_->setting().undetermined == Undetermined::least_norm) return;
    const std::vector<std::string> names = open_variables(round);
    has_warned_ = !names.empty();
    if (!has_warned_) return;
    report.warnings.push_back("the switches leave " + format_list(names) + " open " +
                              at_time(point.time.value) +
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
  bool has_warned_ = false;                     // Of open variables.
  typename ModeSearch<T>::Signatures refuted_;  // At this instant,
  Set<int> crossed_;                            // as are these.
};

}  // namespace amenable::detail
