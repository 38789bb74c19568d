#pragma once

// Sensitivities across an event whose time τ moves with the parameters.
//
// With f the flow, the derivative of the values just before the event is S + f δτ. That goes through the
// event like the values themselves, and f δτ of the new mode is then taken off again.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/iteration.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
class Saltation {
 public:
  /// Changes the tangents of `before`, which lies in the given mode, to those that move with the event. One
  /// more follows the flow, to show whether the time of the event matters.
  Saltation(EventIteration<T>& iteration, Mode<T>& mode, Point<T>& before, const Vector<int>& crossed,
            const Accuracy<T>& accuracy)
      : setting_(mode.repairer.setting()),
        accuracy_(accuracy),
        shifts_(before.tangents.size(), T(0)),
        spreads_(shifts_) {
    Point<T> settled = before;
    settled.tangents.push_back(flow_at(mode, before));
    const Prolongation<T>& prolongation =
        mode.reaching(*mode.repairer.repair(settled).value(), iteration.wanted_jets);
    settle(prolongation, settled, {});
    mode.continue_tangents(prolongation, settled);
    const Point<T> flow = std::move(settled.tangents.back());
    settled.tangents.pop_back();

    Causes causes = iteration.time_events.moving_causes(settled, iteration.logic);
    causes.append(iteration.echoes.moving_causes(settled, flow));
    for (const int r : crossed) {
      const Relation& relation = iteration.logic.relations()[r];
      // The flow is continuous where sliding ends, so the time of that does not matter.
      if (!slides(relation, settled)) add_crossing(causes, mode.system->graph(), relation, settled, flow);
    }
    if (!causes.empty()) shifts_ = causes[0].shifts;
    for (std::size_t k = 0; k < shifts_.size(); ++k)
      add_flow(settled.tangents[k], flow, shifts_[k], prolongation.jets());
    compare(causes);
    refuse_moving_past(mode, before.time.value);
    before.tangents = std::move(settled.tangents);
    before.tangents.push_back(flow);
  }

  /// δτ, by direction.
  [[nodiscard]] const Vector<T>& shifts() const { return shifts_; }

  [[nodiscard]] bool is_doubtful() const { return is_doubtful_; }

  /// Changes the tangents after the event back to those at a fixed time.
  void finish(EventIteration<T>& iteration, Phase<T>& phase, const Vector<int>& discrete) {
    Point<T>& point = phase.point;
    compare(iteration.time_events.moving_causes(point, iteration.logic));
    const Prolongation<T>& prolongation = phase.round->prolongation;
    Point<T> alone = point;
    alone.tangents = {flow_at(*phase.mode, point)};
    phase.mode->continue_tangents(prolongation, alone);
    const Point<T>& flow = alone.tangents[0];
    for (std::size_t k = 0; k < shifts_.size(); ++k)
      add_flow(point.tangents[k], flow, -shifts_[k], prolongation.jets());

    // Causes that move apart do no harm if the time of the event does not matter.
    Vector<Jet> lasting = phase.mode->states;
    for (const int symbol : discrete) lasting.push_back({symbol, 0});
    add_flow(point.tangents.back(), flow, T(-1), prolongation.jets());
    const T effect = accuracy_.size_of(point.tangents.back(), lasting, point);
    point.tangents.pop_back();
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      const T usual = accuracy_.size_of(point.tangents[k], lasting, point) + effect * math::abs(shifts_[k]);
      if (effect * spreads_[k] <= T(100) * (accuracy_.rtol * usual + setting_.direction(k).rate(point)))
        continue;
      object(k, point, format_list(distinct(names_)) + " change together, but would not if it changed");
    }
  }

 private:
  using Causes = Vector<MovingCause<T>>;

  /// The tangents of an adjoint go in all directions, also in those that no parameter leads to. For them the
  /// first cause counts, and the adjoint has to find out whether that matters.
  void object(std::size_t k, const Point<T>& point, const std::string& reason) {
    is_doubtful_ = true;
    if (setting_.is_for_adjoint) return;
    throw Error(ErrorKind::singular_point, "there is no sensitivity by " + setting_.direction(k).name +
                                               " past time " + format_number(point.time.value) + ", where " +
                                               reason);
  }

  /// A jump that moves would leave an impulse in the past of the tangents, which no polynomial holds.
  void refuse_moving_past(const Mode<T>& mode, const T& time) const {
    if (mode.repairer.integral_states().remembered.empty() && mode.system->channels().convolutions.empty())
      return;
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      if (shifts_[k] == T(0)) continue;
      throw Error(ErrorKind::unsupported, "there is no sensitivity by " + setting_.direction(k).name +
                                              " past time " + format_number(time) + ", for it moves " +
                                              format_list(distinct(names_)) +
                                              " under an integral whose kernel does not separate");
    }
  }

  void compare(const Causes& causes) {
    for (const auto& [name, shifts] : causes) {
      names_.push_back(name);
      for (std::size_t k = 0; k < shifts_.size(); ++k)
        spreads_[k] = math::max(spreads_[k], math::abs<T>(shifts[k] - shifts_[k]));
    }
  }

  /// The tangent by time, in the states.
  static Point<T> flow_at(const Mode<T>& mode, const Point<T>& point) {
    Point<T> flow;
    flow.time = {T(1)};
    for (const Jet jet : mode.states) flow.at(jet) = point[{jet.variable, jet.order + 1}];
    return flow;
  }

  static void add_flow(Point<T>& tangent, const Point<T>& flow, const T& shift, const Vector<Jet>& jets) {
    if (shift == T(0)) return;
    tangent.time.value += shift;
    for (const Jet jet : jets) tangent.at(jet).value += shift * flow[jet].value;
  }

  /// The gap stays 0. One that does not move has not caused the event, but has followed another.
  void add_crossing(Causes& causes, const Graph<T>& graph, const Relation& relation, const Point<T>& point,
                    const Point<T>& flow) {
    Probe<T> gap(graph, {&relation.gap, 1});
    gap.evaluate(point);
    const Noisy<T> rate = gap.differentiate(flow)[0];
    Vector<T> shifts;
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      const Noisy<T> change = gap.differentiate(point.tangents[k])[0];
      if (rate.significant()) shifts.push_back(-change.value / rate.value);
      if (rate.significant() || !change.significant()) continue;
      object(k, point, relation.name + " changes with no slope");
    }
    if (!shifts.empty()) causes.push_back({relation.name, std::move(shifts)});
  }

  Setting<T> setting_;
  Accuracy<T> accuracy_;
  Vector<T> shifts_, spreads_;  // By direction: δτ, and how far the causes disagree on it.
  std::vector<std::string> names_;
  bool is_doubtful_ = false;
};

}  // namespace amenable::detail
