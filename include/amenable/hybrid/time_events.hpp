#pragma once

// The events whose times are known beforehand: ticks of clocks, rows of tables, and relations in time alone.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/logic.hpp>
#include <array>
#include <optional>
#include <string>

namespace amenable::detail {

/// A reason for an event, and the derivatives of its time in each direction of the sensitivities.
template <Scalar T>
struct MovingCause {
  std::string name;
  Vector<T> shifts;
};

template <Scalar T>
class TimeEvents {
 public:
  explicit TimeEvents(const Hybrid<T>& hybrid) : hybrid_(&hybrid) {}

  [[nodiscard]] const std::optional<T>& next() const { return next_; }
  /// The next one of each clock, table and relation.
  [[nodiscard]] const Vector<T>& scheduled() const { return scheduled_; }
  [[nodiscard]] bool is_due(const T& time) const { return next_ && coincide(*next_, time); }

  /// Sets the clocks that are due. Returns whether there is one.
  bool tick(Point<T>& point, EventReport<T>& report) const {
    bool has_ticked = false;
    for (int k = 0; k < std::ssize(clocks()); ++k) {
      const auto [first, interval, count] = read(clocks()[k], point);
      if (!coincide<T>(first + count * interval, point.time.value)) continue;
      point.at({clocks()[k].symbol, 0}) = {T(1)};
      report.causes.push_back({.clock = k});
      has_ticked = true;
    }
    return has_ticked;
  }

  /// Gives the inputs the pieces that follow the point's time.
  void enter_tables(Point<T>& point) {
    const T& time = point.time.value;
    const T just_after = time + math::sign(point.span) * T(64) * math::epsilon<T>() * math::abs(time);
    next_rows_.clear();
    for (const TabulatedInput<T>& input : hybrid_->inputs) {
      if (const auto row = input.enter(just_after, point.span > T(0), point)) next_rows_.push_back(*row);
    }
  }

  /// Finds the next one after an event.
  void schedule(const Point<T>& point, Logic<T>& logic) {
    const auto side = static_cast<T>(logic.side);
    Vector<T> instants = logic.instants(point, logic.live(point));
    instants.append(next_rows_);
    for (const Clock& clock : clocks()) {
      const auto [first, interval, count] = read(clock, point);
      const T nearest = first + count * interval;
      const bool is_ahead =
          (nearest - point.time.value) * side > T(0) && !coincide(nearest, point.time.value);
      const T next = is_ahead ? count : T(count + side);
      if (next >= T(0)) instants.push_back(first + next * interval);
    }
    next_.reset();
    for (const T& instant : instants) {
      if (!next_ || (instant - *next_) * side < T(0)) next_ = instant;
    }
    scheduled_ = std::move(instants);
  }

  /// Those that are due at a point, if it has tangents.
  Vector<MovingCause<T>> moving_causes(const Point<T>& point, Logic<T>& logic) const {
    Vector<MovingCause<T>> causes;
    if (point.tangents.empty()) return causes;
    const auto add = [&](const std::string& name, const T& instant, NodeId first, NodeId interval,
                         const T& count) {
      if (!coincide(instant, point.time.value)) return;
      const auto by_first = tangents_of(hybrid_->graph(), first, point);
      const auto by_interval = tangents_of(hybrid_->graph(), interval, point);
      MovingCause<T>& cause = causes.push_back({name, {}});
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
    for (const Clock& clock : clocks()) {
      const auto [first, interval, count] = read(clock, point);
      add(hybrid_->graph().name(clock.symbol), first + count * interval, clock.start, clock.interval, count);
    }
    for (const T& row : next_rows_) add("a table", row, zero, zero, T(0));
    return causes;
  }

 private:
  [[nodiscard]] const Vector<Clock>& clocks() const { return hybrid_->switches.clocks; }
  [[nodiscard]] T value(NodeId e, const Point<T>& point) const {
    return evaluate(hybrid_->graph(), e, point).value;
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

  const Hybrid<T>* hybrid_;
  Vector<T> next_rows_, scheduled_;
  std::optional<T> next_;
};

}  // namespace amenable::detail
