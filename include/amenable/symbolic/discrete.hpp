#pragma once

// Functions that jump, or that speak of events. All are found by argument-dependent lookup.

#include <amenable/symbolic/expr.hpp>

namespace amenable {

/// The value just before an event.
template <Scalar T>
Expr<T> pre(const Expr<T>& e) {
  return Expr<T>::make_switch(detail::Op::pre, e);
}

template <Scalar T>
Condition<T> pre(const Condition<T>& condition) {
  return {pre(condition.truth)};
}

/// True at the event at which a condition becomes true.
template <Scalar T>
Condition<T> edge(const Condition<T>& condition) {
  return condition && !pre(condition);
}

/// `a == b` is an equation; this is the condition. It is meant for discrete values.
template <Scalar T>
Condition<T> equal(const Expr<T>& a, const std::type_identity_t<Expr<T>>& b) {
  return a <= b && b <= a;
}

/// True at an event at which a discrete value changes.
template <Scalar T>
Condition<T> change(const Expr<T>& e) {
  return !equal(e, pre(e));
}

template <Scalar T>
Condition<T> change(const Condition<T>& condition) {
  return change(condition.truth);
}

/// The switches in `e` are taken literally at every evaluation, and cause no event.
template <Scalar T>
Expr<T> no_event(const Expr<T>& e) {
  return Expr<T>::make_switch(detail::Op::no_event, e);
}

template <Scalar T>
Condition<T> no_event(const Condition<T>& condition) {
  return {no_event(condition.truth)};
}

/// It is `actual`. The search for the start begins with `simplified` in its place.
template <Scalar T>
Expr<T> homotopy(const Expr<T>& actual, const std::type_identity_t<Expr<T>>& simplified) {
  return Expr<T>::make_switch(detail::Op::homotopy, actual, simplified);
}

template <Scalar T>
Expr<T> floor(const Expr<T>& x) {
  return Expr<T>::make_switch(detail::Op::floor, x);
}

template <Scalar T>
Expr<T> ceil(const Expr<T>& x) {
  return -floor(-x);
}

/// The quotient, rounded towards zero.
template <Scalar T>
Expr<T> div(const Expr<T>& x, const std::type_identity_t<Expr<T>>& y) {
  const Expr<T> quotient = x / y;
  return Expr<T>::make_switch(detail::Op::select, (quotient < T(0)).truth, ceil(quotient), floor(quotient));
}

/// The remainder that has the sign of y.
template <Scalar T>
Expr<T> mod(const Expr<T>& x, const std::type_identity_t<Expr<T>>& y) {
  return x - floor(x / y) * y;
}

/// The remainder that has the sign of x.
template <Scalar T>
Expr<T> rem(const Expr<T>& x, const std::type_identity_t<Expr<T>>& y) {
  return x - div(x, y) * y;
}

}  // namespace amenable
