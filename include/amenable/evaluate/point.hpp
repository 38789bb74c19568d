#pragma once

#include <algorithm>
#include <amenable/core/counted.hpp>
#include <amenable/core/shared.hpp>
#include <amenable/core/vector.hpp>
#include <amenable/evaluate/noisy.hpp>
#include <cstdint>

namespace amenable::detail {

/// How much is known of a value. A search for a consistent point moves the lesser kinds first.
enum class Hold : std::uint8_t { auxiliary, unguessed, guessed, demanded };

/// A rule of quadrature over the past.
template <Scalar T>
struct History {
  Vector<Jet> jets;
  Vector<T> times, weights;
  Vector<T> values;  ///< Of the jets, node by node.
};

/// A time, with values of the parameters, the variables and their derivatives. Whatever is not set is 0.
/// Copies share the values until one of them changes any.
template <Scalar T>
class Point {
 public:
  Noisy<T> time;
  T origin = T(0);  ///< Where integrals begin.
  T span = T(1);    ///< The scale and the direction of time in the run.
  /// Within a run, values are known only to the tolerance. Below this share of its nominal value, a smaller
  /// one is known no better.
  T resolution = T(0);
  /// Without this, the past is one generic node. That keeps the identities among integrals, and makes them 0
  /// at the origin.
  Counted<const History<T>> history;
  /// The derivatives of the time and of all values, in each direction of the sensitivities.
  Vector<Point> tangents;

  Point() = default;
  [[gnu::noinline]] Point(const Point&) = default;
  [[gnu::noinline]] Point(Point&&) noexcept = default;
  [[gnu::noinline]] Point& operator=(const Point&) = default;
  [[gnu::noinline]] Point& operator=(Point&&) noexcept = default;
  [[gnu::noinline]] ~Point() = default;

  /// A parameter is its symbol's jet of order 0.
  [[nodiscard, gnu::noinline]] Noisy<T> operator[](Jet jet) const { return peek(jet); }

  /// The reference holds until the point changes.
  [[nodiscard]] const Noisy<T>& peek(Jet jet) const {
    return jet.order < orders(jet.variable) ? table_->layers[jet.order][jet.variable].number : zero_;
  }

  /// The reference holds until another jet is first set, or the point is copied.
  Noisy<T>& at(Jet jet) { return coordinate(jet).number; }
  void set(Jet jet, const Noisy<T>& number, Hold hold) { coordinate(jet) = Coordinate{number, hold}; }

  /// Takes a value of another point, with its tangents.
  [[gnu::noinline]] void copy(Jet jet, const Point& other, Jet source) {
    const Noisy<T> number = other[source];
    if (jet.order >= orders(jet.variable) ||
        !(peek(jet).value == number.value && peek(jet).error == number.error))
      at(jet) = number;
    for (std::size_t k = 0; k < std::min(tangents.size(), other.tangents.size()); ++k)
      tangents[k].copy(jet, other.tangents[k], source);
  }

  [[nodiscard]] bool has_same(Jet jet, const Point& other) const {
    return peek(jet).value == other.peek(jet).value &&
           std::ranges::equal(tangents, other.tangents,
                              [&](const Point& a, const Point& b) { return a.has_same(jet, b); });
  }

  /// How many derivatives of a symbol are set, counting itself.
  [[nodiscard]] int orders(int symbol) const {
    return symbol < std::ssize(table_->symbols) ? table_->symbols[symbol].orders : 0;
  }

  [[nodiscard]] bool has(const Vector<Jet>& jets) const {
    return std::all_of(jets.begin(), jets.end(), [&](Jet jet) { return jet.order < orders(jet.variable); });
  }

  [[nodiscard]] Hold hold(Jet jet) const {
    if (jet.order < orders(jet.variable)) return table_->layers[jet.order][jet.variable].hold;
    return jet.variable < std::ssize(table_->symbols) ? table_->symbols[jet.variable].hold : Hold::unguessed;
  }

  /// Starts a variable afresh, with all its derivatives 0.
  void declare(int symbol, T nominal, Hold hold) {
    Vector<Symbol>& symbols = table_.edit().symbols;
    if (symbol >= std::ssize(symbols)) symbols.resize(symbol + 1);
    symbols[symbol] = {std::move(nominal), 0, hold};
  }

  [[nodiscard]] T nominal(int symbol) const {
    return symbol < std::ssize(table_->symbols) ? table_->symbols[symbol].nominal : T(1);
  }

  /// The size against which a change of this value is large or small: its own, or that of what it is the
  /// derivative of.
  [[nodiscard, gnu::noinline]] T scale(Jet jet) const {
    for (; jet.order >= 0; --jet.order) {
      if ((*this)[jet].significant()) return math::abs((*this)[jet].value);
    }
    return nominal(jet.variable);
  }

 private:
  struct Coordinate {
    Noisy<T> number;
    Hold hold = Hold::unguessed;
  };

  struct Symbol {
    T nominal = T(1);
    int orders = 0;
    Hold hold = Hold::unguessed;
  };

  struct Table {
    Vector<Symbol> symbols;
    Vector<Vector<Coordinate>> layers;  // By order and symbol.
  };

  [[gnu::noinline]] Coordinate& coordinate(Jet jet) {
    if (jet.order >= orders(jet.variable)) extend(jet);
    return table_.edit().layers[jet.order][jet.variable];
  }

  [[gnu::noinline]] void extend(Jet jet) {
    auto& [symbols, layers] = table_.edit();
    if (jet.variable >= std::ssize(symbols)) symbols.resize(jet.variable + 1);
    if (jet.order >= std::ssize(layers)) layers.resize(jet.order + 1);
    for (Symbol& symbol = symbols[jet.variable]; symbol.orders <= jet.order; ++symbol.orders) {
      Vector<Coordinate>& layer = layers[symbol.orders];
      if (jet.variable >= std::ssize(layer)) layer.resize(jet.variable + 1);
      layer[jet.variable] = {zero_, symbol.hold};
    }
  }

  Shared<Table> table_;
  Noisy<T> zero_;
};

}  // namespace amenable::detail
