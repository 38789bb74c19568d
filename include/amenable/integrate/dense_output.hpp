#pragma once

#include <amenable/integrate/event.hpp>
#include <amenable/integrate/history.hpp>
#include <amenable/integrate/statistics.hpp>
#include <amenable/integrate/trajectory.hpp>
#include <amenable/regularize/repair.hpp>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace amenable::detail {

/// What all solutions of one preparation share. Nothing here changes.
template <Scalar T>
struct Origin {
  System<T> user_system;  ///< On the graph of the user's expressions.
  System<T> own_system;   ///< On a graph that nothing adds to.
  Setting<T> setting;
  Point<T> start;  ///< With the fixed values exactly as they were given.
  int variables;   ///< With the states of the integrals.
  T rtol;
};

/// Any expression along a trajectory.
template <Scalar T>
class DenseOutput {
 public:
  Trajectory<T> trajectory;
  Statistics statistics;
  std::vector<std::string> warnings;
  std::vector<Event<T>> events;
  std::optional<std::string> termination;

  explicit DenseOutput(std::shared_ptr<const Origin<T>> origin)
      : trajectory(origin->setting.start, origin->variables), origin_(std::move(origin)) {}

  [[nodiscard]] std::vector<T> evaluate(std::span<const Expr<T>> expressions, const T& time) const {
    if (!trajectory.covers(time)) {
      throw Error(ErrorKind::unsupported,
                  "the time " + format_number(time) + " is outside the solution, which runs from " +
                      format_number(trajectory.start()) + " to " + format_number(trajectory.end()));
    }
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
        values[k] = read(node.jet(), time).value;
      } else {
        roots.push_back(e.id());
        places.push_back(k);
      }
    }
    if (roots.empty()) return values;
    Probe<T> probe(graph, roots);
    Point<T> point = point_for(roots, time);
    const std::vector<NodeId> integrals = integrals_in(graph, roots);
    if (!integrals.empty()) converge_history(integrals, point);
    probe.evaluate(point);
    for (std::size_t k = 0; k < places.size(); ++k) values[places[k]] = probe[k].value;
    return values;
  }

 private:
  using Reading = typename Trajectory<T>::Reading;

  [[nodiscard]] const System<T>& system() const { return origin_->user_system; }

  [[noreturn]] void refuse(int symbol) const {
    throw Error(ErrorKind::unspecified, system().graph().name(symbol) + " was not part of " +
                                            system().name() + " when it was solved");
  }

  /// Halves the panels of the point's history until the integrals agree.
  void converge_history(const std::vector<NodeId>& integrals, Point<T>& point) const {
    Probe<T> fine(system().graph(), integrals);
    for (int panels = 1; panels <= limits::panels_per_step; panels *= 2) {
      const Probe<T> coarse = fine;
      point.history = history_for(system(), integrals, trajectory, point.time.value, panels);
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

  [[nodiscard]] Reading read(Jet jet, const T& time) const {
    return read(system().column(jet.variable), jet, time);
  }

  [[nodiscard]] Reading read(int column, Jet jet, const T& time) const {
    if (column < 0) refuse(jet.variable);
    if (time != trajectory.start()) return trajectory.read(column, jet.order, time);
    return {origin_->start[jet].value, jet.order < origin_->start.orders(jet.variable),
            (std::numeric_limits<T>::max)()};
  }

  [[nodiscard]] Point<T> point_for(const std::vector<NodeId>& roots, const T& time) const {
    const Graph<T>& graph = system().graph();
    Point<T> point = origin_->start;
    point.time = {time};
    std::vector<Jet> higher;
    for (const NodeId id : graph.reachable(roots)) {
      const Node& node = graph[id];
      if (node.op == Op::input || (node.op == Op::parameter && !system().find(graph.name(node.symbol()))))
        refuse(node.symbol());
      if (node.op == Op::past && system().column(node.symbol()) < 0) refuse(node.symbol());
      if (node.op != Op::variable) continue;
      const Reading reading = read(node.jet(), time);
      point.at(node.jet()) = {reading.value};
      if (!reading.is_state) higher.push_back(node.jet());
    }
    if (!higher.empty()) refine(higher, point);
    return point;
  }

  /// Derivatives beyond the states lose digits in the polynomials, so the equations give them. In stiff
  /// equations that magnifies the states' errors; the polynomial shows when it has, and then stands.
  void refine(const std::vector<Jet>& jets, Point<T>& point) const {
    const std::optional<Point<T>> solved = solve_for(jets, point.time.value);
    for (const Jet jet : jets) {
      const T doubt = read(jet, point.time.value).doubt;
      if (solved && math::abs<T>((*solved)[jet].value - point[jet].value) <= doubt) {
        point.at(jet) = (*solved)[jet];
      } else if (doubt == (std::numeric_limits<T>::max)()) {
        throw Error(ErrorKind::singular_point,
                    print(system().graph(), jet) + " is not determined " + at_time(point.time.value));
      }
    }
  }

  [[nodiscard]] std::optional<Point<T>> solve_for(const std::vector<Jet>& jets, const T& time) const {
    const std::lock_guard lock(mutex_);
    if (!repairer_)
      repairer_.emplace(origin_->own_system.detached(), origin_->setting, Regularization::automatic);
    Point<T> point = origin_->start;
    point.time = Rounding<T>().round({time});
    const System<T>& own = repairer_->root().structure.system;
    point.history = history_for(own, residuals_of<T>(own.equations()), trajectory, time, 2);
    for (const auto& variable : own.variables()) {
      for (Jet jet{variable.symbol, 0}; jet.order < origin_->start.orders(jet.variable); ++jet.order) {
        const Reading reading = read(own.column(jet.variable), jet, time);
        point.set(jet, {reading.value}, reading.is_state ? Hold::guessed : Hold::unguessed);
      }
    }
    try {
      Round<T>& round = repairer_->repair(point);
      const Offsets offsets = round.structure.offsets_reaching(jets);
      const auto& prolongation =
          prolongations_.try_emplace({&round, offsets.d}, round.structure, offsets).first->second;
      if (settle(prolongation, point, {}) || !round.dependencies_at(point).empty()) return std::nullopt;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
      return std::nullopt;
    }
    return point;
  }

  std::shared_ptr<const Origin<T>> origin_;
  mutable std::mutex mutex_;
  mutable std::optional<Repairer<T>> repairer_;
  mutable std::map<std::pair<const void*, std::vector<int>>, Prolongation<T>> prolongations_;
};

}  // namespace amenable::detail
