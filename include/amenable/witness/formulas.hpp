#pragma once

// Equations in a few unknowns, with all else put in as numbers.
//
// A global search only has to come near a root, and Newton's method does the rest in the model's own scalar
// type. So it runs in one fast type, whatever that of the model.

#include <amenable/consistent/prolongation.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/witness/normal_space.hpp>
#include <cmath>

namespace amenable::detail {

using Coarse = double;

/// A scalar need not convert to or from a built-in type, so these go by digits in the base 2^19.
inline constexpr int digit_base = math::small_integer_bound / 2;

template <Scalar T>
Coarse to_coarse(const T& x) {
  if constexpr (std::floating_point<T>) {
    return static_cast<Coarse>(x);
  } else {
    if (x == T(0) || !math::is_finite(x)) return x == T(0) ? 0 : std::numeric_limits<Coarse>::quiet_NaN();
    const int exponent = math::binary_exponent(x);
    T rest = math::abs(x) / math::integer_power(T(2), exponent);
    Coarse sum = 0;
    for (int place = 1; place <= 4; ++place) {
      const int digit = math::floor_of_small(rest *= T(digit_base));
      rest -= T(digit);
      sum += digit * math::integer_power(Coarse(digit_base), -place);
    }
    return std::ldexp(x < T(0) ? -sum : sum, exponent);
  }
}

template <Scalar T>
T from_coarse(Coarse x) {
  if constexpr (std::floating_point<T>) {
    return static_cast<T>(x);
  } else {
    int exponent = 0;
    Coarse rest = std::isfinite(x) ? std::frexp(x, &exponent) : 0;
    T sum(0);
    for (int place = 1; place <= 3; ++place) {
      const int digit = static_cast<int>(rest *= digit_base);
      rest -= digit;
      sum += T(digit) * math::integer_power(T(digit_base), -place);
    }
    return sum * math::integer_power(T(2), exponent);
  }
}

/// An entry of a matrix, as a node.
struct FormulaEntry {
  int row, column;
  NodeId node;
};

/// Residuals and a matrix, as a function of the unknowns.
template <Scalar R>
struct Formulas {
  int unknowns = 0, rows = 0, columns = 0;
  /// Operands come first. The leaves are constants and variables, whose symbol is the number of an unknown.
  Vector<Node> nodes;
  Vector<R> constants;  ///< By node.
  Vector<NodeId> residuals;
  Vector<FormulaEntry> entries;
  Vector<Call> calls;  ///< A node that calls has its place among these as its third operand.
  R (*value_of_call)(const Call&, const Vector<R>& values) = nullptr;  ///< It knows the model's scalar type.

  [[nodiscard]] bool is_constant(NodeId id) const { return nodes[id].op == Op::constant; }

  /// The values of all nodes.
  [[nodiscard]] Vector<R> evaluate(const Vector<R>& x) const {
    Vector<R> values = constants;
    for (std::size_t id = 0; id < nodes.size(); ++id) {
      const auto [a, b, c] = nodes[id].arguments;
      if (nodes[id].op == Op::variable) values[id] = x[a];
      if (nodes[id].op == Op::call) {
        values[id] = value_of_call(calls[c], values);
      } else if (arity(nodes[id].op) > 0) {
        values[id] = apply(nodes[id].op, values[a], values[b], values[c]);
      }
    }
    return values;
  }

