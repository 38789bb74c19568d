#pragma once

// The library's own vector. A program needs some 150 kinds of it, and each kind of `std::vector` costs the
// compiler dozens of functions. This one shares most of its code among all kinds, and can recycle its memory.

#include <amenable/core/recycler.hpp>
#include <compare>
#include <concepts>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <vector>

namespace amenable::detail {

/// Whether vectors check their indices and move at every growth, so that a sanitizer finds stale references.
#ifdef _GLIBCXX_ASSERTIONS
inline constexpr bool checks_vectors = true;
#else
inline constexpr bool checks_vectors = false;
#endif

/// The part of `Vector` that does not depend on its elements.
struct Storage {
  char *first = nullptr, *last = nullptr, *limit = nullptr;

  [[nodiscard]] std::size_t used() const { return static_cast<std::size_t>(last - first); }
  [[nodiscard]] std::size_t room() const { return static_cast<std::size_t>(limit - first); }

  /// The room to ask for when so many bytes are needed.
  [[nodiscard]] std::size_t grown(std::size_t needed) const {
    constexpr std::size_t small = 512;
    return (checks_vectors && needed < small) || needed > 2 * used() ? needed : 2 * used();
  }

  [[gnu::noinline]] void release(bool is_wide) const noexcept { Recycler::release(first, room(), is_wide); }

  /// Changes to a new block, and returns the old one. The bytes in use are copied or left unset.
  [[gnu::noinline]] Storage exchange(std::size_t bytes, bool is_wide, bool copies) {
    const Storage old = *this;
    first = static_cast<char*>(Recycler::allocate(bytes, is_wide));
    last = first + old.used();
    limit = first + bytes;
    if (copies && old.used() > 0) std::memcpy(first, old.first, old.used());
    return old;
  }

  [[gnu::noinline]] void reserve(std::size_t bytes, bool is_wide) {
    if (bytes > room()) exchange(bytes, is_wide, true).release(is_wide);
  }

  /// Takes a copy of some bytes, which may be its own.
  [[gnu::noinline]] void assign(const void* source, std::size_t bytes, bool is_wide) {
    last = first;
    reserve(bytes, is_wide);
    if (bytes > 0) std::memmove(first, source, bytes);
    last = first + bytes;
  }

  /// Leaves the other empty.
  [[gnu::noinline]] void take(Storage& other, bool is_wide) noexcept {
    if (this == &other) return;
    release(is_wide);
    *this = std::exchange(other, {});
  }
};

/// Like `std::vector`, but an element that is added may be one of its own, and `Vector<bool>` holds bools.
template <class Value>
class Vector {
 public:
  using value_type = Value;
  using reference = Value&;
  using const_reference = const Value&;
  using size_type = std::size_t;

  Vector() = default;
  explicit Vector(std::size_t count) { resize(count); }
  Vector(std::size_t count, const Value& value) { resize(count, value); }
  Vector(std::initializer_list<Value> values) { copy(values.begin(), values.size()); }
  explicit Vector(const std::vector<Value>& values) { copy(values.data(), values.size()); }

  template <class Iterator>
  requires(!std::is_arithmetic_v<Iterator>) Vector(Iterator first, Iterator last) : Vector() {
    for (; first != last; ++first) push_back(Value(*first));
  }

  Vector(const Vector& other) { copy(other.data(), other.size()); }
  Vector(Vector&& other) noexcept : storage_(other.storage_) { other.storage_ = {}; }

  Vector& operator=(const Vector& other) {
    if (this != &other) copy(other.data(), other.size());
    return *this;
  }

  Vector& operator=(Vector&& other) noexcept {
    if constexpr (is_plain()) {
      storage_.take(other.storage_, is_wide());
    } else {
      Vector taken(std::move(other));  // It may be part of an element.
      swap(taken);
    }
    return *this;
  }

  ~Vector() {
    if constexpr (!is_plain()) truncate(0);
    storage_.release(is_wide());
  }

  [[nodiscard]] std::vector<Value> to_std() const { return {begin(), end()}; }

