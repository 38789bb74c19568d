#pragma once

// From an `Op` that is known only at run time to its entry in the table.

#include <amenable/symbolic/operations.hpp>
#include <array>
#include <cstddef>
#include <utility>

namespace amenable::detail {

/// The numbers of all operations. A pass that needs a part of each entry makes an array of them from this.
using EveryOp = std::make_index_sequence<static_cast<std::size_t>(Op::call) + 1>;

template <std::size_t... K>
constexpr std::array<Traits, sizeof...(K)> traits_of(std::index_sequence<K...> /*ops*/) {
  return {Operation<Op{K}>::traits...};
}

inline constexpr auto all_traits = traits_of(EveryOp());

constexpr const Traits& traits(Op op) { return all_traits[static_cast<std::size_t>(op)]; }

constexpr int arity(Op op) { return traits(op).arity; }
constexpr bool is_switch(Op op) { return traits(op).family == Family::switching; }

template <Op Which, Scalar T>
T entry_value(const T& a, [[maybe_unused]] const T& b, [[maybe_unused]] const T& c) {
  using Entry = Operation<Which>;
  if constexpr (arity(Which) == 0) return a;
  if constexpr (arity(Which) == 1) return Entry::value(a);
  if constexpr (arity(Which) == 2) return Entry::value(a, b);
  if constexpr (arity(Which) == 3) return Entry::value(a, b, c);
}

template <Scalar T>
using ValueFunction = T (*)(const T&, const T&, const T&);

template <Scalar T, std::size_t... K>
ValueFunction<T> value_function(Op op, std::index_sequence<K...> /*ops*/) {
  // The leaves share one function.
  static constexpr std::array functions{&entry_value < arity(Op{K}) == 0 ? Op::constant : Op{K}, T > ...};
  return functions[static_cast<std::size_t>(op)];
}

/// The value of an operation between events. Operands past its arity are ignored.
template <Scalar T>
T apply(Op op, const T& a, const T& b, const T& c) {
  return value_function<T>(op, EveryOp())(a, b, c);
}

template <Op Which, class N>
concept HasDerivative = requires(const N& x) {
  Operation<Which>::derivative(x, x, x);
}
|| requires(const N& x) { Operation<Which>::derivative(0, x, x, x, x); };

/// The change of y = op(a, b, …) when operand k changes by d.
template <Op Which, Algebra N>
N entry_derivative([[maybe_unused]] int k, const N& a, [[maybe_unused]] const N& b, const N& y, const N& d) {
  if constexpr (!HasDerivative<Which, N>) {
    static_assert(traits(Which).family != Family::smooth, "a smooth function needs its derivative");
    return 0;
  } else if constexpr (arity(Which) == 1) {
    return Operation<Which>::derivative(a, y, d);
  } else {
    return Operation<Which>::derivative(k, a, b, y, d);
  }
}

}  // namespace amenable::detail
