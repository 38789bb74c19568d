#pragma once

// The events of one run: where a step must end, and what follows an event.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/call_jumps.hpp>
#include <amenable/hybrid/crossings.hpp>
#include <amenable/hybrid/saltation.hpp>
#include <amenable/hybrid/zeno.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class EventHandler final : public Events<T> {
 public:
  EventHandler(const Hybrid<T>& hybrid, Modes<T>& modes, const Accuracy<T>& accuracy)
      : iteration_(hybrid, modes, accuracy),
        hybrid_(&hybrid),
        accuracy_(accuracy),
        crossings_(hybrid, iteration_.logic, accuracy) {
    if (modes.setting().is_differentiated() && !hybrid.switching_calls.empty())
      call_jumps_.emplace(hybrid, accuracy.rtol);
  }

  [[nodiscard]] EventHandler* clone() const override { return new EventHandler(*this); }
  [[nodiscard]] const EventIteration<T>& iteration() const { return iteration_; }

  void start(const Point<T>& given, const T& slack, Beginning<T>& beginning) {
    forget_events(given.time.value);
    iteration_.start(given, slack, beginning);
    watch_from(beginning.phase.point);
  }

  [[nodiscard]] T step_limit(const T& stop) const override {
    iteration_.check_going_on(last_event_);
    const auto& instant = iteration_.time_events.next();
    T nearest = stop;
    for (const std::optional<T>& known : {instant, iteration_.echoes.next()}) {
      if (known && !coincide(*known, nearest) && is_before(*known, nearest)) nearest = *known;
    }
    return aim_ && is_before(*aim_, nearest) ? *aim_ : nearest;
  }

  /// The end of a step is far more accurate than its middle, and consistent. So a step with a crossing in the
  /// middle is taken again, to end just past that.
  Inspection<T> inspect(const Trajectory<T>& trajectory) override {
    using Kind = typename Inspection<T>::Kind;
    const auto [start, length] = trajectory.step(trajectory.steps() - 1);
    if (Echoes<T>& echoes = iteration_.echoes;
        echoes.search(trajectory) && !coincide(*echoes.next(), trajectory.end())) {
      if (*echoes.next() - start > T(16) * crossings_.resolution()) return {Kind::retake};
      return {Kind::event, echoes.bring_forward(start)};
    }
    const bool was_aimed = aim_.has_value();
    if (aim_ == trajectory.end()) aim_.reset();
    std::optional<Crossing<T>> crossing = crossings_.search(trajectory, logic());
    if (call_jumps_ && !crossing) call_jumps_->check(trajectory);
    if (const T& end = trajectory.end(); !crossing)
      return {iteration_.time_events.is_due(end) || iteration_.echoes.is_due(end) ? Kind::event : Kind::keep,
              end};
    const T edge = math::ratio<T>(1, 1000);
    const T share = (crossing->time - start) / length;
    const bool is_inside = share > edge && share < T(1) - edge &&
                           math::abs<T>(share * length) > T(1000) * crossings_.resolution();
    if (crossing->relations.empty() || (is_inside && !was_aimed)) {
      aim_ = start + length * (crossing->relations.empty() ? math::max(share, edge) / T(2)
                                                           : share * (T(1) + edge / T(10)));
      crossings_.take_back();
      return {Kind::retake};
    }
    if (share < T(1) - edge) crossings_.take_back(crossing->relations);
    return {Kind::event, crossing->time, std::move(crossing->relations)};
  }

  [[nodiscard]] const Vector<T>& scheduled() const override { return iteration_.time_events.scheduled(); }
  [[nodiscard]] const Vector<Jet>& kept_jets() const override { return iteration_.kept_jets; }

  Phase<T> handle(Mode<T>& mode, const Trajectory<T>& past, Point<T> before, Trigger<T> trigger,
                  EventReport<T>& report) override {
    const Vector<int>& crossed = trigger.crossed;
    const T time = before.time.value;
    const bool is_from_outside = !trigger.assignments.empty();
    const bool is_same_instant =
        !is_from_outside && math::abs<T>(time - last_event_) <= T(16) * crossings_.resolution();
    const Vector<T> tolerances = crossings_.active.empty() ? Vector<T>() : logic().tolerances(before);
    for (const int r : crossings_.active) {
      if (crossings_.states[r].peak > tolerances[r]) logic().is_at_crossing[r] = false;
    }
    for (const int r : crossed) {
      if (is_rebounding_[r] && crossings_.states[r].peak <= crossings_.states[r].error_bound)
        throw zeno(r, time);
      if (crossings_.states[r].peak <= tolerances[r] && !slides(logic().relations()[r], before))
        trigger.returned.push_back(r);
    }
    if (!is_from_outside) burst_.add(before, is_same_instant, !trigger.returned.empty());
    if (burst_.is_endless()) throw chattering(crossed, time);
    aim_.reset();
    Optional<Saltation<T>> saltation;
    if (!before.tangents.empty()) saltation.emplace(iteration_, mode, before, crossed, accuracy_);
    const bool has_cause = is_from_outside || !crossed.empty() || !iteration_.echoes.is_due(time) ||
                           iteration_.time_events.is_due(time);
    iteration_.echoes.pass(past, before, has_cause, saltation ? saltation->shifts() : Vector<T>(), report);
    Phase<T> phase = !is_same_instant && is_stuck(crossed, tolerances)
                         ? escape(before, trigger, report)
                         : iteration_.react(before, trigger, is_same_instant, report);
    const Trigger<T> rebound{report.has_reset ? rebounds(phase.point, crossed, tolerances) : Vector<int>()};
    if (!rebound.crossed.empty() && !report.termination) {
      if (rebound.crossed == crossed) report.restitution = restitution(crossed, before, phase.point);
      const std::size_t causes = report.causes.size();
      phase = iteration_.react(std::move(phase.point), rebound, true, report);
      report.causes.resize(causes);
    }
    const bool is_false_alarm = !is_from_outside && report.causes.empty() && trigger.collapses == 0;
    for (int r = 0; r < std::ssize(changed_at_); ++r) {
      const bool has_crossed = place_in(crossed, r) >= 0;
      const Jet jet = logic().value_of(r);
      if (has_crossed && is_false_alarm) {
        crossings_.states[r].hysteresis =
            T(2) * crossings_.states[r].hysteresis + band_of(crossings_.states[r], tolerances[r]);
      } else if (has_crossed || before[jet].value != phase.point[jet].value) {
        if (has_crossed && !is_same_instant) guard_against_zeno(r, logic().holds(r, before), time);
        ZeroCrossing<T>& state = crossings_.states[r];
        const bool has_returned = place_in(trigger.returned, r) >= 0 && !report.has_reset;
        if (!has_returned) state.hysteresis = T(0);
        if (has_returned && changed_at_[r] != last_event_)
          state.hysteresis = after_return(state, tolerances[r]);
        state.peak = T(0);
        changed_at_[r] = time;
        is_rebounding_[r] = place_in(rebound.crossed, r) >= 0;
      }
      if (has_crossed) crossings_.states[r].band = tolerances[r];
      if (!is_false_alarm) crossings_.states[r].range = T(0);
    }
    refuse_fractional_jumps(before, phase.point);
    if (saltation) saltation->finish(iteration_, phase, hybrid_->discrete);
    report.has_doubtful_tangents = saltation && saltation->is_doubtful();
    erase_if(report.causes, [&](const Cause<T>& cause) {
      return cause.relation >= 0 && logic().relations()[cause.relation].is_silent;
    });
    last_event_ = phase.point.time.value;
    iteration_.echoes.schedule(phase.point);
    watch_from(phase.point);
    return phase;
  }

  Phase<T> move_to(Point<T> point, EventReport<T>& report) override {
    forget_events(point.time.value);
    Phase<T> phase = iteration_.react(std::move(point), {}, false, report);
    watch_from(phase.point);
    return phase;
  }

  std::vector<std::string> on_the_verge(const Point<T>& point) override {
    const Vector<T> margins = logic().margins(point), tolerances = logic().tolerances(point);
    std::vector<std::string> names;
    for (const int r : crossings_.active) {
      const Relation& relation = logic().relations()[r];
      if (!relation.is_silent && margins[r] <= tolerances[r]) names.push_back(relation.name);
    }
    return names;
  }

  [[nodiscard]] T longest_delay() const override { return iteration_.echoes.reach(); }

  bool pass_over(const Vector<NewValue<T>>& assignments, const Point<T>& before,
                 const Point<T>& after) override {
    for (const NewValue<T>& assignment : assignments) {
      if (hybrid_->is_tabulated(assignment.symbol, before)) return false;
    }
    if (!logic().has_same_constants(assignments, before, after) || !logic().agrees(crossings_.active, after))
      return false;
    aim_.reset();
    crossings_.go_on_from(after);
    return true;
  }

  std::optional<Trigger<T>> trigger_at_collapse(Point<T>& point) override {
    constexpr int most_tries = 6;
    if (math::abs<T>(point.time.value - collapsed_at_) >
        math::sqrt(math::epsilon<T>()) * math::abs(point.span))
      collapses_ = 0;
    collapsed_at_ = point.time.value;
    if (++collapses_ > most_tries) return std::nullopt;
    const Vector<T> margins = logic().margins(point);
    const Vector<T> tolerances = logic().tolerances(point);
    Trigger<T> near{crossings_.active};
    erase_if(near.crossed, [&](int r) {
      return margins[r] > tolerances[r] ||
             (crossings_.states[r].peak <= tolerances[r] && changed_at_[r] != collapsed_at_);
    });
    if (!near.crossed.empty() && collapses_ < most_tries - 1) return near;
    // A root of the time that is left falls no further than this before the steps end.
    const T least_share = math::sqrt(math::sqrt(math::epsilon<T>()));
    near.crossed = crossings_.active;
    erase_if(near.crossed, [&](int r) { return !(margins[r] < least_share * crossings_.states[r].peak); });
    const Vector<bool> counted = logic().live(point);
    Point<T> overruled = point;
    overruled.at({hybrid_->switches.overrule, 0}) = {T(1)};
    const bool has_literal_switch = logic().live(overruled) != counted;
    if (has_literal_switch && near.crossed.empty() && collapses_ > 1) {
      logic().follow_gaps(point = std::move(overruled));
      return near;
    }
    near.collapses = collapses_;
    const bool has_switch =
        has_literal_switch || !hybrid_->switching_calls.empty() ||
        point[{hybrid_->switches.overrule, 0}].value != T(0) ||
        std::ranges::any_of(crossings_.active, [&](int r) { return margins[r] <= tolerances[r]; });
    return has_switch || !near.crossed.empty() ? std::optional(near) : std::nullopt;
  }

  [[nodiscard]] std::optional<T> shortest_dwell_time() const override {
    std::optional<T> least;
    for (const int r : crossings_.active) {
      for (const T& length : {dwell_times_[2 * r].last(), dwell_times_[2 * r + 1].last()}) {
        if (changed_at_[r] == last_event_ && length > T(0))
          least = math::min<T>(least.value_or(length), length);
      }
    }
    return least;
  }

  [[nodiscard]] std::string describe(const Vector<Cause<T>>& causes) const override {
    std::vector<std::string> phrases;
    for (const auto& [r, clock, value, delay] : causes) {
      if (delay >= 0) {
        phrases.push_back("a jump or a kink comes through " + hybrid_->system.channels().delays[delay].name);
        continue;
      }
      if (clock >= 0) {
        phrases.push_back(hybrid_->graph().name(hybrid_->switches.clocks[clock].symbol));
        continue;
      }
      const Relation& relation = hybrid_->switches.relations[r];
      phrases.push_back(relation.name + change_to(relation, value));
    }
    return format_list(phrases);
  }

 private:
  Logic<T>& logic() { return iteration_.logic; }

  void watch_from(const Point<T>& point) {
    crossings_.begin(point, logic());
    if (call_jumps_) call_jumps_->begin(point);
  }

  void forget_events(const T& time) {
    const std::size_t relations = crossings_.states.size();
    last_event_ = time;
    burst_.begin(time);
    aim_.reset();
    changed_at_.assign(relations, time);
    crossings_.states.assign(relations, {});
    dwell_times_.assign(2 * relations, {});
    is_rebounding_.assign(relations, false);
    logic().is_at_crossing.assign(relations, false);
  }

  [[nodiscard]] bool is_before(const T& a, const T& b) const {
    return iteration_.logic.side > 0 ? a < b : b < a;
  }

  [[nodiscard]] std::string names_of(const Vector<int>& relations) const {
    std::vector<std::string> names;
    names.reserve(relations.size());
    for (const int r : relations) names.push_back(iteration_.logic.relations()[r].name);
    return names.empty() ? "its time events" : format_list(distinct(names));
  }

  /// The tolerance of a gap, which is far too large where the errors of its terms cancel.
  [[nodiscard]] T band_of(const ZeroCrossing<T>& state, const T& tolerance) const {
    const T share = T(16) * accuracy_.rtol * state.range;
    return share > T(0) ? math::min(share, tolerance) : tolerance;
  }

  /// Where several gaps vanish together, their errors can send the relations to and fro without end. A
  /// hysteresis that grows to the tolerance lets the time go on until the gaps have parted.
  [[nodiscard]] T after_return(const ZeroCrossing<T>& state, const T& tolerance) const {
    const T least = T(16) * math::epsilon<T>() * tolerance / accuracy_.rtol;  // Its rounding error.
    return math::min(math::max<T>(T(4) * state.hysteresis, least), band_of(state, tolerance));
  }

  /// Whether the relations go to and fro in a burst, and never leave their tolerance. Behind a high gain, it
  /// takes more than an instant to see that a mode is wrong.
  [[nodiscard]] bool is_stuck(const Vector<int>& crossed, const Vector<T>& tolerances) const {
    constexpr int least_burst = 6;
    return burst_.size() >= least_burst && !crossed.empty() &&
           std::all_of(crossed.begin(), crossed.end(), [&](int r) {
             return changed_at_[r] == last_event_ && crossings_.states[r].peak <= tolerances[r];
           });
  }

  /// Rules out the modes of the burst, as if it were one instant. If no other is left, the burst goes on.
  Phase<T> escape(const Point<T>& before, const Trigger<T>& trigger, EventReport<T>& report) {
    const EventReport<T> earlier = report;
    try {
      return iteration_.react(before, trigger, true, report);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::limit_exceeded) throw;
      report = earlier;
      return iteration_.react(before, trigger, false, report);
    }
  }

  /// The relations that have crossed, and that a `reinit` has turned back. They change again at once, for
  /// their excursion may be too small to be seen, and the solution would then pass through unawares.
  Vector<int> rebounds(const Point<T>& point, Vector<int> crossed, const Vector<T>& tolerances) {
    const Vector<T> margins = logic().margins(point);
    Graph<T>& graph = hybrid_->graph();
    erase_if(crossed, [&](int r) {
      const NodeId rate = total_derivative(graph, logic().relations()[r].gap);
      const Noisy<T> slope = evaluate(graph, rate, point);
      return !point.has(graph.jets(rate)) || !slope.significant() || math::abs(margins[r]) > tolerances[r] ||
             (slope.value * point.span > T(0)) == logic().holds(r, point);
    });
    return crossed;
  }

  std::optional<T> restitution(const Vector<int>& crossed, const Point<T>& before, const Point<T>& after) {
    Graph<T>& graph = hybrid_->graph();
    T least(1);
    for (const int r : crossed) {
      const NodeId rate = total_derivative(graph, logic().relations()[r].gap);
      if (!before.has(graph.jets(rate))) return std::nullopt;
      least = math::min(
          least, math::abs<T>(evaluate(graph, rate, after).value / evaluate(graph, rate, before).value));
    }
    return least;
  }

  void guard_against_zeno(int r, bool truth, const T& time) {
    DwellTimes<T>& stays = dwell_times_[2 * r + (truth ? 1 : 0)];
    stays.add(math::abs<T>(time - changed_at_[r]), crossings_.states[r].peak);
    if (stays.accumulate(time, crossings_.states[r].error_bound)) throw zeno(r, time);
  }

  /// An event moves the values within their tolerance in any case, as a projection does.
  void refuse_fractional_jumps(const Point<T>& before, const Point<T>& after) const {
    constexpr int farthest = 10;
    Graph<T>& graph = hybrid_->graph();
    for (const auto& [value, name] : hybrid_->system.channels().differentiated) {
      const Noisy<T> change =
          Rounding<T>().subtract(evaluate(graph, value, after), evaluate(graph, value, before));
      T tolerance(0);
      for (const auto [jet, slope] : slopes_of(graph, value))
        tolerance += math::abs(evaluate(graph, slope, before).value) * accuracy_.of(jet, before);
      if (!change.significant() || math::abs(change.value) <= T(farthest) * tolerance) continue;
      throw Error(ErrorKind::unsupported, print(graph, value, 60) + " jumps " + at_time(before.time.value) +
                                              ", which makes " + name +
                                              " infinite. Let it change over a short time");
    }
  }

  [[nodiscard]] Error zeno(int r, const T& time) const {
    return {ErrorKind::limit_exceeded,
            "the events of " + names_of({r}) + " accumulate " + at_time(time) +
                ". This is Zeno behaviour: model what happens when they end, such as coming to rest"};
  }

  [[nodiscard]] Error chattering(const Vector<int>& crossed, const T& time) const {
    return {ErrorKind::limit_exceeded, "the model chatters " + at_time(time) + ": " + names_of(crossed) +
                                           " changed " + format_count(burst_.size() - 1, "time") +
                                           " within " +
                                           format_number<T>(math::abs<T>(time - burst_.start()), 2) +
                                           ". Model the sticking as a mode of its own, or add hysteresis"};
  }

  EventIteration<T> iteration_;
  const Hybrid<T>* hybrid_;
  Accuracy<T> accuracy_;
  Crossings<T> crossings_;
  Optional<CallJumps<T>> call_jumps_;
  Vector<DwellTimes<T>> dwell_times_;  // By relation and truth.
  Vector<T> changed_at_;               // By relation.
  Vector<bool> is_rebounding_;
  Burst<T> burst_;
  std::optional<T> aim_;
  T last_event_ = T(0), collapsed_at_ = T(0);
  int collapses_ = 0;
};

}  // namespace amenable::detail
