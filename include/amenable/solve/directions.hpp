#pragma once

// Starts that are varied become parameters.

#include <amenable/core/sort.hpp>
#include <amenable/evaluate/setting.hpp>
#include <amenable/model/system.hpp>
#include <string>
#include <vector>

namespace amenable::detail {

template <Scalar T>
bool is_parameter(const System<T>& system, const Expr<T>& e) {
  return system.graph()[e.node_in(system.graph())].op == Op::parameter;
}

/// A parameter's own name, or one like `start(x)`. Throws if the target is neither a start nor free to
/// change.
template <Scalar T>
[[gnu::cold]] std::string name_of_varied(const System<T>& system, const Expr<T>& target) {
  const Node node = system.graph()[target.node_in(system.graph())];
  if (node.op == Op::variable && system.column(node.symbol()) >= 0) return "start(" + to_string(target) + ")";
  if (node.op != Op::parameter) {
    throw Error(ErrorKind::unsupported, to_string(target) +
                                            " cannot be varied: it is neither a parameter of " +
                                            system.name() + " nor a variable with a start");
  }
  System<T>(system).set(target, T(0));
  return system.graph().name(node.symbol());
}

/// The parameter that stands for a target. One for a start is made if need be; the start stays fixed or a
/// guess.
template <Scalar T>
[[gnu::cold]] Expr<T> parameter_for(System<T>& system, const Expr<T>& target) {
  const std::string name = name_of_varied(system, target);
  if (const auto known = system.find(name)) return *known;
  const auto found = system.starts().find(system.jet(target));
  const auto start = found == system.starts().end() ? typename System<T>::Start{T(0)} : found->second;
  Expr<T> parameter = system.parameter(name, start.value);
  start.fixed ? system.fix(target, parameter) : system.guess(target, parameter);
  return parameter;
}

/// The same expressions in a detached copy of their system.
template <Scalar T>
std::vector<Expr<T>> rebound(std::vector<Expr<T>> expressions, const System<T>& original,
                             const System<T>& copy) {
  for (Expr<T>& e : expressions) {
    if (e.graph()) e = copy.wrap(e.node_in(original.graph()));
  }
  return expressions;
}

/// For values at which the repairs are not those of their neighbours.
inline Error special_values(const Vector<Direction>& directions) {
  std::vector<std::string> names;
  for (const Direction& direction : directions) names.push_back(direction.name);
  return {ErrorKind::singular_point, "there are no sensitivities at these values of " + format_list(names) +
                                         ", for any change would alter the degrees of freedom"};
}

/// Enters the sensitivities that are asked for in a setting.
template <Scalar T>
void add_directions(System<T>& system, const std::vector<Expr<T>>& targets, Setting<T>& setting) {
  for (const Expr<T>& target : targets) {
    const int symbol = system.graph()[parameter_for(system, target).id()].symbol();
    Direction direction{system.graph().name(symbol), symbol, target.id()};
    if (!is_parameter(system, target)) {
      direction.variable = system.jet(target).variable;
      if (!system.starts().at(system.jet(target)).fixed)
        throw Error(ErrorKind::unsupported,
                    "there is no sensitivity by the start of " + to_string(target) + ", which is not fixed");
    }
    setting.directions.push_back(std::move(direction));
    setting.varied.push_back(symbol);
  }
  sort(setting.varied);
}

}  // namespace amenable::detail
