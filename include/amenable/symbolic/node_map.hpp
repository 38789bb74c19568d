#pragma once

#include <algorithm>
#include <amenable/core/vector.hpp>
#include <amenable/symbolic/node.hpp>
#include <cstdint>
#include <utility>

namespace amenable::detail {

/// A map from nodes to integers whose cost follows its own size and not that of the graph, so that a pass
/// over one equation of a large model stays cheap. Open addressing with linear probing.
///
/// Once the keys fill much of their range, each is its own place. A pass over the graph then goes through
/// memory in order.
class NodeMap {
 public:
  static constexpr int absent = -1;

  NodeMap() = default;

  /// For a pass over much of a graph of this size.
  explicit NodeMap(int nodes) : slots_(nodes, {absent, absent}) {}

  [[nodiscard, gnu::noinline]] int find(NodeId key) const {
    const std::size_t at = place(key);
    return at < slots_.size() && slots_[at].first == key ? slots_[at].second : absent;
  }
  [[nodiscard, gnu::noinline]] bool contains(NodeId key) const {
    return place(key) < slots_.size() && slots_[place(key)].first == key;
  }

  /// The key's value, which starts as `absent`. The reference holds until the next insertion.
  [[gnu::noinline]] int& operator[](NodeId key) {
    if (is_direct_ ? place(key) >= slots_.size() : 2 * size_ >= slots_.size()) grow(key);
    auto& slot = slots_[place(key)];
    size_ += slot.first == absent ? 1 : 0;
    slot.first = key;
    return slot.second;
  }

 private:
  using Slots = Vector<std::pair<NodeId, int>>;

  [[nodiscard]] std::size_t place(NodeId key) const {
    if (is_direct_) return static_cast<std::size_t>(key);
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = ((static_cast<std::uint64_t>(key) * 0x9e3779b97f4a7c15U) >> 32U) & mask;
    while (slots_[at].first != key && slots_[at].first != absent) at = (at + 1) & mask;
    return at;
  }

  [[gnu::noinline]] void grow(NodeId key) {
    for (const auto& slot : slots_) key = std::max(key, slot.first);
    const auto range = static_cast<std::size_t>(key) + 1;
    std::size_t hashed = 32;
    while (hashed < 8 * size_) hashed *= 2;
    is_direct_ = range <= 2 * hashed;
    for (const auto& slot :
         std::exchange(slots_, Slots(is_direct_ ? range + range / 4 + 16 : hashed, {absent, absent}))) {
      if (slot.first != absent) slots_[place(slot.first)] = slot;
    }
  }

  Slots slots_;
  std::size_t size_ = 0;
  bool is_direct_ = true;
};

}  // namespace amenable::detail
