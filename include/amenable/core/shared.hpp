#pragma once

#include <amenable/core/recycler.hpp>
#include <atomic>
#include <utility>

namespace amenable::detail {

/// A value whose copies share it until one of them edits it. So a prepared integrator is cheap to copy.
template <class Value>
class Shared {
 public:
  Shared() : Shared(Value()) {}
  [[gnu::noinline]] explicit Shared(Value value) : box_(new Box{{}, std::move(value)}) {}
  Shared(const Shared& other) noexcept : box_(other.box_) { box_->owners.fetch_add(1); }

  [[gnu::noinline]] Shared& operator=(const Shared& other) noexcept {
    Shared copy(other);
    std::swap(box_, copy.box_);
    return *this;
  }

  [[gnu::noinline]] ~Shared() {
    if (box_->owners.fetch_sub(1) == 1) delete box_;
  }

  const Value& operator*() const { return box_->value; }
  const Value* operator->() const { return &box_->value; }

  Value& edit() {
    if (box_->owners.load() != 1) *this = Shared(box_->value);
    return box_->value;
  }

 private:
  struct Box : Recycled {
    Value value;
    std::atomic<int> owners = 1;
  };

  Box* box_;
};

}  // namespace amenable::detail
