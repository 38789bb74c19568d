#pragma once

#include <amenable/core/cache.hpp>
#include <amenable/core/counted.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/optional.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/trajectory/event.hpp>
#include <amenable/trajectory/origin.hpp>
#include <amenable/trajectory/quadrature.hpp>
#include <amenable/trajectory/recall.hpp>
#include <amenable/trajectory/statistics.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
using Reference = std::function<std::vector<T>(const std::vector<Expr<T>>&, const T&)>;

/// Any expression along a trajectory.
template <Scalar T>
class DenseOutput {
 public:
  Trajectory<T> trajectory;
  Statistics statistics;
  std::vector<std::string> warnings;
  std::vector<Event<T>> events;
  std::optional<std::string> termination;
  Optional<Point<T>> closing;  ///< The values after an event that no step has followed.
  /// The values of a far more accurate run, if one was asked for; none where it did not get.
  Reference<T> reference;

  explicit DenseOutput(Counted<const Origin<T>> origin)
      : trajectory(origin->setting.start, origin->variables,
                   1 + static_cast<int>(origin->start.tangents.size())),
        origin_(std::move(origin)) {}

  [[nodiscard]] const Origin<T>& origin() const { return *origin_; }
  [[nodiscard]] const Counted<const Origin<T>>& shared_origin() const { return origin_; }

  /// Says which equations hold from now on, and takes the discrete values from a point.
  void enter(Counted<const System<T>> mode, const Point<T>& point) {
    if (segments_.empty() || segments_.back().first_step != trajectory.steps())
      segments_.push_back({trajectory.steps()});
    segments_.back().mode = std::move(mode);
    segments_.back().held.clear();
    for (const int symbol : origin_->held) segments_.back().held.push_back(point[{symbol, 0}].value);
    for (const Point<T>& tangent : point.tangents) {
      for (const int symbol : origin_->held) segments_.back().held.push_back(tangent[{symbol, 0}].value);
    }
    Segment* first = segments_.begin();
    while (first + 1 != segments_.end() && first[1].first_step <= trajectory.forgotten()) ++first;
    segments_.erase(segments_.begin(), first);
  }

  /// The place of a parameter or a start among the sensitivities.
  [[nodiscard]] std::size_t direction_of(const Expr<T>& target) const {
    const Vector<Direction>& directions = origin_->setting.directions;
    const auto found = std::ranges::find(directions, target.graph() ? target.node_in(system().graph()) : -1,
                                         &Direction::target);
    if (found != directions.end()) return found - directions.begin();
    throw Error(ErrorKind::unspecified,
                to_string(target) + " was not among the sensitivities in the options of this run");
  }

