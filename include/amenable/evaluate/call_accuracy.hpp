#pragma once

#include <amenable/core/text.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/graph.hpp>
#include <span>
#include <string>

namespace amenable::detail {

/// Throws if a function in some residuals cannot give the derivative that stands there to the tolerance, or
/// so many `further` ones. The slopes of Newton's method need no such accuracy, and are not among them.
template <Scalar T>
[[gnu::noinline]] void check_accuracy_of_calls(const Graph<T>& graph, std::span<const NodeId> residuals,
                                               const T& rtol, int further) {
  if (graph.first_callee(residuals) == nullptr) return;
  const Vector<NodeId> nodes = graph.reachable(residuals);
  for (std::size_t k = nodes.size(); k-- > 0;) {  // The higher derivatives are the younger.
    const Node node = graph[nodes[k]];
    if (node.op != Op::call || node.dependence == 0) continue;
    const Call call = graph.call(node.arguments[1]);
    const Callee<T>& function = call.function<T>();
    const int order = call.order() + further;
    const T error = function.relative_error(order);
    if (order == 0 || error <= math::max(rtol, math::epsilon<T>())) continue;
    const std::string fault = error < T(1) ? "are good to about " + format_number(error, 1) +
                                                 " where rtol is " + format_number(rtol, 3)
                                           : "jump";
    throw Error(ErrorKind::unsupported, "the model needs derivatives of order " + std::to_string(order) +
                                            " of the function " + function.name + ", which " + fault + "; " +
                                            function.remedy());
  }
}

/// For the message of a run that has failed: the highest derivative by differences in some residuals, if any.
template <Scalar T>
[[gnu::cold]] std::string note_on_differences(const Graph<T>& graph, std::span<const NodeId> residuals) {
  std::string note;
  int most = 0;
  for (const NodeId id : graph.reachable(residuals)) {
    if (graph[id].op != Op::callee) continue;
    const Call call = graph.call(id);
    if (call.order() - call.callee->exact_order <= most) continue;
    most = call.order() - call.callee->exact_order;
    note = ". The model needs derivatives of order " + std::to_string(call.order()) + " of the function " +
           call.callee->name + ", and its values may be too noisy for their differences";
  }
  return note;
}

}  // namespace amenable::detail
