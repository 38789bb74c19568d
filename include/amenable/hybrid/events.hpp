#pragma once

// All that the rest of the library knows of events.

#include <amenable/compile/mode.hpp>
#include <amenable/core/polymorphic.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/trajectory/origin.hpp>
#include <amenable/trajectory/trajectory.hpp>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
[[gnu::noinline]] bool is_hybrid(const System<T>& system) {
  if (!system.behaviour().requirements.empty() || !discrete_part(system).empty()) return true;
  const Graph<T>& graph = system.graph();
  for (const NodeId id : graph.reachable(residuals_of<T>(system.equations()))) {
    if (graph[id].op == Op::homotopy || (is_switch(graph[id].op) && graph[id].varies())) return true;
  }
  return false;
}

/// Whether a node is an angle that may pass its cut. What depends on the past cannot be watched.
inline bool has_cut(const Node& node) {
  return node.op == Op::atan2 && node.varies() && (node.dependence & (on_past | on_history)) == 0;
}

/// A model may have events though it counts as smooth.
template <Scalar T>
bool has_events(const System<T>& system) {
  const Graph<T>& graph = system.graph();
  const auto is_outside_kernels = [&](NodeId id) { return graph[id].op != Op::integral; };
  return is_hybrid(system) ||
         std::ranges::any_of(graph.reachable(residuals_of<T>(system.equations()), is_outside_kernels),
                             [&](NodeId id) { return has_cut(graph[id]) || graph.is_switching_call(id); });
}

/// Whether two times differ by rounding only. Events at such times are one event.
template <Scalar T>
bool coincide(const T& a, const T& b) {
  return math::abs<T>(a - b) <= T(32) * math::epsilon<T>() * math::min(math::abs(a), math::abs(b));
}

/// What the user asks of the values.
template <Scalar T>
struct Accuracy {
  T rtol, atol;

  [[nodiscard]] T of(Jet jet, const Point<T>& point) const {
    return rtol * math::abs(point[jet].value) + atol * point.nominal(jet.variable);
  }

  /// The greatest among some jets of a tangent, in these units.
  [[nodiscard]] T size_of(const Point<T>& tangent, const Vector<Jet>& jets, const Point<T>& point) const {
    T size(0);
    for (const Jet jet : jets) size = math::max<T>(size, math::abs(tangent[jet].value) / of(jet, point));
    return size;
  }
};

/// A value whose error is about as large as given.
template <Scalar T>
Noisy<T> uncertain(const T& value, const T& error, Rounding<T>& rounding) {
  return {value, rounding.blur({error}, T(1)).error};
}

/// A relation that has changed, a clock that has ticked, or a delay through which a jump or a kink has come.
template <Scalar T>
struct Cause {
  int relation = -1, clock = -1;
  T value = T(0);  ///< The new truth, which is 1/2 for sliding, or the new value of a `floor`.
  int delay = -1;
};

template <Scalar T>
struct EventReport {
  Vector<Cause<T>> causes{};
  std::vector<std::string> warnings{};
  std::optional<std::string> termination{};
  bool has_reset = false;  ///< Whether there was a `reinit`.
  /// If that has turned back all that had crossed: the least ratio of their speeds after and before.
  std::optional<T> restitution{};
  bool begins_to_slide = false;
  bool has_doubtful_tangents = false;  ///< Whether one of an adjoint has no derivative past the event.
};

/// What sets off an event, besides the time.
template <Scalar T>
struct Trigger {
  Vector<int> crossed{};              ///< Relations whose gaps have changed their signs.
  Vector<NewValue<T>> assignments{};  ///< From outside.
  Vector<int> returned{};             ///< Those that have crossed back without leaving their tolerance.
  int collapses = 0;                  ///< How often the steps have collapsed here, if they ask for a `hop`.
};

/// What is to become of a step that the integrator has accepted.
template <Scalar T>
struct Inspection {
  enum class Kind { keep, retake, event };

  Kind kind = Kind::keep;
  T time = T(0);  ///< Of the event.
  Vector<int> crossed{};
};

/// The events of one run. A copy goes on just as the original would.
template <Scalar T>
class Events : public Recycled {
 public:
  virtual ~Events() = default;
  [[nodiscard]] virtual Events* clone() const = 0;

  /// The time that the next step must not pass, on the way to `stop`. Throws if an assertion allows none.
  [[nodiscard]] virtual T step_limit(const T& stop) const = 0;

