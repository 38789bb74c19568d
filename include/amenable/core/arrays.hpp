#pragma once

#include <array>
#include <cstddef>
#include <utility>

namespace amenable::detail {

template <class Value, std::size_t... Places>
[[gnu::always_inline]] inline auto array_from(const Value* first, std::size_t stride,
                                              std::index_sequence<Places...>) {
  return std::array<Value, sizeof...(Places)>{first[Places * stride]...};
}

/// So many values in a row; or with the stride 0, copies of one. Unlike an array that a loop constructs, this
/// can stay in registers.
template <int Count, class Value>
[[gnu::always_inline]] inline std::array<Value, Count> array_from(const Value* first,
                                                                  std::size_t stride = 1) {
  return array_from(first, stride, std::make_index_sequence<Count>());
}

}  // namespace amenable::detail
