#pragma once

// The events of one run: where a step must end, what follows an event, and when events will never end.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/crossings.hpp>
#include <amenable/sensitivity/saltation.hpp>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class EventHandler {
 public:
  EventIteration<T> iteration;

  EventHandler(const Hybrid<T>& hybrid, Modes<T>& modes, const Setting<T>& setting,
               const Accuracy<T>& accuracy)
      : iteration(hybrid, modes, setting, accuracy),
        hybrid_(&hybrid),
        setting_(setting),
        accuracy_(accuracy),
        crossings_(hybrid, iteration.logic, accuracy),
        rhythms_(2 * crossings_.watches.size()),
        changed_at_(crossings_.watches.size(), setting.start),
        is_rebounding_(changed_at_.size(), false),
        last_event_(setting.start),
        burst_start_(setting.start) {}

  Phase<T> start(const T& slack, Notices& notices) {
    Phase<T> phase = iteration.start(slack, notices);
    crossings_.begin(phase.point, iteration.logic);
    return phase;
  }

  /// The time that the next step must not pass.
  [[nodiscard]] T horizon() const {
    T nearest = setting_.stop;
    const auto& instant = iteration.next_instant();
    if (instant && !coincide(*instant, nearest) && is_before(*instant, nearest)) nearest = *instant;
    return aim_ && is_before(*aim_, nearest) ? *aim_ : nearest;
  }

  struct Finding {
    std::optional<Crossing<T>> event{};
    bool is_retaken = false;  ///< The step must be taken again, up to the new horizon.
  };

  /// The end of a step is far more accurate than its middle, and consistent. So a step with a crossing in the
  /// middle is taken again, to end just past that.
  Finding inspect(const Trajectory<T>& trajectory) {
    const auto [start, length] = trajectory.step(trajectory.steps() - 1);
    const bool was_aimed = aim_.has_value();
    if (aim_ == trajectory.end()) aim_.reset();
    std::optional<Crossing<T>> crossing = crossings_.search(trajectory, iteration.logic);
    if (!crossing) {
      const auto& instant = iteration.next_instant();
      if (instant && coincide(*instant, trajectory.end())) crossing = {trajectory.end()};
      return {std::move(crossing)};
    }
    const T edge = math::ratio<T>(1, 1000);
    const T share = (crossing->time - start) / length;
    const bool is_inside = share > edge && share < T(1) - edge &&
                           math::abs<T>(share * length) > T(1000) * crossings_.resolution();
    if (crossing->relations.empty() || (is_inside && !was_aimed)) {
      aim_ = start + length * (crossing->relations.empty() ? math::max(share, edge) / T(2)
                                                           : share * (T(1) + edge / T(10)));
      crossings_.take_back();
      return {std::nullopt, true};
    }
    if (share < T(1) - edge) crossings_.take_back(crossing->relations);
    return {std::move(crossing)};
  }

  /// Where the integration collapses, a switch may be the way on: one whose branch ends just at its crossing,
  /// or one under `noEvent` that makes the solution jump. Gives the relations to change, having changed the
  /// point for the latter.
  std::optional<Vector<int>> way_on(Point<T>& point) {
    constexpr int most_tries = 4;
    if (math::abs<T>(point.time.value - collapsed_at_) >
        math::sqrt(math::epsilon<T>()) * math::abs(setting_.span()))
      collapses_ = 0;
    collapsed_at_ = point.time.value;
    if (++collapses_ > most_tries) return std::nullopt;
    const Vector<T> margins = iteration.logic.margins(point);
    const Vector<T> tolerances = iteration.logic.tolerances(point);
    Vector<int> near = crossings_.active;
    erase_if(near, [&](int r) {
      return margins[r] > tolerances[r] ||
             (crossings_.watches[r].peak <= tolerances[r] && changed_at_[r] != collapsed_at_);
    });
    if (!near.empty()) return near;
    const Vector<bool> counted = iteration.logic.live(point);
    point.at({hybrid_->switches.overrule, 0}) = {T(1)};
    if (iteration.logic.live(point) == counted) return std::nullopt;
    iteration.logic.follow_gaps(point);
    return near;
  }

  /// `before` lies in the given mode.
  Phase<T> handle(Mode<T>& mode, Point<T> before, const Vector<int>& crossed, Notices& notices) {
    Logic<T>& logic = iteration.logic;
    const T& time = before.time.value;
    const bool is_same_instant = math::abs<T>(time - last_event_) <= T(16) * crossings_.resolution();
    guard_against_bursts(time, is_same_instant, crossed);
    const Vector<T> tolerances = crossings_.active.empty() ? Vector<T>() : logic.tolerances(before);
    for (const int r : crossings_.active) {
      if (crossings_.watches[r].peak > tolerances[r]) logic.is_fresh[r] = false;
    }
    for (const int r : crossed) {
      if (is_rebounding_[r] && crossings_.watches[r].peak <= crossings_.watches[r].doubt) throw zeno(r, time);
    }
    aim_.reset();
    std::optional<Saltation<T>> saltation;
    if (!before.tangents.empty()) saltation.emplace(iteration, mode, before, crossed, accuracy_);
    Phase<T> phase = !is_same_instant && is_stuck(crossed, tolerances)
                         ? escape(before, crossed, notices)
                         : iteration.react(before, crossed, is_same_instant, notices);
    const Vector<int> rebounding = notices.has_reset ? rebounds(phase.point, crossed) : Vector<int>();
    if (!rebounding.empty() && !notices.termination) {
      const std::size_t causes = notices.causes.size();
      phase = iteration.react(std::move(phase.point), rebounding, true, notices);
      notices.causes.resize(causes);
    }
    for (int r = 0; r < std::ssize(changed_at_); ++r) {
      auto& watch = crossings_.watches[r];
      const int stair = logic.relations()[r].stair;
      const Jet jet{stair < 0 ? logic.relations()[r].symbol : hybrid_->switches.stairs[stair].symbol, 0};
      const bool has_crossed = place_in(crossed, r) >= 0;
      if (!notices.causes.empty()) watch.range = T(0);
      if (has_crossed && notices.causes.empty()) {
        const T share = T(16) * accuracy_.rtol * watch.range;
        watch.lenience =
            T(2) * watch.lenience + (share > T(0) ? math::min(share, tolerances[r]) : tolerances[r]);
      } else if (has_crossed || before[jet].value != phase.point[jet].value) {
        if (has_crossed && !is_same_instant) follow_rhythm(r, logic.holds(r, before), time);
        watch.lenience = watch.peak = T(0);
        changed_at_[r] = time;
        is_rebounding_[r] = place_in(rebounding, r) >= 0;
      }
    }
    if (saltation) saltation->finish(iteration, phase, hybrid_->discrete);
    last_event_ = time;
    crossings_.begin(phase.point, logic);
    return phase;
  }

  /// A bound on the first step after an event. Steps that shrink with the intervals resolve ever smaller
  /// bounces.
  [[nodiscard]] std::optional<T> pace() const {
    std::optional<T> least;
    for (const int r : crossings_.active) {
      for (const Rhythm& rhythm : {rhythms_[2 * r], rhythms_[2 * r + 1]}) {
        if (changed_at_[r] == last_event_ && rhythm.interval > T(0))
          least = math::min<T>(least.value_or(rhythm.interval), rhythm.interval);
      }
    }
    return least;
  }

 private:
  /// The last stretch for which a relation had one of its truths.
  struct Rhythm {
    T interval = T(0), peak = T(0);
    T first = T(0);   ///< The interval since which they have been shrinking,
    int shrinks = 0;  ///< so many times.
  };

  [[nodiscard]] bool is_before(const T& a, const T& b) const { return (b - a) * setting_.span() > T(0); }

  [[nodiscard]] std::string names_of(const Vector<int>& relations) const {
    std::vector<std::string> names;
    names.reserve(relations.size());
    for (const int r : relations) names.push_back(iteration.logic.relations()[r].name);
    return names.empty() ? "its time events" : format_list(distinct(names));
  }

  /// Whether the relations go to and fro in a burst, and never leave their tolerance. Behind a high gain, it
  /// takes more than an instant to see that a mode is wrong.
  [[nodiscard]] bool is_stuck(const Vector<int>& crossed, const Vector<T>& tolerances) const {
    constexpr int least_burst = 6;
    return burst_ >= least_burst && !crossed.empty() && std::ranges::all_of(crossed, [&](int r) {
             return changed_at_[r] == last_event_ && crossings_.watches[r].peak <= tolerances[r];
           });
  }

  /// Rules out the modes of the burst, as if it were one instant. If no other is left, the burst goes on.
  Phase<T> escape(const Point<T>& before, const Vector<int>& crossed, Notices& notices) {
    const Notices earlier = notices;
    try {
      return iteration.react(before, crossed, true, notices);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::limit_exceeded) throw;
      notices = earlier;
      return iteration.react(before, crossed, false, notices);
    }
  }

  /// The relations that have crossed, and that a `reinit` has turned back. They change again at once, for
  /// their excursion may be too small to be seen, and the solution would then pass through unawares.
  Vector<int> rebounds(const Point<T>& point, Vector<int> crossed) {
    const Vector<T> margins = iteration.logic.margins(point);
    const Vector<T> tolerances = iteration.logic.tolerances(point);
    Graph<T>& graph = hybrid_->graph();
    erase_if(crossed, [&](int r) {
      const NodeId rate = total_derivative(graph, iteration.logic.relations()[r].gap);
      const Noisy<T> slope = evaluate(graph, rate, point);
      const bool is_known = std::ranges::all_of(
          graph.jets(rate), [&](Jet jet) { return jet.order < point.orders(jet.variable); });
      return !is_known || !slope.significant() || math::abs(margins[r]) > tolerances[r] ||
             (slope.value * setting_.span() > T(0)) == iteration.logic.holds(r, point);
    });
    return crossed;
  }

  [[nodiscard]] Error zeno(int r, const T& time) const {
    return {ErrorKind::limit_exceeded,
            "the events of " + names_of({r}) + " accumulate " + at_time(time) +
                ". This is Zeno behaviour: model what happens when they end, such as coming to rest"};
  }

  /// Stops when ever shorter excursions are about to fade into the error, or to take no time.
  void follow_rhythm(int r, bool truth, const T& time) {
    constexpr int least_shrinks = 8;
    const auto& watch = crossings_.watches[r];
    Rhythm& rhythm = rhythms_[2 * r + (truth ? 1 : 0)];
    const T interval = math::abs<T>(time - changed_at_[r]);
    const Rhythm last = rhythm;
    rhythm = interval < last.interval ? Rhythm{interval, watch.peak, last.first, last.shrinks + 1}
                                      : Rhythm{interval, watch.peak, interval};
    if (rhythm.shrinks < least_shrinks || !(T(100) * interval < rhythm.first)) return;
    const bool fades = watch.peak * watch.peak < T(64) * watch.doubt * last.peak;
    if (!fades && interval * interval > T(4096) * math::epsilon<T>() * math::abs(time) * last.interval)
      return;
    throw zeno(r, time);
  }

  void guard_against_bursts(const T& time, bool is_same_instant, const Vector<int>& crossed) {
    constexpr int burst = 1000;
    repeats_ = is_same_instant ? repeats_ + 1 : 0;
    if (math::abs<T>(time - burst_start_) > math::abs(setting_.span()) / T(1'000'000)) {
      burst_start_ = time;
      burst_ = 0;
    }
    if (++burst_ <= burst && repeats_ <= limits::event_iterations) return;
    throw Error(ErrorKind::limit_exceeded,
                "the model chatters " + at_time(time) + ": " + names_of(crossed) + " changed " +
                    format_count(burst_ - 1, "time") + " within " +
                    format_number<T>(math::abs<T>(time - burst_start_), 2) +
                    ". Model the sticking or sliding as a mode of its own, or add hysteresis");
  }

  const Hybrid<T>* hybrid_;
  Setting<T> setting_;
  Accuracy<T> accuracy_;
  Crossings<T> crossings_;
  Vector<Rhythm> rhythms_;  // By relation and truth.
  Vector<T> changed_at_;    // By relation.
  Vector<bool> is_rebounding_;
  std::optional<T> aim_;
  T last_event_, burst_start_;
  T collapsed_at_ = T(0);
  int repeats_ = 0, burst_ = 0, collapses_ = 0;
};

}  // namespace amenable::detail