  /// The times of the events that are known to lie ahead.
  [[nodiscard]] virtual const Vector<T>& scheduled() const = 0;
  /// Searches the last step. One that is retaken must end at the new `step_limit`.
  virtual Inspection<T> inspect(const Trajectory<T>& trajectory) = 0;

  /// The jets whose values before an event may be needed after it.
  [[nodiscard]] virtual const Vector<Jet>& kept_jets() const = 0;

  /// Goes through an event. `before` lies in the given mode. The result is a little later if it took a `hop`.
  virtual Phase<T> handle(Mode<T>& mode, const Trajectory<T>& past, Point<T> before, Trigger<T> trigger,
                          EventReport<T>& report) = 0;

  /// Goes on from other values, as if the run had jumped to them. Relations and `when` see the jump.
  virtual Phase<T> move_to(Point<T> point, EventReport<T>& report) = 0;
  /// The relations that count at a point just after an event, and are within their tolerance of changing.
  virtual std::vector<std::string> on_the_verge(const Point<T>& point) = 0;
  /// How far back the delays can reach, until the next event.
  [[nodiscard]] virtual T longest_delay() const = 0;

  /// Goes on from `after`, a consistent point of the same mode with these assignments made, if they change
  /// nothing in the discrete part. Otherwise it returns false, and they need an event.
  virtual bool pass_over(const Vector<NewValue<T>>& assignments, const Point<T>& before,
                         const Point<T>& after) = 0;

  /// Where the steps collapse, a switch may be the way on: one whose branch ends just at its crossing, or one
  /// under `noEvent` that makes the solution jump. For the latter it changes the point.
  virtual std::optional<Trigger<T>> trigger_at_collapse(Point<T>& point) = 0;

  /// A bound on the first step after an event. Steps that shrink with the dwell times resolve ever smaller
  /// bounces.
  [[nodiscard]] virtual std::optional<T> shortest_dwell_time() const = 0;

  /// Such as "h <= 0 becomes true".
  [[nodiscard]] virtual std::string describe(const Vector<Cause<T>>& causes) const = 0;
};

/// A run before its first step.
template <Scalar T>
struct Beginning {
  Phase<T> phase{};
  Point<T> exact{};  ///< The same point, with the fixed values just as they were given.
  EventReport<T> report{};
  Polymorphic<Events<T>> events{};  ///< If the model has any.
};

/// A model with events, and those of its modes that runs have met.
template <Scalar T>
class EventModel {
 public:
  virtual ~EventModel() = default;

  /// Solves the initial problem, with other values for some parameters, and handles the events at the start.
  virtual Beginning<T> begin(const Setting<T>& setting, const Vector<NewValue<T>>& values,
                             const T& slack) = 0;

  /// The degree of splines that keeps continuous all derivatives of the inputs that a round takes.
  [[nodiscard]] virtual int spline_degree_for(const Round<T>& round) const = 0;

  /// Enters the discrete values and the inputs.
  virtual void locate(Origin<T>& origin) const = 0;

  /// Makes the modes hold for any values of these parameters. False if some do not.
  virtual bool vary(const Vector<int>& symbols) = 0;

  /// Whether the past would change with a parameter, since an integral holds it outside the states.
  [[nodiscard]] virtual bool acts_on_past(int symbol) const = 0;
  /// The parameters that hold real values from one event to the next, if an adjoint is to pass through them.
  [[nodiscard]] virtual Vector<int> held_reals() const = 0;
  /// The parameters on which the times of clocks and of timed relations depend.
  [[nodiscard]] virtual Vector<int> timing_parameters() const = 0;
};

template <Scalar T>
struct EventOptions {
  Accuracy<T> accuracy;
  Regularization method;
  int spline_degree;         ///< Of the tables that state none.
  bool is_driven = false;    ///< Whether parameters and inputs are set from outside as it runs.
  bool needs_series = true;  ///< If so, no switch without an event may be added.
};

template <Scalar T>
struct EventSupport {
  EventModel<T>* (*new_model)(const System<T>&, const Setting<T>&, const EventOptions<T>&);

  /// The smooth system that a model is just after its start. If it has no start, its guesses choose the mode.
  System<T> (*start_mode)(const System<T>&, const Setting<T>&, const EventOptions<T>&, const T& slack);
};

}  // namespace amenable::detail
