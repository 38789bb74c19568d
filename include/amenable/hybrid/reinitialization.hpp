#pragma once

// From the values before an event to a consistent point of the mode after it.

#include <amenable/core/counted.hpp>
#include <amenable/core/status.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/hybrid/events.hpp>
#include <amenable/hybrid/impulse.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
struct ModeSolution {
  Phase<T> phase{};
  /// If the mode forced a state to jump: the values at the height of the impulse.
  Optional<Point<T>> peak{};
  bool is_consistent = true;  ///< Whether the relations have the truths that it calls for.
  /// If it counts only as a passage through a singular mode, why it is no end.
  Status provisional{};
  // Of the initial problem.
  Vector<Demand<T>> demands{};
  std::vector<std::string> warnings{};
};

template <Scalar T>
class Reinitialization {
 public:
  /// `resets` hold exactly, and `wanted` are jets that must be determined too.
  Reinitialization(Counted<Mode<T>> mode, const Point<T>& before, const Vector<Demand<T>>& resets,
                   const Vector<Jet>& wanted, const Accuracy<T>& accuracy)
      : phase_{std::move(mode), nullptr, before},
        before_(before),
        resets_(resets),
        wanted_(wanted),
        accuracy_(accuracy) {}

  Expected<ModeSolution<T>> solve(Effort effort) && {
    effort_ = effort;
    Mode<T>& mode = *phase_.mode;
    Point<T>& point = phase_.point;
    for (const Jet jet : mode.repairer.root().prolongation.jets())
      point.set(jet, {point[jet].value}, Hold::guessed);
    for (const Jet jet : mode.states) point.set(jet, {point[jet].value}, Hold::demanded);
    for (const Demand<T>& reset : resets_) {
      if (place_in(mode.states, *reset.jet) >= 0) continue;
      return Status::of({ErrorKind::unsupported,
                         reset.name.text() + " needs a state, but the equations hold no derivative of it " +
                             at_time(point.time.value)});
    }
    Status status = make_consistent();
    if (status.ok() && !moved(before_, point).empty()) {
      if (resets_.empty()) status = jump();
      if (status.ok()) find_peak();
    }
    if (!status.ok()) return status;
    if (!point.tangents.empty()) follow_with_tangents();
    return ModeSolution<T>{std::move(phase_), std::move(peak_)};
  }

 private:
  Status make_consistent() {
    Mode<T>& mode = *phase_.mode;
    // Mostly the equations as written are regular, and then one pass does it all.
    phase_.round = &mode.repairer.root();
    Point<T> trial = phase_.point;
    const bool is_free = resets_.empty() || std::ranges::max(phase_.round->structure.offsets.c) +
                                                    std::ssize(phase_.round->structure.system.invariants()) ==
                                                0;
    if (!(is_free ? mode.settle_again(prolongation(), trial) : settle(prolongation(), trial, {}, resets_)) &&
        mode.dependencies_at(trial).empty()) {
      phase_.point = std::move(trial);
      return {};
    }
    Expected<Round<T>*> round = mode.repairer.repair(phase_.point, resets_, effort_.search);
    if (!round) return round.status();
    phase_.round = round.value();
    return complete();
  }

  const Prolongation<T>& prolongation() { return phase_.mode->reaching(*phase_.round, wanted_); }

  Status complete() {
    Point<T>& point = phase_.point;
    const T& time = point.time.value;
    if (const Failure failure = settle(prolongation(), point, effort_, resets_)) {
      return Status::infeasible([failure, time, resets = resets_]() -> Error {
        return {ErrorKind::no_solution, "no values satisfy " + format_list(failure.equations()) +
                                            " after the event " + at_time(time) +
                                            (resets.empty() ? "" : ", with " + resets[0].name.text())};
      });
    }
    const Vector<Dependency> found = phase_.round->dependencies_at(point);
    if (found.empty() && !phase_.round->zero_divisor(point)) return {};
    return Status::infeasible([found, time, round = phase_.round]() -> Error {
      return {
          ErrorKind::singular_point,
          "the solution is not determined after the event " + at_time(time) + ", where the Jacobian" +
              (found.empty() ? "" : " of " + format_list(equation_names(round->structure.system, found))) +
              " is singular"};
    });
  }

  /// The states that differ by more than their tolerance.
  [[nodiscard]] Vector<Jet> moved(const Point<T>& from, const Point<T>& to) const {
    Vector<Jet> jets;
    for (const Jet jet : phase_.mode->states) {
      if (to.peek(jet).value == from.peek(jet).value) continue;
      // Rounding error excuses at most half the digits.
      const T tolerance = accuracy_.of(jet, from);
      const T allowed = T(10) * tolerance + math::min<T>(T(Noisy<T>::safety) * to[jet].noise(),
                                                         tolerance / math::sqrt(accuracy_.rtol));
      if (!(math::abs<T>(to[jet].value - from[jet].value) <= allowed)) jets.push_back(jet);
    }
    return jets;
  }

  Status jump() {
    const Round<T>& root = phase_.mode->repairer.root();
    Impulse<T> impulse(root, *phase_.round, before_);
    const Optional<Point<T>> early = impulse.land(phase_.point, before_);
    Optional<Point<T>> late = early ? impulse.land(*early, *early) : std::nullopt;
    if (const Vector<Jet> unsure = late ? moved(*early, *late) : moved(before_, phase_.point);
        !unsure.empty()) {
      return Status::infeasible([unsure, time = before_.time.value, system = phase_.mode->system]() -> Error {
        std::vector<std::string> names;
        for (const Jet jet : unsure) names.push_back(print(system->graph(), jet));
        return {ErrorKind::singular_point,
                "the event " + at_time(time) + " makes " + format_list(names) +
                    " jump, but the equations do not say how far. State that with reinit"};
      });
    }
    phase_.point = std::move(*late);
    return complete();
  }

  /// Only the signs of the impulses matter, so they take as little time as can be told from none.
  void find_peak() {
    Point<T> rough = before_;
    Rounding<T> rounding;
    for (const Jet jet : phase_.mode->states)
      rough.at(jet) = uncertain<T>(before_[jet].value, accuracy_.of(jet, before_) / T(8), rounding);
    Impulse<T> sure(phase_.mode->repairer.root(), *phase_.round, rough);
    sure.land(phase_.point, phase_.point);
    peak_ = sure.at_peak(phase_.point, math::epsilon<T>() * math::sign(before_.span));
  }

  /// Where the values fit the new constraints, their neighbours may still have to jump.
  void follow_with_tangents() {
    Point<T>& point = phase_.point;
    const Vector<Jet>& states = phase_.mode->states;
    phase_.mode->continue_tangents(prolongation(), point, resets_);
    bool jumps = peak_.has_value();
    for (std::size_t k = 0; k < point.tangents.size(); ++k) {
      Point<T> change;
      for (const Jet jet : states)
        change.at(jet) = {point.tangents[k][jet].value - before_.tangents[k][jet].value};
      jumps = jumps || accuracy_.size_of(change, states, point) >
                           T(10) * accuracy_.rtol * accuracy_.size_of(point.tangents[k], states, point);
    }
    if (!jumps || !resets_.empty()) return;
    Impulse<T>(phase_.mode->repairer.root(), *phase_.round, before_).land_tangents(point);
    phase_.mode->continue_tangents(prolongation(), point, resets_);
  }

  Phase<T> phase_;
  Effort effort_;
  Optional<Point<T>> peak_;
  const Point<T>& before_;
  const Vector<Demand<T>>& resets_;
  const Vector<Jet>& wanted_;
  const Accuracy<T>& accuracy_;
};

}  // namespace amenable::detail
