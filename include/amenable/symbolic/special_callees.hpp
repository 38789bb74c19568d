#pragma once

// Gamma, Bessel and Lambert functions. Boost.Math gives the values, and recurrences all derivatives.

#include <amenable/core/limits.hpp>
#include <amenable/symbolic/callee.hpp>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/lambert_w.hpp>
#include <boost/math/special_functions/polygamma.hpp>
#include <concepts>
#include <limits>
#include <span>
#include <stdexcept>
#include <utility>

namespace amenable::detail {

/// What Boost.Math asks beyond a `Scalar`, as far as a concept can say it.
template <class T>
concept SpecialScalar =
    Scalar<T> && std::constructible_from<T, double> && std::numeric_limits<T>::has_quiet_NaN;

/// Outside the domain a NaN, and an infinity for an overflow.
using QuietPolicy =
    boost::math::policies::policy<boost::math::policies::domain_error<boost::math::policies::ignore_error>,
                                  boost::math::policies::pole_error<boost::math::policies::ignore_error>,
                                  boost::math::policies::overflow_error<boost::math::policies::ignore_error>>;

/// A sum, with the rounding error of its terms.
template <Scalar T>
void add_term(Estimate<T>& sum, const T& term) {
  sum.value += term;
  sum.error += T(2) * math::epsilon<T>() * math::abs(term);
}

// Each family has a `name`, and its `derivative` of order n at x. Those with a `floor` can peak, and are
// resolved where log(floor + |f|) is.

template <SpecialScalar T>
struct LogGamma {
  static constexpr const char* name = "lgamma";

  static Estimate<T> derivative(int n, const T& x) {
    Estimate<T> sum{T(0), T(0)};
    add_term<T>(sum, n == 0 ? boost::math::lgamma(x, QuietPolicy())
                            : boost::math::polygamma(n - 1, x, QuietPolicy()));
    return sum;
  }
};

template <SpecialScalar T>
struct Gamma {
  static constexpr const char* name = "tgamma";
  static T floor() { return (std::numeric_limits<T>::min)(); }

  /// By Leibniz's rule for Γ' = ψ Γ.
  static Estimate<T> derivative(int n, const T& x) {
    Vector<T> psi;
    Vector<Estimate<T>> gamma(n + 1, {T(0), T(0)});
    add_term<T>(gamma[0], boost::math::tgamma(x, QuietPolicy()));
    for (int m = 0; m < n; ++m) {
      psi.push_back(boost::math::polygamma(m, x, QuietPolicy()));
      T binomial(1);
      for (int k = 0; k <= m; ++k) {
        add_term<T>(gamma[m + 1], binomial * psi[k] * gamma[m - k].value);
        gamma[m + 1].error += binomial * math::abs(psi[k]) * gamma[m - k].error;
        binomial = binomial * T(m - k) / T(k + 1);
      }
    }
    return gamma[n];
  }
};

/// The branch is 0 or −1.
template <SpecialScalar T, int Branch>
struct Lambert {
  static constexpr const char* name = Branch == 0 ? "lambert_w0" : "lambert_wm1";

  /// It is exp(−nw) pₙ(w) / (1 + w)^(2n − 1), with p₁ = 1 and pₙ₊₁ = (1 + w) pₙ' − (nw + 3n − 1) pₙ.
  static Estimate<T> derivative(int n, const T& x) {
    const T w = value(x);
    Estimate<T> sum{T(0), T(0)};
    if (n == 0) return add_term(sum, w), sum;
    Vector<T> p{T(1)};
    for (int m = 1; m < n; ++m) {
      Vector<T> next(m + 1, T(0));
      for (int k = 0; k < m; ++k) {
        if (k > 0) next[k - 1] += T(k) * p[k];
        next[k] += T(k - 3 * m + 1) * p[k];
        next[k + 1] -= T(m) * p[k];
      }
      p = std::move(next);
    }
    const T slope = (x == T(0) ? math::exp<T>(-w) : T(w / x)) / (T(1) + w);
    T factor = slope * math::integer_power<T>(slope / (T(1) + w), n - 1);
    for (const T& coefficient : p) add_term<T>(sum, coefficient * std::exchange(factor, factor * w));
    sum.error *= T(n) * (T(1) + math::abs<T>(w / (T(1) + w)));  // What the error of w does.
    return sum;
  }

