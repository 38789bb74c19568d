#pragma once

#include <amenable/core/vector.hpp>
#include <amenable/evaluate/point.hpp>
#include <amenable/evaluate/spline.hpp>
#include <amenable/hybrid/switches.hpp>
#include <memory>

namespace amenable::detail {

/// A measured input. Between two rows it is a polynomial, whose origin and coefficients are parameters.
template <Scalar T>
class TabulatedInput {
 public:
  int symbol;
  int origin;  ///< The coefficients have the next symbols.
  std::shared_ptr<const Spline<T>> spline;

  TabulatedInput(int input, const Table<T>& table, int default_degree, Graph<T>& graph, Switches<T>& switches)
      : symbol(input),
        origin(switches.add("last row of " + graph.name(input))),
        spline(std::make_shared<const Spline<T>>(table.times, table.values,
                                                 table.degree.value_or(default_degree))) {
    for (int k = 0; k <= spline->degree(); ++k)
      switches.add("coefficient " + std::to_string(k) + " of " + graph.name(input));
  }

  [[nodiscard]] NodeId derivative(Graph<T>& graph, int order) const {
    const NodeId elapsed = graph.make(Op::subtract, Graph<T>::time, graph.parameter(origin));
    NodeId sum = Graph<T>::zero;
    for (int k = spline->degree(); k >= 0; --k)
      sum = graph.make(Op::add, graph.parameter(origin + 1 + k), graph.make(Op::multiply, elapsed, sum));
    return total_derivative(graph, sum, order);
  }

  /// Enters the piece that follows a time. Returns the row at which it ends, unless that is the last.
  std::optional<T> enter(const T& time, bool is_forward, Point<T>& point) const {
    const std::vector<T>& times = spline->times();
    const int piece = spline->piece(time, is_forward);
    const std::vector<T> coefficients = spline->coefficients(piece);
    point.at({origin, 0}) = {times[piece]};
    for (int k = 0; k <= spline->degree(); ++k) point.at({origin + 1 + k, 0}) = {coefficients[k]};
    const int end = is_forward ? piece + 1 : piece;
    return end == 0 || end + 1 == std::ssize(times) ? std::nullopt : std::optional(times[end]);
  }
};

}  // namespace amenable::detail
