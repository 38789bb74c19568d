#pragma once

// Functions of expressions. All are found by argument-dependent lookup, as are pow, atan2, hypot, min and
// max.

#include <amenable/symbolic/calculus.hpp>
#include <amenable/symbolic/expr.hpp>
#include <amenable/symbolic/leibniz.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace amenable {

// clang-format off
template <Scalar T> Expr<T> sqrt(const Expr<T>& x) { return Expr<T>::make(detail::Op::sqrt, x); }
template <Scalar T> Expr<T> exp(const Expr<T>& x) { return Expr<T>::make(detail::Op::exp, x); }
template <Scalar T> Expr<T> log(const Expr<T>& x) { return Expr<T>::make(detail::Op::log, x); }
template <Scalar T> Expr<T> log10(const Expr<T>& x) { return log(x) / detail::math::log(T(10)); }
template <Scalar T> Expr<T> sin(const Expr<T>& x) { return Expr<T>::make(detail::Op::sin, x); }
template <Scalar T> Expr<T> cos(const Expr<T>& x) { return Expr<T>::make(detail::Op::cos, x); }
template <Scalar T> Expr<T> tan(const Expr<T>& x) { return Expr<T>::make(detail::Op::tan, x); }
template <Scalar T> Expr<T> asin(const Expr<T>& x) { return Expr<T>::make(detail::Op::asin, x); }
template <Scalar T> Expr<T> acos(const Expr<T>& x) { return Expr<T>::make(detail::Op::acos, x); }
template <Scalar T> Expr<T> atan(const Expr<T>& x) { return Expr<T>::make(detail::Op::atan, x); }
template <Scalar T> Expr<T> sinh(const Expr<T>& x) { return Expr<T>::make(detail::Op::sinh, x); }
template <Scalar T> Expr<T> cosh(const Expr<T>& x) { return Expr<T>::make(detail::Op::cosh, x); }
template <Scalar T> Expr<T> tanh(const Expr<T>& x) { return Expr<T>::make(detail::Op::tanh, x); }
template <Scalar T> Expr<T> asinh(const Expr<T>& x) { return Expr<T>::make(detail::Op::asinh, x); }
template <Scalar T> Expr<T> acosh(const Expr<T>& x) { return Expr<T>::make(detail::Op::acosh, x); }
template <Scalar T> Expr<T> atanh(const Expr<T>& x) { return Expr<T>::make(detail::Op::atanh, x); }
template <Scalar T> Expr<T> expm1(const Expr<T>& x) { return Expr<T>::make(detail::Op::expm1, x); }
template <Scalar T> Expr<T> log1p(const Expr<T>& x) { return Expr<T>::make(detail::Op::log1p, x); }
template <Scalar T> Expr<T> cbrt(const Expr<T>& x) { return Expr<T>::make(detail::Op::cbrt, x); }
template <Scalar T> Expr<T> erf(const Expr<T>& x) { return Expr<T>::make(detail::Op::erf, x); }
template <Scalar T> Expr<T> erfc(const Expr<T>& x) { return Expr<T>::make(detail::Op::erfc, x); }
template <Scalar T> Expr<T> abs(const Expr<T>& x) { return Expr<T>::make_switch(detail::Op::abs, x); }
template <Scalar T> Expr<T> sign(const Expr<T>& x) { return Expr<T>::make_switch(detail::Op::sign, x); }
// clang-format on

template <Scalar T>
Expr<T> if_else(const Condition<T>& condition, const std::type_identity_t<Expr<T>>& if_true,
                const std::type_identity_t<Expr<T>>& if_false) {
  return Expr<T>::make_switch(detail::Op::select, condition.truth, if_true, if_false);
}

namespace detail {
inline void check_order(int order) {
  if (order < 0) {
    throw Error(ErrorKind::unsupported, "a derivative cannot have the order " + std::to_string(order));
  }
  if (order > limits::derivative_order) {
    throw Error(ErrorKind::limit_exceeded, "the order " + std::to_string(order) +
                                               " of a derivative passes the limit of " +
                                               std::to_string(limits::derivative_order));
  }
}
}  // namespace detail

/// The total derivative by time; or by s, of what is past in a kernel.
template <Scalar T>
Expr<T> der(const Expr<T>& e, int order = 1) {
  detail::check_order(order);
  if (!e.graph()) return order == 0 ? e : Expr<T>();
  detail::Graph<T>& graph = *e.graph();
  const int dependence = graph[e.id()].dependence;
  if ((dependence & detail::on_past) == 0)
    return {e.graph(), detail::written_derivative(graph, e.id(), order)};
  if ((dependence & (detail::on_time | detail::on_unknowns)) != 0) {
    throw Error(
        ErrorKind::unsupported,
        "der(" + to_string(e) + ") mixes the past and the present; differentiate each part by itself");
  }
  return {e.graph(), detail::in_the_past(graph, detail::written_derivative(
                                                    graph, detail::on_diagonal(graph, e.id()), order))};
}

/// The partial derivative by time, a parameter, a variable, or a derivative of one such as `der(x)`.
template <Scalar T>
Expr<T> partial(const Expr<T>& e, const Expr<T>& by, int order = 1) {
  detail::check_order(order);
  const detail::Node leaf = by.graph() ? (*by.graph())[by.id()] : detail::Node{};
  if (leaf.op == detail::Op::constant || arity(leaf.op) != 0) {
    throw Error(ErrorKind::unsupported,
                "cannot differentiate by " + to_string(by) +
                    ": it is not time, a parameter, a variable or a derivative of one");
  }
  detail::NodeId result = e.node_in(*by.graph());
  for (int k = 0; k < order; ++k) {
    const auto partials = detail::gradient(*by.graph(), result, leaf.dependence);
    result = detail::Graph<T>::zero;
    for (const detail::Partial& candidate : partials) {
      if (candidate.leaf == by.id()) result = candidate.derivative;
    }
  }
  return {by.graph(), result};
}

/// The expression with the first of each pair replaced by the second, all at once. `x` and `der(x)` count as
/// different things, so replacing one leaves the other.
template <Scalar T>
Expr<T> substitute(const Expr<T>& e,
                   const std::vector<std::type_identity_t<std::pair<Expr<T>, Expr<T>>>>& replacements) {
  if (!e.graph()) return e;
  detail::NodeMap nodes;
  for (const auto& [from, to] : replacements) nodes[from.node_in(*e.graph())] = to.node_in(*e.graph());
  return {e.graph(), detail::substitute(*e.graph(), e.id(), nodes)};
}

template <Scalar T>
Expr<T> substitute(const Expr<T>& e, const Expr<T>& from, const std::type_identity_t<Expr<T>>& to) {
  return substitute(e, {std::pair{from, to}});
}

}  // namespace amenable