  [[nodiscard]] Rows<R> matrix(const Vector<R>& values) const {
    Rows<R> result(rows, Vector<R>(columns, R(0)));
    for (const auto [row, column, node] : entries) result[row][column] = values[node];
    return result;
  }
};

template <Scalar T>
Coarse coarse_value_of(const Call& call, const Vector<Coarse>& values) {
  Vector<T> at;
  for (const int place : call.arguments) at.push_back(from_coarse<T>(values[place]));
  return to_coarse(call.function<T>().evaluate(at, call.by));
}

/// Fills in the nodes for residuals and entries that are still those of the graph. What is within its own
/// rounding error becomes exactly 0.
template <Scalar T>
[[gnu::cold]] void flatten(Formulas<Coarse>& formulas, const Graph<T>& graph, const Vector<Jet>& unknowns,
                           const Point<T>& point) {
  formulas.unknowns = static_cast<int>(unknowns.size());
  formulas.value_of_call = coarse_value_of<T>;
  Vector<NodeId> roots = formulas.residuals;
  for (const FormulaEntry& entry : formulas.entries) roots.push_back(entry.node);
  // At the start an integral is 0, whatever its kernel holds.
  const Vector<NodeId> ids =
      graph.reachable(roots, [&](NodeId id) { return (graph[id].dependence & on_past) == 0; });
  Probe<T> probe(graph, ids);
  probe.evaluate(point);
  for (std::size_t k = 0; k < ids.size(); ++k) {
    Node node = graph[ids[k]];
    bool varies = node.op == Op::variable && place_in(unknowns, node.jet()) >= 0;
    if (varies) node.arguments = {place_in(unknowns, node.jet()), 0, 0};
    for (int operand = 0; operand < arity(node.op) && node.op != Op::integral; ++operand) {
      node.arguments[operand] = place_in(ids, node.arguments[operand]);
      varies = varies || !formulas.is_constant(node.arguments[operand]);
    }
    if (varies && node.op == Op::call) {
      node.arguments[2] = static_cast<int>(formulas.calls.size());
      for (int& argument : formulas.calls.push_back(graph.call(ids[k])).arguments)
        argument = place_in(ids, argument);
    }
    const bool cancels = math::is_finite(probe[k].value) && !probe[k].significant();
    formulas.nodes.push_back(varies ? node : Node{});
    formulas.constants.push_back(varies || cancels ? 0 : to_coarse(probe[k].value));
  }
  for (NodeId& id : formulas.residuals) id = place_in(ids, id);
  for (FormulaEntry& entry : formulas.entries) entry.node = place_in(ids, entry.node);
}

/// Some equations with their unknowns, which ascend.
struct Subsystem {
  Vector<const Constraint*> rows;
  Vector<Jet> unknowns;
};

/// The matrix is the Jacobian.
template <Scalar T>
Formulas<Coarse> formulas_of(const Graph<T>& graph, const Subsystem& part, const Point<T>& point) {
  Formulas<Coarse> formulas;
  formulas.columns = static_cast<int>(part.unknowns.size());
  for (const Constraint* row : part.rows) {
    formulas.residuals.push_back(row->residual);
    for (const auto [jet, derivative] : row->slopes) {
      if (const int column = place_in(part.unknowns, jet); column >= 0)
        formulas.entries.push_back({formulas.rows, column, derivative});
    }
    ++formulas.rows;
  }
  flatten(formulas, graph, part.unknowns, point);
  return formulas;
}

/// Where one unknown is looked for.
template <Scalar R>
struct Range {
  R lower = -std::numeric_limits<R>::infinity();
  R upper = std::numeric_limits<R>::infinity();
  R scale = R(1);   ///< Its typical magnitude.
  R period = R(0);  ///< Not 0 for an angle.

  [[nodiscard]] bool is_bounded() const { return math::is_finite(upper - lower); }

  /// A root on a bound may miss it by rounding.
  [[nodiscard]] bool contains(const R& x) const {
    const R margin = R(1024) * math::epsilon<R>() * math::max(math::abs(x), scale);
    return lower - margin <= x && x <= upper + margin;
  }

  /// The start of the period that is nearest to a centre, and within the bounds if one fits there.
  [[nodiscard]] R window(const R& centre) const {
    const R skew = period * math::sqrt(math::epsilon<R>());  // So that rounding never takes π to −π.
    return math::max(math::min(centre - period / R(2) + skew, upper - period + skew), lower - skew);
  }

  [[nodiscard]] R wrapped(const R& x, const R& centre) const {
    return period == R(0) ? x : x - period * std::floor((x - window(centre)) / period);
  }
};

}  // namespace amenable::detail
