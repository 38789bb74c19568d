#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/symbolic/callee.hpp>
#include <amenable/symbolic/expr.hpp>
#include <span>
#include <string>
#include <type_traits>

namespace amenable::detail {

inline void check_arguments(const std::string& name, std::size_t taken, std::size_t given) {
  if (given == taken) return;
  throw Error(ErrorKind::unsupported, "the function " + name + " takes " + format_count(taken, "argument") +
                                          ", but was given " + std::to_string(given));
}

/// A function of some expressions. Of plain numbers, it is a plain number.
template <Scalar T>
Expr<T> call(const Counted<const Callee<T>>& callee,
             std::type_identity_t<std::span<const Expr<T>>> arguments) {
  check_arguments(callee->name, callee->arguments, arguments.size());
  Counted<Graph<T>> graph;  // That of a system, if there is one.
  for (const Expr<T>& argument : arguments) {
    if (argument.graph() && (!graph || graph->symbols() == 0)) graph = argument.graph();
  }
  if (!graph) {
    Vector<T> numbers;
    for (const Expr<T>& argument : arguments) numbers.push_back(argument.number());
    return callee->evaluate(numbers, {});
  }
  Call made{callee};
  for (const Expr<T>& argument : arguments) made.arguments.push_back(argument.node_in(*graph));
  return {graph, graph->make(made)};
}

}  // namespace amenable::detail