  // clang-format off
  [[nodiscard]] Value* begin() { return reinterpret_cast<Value*>(storage_.first); }
  [[nodiscard]] const Value* begin() const { return reinterpret_cast<const Value*>(storage_.first); }
  [[nodiscard]] Value* end() { return reinterpret_cast<Value*>(storage_.last); }
  [[nodiscard]] const Value* end() const { return reinterpret_cast<const Value*>(storage_.last); }
  [[nodiscard]] Value* data() { return begin(); }
  [[nodiscard]] const Value* data() const { return begin(); }
  [[nodiscard]] auto rbegin() { return std::reverse_iterator(end()); }
  [[nodiscard]] auto rend() { return std::reverse_iterator(begin()); }
  [[nodiscard]] auto rbegin() const { return std::reverse_iterator(end()); }
  [[nodiscard]] auto rend() const { return std::reverse_iterator(begin()); }

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end() - begin()); }
  [[nodiscard]] std::size_t capacity() const { return storage_.room() / sizeof(Value); }
  [[nodiscard]] bool empty() const { return storage_.first == storage_.last; }

  Value& operator[](std::size_t k) { return begin()[checked(k)]; }
  const Value& operator[](std::size_t k) const { return begin()[checked(k)]; }
  [[nodiscard]] Value& front() { return (*this)[0]; }
  [[nodiscard]] const Value& front() const { return (*this)[0]; }
  [[nodiscard]] Value& back() { return (*this)[size() - 1]; }
  [[nodiscard]] const Value& back() const { return (*this)[size() - 1]; }
  // clang-format on

  void swap(Vector& other) noexcept { std::swap(storage_, other.storage_); }
  void clear() { truncate(0); }
  void pop_back() { truncate(checked(size() - 1)); }

  void reserve(std::size_t count) {
    if constexpr (is_plain()) {
      storage_.reserve(count * sizeof(Value), is_wide());
    } else if (count > capacity()) {
      relocate(count);
    }
  }

  /// By value, so that it outlasts a move of the elements.
  Value& push_back(Value value) {
    if (storage_.limit - storage_.last < static_cast<std::ptrdiff_t>(sizeof(Value))) grow_to(size() + 1);
    Value* const added = new (storage_.last) Value(std::move(value));
    storage_.last += sizeof(Value);
    return *added;
  }

  template <class... Arguments>
  Value& emplace_back(Arguments&&... arguments) {
    return push_back(Value(std::forward<Arguments>(arguments)...));
  }

  [[gnu::noinline]] void resize(std::size_t count) {
    if (count <= size()) return truncate(count);
    for (grow_to(count); size() < count; storage_.last += sizeof(Value)) new (storage_.last) Value();
  }

  [[gnu::noinline]] void resize(std::size_t count, Value value) {
    if (count <= size()) return truncate(count);
    grow_to(count);
    Value* next = end();
    for (Value* const stop = begin() + count; next != stop; storage_.last = reinterpret_cast<char*>(++next))
      new (next) Value(value);
  }

  void assign(std::size_t count, Value value) {
    clear();
    resize(count, std::move(value));
  }

  /// The elements must be another container's.
  [[gnu::noinline]] void append(const Value* first, const Value* last) {
    grow_to(size() + static_cast<std::size_t>(last - first));
    if constexpr (is_plain()) {
      const std::size_t bytes = static_cast<std::size_t>(last - first) * sizeof(Value);
      if (bytes > 0) std::memcpy(std::exchange(storage_.last, storage_.last + bytes), first, bytes);
    } else {
      for (; first != last; ++first, storage_.last += sizeof(Value)) new (storage_.last) Value(*first);
    }
  }

  void append(const Vector& other) { append(other.begin(), other.end()); }

  [[gnu::noinline]] Value* insert(const Value* place, Value value) {
    const std::ptrdiff_t at = place - begin();
    push_back(std::move(value));
    Value added = std::move(back());
    for (Value* hole = end() - 1; hole != begin() + at; --hole) *hole = std::move(hole[-1]);
    begin()[at] = std::move(added);
    return begin() + at;
  }

  [[gnu::noinline]] Value* erase(const Value* first, const Value* last) {
    Value* const place = begin() + (first - begin());
    Value* hole = place;
    if (first == last) return place;
    for (Value* next = place + (last - first); next != end(); ++next) *hole++ = std::move(*next);
    truncate(static_cast<std::size_t>(hole - begin()));
    return place;
  }

  Value* erase(const Value* place) { return erase(place, place + 1); }

  /// Returns how many have gone.
  template <class Predicate>
  friend std::size_t erase_if(Vector& vector, Predicate goes) {
    Value* hole = vector.begin();
    for (Value& value : vector) {
      if (goes(value)) continue;
      if (hole != &value) *hole = std::move(value);
      ++hole;
    }
    const auto gone = static_cast<std::size_t>(vector.end() - hole);
    vector.truncate(vector.size() - gone);
    return gone;
  }

  friend std::size_t erase_value(Vector& vector, Value unwanted) {
    return erase_if(vector, [&](const Value& value) { return value == unwanted; });
  }

  friend bool operator==(const Vector& a, const Vector& b) {
    bool are_equal = a.size() == b.size();
    for (std::size_t k = 0; are_equal && k < a.size(); ++k) are_equal = a[k] == b[k];
    return are_equal;
  }

  /// Lexicographic.
  friend std::weak_ordering operator<=>(const Vector& a, const Vector& b) {
    for (std::size_t k = 0; k < a.size() && k < b.size(); ++k) {
      if (a[k] < b[k]) return std::weak_ordering::less;
      if (b[k] < a[k]) return std::weak_ordering::greater;
    }
    return a.size() <=> b.size();
  }

 private:
  // Functions, for the elements may be incomplete where the vector is declared.
  static constexpr bool is_wide() { return Recycler::is_wide_type<Value>(); }
  static constexpr bool is_plain() {
    return std::is_trivially_copy_constructible_v<Value> && std::is_trivially_destructible_v<Value>;
  }

  [[nodiscard]] std::size_t checked(std::size_t k) const {
    if (checks_vectors && k >= size()) std::abort();
    return k;
  }

  void truncate(std::size_t count) {
    if constexpr (is_plain()) {
      storage_.last = storage_.first + count * sizeof(Value);
    } else {
      destroy_from(count);
    }
  }

  void copy(const Value* values, std::size_t count) {
    if constexpr (is_plain()) {
      storage_.assign(values, count * sizeof(Value), is_wide());
    } else {
      copy_each(values, count);
    }
  }

  [[gnu::noinline]] void grow_to(std::size_t count) {
    if (count > capacity()) reserve(storage_.grown(count * sizeof(Value)) / sizeof(Value));
  }

  [[gnu::noinline]] void destroy_from(std::size_t count) noexcept {
    for (; size() > count; storage_.last -= sizeof(Value)) end()[-1].~Value();
  }

  [[gnu::noinline]] void relocate(std::size_t count) {
    const Storage old = storage_.exchange(count * sizeof(Value), is_wide(), false);
    auto* source = reinterpret_cast<Value*>(old.first);
    for (Value* target = begin(); target != end(); (source++)->~Value())
      new (target++) Value(std::move(*source));
    old.release(is_wide());
  }

  [[gnu::noinline]] void copy_each(const Value* values, std::size_t count) {
    Vector copies;
    copies.append(values, values + count);
    swap(copies);
  }

  Storage storage_;
};

}  // namespace amenable::detail
