#pragma once

#include <amenable/events/mode.hpp>
#include <amenable/integrate/event.hpp>
#include <amenable/integrate/history.hpp>
#include <amenable/integrate/origin.hpp>
#include <amenable/integrate/statistics.hpp>
#include <amenable/integrate/trajectory.hpp>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace amenable::detail {

/// Any expression along a trajectory.
template <Scalar T>
class DenseOutput {
 public:
  Trajectory<T> trajectory;
  Statistics statistics;
  std::vector<std::string> warnings;
  std::vector<Event<T>> events;
  std::optional<std::string> termination;
  std::optional<Point<T>> closing;  ///< The values after an event that ends the run.

  explicit DenseOutput(std::shared_ptr<const Origin<T>> origin)
      : trajectory(origin->setting.start, origin->variables), origin_(std::move(origin)) {}

  /// Says which equations hold from now on, and takes the discrete values from a point.
  void enter(std::shared_ptr<const System<T>> mode, const Point<T>& point) {
    if (segments_.empty() || segments_.back().first_step != trajectory.steps())
      segments_.push_back({trajectory.steps()});
    segments_.back().mode = std::move(mode);
    segments_.back().held.clear();
    for (const int symbol : origin_->held) segments_.back().held.push_back(point[{symbol, 0}].value);
  }

  [[nodiscard]] std::vector<T> evaluate(std::span<const Expr<T>> expressions, const T& time) const {
    if (!trajectory.covers(time)) {
      throw Error(ErrorKind::unsupported,
                  "the time " + format_number(time) + " is outside the solution, which runs from " +
                      format_number(trajectory.start()) + " to " + format_number(trajectory.end()));
    }
    const Place place = place_of(time);
    Graph<T>& graph = system().graph();
    std::vector<T> values(expressions.size());
    std::vector<NodeId> roots;
    std::vector<std::size_t> places;
    for (std::size_t k = 0; k < expressions.size(); ++k) {
      const Expr<T>& e = expressions[k];
      const Node node = e.graph() ? graph[e.node_in(graph)] : Node{};
      if (!e.graph()) {
        values[k] = e.number();
      } else if (node.op == Op::variable && node.jet().order == 0) {
        values[k] = read(node.jet(), place).value;
      } else {
        roots.push_back(e.id());
        places.push_back(k);
      }
    }
    if (roots.empty()) return values;
    Probe<T> probe(graph, roots, Inputs::from_point);
    Point<T> point = point_for(roots, place);
    const std::vector<NodeId> integrals = integrals_in(graph, roots);
    if (!integrals.empty()) converge_history(integrals, point);
    probe.evaluate(point);
    for (std::size_t k = 0; k < places.size(); ++k) values[places[k]] = probe[k].value;
    return values;
  }

 private:
  using Reading = typename Trajectory<T>::Reading;
  using Kind = typename Whereabouts<T>::Kind;

  /// The steps between two events.
  struct Segment {
    std::size_t first_step;
    std::shared_ptr<const System<T>> mode{};
    std::vector<T> held{};
  };

  struct Place {
    T time;
    std::size_t step;
    const Point<T>* point = nullptr;  ///< At either end, the values that no step holds.
  };

  [[nodiscard]] const System<T>& system() const { return origin_->user_system; }

  [[nodiscard]] Place place_of(const T& time) const {
    if (closing && time == trajectory.end()) return {time, trajectory.steps(), &*closing};
    if (time == trajectory.start()) return {time, 0, &origin_->start};
    return {time, trajectory.step_at(time)};
  }

  [[nodiscard]] const Segment& segment_at(const Place& place) const {
    return *std::prev(std::ranges::upper_bound(segments_, place.step, {}, &Segment::first_step));
  }

  [[noreturn]] void refuse(int symbol) const {
    throw Error(ErrorKind::unspecified, system().graph().name(symbol) + " was not part of " +
                                            system().name() + " when it was solved");
  }

  [[nodiscard]] const Whereabouts<T>& whereabouts(int symbol) const {
    if (symbol >= std::ssize(origin_->whereabouts) || origin_->whereabouts[symbol].kind == Kind::nowhere)
      refuse(symbol);
    return origin_->whereabouts[symbol];
  }

  /// Halves the panels of the point's history until the integrals agree.
  void converge_history(const std::vector<NodeId>& integrals, Point<T>& point) const {
    Probe<T> fine(system().graph(), integrals, Inputs::from_point);
    for (int panels = 1; panels <= limits::panels_per_step; panels *= 2) {
      const Probe<T> coarse = fine;
      point.history = history_for<T>(system().graph(), integrals, trajectory, point.time.value, panels,
                                     [&](std::size_t step, Jet jet, const T& time) {
                                       return read(jet, {time, step}).value;
                                     });
      fine.evaluate(point);
      bool agrees = panels > 1;
      for (std::size_t k = 0; k < integrals.size(); ++k) {
        const T allowed = origin_->rtol * math::abs(fine[k].value) + T(Noisy<T>::safety) * fine[k].noise();
        agrees = agrees && math::abs<T>(fine[k].value - coarse[k].value) <= allowed;
      }
      if (agrees) return;
    }
    throw Error(ErrorKind::unsupported, print(system().graph(), integrals[0], 60) + " does not converge " +
                                            at_time(point.time.value) + "; its kernel must be smooth");
  }