  /// With sensitivities, the values are followed by their derivatives in each direction.
  [[nodiscard]] Vector<T> evaluate(std::span<const Expr<T>> expressions, const T& time,
                                   bool with_sensitivities = false) const {
    const Place place = place_of(time);
    Graph<T>* graph = &system().graph();
    const int directions = with_sensitivities ? static_cast<int>(origin_->start.tangents.size()) : 0;
    Vector<T> values(expressions.size() * (1 + directions), T(0));
    Vector<NodeId> roots;
    Vector<std::size_t> places;
    for (std::size_t k = 0; k < expressions.size(); ++k) {
      const Expr<T>& e = expressions[k];
      const Node node = e.graph() ? (*graph)[e.node_in(*graph)] : Node{};
      if (!e.graph()) {
        values[k] = e.number();
      } else if (node.op == Op::variable && node.jet().order == 0 && !is_formula(node)) {
        for (int copy = 0; copy <= directions; ++copy)
          values[copy * expressions.size() + k] = read(node.jet(), place, copy).value;
      } else {
        roots.push_back(e.id());
        places.push_back(k);
      }
    }
    if (roots.empty()) return values;
    if (const auto id = first_recollection(*graph, roots))
      throw Error(ErrorKind::unsupported,
                  print(*graph, *id, 60) + " has no value as an output; make it a variable");
    for (const NodeId id : integrals_in(*graph, roots)) {
      if (directions > 0)
        throw Error(ErrorKind::unsupported,
                    print(*graph, id, 60) + " has no sensitivities as an output; make it a variable");
      if (trajectory.is_forgetful())
        throw Error(ErrorKind::unsupported,
                    print(*graph, id, 60) + " needs the whole past, which is not kept; make it a variable");
    }
    std::unique_lock<std::mutex> lock;
    if (origin_->formulas) {
      lock = std::unique_lock(origin_->formulas->mutex);
      for (NodeId& root : roots) root = in_formulas(root);
      graph = &origin_->formulas->graph;
    }
    Probe<T> probe(*graph, roots, Inputs::from_point);
    Point<T> point = point_for(*graph, roots, place, directions);
    if (const Vector<NodeId> integrals = integrals_in(*graph, roots); !integrals.empty())
      converge_history(*graph, integrals, point);
    probe.evaluate(point);
    for (std::size_t k = 0; k < places.size(); ++k) {
      const Node node = system().graph()[expressions[places[k]].id()];
      if (is_formula(node) && !math::is_finite(probe[k].value))
        throw Error(ErrorKind::no_solution,
                    to_string(expressions[places[k]]) + " has no finite value " + at_time(time));
      values[places[k]] = probe[k].value;
    }
    for (int d = 0; d < directions; ++d) {
      const Vector<Noisy<T>> changes = probe.differentiate(point.tangents[d]);
      for (std::size_t k = 0; k < places.size(); ++k)
        values[(d + 1) * expressions.size() + places[k]] = changes[k].value;
    }
    return values;
  }

  /// The smooth system that holds just after a time, with states for its integrals and on a graph of its own;
  /// and its values there.
  [[nodiscard]] std::pair<IntegralStates<T>, Point<T>> mode_at(const T& time) const {
    const std::lock_guard lock(solvers_->mutex);
    const auto [mode, point] = stored_at(place_of(time), 0);
    IntegralStates<T> states = mode->repairer.integral_states();
    states.system = states.system.detached();
    return {states, point};
  }

  /// A derivative of an input.
  [[nodiscard]] T input(Jet jet, const T& time) const { return read(jet, place_of(time)).value; }

 private:
  using Reading = typename Trajectory<T>::Reading;
  using Kind = typename Location<T>::Kind;

  /// The steps between two events.
  struct Segment {
    std::size_t first_step;
    Counted<const System<T>> mode{};
    Vector<T> held{};
  };

  struct Place {
    T time;
    std::size_t step;
    const Point<T>* point = nullptr;  ///< At either end, the values that no step holds.
  };

  [[nodiscard]] const System<T>& system() const { return origin_->user_system; }

