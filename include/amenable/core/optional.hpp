#pragma once

#include <amenable/core/check.hpp>
#include <new>
#include <optional>
#include <utility>

namespace amenable::detail {

/// Like `std::optional`, for the library's large types. Each kind of that costs the compiler some thirty
/// functions, and repeats the code that copies or destroys the value wherever it is used.
template <class Value>
class Optional {
 public:
  // NOLINTBEGIN(google-explicit-constructor, modernize-use-equals-default)
  Optional() {}
  Optional(std::nullopt_t /*nothing*/) {}
  Optional(const Value& value) { emplace(value); }
  Optional(Value&& value) { emplace(std::move(value)); }
  // NOLINTEND(google-explicit-constructor, modernize-use-equals-default)

  Optional(const Optional& other) {
    if (other.has_value_) emplace(other.value_);
  }

  Optional(Optional&& other) noexcept {
    if (other.has_value_) emplace(std::move(other.value_));
  }

  /// Assigns where it can, so that the value keeps its memory.
  [[gnu::noinline]] Optional& operator=(const Value& value) {
    if (has_value_) {
      value_ = value;
    } else {
      emplace(value);
    }
    return *this;
  }

  Optional& operator=(Value&& value) {
    emplace(std::move(value));
    return *this;
  }

  [[gnu::noinline]] Optional& operator=(const Optional& other) {
    if (other.has_value_) {
      *this = other.value_;
    } else {
      reset();
    }
    return *this;
  }

  [[gnu::noinline]] Optional& operator=(Optional&& other) noexcept {
    if (!other.has_value_) {
      reset();
    } else if (this != &other) {
      emplace(std::move(other.value_));
    }
    return *this;
  }

  ~Optional() { reset(); }

  template <class... Arguments>
  [[gnu::noinline]] Value& emplace(Arguments&&... arguments) {
    reset();
    ::new (&value_) Value(std::forward<Arguments>(arguments)...);
    has_value_ = true;
    return value_;
  }

  [[gnu::noinline]] void reset() noexcept {
    if (has_value_) value_.~Value();
    has_value_ = false;
  }

  [[nodiscard]] bool has_value() const { return has_value_; }
  explicit operator bool() const { return has_value_; }
  Value& operator*() { return check_access(has_value_), value_; }
  const Value& operator*() const { return check_access(has_value_), value_; }
  Value* operator->() { return check_access(has_value_), &value_; }
  const Value* operator->() const { return check_access(has_value_), &value_; }
  [[nodiscard]] Value value_or(const Value& other) const { return has_value_ ? value_ : other; }

 private:
  union {
    Value value_;
  };
  bool has_value_ = false;
};

}  // namespace amenable::detail
