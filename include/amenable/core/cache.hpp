#pragma once

#include <amenable/core/counted.hpp>
#include <amenable/core/limits.hpp>
#include <amenable/core/map.hpp>
#include <amenable/core/vector.hpp>

namespace amenable::detail {

/// Keeps a bounded number of values alive, and finds any other for as long as someone holds it. So what a run
/// sees does not depend on what other runs have put here.
template <class Key, class Value>
class Cache {
 public:
  [[nodiscard]] Counted<Value> find(const Key& key) const {
    const auto found = known_.find(key);
    return found == known_.end() ? nullptr : found->second.lock();
  }

  Counted<Value> add(const Key& key, Counted<Value> value) {
    if (kept_.size() == limits::cached_modes) {
      kept_.clear();
      for (auto entry = known_.begin(); entry != known_.end();)
        entry = entry->second.expired() ? known_.erase(entry) : std::next(entry);
    }
    known_[key] = value;
    return kept_.push_back(std::move(value));
  }

  /// Some of the values may have gone.
  [[nodiscard]] const Map<Key, Uncounted<Value>>& entries() const { return known_; }

 private:
  Map<Key, Uncounted<Value>> known_;
  Vector<Counted<Value>> kept_;
};

}  // namespace amenable::detail
