#pragma once

#include <amenable/model/system.hpp>
#include <map>
#include <string>
#include <vector>

/// What the tests of expressions, systems and the reader share.
namespace expressions {

/// The values of leaves, under their printed names, such as "time", "g" and "der(x)".
template <amenable::Scalar T>
using Point = std::map<std::string, T>;

/// The value of an expression, node by node and with none of the library's evaluators.
template <amenable::Scalar T>
T value_of(const amenable::Expr<T>& e, const Point<T>& point = {}) {
  using namespace amenable::detail;
  if (!e.graph()) return e.number();
  const Graph<T>& graph = *e.graph();
  const NodeId root = e.id();
  std::vector<T> values(root + 1, T(0));
  for (const NodeId id : graph.reachable({&root, 1})) {
    const Op op = graph[id].op;
    const auto [a, b, c] = graph[id].arguments;
    values[id] = op == Op::constant ? graph.value(id)
                 : arity(op) == 0   ? point.at(print(graph, id))
                                    : apply(op, values[a], values[b], values[c]);
  }
  return values[root];
}

/// What a call throws, as the driver would print it: "error[KIND]: message".
template <std::invocable Call>
std::string error_of(Call call) {
  try {
    call();
  } catch (const amenable::Error& error) {
    return "error[" + std::string(to_string(error.kind())) + "]: " + error.what();
  }
  return "no error";
}

}  // namespace expressions
