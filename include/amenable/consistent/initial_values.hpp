#pragma once

// A point that meets the user's demands, or the reason why there is none.

#include <amenable/consistent/settle.hpp>
#include <amenable/core/vector.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
std::string at_time(const T& time) {
  return "at time " + format_number(time);
}

template <Scalar T>
Error no_solution(const Failure& failure, const T& time) {
  if (failure.not_finite) {
    return {ErrorKind::no_solution,
            format_list(failure.equations()) + " has no finite value " + at_time(time) +
                ". Look for a division by zero, or a root or logarithm of a negative number"};
  }
  return {ErrorKind::no_solution,
          "no values satisfy " + format_list(failure.equations()) + " together with the rest, " +
              at_time(time) + ". Look for a contradiction; if there is none, give start values as guesses"};
}

template <Scalar T>
class InitialValues {
  using Demands = Vector<Demand<T>>;

 public:
  InitialValues(const Prolongation<T>& prolongation, const Setting<T>& setting)
      : prolongation_(prolongation), setting_(setting) {}

  /// Fixed values that repeat a constraint may miss it by the relative `slack`, as rounded ones do. The point
  /// then satisfies the constraint, and is that close to them.
  void meet(const Demands& demands, Point<T>& point, const T& slack) {
    if (!try_to_meet(demands, point)) return;
    Demands rounded = demands;
    Rounding<T> rounding(setting_.seed);
    for (Demand<T>& demand : rounded) demand.value = rounding.blur(demand.value, slack / T(Noisy<T>::safety));
    if (Point<T> near = point; !try_to_meet(rounded, near) && polish(near)) {
      point = std::move(near);
      return;
    }
    Point<T> free = point;
    if (const Failure failure = try_to_meet({}, free)) {
      if (!generic_neighbour(prolongation_, point, setting_, {.search = true}))
        throw no_solution(failure, setting_.start);
      throw Error(ErrorKind::singular_point, format_list(failure.equations()) +
                                                 " can be solved just after the start, but not " +
                                                 at_time(setting_.start) + " itself. Start a little later");
    }
    integrals_ = rounded;
    erase_if(integrals_, [](const Demand<T>& demand) { return !demand.is_integral; });
    erase_if(rounded, [](const Demand<T>& demand) { return demand.is_integral; });
    if (const Failure failure = try_to_meet({}, free)) {
      throw Error(ErrorKind::no_solution, format_list(failure.equations()) + " cannot hold " +
                                              at_time(setting_.start) +
                                              ", where every integral is 0. The other terms must balance "
                                              "there, and so must those of its derivatives");
    }
    throw conflict(least_conflict(rounded, point), point, free);
  }

 private:
  /// Changes the point only on success.
  Failure try_to_meet(Demands demands, Point<T>& point) const {
    demands.append(integrals_);
    Point<T> trial = point;
    Failure failure = settle(prolongation_, trial, {.search = true}, demands);
    if (!failure) point = std::move(trial);
    return failure;
  }

  bool polish(Point<T>& point) const {
    for (const Jet jet : prolongation_.jets()) point.at(jet) = {point[jet].value};
    return !settle(prolongation_, point, {});
  }

  /// Drops demands, many at a time and then fewer, for as long as the rest still conflict.
  [[nodiscard]] Demands least_conflict(Demands demands, const Point<T>& point) const {
    for (std::size_t count = demands.size(); count > 1;) {
      count = (count + 1) / 2;
      for (std::size_t first = 0; first < demands.size();) {
        Demands rest = demands;
        rest.erase(rest.begin() + first, rest.begin() + std::min(first + count, rest.size()));
        if (Point<T> trial = point; !rest.empty() && try_to_meet(rest, trial)) {
          demands = std::move(rest);
        } else {
          first += count;
        }
      }
    }
    return demands;
  }

  [[nodiscard, gnu::cold]] Error conflict(const Demands& demands, Point<T> point,
                                          const Point<T>& free) const {
    std::vector<std::string> names;
    std::vector<std::string> consistent;
    for (const Demand<T>& demand : demands) {
      names.push_back(demand.name.text());
      if (!demand.jet) continue;
      consistent.push_back(print(prolongation_.graph(), *demand.jet) + " = " +
                           format_number(free[*demand.jet].value, 12));
    }
    const Failure failure = try_to_meet(demands, point);
    std::vector<std::string> equations = failure.equations();
    erase_if(equations, [&](const std::string& name) { return std::ranges::count(names, name) > 0; });
    const std::string reason = failure.not_finite
                                   ? ", where " + format_list(equations) + " has no finite value"
                                   : ", because of " + format_list(equations);
    return {ErrorKind::inconsistent_initial_values,
            "no solution starts with " + format_list(names) + " " + at_time(setting_.start) +
                (equations.empty() ? "" : reason) + ". " +
                (consistent.empty() ? "" : "One starts with " + format_list(consistent) + ". ") +
                (names.size() == 1 ? "Correct this demand" : "Correct one of these demands") +
                ", or make it a guess"};
  }

  const Prolongation<T>& prolongation_;
  const Setting<T>& setting_;
  Demands integrals_;  // They hold in every try of the diagnosis.
};

}  // namespace amenable::detail
