#pragma once

// Pointers that own their value together. Each kind of `std::shared_ptr` costs the compiler some sixty
// functions, and its atomic counting is repeated wherever one is copied. All kinds of these share a single
// one.

#include <amenable/core/check.hpp>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

namespace amenable::detail {

/// A share in a value of any type.
struct Ownership {
  std::shared_ptr<void> share;

  Ownership() = default;
  [[gnu::noinline]] Ownership(void* value, void (*destroy)(void*)) : share(value, destroy) {}
  [[gnu::noinline]] explicit Ownership(const std::weak_ptr<void>& weak) : share(weak.lock()) {}
  [[gnu::noinline]] Ownership(const Ownership&) = default;
  Ownership(Ownership&&) noexcept = default;
  [[gnu::noinline]] Ownership& operator=(const Ownership&) = default;
  [[gnu::noinline]] Ownership& operator=(Ownership&&) noexcept = default;
  [[gnu::noinline]] ~Ownership() = default;
};

template <class Value>
class Counted {
 public:
  Counted() = default;
  Counted(std::nullptr_t /*nothing*/) {}  // NOLINT(google-explicit-constructor)
  Counted(Ownership&& owned, Value* value) : value_(value), owned_(std::move(owned)) {}

  template <class Other>
  requires std::is_convertible_v<Other*, Value*> Counted(
      Counted<Other> other)  // NOLINT(google-explicit-constructor)
      : value_(other.value_), owned_(std::move(other.owned_)) {}

  Counted(const Counted&) = default;
  Counted& operator=(const Counted&) = default;
  Counted(Counted&& other) noexcept : value_(other.value_), owned_(std::move(other.owned_)) {
    other.value_ = nullptr;
  }
  Counted& operator=(Counted&& other) noexcept {
    Value* const value = other.value_;
    other.value_ = nullptr;
    owned_ = std::move(other.owned_);
    value_ = value;
    return *this;
  }
  ~Counted() = default;

  [[nodiscard]] Value* get() const { return value_; }
  Value& operator*() const { return check_access(value_ != nullptr), *value_; }
  Value* operator->() const { return check_access(value_ != nullptr), value_; }
  explicit operator bool() const { return value_ != nullptr; }
  [[nodiscard]] bool is_only_owner() const { return owned_.share.use_count() == 1; }

  bool operator==(const Counted& other) const { return value_ == other.value_; }
  bool operator<(const Counted& other) const { return std::less<const void*>()(value_, other.value_); }

 private:
  template <class Other>
  friend class Counted;
  template <class Other>
  friend class Uncounted;

  Value* value_ = nullptr;  // First, as assigning the share may destroy the pointer that is assigned from.
  Ownership owned_;
};

/// Refers to the value of a `Counted`, without keeping it alive.
template <class Value>
class Uncounted {
 public:
  Uncounted() = default;
  Uncounted(const Counted<Value>& owner)  // NOLINT(google-explicit-constructor)
      : weak_(owner.owned_.share), value_(owner.value_) {}

  [[nodiscard]] bool expired() const { return weak_.expired(); }

  /// Null if the value is gone.
  [[nodiscard]] Counted<Value> lock() const {
    Ownership owned(weak_);
    Value* const value = owned.share ? value_ : nullptr;
    return {std::move(owned), value};
  }

 private:
  std::weak_ptr<void> weak_;
  Value* value_ = nullptr;
};

template <class Value>
void delete_as(void* value) {
  delete static_cast<Value*>(value);
}

template <class Value, class... Arguments>
[[gnu::noinline]] Counted<Value> make_counted(Arguments&&... arguments) {
  using Own = std::remove_const_t<Value>;
  Own* const value = new Own(std::forward<Arguments>(arguments)...);
  return {Ownership(value, delete_as<Own>), value};
}

}  // namespace amenable::detail
