#pragma once

#include <amenable/symbolic/node.hpp>
#include <cstdint>
#include <utility>
#include <vector>

namespace amenable::detail {

/// A map from nodes to integers whose cost follows its own size and not that of the graph, so that a pass
/// over one equation of a large model stays cheap. Open addressing with linear probing.
class NodeMap {
 public:
  static constexpr int absent = -1;

  [[nodiscard]] int find(NodeId key) const { return slots_[place(key)].second; }
  [[nodiscard]] bool contains(NodeId key) const { return slots_[place(key)].first == key; }

  /// The key's value, which starts as `absent`. The reference holds until the next insertion.
  int& operator[](NodeId key) {
    if (2 * size_ >= slots_.size()) grow();
    auto& slot = slots_[place(key)];
    size_ += slot.first == absent ? 1 : 0;
    slot.first = key;
    return slot.second;
  }

 private:
  using Slots = std::vector<std::pair<NodeId, int>>;

  [[nodiscard]] std::size_t place(NodeId key) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = ((static_cast<std::uint64_t>(key) * 0x9e3779b97f4a7c15U) >> 32U) & mask;
    while (slots_[at].first != key && slots_[at].first != absent) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    for (const auto& slot : std::exchange(slots_, Slots(4 * slots_.size(), {absent, absent}))) {
      if (slot.first != absent) slots_[place(slot.first)] = slot;
    }
  }

  Slots slots_ = Slots(64, {absent, absent});
  std::size_t size_ = 0;
};

}  // namespace amenable::detail
