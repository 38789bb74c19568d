#pragma once

#include <amenable/core/limits.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>
#include <memory>

namespace amenable::detail {

/// Keeps a bounded number of values alive, and finds any other for as long as someone holds it. So what a run
/// sees does not depend on what other runs have put here.
template <class Key, class Value>
class Cache {
 public:
  [[nodiscard]] std::shared_ptr<Value> find(const Key& key) const {
    const auto found = known_.find(key);
    return found == known_.end() ? nullptr : found->second.lock();
  }

  std::shared_ptr<Value> add(const Key& key, std::shared_ptr<Value> value) {
    if (kept_.size() == limits::cached_modes) {
      kept_.clear();
      for (auto entry = known_.begin(); entry != known_.end();)
        entry = entry->second.expired() ? known_.erase(entry) : std::next(entry);
    }
    known_[key] = value;
    return kept_.push_back(std::move(value));
  }

  /// Some of the values may have gone.
  [[nodiscard]] const Map<Key, std::weak_ptr<Value>>& entries() const { return known_; }

 private:
  Map<Key, std::weak_ptr<Value>> known_;
  Vector<std::shared_ptr<Value>> kept_;
};

}  // namespace amenable::detail
