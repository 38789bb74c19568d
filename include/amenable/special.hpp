#pragma once

// Functions of expressions from Boost.Math, under its names. They have this header to themselves, for Boost's
// take half as long to read as all of ours. Each is found by argument-dependent lookup.

#include <amenable/symbolic/call.hpp>
#include <amenable/symbolic/special_callees.hpp>
#include <array>
#include <string>
#include <type_traits>

namespace amenable {

namespace detail {
template <class Family, SpecialScalar T>
Expr<T> call_special(const Expr<T>& x) {
  return call<T>(special_function<T, Family>(), {&x, 1});
}

template <BesselKind Kind, SpecialScalar T>
Expr<T> call_bessel(const T& order, const Expr<T>& x) {
  if (!math::is_finite(order)) {
    throw Error(ErrorKind::unspecified, std::string("the order of ") + Bessel<T, Kind>::name + " is " +
                                            format_number(order) + "; use a finite number");
  }
  return call<T>(special_function<T, Bessel<T, Kind>, 2>(), std::array{Expr<T>(order), x});
}
}  // namespace detail

template <detail::SpecialScalar T>
Expr<T> tgamma(const Expr<T>& x) {
  return detail::call_special<detail::Gamma<T>>(x);
}

/// log |Γ(x)|.
template <detail::SpecialScalar T>
Expr<T> lgamma(const Expr<T>& x) {
  return detail::call_special<detail::LogGamma<T>>(x);
}

/// The w ≥ −1 for which w exp(w) = x.
template <detail::SpecialScalar T>
Expr<T> lambert_w0(const Expr<T>& x) {
  return detail::call_special<detail::Lambert<T, 0>>(x);
}

/// The w ≤ −1 for which w exp(w) = x.
template <detail::SpecialScalar T>
Expr<T> lambert_wm1(const Expr<T>& x) {
  return detail::call_special<detail::Lambert<T, -1>>(x);
}

/// Bessel's J, Y, I and K, of any real order.
template <detail::SpecialScalar T>
Expr<T> cyl_bessel_j(const std::type_identity_t<T>& order, const Expr<T>& x) {
  return detail::call_bessel<detail::BesselKind::j>(order, x);
}

template <detail::SpecialScalar T>
Expr<T> cyl_neumann(const std::type_identity_t<T>& order, const Expr<T>& x) {
  return detail::call_bessel<detail::BesselKind::y>(order, x);
}

template <detail::SpecialScalar T>
Expr<T> cyl_bessel_i(const std::type_identity_t<T>& order, const Expr<T>& x) {
  return detail::call_bessel<detail::BesselKind::i>(order, x);
}

template <detail::SpecialScalar T>
Expr<T> cyl_bessel_k(const std::type_identity_t<T>& order, const Expr<T>& x) {
  return detail::call_bessel<detail::BesselKind::k>(order, x);
}

}  // namespace amenable