  [[nodiscard]] Reading read(Jet jet, const Place& place) const {
    const auto& [kind, column, symbol, number, spline] = whereabouts(jet.variable);
    if (kind == Kind::table) return {spline->derivative(place.time, jet.order), true, T(0)};
    if (kind != Kind::column && jet.order > 0) return {T(0), true, T(0)};
    if (kind == Kind::constant) return {number, true, T(0)};
    if (kind == Kind::held)
      return {place.point ? (*place.point)[jet].value : segment_at(place).held[column], true, T(0)};
    Reading reading = read(column, {symbol, jet.order}, place);
    if (number < T(0)) reading.value = T(0) - reading.value;
    return reading;
  }

  [[nodiscard]] Reading read(int column, Jet jet, const Place& place) const {
    if (!place.point) return trajectory.read(place.step, column, jet.order, place.time);
    return {(*place.point)[jet].value, jet.order < place.point->orders(jet.variable),
            (std::numeric_limits<T>::max)()};
  }

  [[nodiscard]] Point<T> point_for(const std::vector<NodeId>& roots, const Place& place) const {
    const Graph<T>& graph = system().graph();
    Point<T> point = origin_->start;
    point.time = {place.time};
    std::vector<Jet> higher;
    for (const NodeId id : graph.reachable(roots)) {
      const Node& node = graph[id];
      if (node.op == Op::parameter && !system().find(graph.name(node.symbol()))) refuse(node.symbol());
      if (node.op != Op::variable && node.op != Op::input && node.op != Op::past) continue;
      const Reading reading = read(node.jet(), place);
      point.at(node.jet()) = {reading.value};
      if (!reading.is_state && node.op != Op::past) higher.push_back(node.jet());
    }
    if (!higher.empty()) refine(higher, place, point);
    return point;
  }

  /// Derivatives beyond the states lose digits in the polynomials, so the equations give them. In stiff
  /// equations that magnifies the states' errors; the polynomial shows when it has, and then stands.
  void refine(const std::vector<Jet>& jets, const Place& place, Point<T>& point) const {
    std::vector<Jet> kept;
    kept.reserve(jets.size());
    for (const Jet jet : jets) kept.push_back({whereabouts(jet.variable).symbol, jet.order});
    const std::optional<Point<T>> solved = solve_for(kept, place);
    for (std::size_t k = 0; k < jets.size(); ++k) {
      const T doubt = read(jets[k], place).doubt;
      const T value = solved ? T(whereabouts(jets[k].variable).number * (*solved)[kept[k]].value) : T(0);
      if (solved && math::abs<T>(value - point[jets[k]].value) <= doubt) {
        point.at(jets[k]) = {value};
      } else if (doubt == (std::numeric_limits<T>::max)()) {
        throw Error(ErrorKind::singular_point,
                    print(system().graph(), jets[k]) + " is not determined " + at_time(place.time));
      }
    }
  }

  [[nodiscard]] std::optional<Point<T>> solve_for(const std::vector<Jet>& jets, const Place& place) const {
    const std::lock_guard lock(mutex_);
    const Segment& segment = segment_at(place);
    std::unique_ptr<Mode<T>>& mode = modes_[segment.mode.get()];
    if (!mode) mode = std::make_unique<Mode<T>>(*segment.mode, origin_->setting, Regularization::automatic);
    const Round<T>& root = mode->repairer.root();
    const System<T>& own = root.structure.system;
    Point<T> point = origin_->start;
    point.time = Rounding<T>().round({place.time});
    point.history = history_for(own, trajectory, place.time);
    for (std::size_t k = 0; k < segment.held.size(); ++k) point.at({origin_->held[k], 0}) = {segment.held[k]};
    for (int column = 0; column < root.structure.signature.variables; ++column) {
      Jet jet = root.structure.jet(column, 0);
      for (; jet.order <= std::max(root.structure.offsets.d[column], origin_->start.orders(jet.variable) - 1);
           ++jet.order) {
        const Reading reading = read(column, jet, place);
        point.set(jet, {reading.value}, reading.is_state ? Hold::guessed : Hold::unguessed);
      }
    }
    try {
      Round<T>& round = mode->repairer.repair(point);
      if (settle(mode->reaching(round, jets), point, {}) || !round.dependencies_at(point).empty())
        return std::nullopt;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      return std::nullopt;
    }
    return point;
  }

  std::shared_ptr<const Origin<T>> origin_;
  std::vector<Segment> segments_;
  mutable std::mutex mutex_;
  mutable std::map<const System<T>*, std::unique_ptr<Mode<T>>> modes_;
};

}  // namespace amenable::detail
