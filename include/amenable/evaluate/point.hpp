#pragma once

#include <amenable/evaluate/noisy.hpp>
#include <cstdint>
#include <memory>
#include <vector>

namespace amenable::detail {

/// How much is known of a value. A search for a consistent point moves the lesser kinds first.
enum class Hold : std::uint8_t { auxiliary, unguessed, guessed, demanded };

/// A rule of quadrature over the past.
template <Scalar T>
struct History {
  std::vector<Jet> jets;
  std::vector<T> times, weights;
  std::vector<T> values;  ///< Of the jets, node by node.
};

/// A time, with values of the parameters, the variables and their derivatives. Whatever is not set is 0.
template <Scalar T>
class Point {
 public:
  Noisy<T> time;
  T origin = T(0);  ///< Where integrals begin.
  /// Without this, the past is one generic node. That keeps the identities among integrals, and makes them 0
  /// at the origin.
  std::shared_ptr<const History<T>> history;

  /// A parameter is its symbol's jet of order 0.
  [[nodiscard]] const Noisy<T>& operator[](Jet jet) const {
    return jet.order < orders(jet.variable) ? symbols_[jet.variable].jets[jet.order].number : zero_;
  }

  Noisy<T>& at(Jet jet) { return coordinate(jet).number; }
  void set(Jet jet, const Noisy<T>& number, Hold hold) { coordinate(jet) = {number, hold}; }

  /// How many derivatives of a symbol are set, counting itself.
  [[nodiscard]] int orders(int symbol) const {
    return symbol < std::ssize(symbols_) ? static_cast<int>(symbols_[symbol].jets.size()) : 0;
  }

  [[nodiscard]] Hold hold(Jet jet) const {
    const Symbol& symbol = symbols_[jet.variable];
    return jet.order < orders(jet.variable) ? symbol.jets[jet.order].hold : symbol.hold;
  }

  /// Starts a variable afresh, with all its derivatives 0.
  void declare(int symbol, const T& nominal, Hold hold) {
    if (symbol >= std::ssize(symbols_)) symbols_.resize(symbol + 1);
    symbols_[symbol] = {{}, nominal, hold};
  }

  [[nodiscard]] const T& nominal(int symbol) const {
    return symbol < std::ssize(symbols_) ? symbols_[symbol].nominal : one_;
  }

  /// The size against which a change of this value is large or small: its own, or that of what it is the
  /// derivative of.
  [[nodiscard]] T scale(Jet jet) const {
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
    std::vector<Coordinate> jets;
    T nominal = T(1);
    Hold hold = Hold::unguessed;
  };

  Coordinate& coordinate(Jet jet) {
    if (jet.variable >= std::ssize(symbols_)) symbols_.resize(jet.variable + 1);
    Symbol& symbol = symbols_[jet.variable];
    if (jet.order >= std::ssize(symbol.jets)) symbol.jets.resize(jet.order + 1, {zero_, symbol.hold});
    return symbol.jets[jet.order];
  }

  std::vector<Symbol> symbols_;
  Noisy<T> zero_;
  T one_ = T(1);
};

}  // namespace amenable::detail
