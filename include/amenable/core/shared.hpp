#pragma once

#include <amenable/core/recycler.hpp>
#include <atomic>
#include <utility>

namespace amenable::detail {

/// A value whose copies share it until one of them edits it. So a prepared integrator is cheap to copy.
template <class Value>
class Shared {
 public:
  [[gnu::noinline]] Shared() : box_(new Box{{}, Value()}) {}
  [[gnu::noinline]] explicit Shared(Value value) : box_(new Box{{}, std::move(value)}) {}
  Shared(const Shared& other) noexcept : box_(other.box_) { box_->owners.fetch_add(1); }

  [[gnu::noinline]] Shared& operator=(Shared other) noexcept {
    Box* const old = box_;
    box_ = other.box_;
    other.box_ = old;
    return *this;
  }

  [[gnu::noinline]] ~Shared() {
    if (box_->owners.fetch_sub(1) == 1) delete box_;
  }

  const Value& operator*() const { return box_->value; }
  const Value* operator->() const { return &box_->value; }

  Value& edit() {
    if (box_->owners.load() != 1) detach();
    return box_->value;
  }

 private:
  struct Box : Recycled {
    Value value;
    std::atomic<int> owners = 1;
  };

  [[gnu::noinline]] void detach() { *this = Shared(box_->value); }

  Box* box_;
};

}  // namespace amenable::detail
