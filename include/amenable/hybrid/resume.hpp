#pragma once

// From the values before an event to a consistent point of the mode after it.

#include <amenable/core/vector.hpp>
#include <amenable/hybrid/impulse.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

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

template <Scalar T>
class Resumption {
 public:
  Phase<T> phase;
  std::optional<Point<T>>
      peak;  ///< If the mode forced a state to jump: the values at the height of the impulse.

  /// `resets` hold exactly, and `wanted` are jets that must be determined too.
  Resumption(std::shared_ptr<Mode<T>> its_mode, const Point<T>& before, const Vector<Demand<T>>& resets,
             const Vector<Jet>& wanted, const Accuracy<T>& accuracy)
      : phase{std::move(its_mode), nullptr, before}, resets_(resets), wanted_(wanted), accuracy_(accuracy) {
    Mode<T>& mode = *phase.mode;
    Point<T>& point = phase.point;
    for (const Jet jet : mode.repairer.root().prolongation.jets())
      point.set(jet, {point[jet].value}, Hold::guessed);
    for (const Jet jet : mode.states) point.set(jet, {point[jet].value}, Hold::demanded);
    for (const Demand<T>& reset : resets) {
      if (place_in(mode.states, *reset.jet) >= 0) continue;
      throw Error(ErrorKind::unsupported, reset.name +
                                              " needs a state, but the equations hold no derivative of it " +
                                              at_time(point.time.value));
    }
    // Mostly the equations as written are regular, and then one pass does it all.
    phase.round = &mode.repairer.root();
    if (Point<T> trial = point; !settle(mode.reaching(*phase.round, wanted), trial, {}, resets) &&
                                phase.round->dependencies_at(trial).empty()) {
      point = std::move(trial);
    } else {
      phase.round = &mode.repairer.repair(point, resets, true);
      complete();
    }
    if (resets.empty() && !moved(before, point).empty()) jump(before);
    if (!point.tangents.empty()) follow_with_tangents(before);
  }

 private:
  /// Where the values fit the new constraints, their neighbours may still have to jump.
  void follow_with_tangents(const Point<T>& before) {
    Point<T>& point = phase.point;
    const Vector<Jet>& states = phase.mode->states;
    const auto follow = [&] {
      continue_tangents(phase.mode->reaching(*phase.round, wanted_), states, phase.mode->repairer.setting(),
                        point, resets_);
    };
    follow();
    bool jumps = peak.has_value();
    for (std::size_t k = 0; k < point.tangents.size(); ++k) {
      Point<T> change;
      for (const Jet jet : states)
        change.at(jet) = {point.tangents[k][jet].value - before.tangents[k][jet].value};
      jumps = jumps || accuracy_.size_of(change, states, point) >
                           T(10) * accuracy_.rtol * accuracy_.size_of(point.tangents[k], states, point);
    }
    if (!jumps || !resets_.empty()) return;
    Impulse<T>(phase.mode->repairer.root(), *phase.round, before).land_tangents(point);
    follow();
  }

  void complete() {
    Point<T>& point = phase.point;
    if (const Failure failure =
            settle(phase.mode->reaching(*phase.round, wanted_), point, {.search = true}, resets_)) {
      throw Error(ErrorKind::no_solution, "no values satisfy " + format_list(failure.equations) +
                                              " after the event " + at_time(point.time.value) +
                                              (resets_.empty() ? "" : ", with " + resets_[0].name));
    }
    const Vector<Dependency> found = phase.round->dependencies_at(point);
    if (found.empty() && !phase.round->zero_divisor(point)) return;
    throw Error(
        ErrorKind::singular_point,
        "the solution is not determined after the event " + at_time(point.time.value) +
            ", where the Jacobian" +
            (found.empty() ? ""
                           : " of " + format_list(equation_names(phase.round->structure.system, found))) +
            " is singular");
  }

  [[nodiscard]] std::vector<std::string> moved(const Point<T>& from, const Point<T>& to) const {
    std::vector<std::string> names;
    for (const Jet jet : phase.mode->states) {
      const T allowed = T(10) * accuracy_.of(jet, from) + T(Noisy<T>::safety) * to[jet].noise();
      if (!(math::abs<T>(to[jet].value - from[jet].value) <= allowed))
        names.push_back(print(phase.mode->system->graph(), jet));
    }
    return names;
  }

  void jump(const Point<T>& before) {
    Impulse<T> impulse(phase.mode->repairer.root(), *phase.round, before);
    const std::optional<Point<T>> early = impulse.land(phase.point, before);
    std::optional<Point<T>> late = early ? impulse.land(*early, *early) : std::nullopt;
    const std::vector<std::string> unsure = late ? moved(*early, *late) : moved(before, phase.point);
    if (!unsure.empty()) {
      throw Error(ErrorKind::singular_point,
                  "the event " + at_time(before.time.value) + " makes " + format_list(unsure) +
                      " jump, but the equations do not say how far. State that with reinit");
    }
    phase.point = std::move(*late);
    complete();
    Point<T> rough = before;
    Rounding<T> rounding;
    for (const Jet jet : phase.mode->states)
      rough.at(jet) = uncertain<T>(before[jet].value, accuracy_.of(jet, before) / T(8), rounding);
    Impulse<T> sure(phase.mode->repairer.root(), *phase.round, rough);
    sure.land(phase.point, phase.point);
    peak = sure.at_peak(phase.point, math::sqrt(math::epsilon<T>()) * phase.mode->repairer.setting().span());
  }

  const Vector<Demand<T>>& resets_;
  const Vector<Jet>& wanted_;
  const Accuracy<T>& accuracy_;
};

}  // namespace amenable::detail
