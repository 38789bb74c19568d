#pragma once

// The bounds min and max as a guide to the start.

#include <amenable/core/vector.hpp>
#include <amenable/regularize/start.hpp>
#include <optional>
#include <string>

namespace amenable::detail {

template <Scalar T>
struct Trespass {
  Jet jet;
  T bound;
  std::optional<T> opposite;
};

/// The values that are outside their bounds and not fixed.
template <Scalar T>
Vector<Trespass<T>> trespasses(const System<T>& system, const Point<T>& point) {
  Vector<Trespass<T>> found;
  for (const auto& [jet, bounds] : system.bounds()) {
    const auto value_of = [&](const std::optional<Expr<T>>& e) {
      return e ? std::optional(evaluate(system.graph(), e->id(), point).value) : std::nullopt;
    };
    const std::optional<T> least = value_of(bounds.min);
    const std::optional<T> most = value_of(bounds.max);
    const T& value = point[jet].value;
    const T noise = T(Noisy<T>::safety) * (point[jet].noise() + math::epsilon<T>() * math::abs(value));
    if (point.hold(jet) == Hold::demanded) continue;
    if (least && value + noise < *least) found.push_back({jet, *least, most});
    if (most && value - noise > *most) found.push_back({jet, *most, least});
  }
  return found;
}

/// A finished start near the guesses. If that is outside the bounds, guesses ever deeper inside them are
/// tried, and if none helps, it stands.
template <Scalar T>
Start<T> start_within_bounds(Repairer<T>& repairer, Point<T> guesses, const T& slack) {
  const System<T>& system = repairer.root().structure.system;
  for (const Trespass<T>& outside : trespasses(system, guesses))
    guesses.set(outside.jet, {outside.bound}, Hold::guessed);
  const auto start_from = [&](const Point<T>& point) {
    Start<T> start(repairer, point);
    start.finish(repairer, slack);
    return start;
  };
  Start<T> first = start_from(guesses);
  Point<T> last = first.point;
  constexpr int most_tries = 4;
  int tries = 0;
  for (T depth(1); tries < most_tries && !trespasses(system, last).empty(); ++tries, depth *= T(8)) {
    for (const auto& [jet, bound, opposite] : trespasses(system, last)) {
      T inset = (bound - last[jet].value) * depth;
      if (opposite && T(2) * math::abs(inset) > math::abs<T>(*opposite - bound))
        inset = (*opposite - bound) * math::ratio<T>(tries + 3, 7);
      guesses.set(jet, {bound + inset}, Hold::guessed);
    }
    try {
      Start<T> other = start_from(guesses);
      if (trespasses(system, other.point).empty()) return other;
      last = std::move(other.point);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::limit_exceeded) throw;
    }
  }
  if (tries == 0) return first;
  return start_from(first.with_exact_demands());  // The repairer remembers its last start.
}

template <Scalar T>
Start<T> start_within_bounds(Repairer<T>& repairer, const T& slack) {
  return start_within_bounds(repairer, guessed_point(repairer.root().structure.system, repairer.setting()),
                             slack);
}

}  // namespace amenable::detail
