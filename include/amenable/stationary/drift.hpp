#pragma once

#include <amenable/simulate/simulation.hpp>

namespace amenable::detail {

/// What the states of a transient have done lately.
template <Scalar T>
class Drift {
 public:
  /// After each step. The record covers between the last half of the steps and the last three quarters.
  void follow(const Simulation<T>& run) {
    const Mode<T>& mode = *run.last_event().mode;
    const System<T>& system = mode.repairer.root().structure.system;
    if (std::has_single_bit(++steps_)) earlier_ = std::exchange(latest_, {});
    for (const Jet jet : mode.states) {
      const std::optional<T> value =
          jet.order == 0 ? run.value_of(jet, system.column(jet.variable)) : std::nullopt;
      if (!value) continue;
      for (Map<int, Course>* courses : {&earlier_, &latest_})
        courses->try_emplace(jet.variable, Course{*value, *value, *value, *value}).first->second.add(*value);
    }
  }

  /// Such as "x keeps drifting", or nothing.
  [[nodiscard]] std::string describe(const Simulation<T>& run, const Accuracy<T>& accuracy) const {
    const Phase<T>& phase = run.last_event();
    std::vector<std::string> drifting, swinging, phrases;
    for (const auto& [symbol, course] : earlier_) {
      const T range = course.most - course.least;
      // A global error is seldom more than a hundred tolerances.
      if (!(range >
            T(100) * (accuracy.rtol * math::abs(course.last) + accuracy.atol * phase.point.nominal(symbol))))
        continue;
      (T(2) * math::abs<T>(course.last - course.first) > course.travel ? drifting : swinging)
          .push_back(phase.mode->system->graph().name(symbol));
    }
    const auto say = [&](const std::vector<std::string>& names, const std::string& what) {
      if (!names.empty())
        phrases.push_back(format_list(names) + (names.size() == 1 ? " keeps " : " keep ") + what);
    };
    say(drifting, "drifting");
    say(swinging, "oscillating");
    return phrases.size() == 2 ? phrases[0] + ", and " + phrases[1] : format_list(phrases);
  }

 private:
  struct Course {
    T first, last, least, most;
    T travel = T(0);

    void add(const T& value) {
      travel += math::abs<T>(value - std::exchange(last, value));
      least = math::min(least, value);
      most = math::max(most, value);
    }
  };

  std::uint64_t steps_ = 0;
  Map<int, Course> earlier_, latest_;  // By symbol.
};

}  // namespace amenable::detail
