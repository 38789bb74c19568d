#pragma once

// Ordered maps and sets whose memory can be recycled.

#include <amenable/core/recycler.hpp>
#include <map>
#include <set>

namespace amenable::detail {

template <class Value>
struct RecyclingAllocator {
  using value_type = Value;

  RecyclingAllocator() = default;
  template <class Other>
  RecyclingAllocator(const RecyclingAllocator<Other>& /*other*/) {}  // NOLINT(google-explicit-constructor)

  Value* allocate(std::size_t count) {
    return static_cast<Value*>(
        Recycler::allocate_block(count * sizeof(Value), Recycler::is_wide_type<Value>()));
  }

  void deallocate(Value* block, std::size_t count) noexcept {
    Recycler::release_block(block, count * sizeof(Value), Recycler::is_wide_type<Value>());
  }

  friend bool operator==(const RecyclingAllocator&, const RecyclingAllocator&) = default;
};

template <class Key, class Value, class Order = std::less<Key>>
using Map = std::map<Key, Value, Order, RecyclingAllocator<std::pair<const Key, Value>>>;

template <class Key>
using Set = std::set<Key, std::less<Key>, RecyclingAllocator<Key>>;

}  // namespace amenable::detail
