#pragma once

#include <amenable/simulate/compiled_model.hpp>
#include <amenable/simulate/listener.hpp>
#include <amenable/simulate/lookout.hpp>
#include <amenable/simulate/points.hpp>
#include <amenable/steppers/bridge/bridge.hpp>
#include <amenable/trajectory/dense_output.hpp>

namespace amenable::detail {

/// Hands a run from the integrators to a `Bridge` before a singular point, and back after it.
template <Scalar T>
class Passage {
 public:
  /// If so, the integrators have stayed behind.
  [[nodiscard]] bool is_under_way() const { return is_under_way_; }
  [[nodiscard]] Bridge<T>& bridge() { return *bridge_; }
  [[nodiscard]] const Bridge<T>& bridge() const { return *bridge_; }
  [[nodiscard]] const Counted<CompiledRound<T>>& compiled() const { return compiled_; }
  [[nodiscard]] Lookout<T>& lookout() { return lookout_; }

  /// By what factor rounding error has passed the tolerance of a variable at most.
  [[nodiscard]] T shortfall(std::size_t column) const {
    return math::max<T>(column < shortfalls_.size() ? shortfalls_[column] : T(0),
                        bridge_ ? bridge_->shortfalls()[column] : T(0));
  }

  enum class Outcome {
    clear,
    taken_back,  ///< If a step was made. The bridge may have taken over.
    expiring     ///< The singular point may be only the end of a repair's pivots or constants.
  };

  /// Searches after a try at a step, and lets the bridge take over if a singular point is near.
  [[gnu::noinline]] Outcome look(CompiledModel<T>& model, const Points<T>& points,
                                 Integrators<T>& integrators, DenseOutput<T>& output, bool has_stepped,
                                 Listener<T>* listener) {
    const Repairer<T>& repairer = points.phase.mode->repairer;
    if (lookout_.rests(integrators)) return Outcome::clear;
    const auto lock = model.lock();
    Optional<Start> start = start_of(model, points, integrators);
    if (!start) return Outcome::clear;
    const Counted<CompiledRound<T>> searched = start->compiled;
    const auto sighting = lookout_.search(searched, repairer.root(), start->point, output.trajectory,
                                          integrators.next_step(), has_stepped);
    if (!sighting) {
      if (!has_stepped || !lookout_.objects()) return Outcome::clear;
      integrators.take_back(output.trajectory, output.statistics);
      lookout_.retake(integrators.time());
      return Outcome::taken_back;
    }
    const T &now = integrators.time(), &time = sighting->point.time;
    if (points.phase.mode->recalls_past()) {
      // A bridge has no stored past. Radau IIA mostly crosses by itself, but may take the bend.
      warn(output, "the Jacobian becomes singular near time " + format_number(time, 6) +
                       ", where a model that recalls its past may leave its branch");
      lookout_.rest_until(time);
      return Outcome::clear;
    }
    const bool is_ahead = (time - now) * integrators.scale().span > T(0);
    if (integrators.expires() && is_ahead) {
      // One that belongs to the solution stays where it is when the choice is made again.
      const std::optional<Forecast> last = std::exchange(forecast_, Forecast{now, time});
      if (!last || (now != last->made_at &&
                    T(2) * math::abs<T>(time - last->time) > math::abs<T>(now - last->made_at)))
        return Outcome::expiring;
    }
    if (listener != nullptr) {
      listener->note_singular_point(time);
      if (is_ahead) lookout_.rest_until(now + (time - now) / T(2));
      return Outcome::clear;
    }
    if (has_stepped) {
      integrators.take_back(output.trajectory, output.statistics);
      start = start_of(model, points, integrators);
    }
    if (start && start->compiled == searched) {
      begin(*start, *sighting, repairer.root().structure.signature.variables);
    } else {
      lookout_.rest_until(time);
    }
    return Outcome::taken_back;
  }

  /// After an event, the bridge goes on if it has the right equations, and that took no hop.
  void restart(const Phase<T>& phase, const T& time) {
    is_under_way_ = &compiled_->round() == phase.round && phase.point.time.value == time;
    if (is_under_way_) bridge_->restart(phase.point);
  }

  /// Finds the next window, or else ends the passage, unless that has `drowned`.
  [[gnu::noinline]] BridgeStatus plan(Mode<T>& mode, Integrators<T>& integrators, DenseOutput<T>& output) {
    const BridgeStatus status =
        bridge_->has_stepped() && prefers_other_pivots(mode)
            ? BridgeStatus::passed
            : bridge_->plan(output.trajectory, integrators.scale().shortest_step(bridge_->time()),
                            output.statistics);
    if (bridge_->doubtful() && !has_warned_) {
      warn(output, "two branches meet " + at_time(*bridge_->doubtful()) +
                       " as far as the tolerance can tell, and the run goes on smoothly; if they only come "
                       "close, a tighter tolerance will show it");
    }
    if (status == BridgeStatus::stuck) lookout_.rest_until(T(2) * bridge_->target().time - bridge_->time());
    if (status == BridgeStatus::passed || status == BridgeStatus::stuck) {
      is_under_way_ = false;
      integrators.restart(compiled_, bridge_->point(), bridge_->next_step(), output.trajectory);
    }
    return status;
  }

 private:
  /// Of a singular point.
  struct Forecast {
    T made_at, time;
  };

  struct Start {
    Counted<CompiledRound<T>> compiled;
    Point<T> point;  // With all jets of that round.
  };

  /// Once in a run.
  void warn(DenseOutput<T>& output, const std::string& warning) {
    if (!std::exchange(has_warned_, true)) output.warnings.push_back(warning);
  }

  static Optional<Start> start_of(CompiledModel<T>& model, const Points<T>& points,
                                  const Integrators<T>& integrators) {
    if (integrators.has_exact_derivatives())
      return Start{integrators.compiled(), points.present(integrators)};
    const Optional<Phase<T>> phase = points.repaired(integrators);
    if (!phase) return std::nullopt;
    return Start{model.compiled(*phase), phase->point};
  }

  void begin(const Start& start, const typename Lookout<T>::Sighting& sighting, int variables) {
    if (compiled_ != start.compiled) {
      shortfalls_.resize(variables, T(0));
      for (int column = 0; column < variables; ++column) shortfalls_[column] = shortfall(column);
      compiled_ = start.compiled;
      bridge_.emplace(compiled_->round(), lookout_.formulation(), lookout_.searcher(), compiled_->control(),
                      compiled_->pulse_guard(), variables);
    }
    bridge_->aim(sighting.point, sighting.range);
    bridge_->restart(start.point);
    lookout_.pass();
    is_under_way_ = true;
  }

  [[nodiscard]] bool prefers_other_pivots(Mode<T>& mode) const {
    if (!compiled_->round().expires()) return false;
    Point<T> point = bridge_->point();
    Expected<Round<T>*> found = mode.repairer.repair(point);
    return found && found.value() != &compiled_->round();
  }

  Lookout<T> lookout_;
  Counted<CompiledRound<T>> compiled_;
  Optional<Bridge<T>> bridge_;
  bool is_under_way_ = false;
  std::optional<Forecast> forecast_;
  bool has_warned_ = false;
  Vector<T> shortfalls_;  // Of earlier bridges.
};

}  // namespace amenable::detail