  [[nodiscard]] Place place_of(const T& time) const {
    if (!trajectory.covers(time)) {
      throw Error(ErrorKind::unsupported,
                  "the time " + format_number(time) + " is outside the solution, which runs from " +
                      format_number(trajectory.kept_from()) + " to " + format_number(trajectory.end()));
    }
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

  [[nodiscard]] const Location<T>& location(int symbol) const {
    if (symbol >= std::ssize(origin_->locations) || origin_->locations[symbol].kind == Kind::nowhere)
      refuse(symbol);
    return origin_->locations[symbol];
  }

  [[nodiscard]] bool is_formula(const Node& node) const {
    return (node.op == Op::variable || node.op == Op::past) && location(node.symbol()).kind == Kind::formula;
  }

  /// One of the user's expressions in the graph of the formulas, with these for their variables.
  [[nodiscard, gnu::noinline]] NodeId in_formulas(NodeId root) const {
    const Graph<T>& from = system().graph();
    Graph<T>& to = origin_->formulas->graph;
    return rebuild(from, root, to, [&](NodeId id) {
      const Node node = from[id];
      if (node.op == Op::constant) return to.constant(from.value(id));
      if (node.op == Op::time || node.op == Op::past_time) return node.op == Op::time ? id : to.past_time();
      if (node.op == Op::initial) return to.initial();
      if (node.symbol() >= std::ssize(origin_->locations)) refuse(node.symbol());
      if (node.op == Op::parameter) return to.parameter(node.symbol());
      const bool is_input = from[node.op == Op::past ? node.arguments[2] : id].op == Op::input;
      NodeId image = is_input ? to.input(node.jet()) : to.variable(node.jet());
      if (is_formula(node)) {
        const Location<T>& formula = location(node.symbol());
        image = total_derivative(to, formula.place, node.jet().order);
        if (formula.number < T(0)) image = to.make(Op::negate, image);
      }
      return node.op == Op::past ? in_the_past(to, image) : image;
    });
  }

  /// Halves the panels of the point's history until the integrals agree.
  void converge_history(Graph<T>& graph, const Vector<NodeId>& integrals, Point<T>& point) const {
    Probe<T> fine(graph, integrals, Inputs::from_point);
    for (int panels = 1; panels <= limits::panels_per_step; panels *= 2) {
      const Probe<T> coarse = fine;
      point.history = history_for<T>(graph, integrals, trajectory, point.time.value, panels,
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
    throw Error(ErrorKind::unsupported, print(graph, integrals[0], 60) + " does not converge " +
                                            at_time(point.time.value) +
                                            "; its kernel must be smooth, or else make it a variable");
  }

  /// Copy 0 is the solution, and the others are its sensitivities.
  [[nodiscard]] Reading read(Jet jet, const Place& place, int copy = 0) const {
    const auto& [kind, column, symbol, number, spline, tangents, has_parameters] = location(jet.variable);
    if (kind == Kind::table && (column < 0 || held_value(column + 1, place, 0) == T(0)))
      return {copy > 0 ? T(0) : spline->derivative(place.time, jet.order), true, T(0)};
    if (kind != Kind::column && jet.order > 0) return {T(0), true, T(0)};
    if (kind == Kind::constant) return {copy > 0 ? tangents[copy - 1].value : number, true, T(0)};
    if (kind != Kind::column) return {held_value(column, place, copy), true, T(0)};
    Reading reading = read(column, {symbol, jet.order}, place, copy);
    if (number < T(0)) reading.value = T(0) - reading.value;
    return reading;
  }

  [[nodiscard]] T held_value(int k, const Place& place, int copy) const {
    return place.point ? part(*place.point, copy)[{origin_->held[k], 0}].value
                       : segment_at(place).held[copy * origin_->held.size() + k];
  }

  [[nodiscard]] Reading read(int column, Jet jet, const Place& place, int copy) const {
    if (!place.point) return trajectory.read(place.step, column, jet.order, place.time, copy);
    return {part(*place.point, copy)[jet].value, jet.order < place.point->orders(jet.variable),
            (std::numeric_limits<T>::max)()};
  }

  template <std::convertible_to<const Point<T>&> Whole>
  static Whole& part(Whole& point, int copy) {
    return copy == 0 ? point : point.tangents[copy - 1];
  }

  [[nodiscard]] Point<T> point_for(const Graph<T>& graph, const Vector<NodeId>& roots, const Place& place,
                                   int directions) const {
    Point<T> point;
    point.time = {place.time};
    point.origin = origin_->start.origin;
    point.tangents.resize(directions);
    Vector<Jet> higher;
    for (const NodeId id : graph.reachable(roots)) {
      const Node& node = graph[id];
      if (node.op == Op::parameter) {
        if (!system().find(graph.name(node.symbol()))) refuse(node.symbol());
        point.copy(node.jet(), origin_->start, node.jet());
        if (origin_->locations[node.symbol()].kind != Kind::held) continue;
      } else if (node.op != Op::variable && node.op != Op::input && node.op != Op::past) {
        continue;
      }
      const Reading reading = read(node.jet(), place);
      point.at(node.jet()) = {reading.value};
      for (int k = 0; k < directions; ++k)
        point.tangents[k].at(node.jet()) = {read(node.jet(), place, k + 1).value};
      if (!reading.is_state && node.op != Op::past) higher.push_back(node.jet());
    }
    if (!higher.empty()) refine(higher, place, point);
    return point;
  }

  /// Derivatives beyond the states lose digits in the polynomials, so the equations give them. In stiff
  /// equations that magnifies the states' errors; the polynomial shows when it has, and then stands.
  void refine(const Vector<Jet>& jets, const Place& place, Point<T>& point) const {
    Vector<Jet> kept;
    kept.reserve(jets.size());
    for (const Jet jet : jets) kept.push_back({location(jet.variable).symbol, jet.order});
    const Optional<Point<T>> solved = solve_for(kept, place, point.tangents.size());
    for (int copy = 0; copy <= std::ssize(point.tangents); ++copy) {
      for (std::size_t k = 0; k < jets.size(); ++k) {
        const T error_bound = read(jets[k], place, copy).error_bound;
        const T value =
            solved ? T(location(jets[k].variable).number * part(*solved, copy)[kept[k]].value) : T(0);
        if (solved && (is_lost(jets[k], place) ||
                       math::abs<T>(value - part(point, copy)[jets[k]].value) <= error_bound)) {
          part(point, copy).at(jets[k]) = {value};
        } else if (error_bound == (std::numeric_limits<T>::max)()) {
          throw Error(ErrorKind::singular_point,
                      print(system().graph(), jets[k]) + " is not determined " + at_time(place.time));
        }
      }
    }
  }

  /// Whether a step is so short that the term of a derivative underflows.
  [[nodiscard]] bool is_lost(Jet jet, const Place& place) const {
    return !place.point && math::integer_power<T>(math::abs(trajectory.step(place.step).second), jet.order) *
                                   math::epsilon<T>() <
                               (std::numeric_limits<T>::min)();
  }

  /// The mode at a place, and the values that are stored there. The lock of the solvers must be held.
  [[nodiscard]] std::pair<Counted<Mode<T>>, Point<T>> stored_at(const Place& place,
                                                                std::size_t directions) const {
    const Segment& segment = segment_at(place);
    Counted<Mode<T>> mode = solvers_->modes.find(segment.mode);
    if (!mode) {
      mode = make_counted<Mode<T>>(*segment.mode, origin_->setting, Regularization::automatic);
      solvers_->modes.add(segment.mode, mode);
    }
    const Round<T>& root = mode->repairer.root();
    const System<T>& own = root.structure.system;
    Point<T> point = origin_->start;
    point.time = Rounding<T>().round({place.time});
    point.history = history_for(own, trajectory, place.time);
    point.tangents.resize(directions);
    auto held = segment.held.begin();
    for (int copy = 0; copy <= std::ssize(point.tangents); ++copy) {
      for (const int symbol : origin_->held) part(point, copy).at({symbol, 0}) = {*held++};
    }
    for (int column = 0; column < root.structure.signature.variables; ++column) {
      Jet jet = root.structure.jet(column, 0);
      for (; jet.order <= std::max(root.structure.offsets.d[column], origin_->start.orders(jet.variable) - 1);
           ++jet.order) {
        const Reading reading = read(column, jet, place, 0);
        for (int k = 0; k < std::ssize(point.tangents); ++k)
          point.tangents[k].at(jet) = {read(column, jet, place, k + 1).value};
        point.set(jet, {reading.value}, reading.is_state ? Hold::guessed : Hold::unguessed);
      }
    }
    if (place.point != &origin_->start) recall(own, trajectory, point);
    return {mode, point};
  }

  [[nodiscard]] Optional<Point<T>> solve_for(const Vector<Jet>& jets, const Place& place,
                                             std::size_t directions) const {
    const std::lock_guard lock(solvers_->mutex);
    auto [mode, point] = stored_at(place, directions);
    Expected<Round<T>*> round = mode->settle_anew(point, jets);
    if (!round) return std::nullopt;
    try {
      mode->continue_tangents(mode->reaching(*round.value(), jets), point);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      return std::nullopt;
    }
    return std::move(point);
  }

  /// Modes of its own, for the run's may be at work on another thread. Copies share them.
  struct Solvers {
    std::mutex mutex;
    Cache<Counted<const System<T>>, Mode<T>> modes;
  };

  Counted<const Origin<T>> origin_;
  Vector<Segment> segments_;
  Counted<Solvers> solvers_ = make_counted<Solvers>();
};

}  // namespace amenable::detail
