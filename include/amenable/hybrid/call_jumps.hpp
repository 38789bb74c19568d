#pragma once

// A function that jumps inside makes no event: the steps just get over it. The time of such a jump moves with
// the parameters, and the derivatives of the run would lack what that adds.

#include <amenable/hybrid/hybrid.hpp>
#include <amenable/trajectory/trajectory.hpp>

namespace amenable::detail {

template <Scalar T>
class CallJumps {
 public:
  CallJumps(const Hybrid<T>& hybrid, const T& rtol) : hybrid_(&hybrid), rtol_(rtol) {
    const Graph<T>& graph = hybrid.graph();
    for (const NodeId id : hybrid.switching_calls) {
      if ((graph[id].dependence & (on_unknowns | on_parameters)) == 0) continue;
      const Call call = graph.call(id);
      calls_.push_back({id, call, Probe<T>(graph, call.arguments), graph.jets(id)});
    }
  }

  /// Takes the parameters.
  void begin(const Point<T>& point) { point_ = point; }

  /// Throws if there is one in the last step.
  void check(const Trajectory<T>& trajectory) {
    for (Watched& watched : calls_) {
      Sample before = sample(watched, trajectory, trajectory.step(trajectory.steps() - 1).first),
             after = sample(watched, trajectory, trajectory.end());
      // The derivatives are promised no closer than a hundred tolerances.
      const T negligible = T(100) * rtol_ * math::max(math::abs(before.value), math::abs(after.value));
      while (change(before, after) > negligible) {
        const T time = before.time + (after.time - before.time) / T(2);
        if (time == before.time || time == after.time) {
          throw Error(ErrorKind::unsupported, print(hybrid_->graph(), watched.id, 60) + " jumps " +
                                                  at_time(time) +
                                                  " without an event, so there are no derivatives past that. "
                                                  "Write the switch in the equations");
        }
        const Sample middle = sample(watched, trajectory, time);
        (change(before, middle) > change(middle, after) ? after : before) = middle;
      }
    }
  }

 private:
  struct Watched {
    NodeId id;
    Call call;
    Probe<T> arguments;
    Vector<Jet> jets;
  };
  struct Sample {
    T time, value;
    std::uint64_t branch;
  };

  /// Across branches.
  static T change(const Sample& a, const Sample& b) {
    return a.branch == b.branch ? T(0) : math::abs<T>(a.value - b.value);
  }

  Sample sample(Watched& watched, const Trajectory<T>& trajectory, const T& time) {
    point_.time = {time};
    for (const Jet jet : watched.jets)
      point_.at(jet) = {
          trajectory.read(trajectory.steps() - 1, hybrid_->system.column(jet.variable), jet.order, time)
              .value};
    watched.arguments.evaluate(point_);
    Vector<T> at;
    for (std::size_t k = 0; k < watched.call.arguments.size(); ++k) at.push_back(watched.arguments[k].value);
    const Callee<T>& function = watched.call.template function<T>();
    return {time, function.evaluate(at, watched.call.by), function.branch(at)};
  }

  const Hybrid<T>* hybrid_;
  T rtol_;
  Vector<Watched> calls_;
  Point<T> point_;
};

}  // namespace amenable::detail