 private:
  static T value(const T& x) {
    if (x < -boost::math::constants::exp_minus_one<T>() || (Branch != 0 && x > T(0)))
      return std::numeric_limits<T>::quiet_NaN();
    if constexpr (Branch == 0)
      return boost::math::lambert_w0(x, QuietPolicy());
    else
      return boost::math::lambert_wm1(x, QuietPolicy());
  }
};

enum class BesselKind { j, y, i, k };

template <SpecialScalar T, BesselKind Kind>
struct Bessel {
  static constexpr const char* name = Kind == BesselKind::j   ? "cyl_bessel_j"
                                      : Kind == BesselKind::y ? "cyl_neumann"
                                      : Kind == BesselKind::i ? "cyl_bessel_i"
                                                              : "cyl_bessel_k";
  static T floor() requires(Kind != BesselKind::j) {
    return Kind == BesselKind::k ? (std::numeric_limits<T>::min)() : T(1);
  }

  /// 2 C'(ν) is C(ν − 1) − C(ν + 1) for J and Y, their sum for I, and minus that for K.
  static Estimate<T> derivative(int n, const T& nu, const T& x) {
    Estimate<T> sum{T(0), T(0)};
    T weight = math::integer_power(math::ratio<T>(Kind == BesselKind::k ? -1 : 1, 2), n);
    for (int k = 0; k <= n; ++k) {
      add_term<T>(sum, weight * value(nu + T(2 * k - n), x));
      weight = weight * T(Kind == BesselKind::j || Kind == BesselKind::y ? k - n : n - k) / T(k + 1);
    }
    return sum;
  }

 private:
  static T value(const T& nu, const T& x) {
    if (math::floor(nu) == nu && (nu < T(0) || x < T(0))) return reflected(nu, x);
    if constexpr (Kind == BesselKind::j) return boost::math::cyl_bessel_j(nu, x, QuietPolicy());
    if constexpr (Kind == BesselKind::y) return boost::math::cyl_neumann(nu, x, QuietPolicy());
    if constexpr (Kind == BesselKind::i) return boost::math::cyl_bessel_i(nu, x, QuietPolicy());
    if constexpr (Kind == BesselKind::k) return boost::math::cyl_bessel_k(nu, x, QuietPolicy());
  }

  /// Of a whole order. Boost 1.74 misses some of these signs.
  static T reflected(const T& nu, const T& x) {
    if (x < T(0) && (Kind == BesselKind::y || Kind == BesselKind::k))
      return std::numeric_limits<T>::quiet_NaN();
    const bool is_odd = math::floor<T>(nu / T(2)) * T(2) != nu;
    const bool flips = (x < T(0)) != (nu < T(0) && (Kind == BesselKind::j || Kind == BesselKind::y));
    return T(is_odd && flips ? -1 : 1) * value(math::abs(nu), math::abs(x));
  }
};

/// The mesh function of a family, which has the same arguments.
template <SpecialScalar T>
class LogarithmOf final : public Callee<T> {
 public:
  LogarithmOf(Counted<const Callee<T>> function, T floor)
      : Callee<T>("log", function->arguments, 0), function_(std::move(function)), floor_(std::move(floor)) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    const T size = floor_ + math::abs(function_->evaluate(at, by));
    return math::log(math::min(size, (std::numeric_limits<T>::max)()));
  }

 private:
  Counted<const Callee<T>> function_;
  T floor_;
};

/// The last argument is x. One before it is the order ν, which is an exact constant.
template <SpecialScalar T, class Family, int Arguments>
class SpecialFunction final : public Callee<T> {
 public:
  SpecialFunction() : Callee<T>(Family::name, Arguments, limits::derivative_order) {}

  [[nodiscard]] T evaluate(std::span<const T> at, std::span<const int> by) const override {
    return estimate(at, by).value;
  }

  [[nodiscard]] Estimate<T> estimate(std::span<const T> at, std::span<const int> by) const override {
    if (!by.empty() && by[0] < Arguments - 1) return {T(0), T(0)};
    const T none = std::numeric_limits<T>::quiet_NaN();
    if (!math::is_finite(at.back())) return {none, none};
    try {
      if constexpr (Arguments == 1)
        return Family::derivative(static_cast<int>(by.size()), at[0]);
      else
        return Family::derivative(static_cast<int>(by.size()), at[0], at[1]);
    } catch (const std::runtime_error&) {  // An iteration has not converged, far out.
      return {none, none};
    }
  }
};

/// One for the whole program, so that equal calls are one node.
template <SpecialScalar T, class Family, int Arguments = 1>
const Counted<const Callee<T>>& special_function() {
  static const Counted<const Callee<T>> callee = [] {
    using Own = SpecialFunction<T, Family, Arguments>;
    Counted<Own> made = make_counted<Own>();
    if constexpr (requires { Family::floor(); })
      made->meshes.resize(Arguments,
                          make_counted<const LogarithmOf<T>>(make_counted<const Own>(), Family::floor()));
    return made;
  }();
  return callee;
}

}  // namespace amenable::detail
