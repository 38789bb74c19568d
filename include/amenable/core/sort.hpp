#pragma once

// Shell's sort, which takes O(n^(4/3)) steps at worst with Sedgewick's gaps. It is one small function, where
// each kind of `std::sort` costs the compiler dozens.

#include <concepts>
#include <cstddef>
#include <utility>

namespace amenable::detail {

/// The greatest of 1, 8, 23, 77, 281, ... that is below a bound, or else 0.
inline std::size_t shell_gap_below(std::size_t bound) {
  std::size_t gap = bound > 1 ? 1 : 0;
  for (std::size_t p = 1; 4 * p * p + 3 * p + 1 < bound; p *= 2) gap = 4 * p * p + 3 * p + 1;
  return gap;
}

template <class Values>
concept Contiguous = requires(Values& values) {
  values.data()[values.size()];
};

/// Ascending by a key of each element. Elements with equal keys may change places.
template <Contiguous Values, std::invocable<typename Values::value_type&> Key>
[[gnu::noinline]] void sort_by(Values& values, Key key) {
  auto* const data = values.data();
  const std::size_t count = values.size();
  for (std::size_t gap = shell_gap_below(count); gap > 0; gap = shell_gap_below(gap)) {
    for (std::size_t k = gap; k < count; ++k) {
      if (!(key(data[k]) < key(data[k - gap]))) continue;
      auto value = std::move(data[k]);
      std::size_t hole = k;
      for (; hole >= gap && key(value) < key(data[hole - gap]); hole -= gap)
        data[hole] = std::move(data[hole - gap]);
      data[hole] = std::move(value);
    }
  }
}

template <Contiguous Values>
void sort(Values& values) {
  sort_by(
      values, [](const auto& value) -> const auto& { return value; });
}

}  // namespace amenable::detail
