#pragma once

// Numbers with infinitesimals ε₁, ε₂, …, where εᵢ² = 0. The coefficient of their product in f(x + Σ εᵢ eᵢ) is
// a mixed derivative of f; see Fike and Alonso, The development of hyper-dual numbers for exact
// second-derivative calculations.

#include <algorithm>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/callee.hpp>
#include <amenable/symbolic/lookup.hpp>
#include <array>
#include <span>

namespace amenable::detail {

/// An `Algebra`. It is low + ε·high, where both parts have one infinitesimal less.
template <Scalar T>
class Hyperdual {
 public:
  static constexpr int highest_order = 3;

  Hyperdual(int whole) { parts_[0] = T(whole); }  // NOLINT(google-explicit-constructor)

  /// Bit i of a coefficient's place says whether εᵢ is a factor.
  Hyperdual(const T* coefficients, int size) : size_(size) {
    std::copy_n(coefficients, size, parts_.begin());
  }

  void copy_to(T* coefficients, int size) const { std::copy_n(parts_.begin(), size, coefficients); }

  [[gnu::noinline]] static Hyperdual apply(Op op, const Hyperdual& a, const Hyperdual& b,
                                           const Hyperdual& c) {
    const int half = std::max({a.size_, b.size_, c.size_}) / 2;
    if (half == 0) {
      const T value = detail::apply(op, a.parts_[0], b.parts_[0], c.parts_[0]);
      return {&value, 1};
    }
    const Hyperdual low_a = a.low(half), low_b = b.low(half), y = apply(op, low_a, low_b, c.low(half));
    Hyperdual change = 0;
    for (int k = 0; k < arity(op); ++k) {
      const Hyperdual d = (k == 0 ? a : k == 1 ? b : c).high(half);
      if (!d.is_zero()) change.add(derivative_function(op, EveryOp())(k, low_a, low_b, y, d));
    }
    return joined(y, change, half);
  }

  /// A partial derivative of a function, as in `Call`.
  [[gnu::noinline]] static Hyperdual call(const Call& called, const Vector<Hyperdual>& arguments) {
    int half = 0;
    for (const Hyperdual& argument : arguments) half = std::max(half, argument.size_ / 2);
    if (half == 0) {
      Vector<T> at;
      for (const Hyperdual& argument : arguments) at.push_back(argument.parts_[0]);
      const T value = called.function<T>().evaluate(at, called.by);
      return {&value, 1};
    }
    Vector<Hyperdual> lows;
    for (const Hyperdual& argument : arguments) lows.push_back(argument.low(half));
    Hyperdual change = 0;
    for (int k = 0; k < std::ssize(arguments); ++k) {
      const Hyperdual d = arguments[k].high(half);
      if (!d.is_zero()) change.add(call({called.callee, called.by_also(k)}, lows) * d);
    }
    return joined(call(called, lows), change, half);
  }

  template <Op Which>
  static Hyperdual of(const Hyperdual& a, const Hyperdual& b = 0, const Hyperdual& c = 0) {
    return apply(Which, a, b, c);
  }

  friend Hyperdual operator-(const Hyperdual& a) { return of<Op::negate>(a); }
  friend Hyperdual operator+(const Hyperdual& a, const Hyperdual& b) { return of<Op::add>(a, b); }
  friend Hyperdual operator-(const Hyperdual& a, const Hyperdual& b) { return of<Op::subtract>(a, b); }
  friend Hyperdual operator*(const Hyperdual& a, const Hyperdual& b) { return of<Op::multiply>(a, b); }
  friend Hyperdual operator/(const Hyperdual& a, const Hyperdual& b) { return of<Op::divide>(a, b); }
  friend Hyperdual square(const Hyperdual& a) { return a * a; }

 private:
  template <std::size_t... K>
  static auto derivative_function(Op op, std::index_sequence<K...> /*ops*/) {
    // All that have no derivative share one function.
    static constexpr std::array functions{
        &entry_derivative<(HasDerivative<Op{K}, Hyperdual> ? Op{K} : Op::constant), Hyperdual>...};
    return functions[static_cast<std::size_t>(op)];
  }

  static Hyperdual joined(Hyperdual low, const Hyperdual& high, int half) {
    std::copy_n(high.parts_.begin(), half, low.parts_.begin() + half);
    low.size_ = 2 * half;
    return low;
  }

  [[nodiscard]] Hyperdual low(int half) const { return {parts_.data(), std::min(size_, half)}; }
  [[nodiscard]] Hyperdual high(int half) const { return {parts_.data() + half, half}; }

  [[nodiscard]] bool is_zero() const {
    return std::all_of(parts_.begin(), parts_.begin() + size_, [](const T& part) { return part == T(0); });
  }

  void add(const Hyperdual& other) {
    size_ = std::max(size_, other.size_);
    for (int k = 0; k < size_; ++k) parts_[k] += other.parts_[k];
  }

  static std::array<T, 1 << highest_order> zeros() {
    return {T(0), T(0), T(0), T(0), T(0), T(0), T(0), T(0)};
  }

  std::array<T, 1 << highest_order> parts_ = zeros();
  int size_ = 1;
};

}  // namespace amenable::detail
