#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/point.hpp>
#include <amenable/evaluate/spline.hpp>
#include <amenable/hybrid/switches.hpp>

namespace amenable::detail {

/// A measured input. Between two rows it is a polynomial, whose origin and coefficients are parameters.
template <Scalar T>
class TabulatedInput {
 public:
  int symbol;
  int origin;       ///< The coefficients have the next symbols.
  int is_set = -1;  ///< If it can be overridden: the symbol that is 1 once its own holds a value.
  Counted<const Spline<T>> spline;

  TabulatedInput(int input, const Table<T>& table, int default_degree, Graph<T>& graph, Switches<T>& switches)
      : symbol(input),
        origin(switches.add("last row of " + graph.name(input))),
        spline(
            make_counted<const Spline<T>>(table.times, table.values, table.degree.value_or(default_degree))) {
    for (int k = 0; k <= spline->degree(); ++k)
      switches.add("coefficient " + std::to_string(k) + " of " + graph.name(input));
  }

  [[nodiscard]] NodeId derivative(Graph<T>& graph, int order) const {
    const NodeId elapsed = graph.make(Op::subtract, Graph<T>::time, graph.parameter(origin));
    NodeId sum = Graph<T>::zero;
    for (int k = spline->degree(); k >= 0; --k)
      sum = graph.make(Op::add, graph.parameter(origin + 1 + k), graph.make(Op::multiply, elapsed, sum));
    const NodeId measured = total_derivative(graph, sum, order);
    if (is_set < 0) return measured;
    return graph.make(Op::select, graph.parameter(is_set),
                      order == 0 ? graph.parameter(symbol) : Graph<T>::zero, measured);
  }

  [[nodiscard]] bool is_overridden(const Point<T>& point) const {
    return is_set >= 0 && point[{is_set, 0}].value != T(0);
  }

  /// Enters the piece that follows a time. Returns the row at which it ends, unless that is the last.
  std::optional<T> enter(const T& time, bool is_forward, Point<T>& point) const {
    if (is_overridden(point)) return std::nullopt;
    const Vector<T>& times = spline->times();
    const int piece = spline->piece(time, is_forward);
    const Vector<T> coefficients = spline->coefficients(piece);
    point.at({origin, 0}) = {times[piece]};
    for (int k = 0; k <= spline->degree(); ++k) point.at({origin + 1 + k, 0}) = {coefficients[k]};
    const int end = is_forward ? piece + 1 : piece;
    return end == 0 || end + 1 == std::ssize(times) ? std::nullopt : std::optional(times[end]);
  }
};

}  // namespace amenable::detail
