#pragma once

// The library's own vector. A program needs some 150 kinds of it, and each kind of `std::vector` costs the
// compiler dozens of functions. This one shares most of its code among all kinds, and can recycle its memory.

#include <amenable/core/check.hpp>
#include <amenable/core/recycler.hpp>
#include <compare>
#include <concepts>
#include <cstring>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <vector>

namespace amenable::detail {

/// The part of `Vector` that does not depend on its elements.
struct Storage {
  char *first = nullptr, *last = nullptr, *limit = nullptr;

  [[nodiscard]] std::size_t used() const { return static_cast<std::size_t>(last - first); }
  [[nodiscard]] std::size_t room() const { return static_cast<std::size_t>(limit - first); }

  /// The division is exact, and a difference of pointers lets the compiler know it.
  template <std::size_t Size>
  [[nodiscard]] std::size_t count() const {
    using Element = char[Size];
    return static_cast<std::size_t>(reinterpret_cast<Element*>(last) - reinterpret_cast<Element*>(first));
  }

  /// The room to ask for when so many bytes are needed. Under checks a small vector moves at every growth, so
  /// that a sanitizer finds stale references.
  [[nodiscard]] std::size_t grown(std::size_t needed) const {
    constexpr std::size_t small = 512;
    return (checks_access && needed < small) || needed > 2 * used() ? needed : 2 * used();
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

  [[gnu::noinline]] void make_room_for(std::size_t more, bool is_wide) {
    if (used() + more > room()) reserve(grown(used() + more), is_wide);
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

/// Whether bytes can stand for values. Unlike a member of `Vector`, it lets them be incomplete until it is
/// used.
template <class Value>
inline constexpr bool is_plain =
    std::is_trivially_copy_constructible_v<Value>&& std::is_trivially_destructible_v<Value>;

template <class Value>
inline constexpr std::size_t bytes_of =
    sizeof(Value);  // NOLINT(bugprone-sizeof-expression): pointers are values too.

/// Like `std::vector`, but an element that is added may be one of its own, and `Vector<bool>` holds bools.
template <class Value>
class Vector {
 public:
  using value_type = Value;
  using reference = Value&;
  using const_reference = const Value&;
  using size_type = std::size_t;

  Vector() = default;
  [[gnu::noinline]] explicit Vector(std::size_t count) { resize(count); }
  [[gnu::noinline]] Vector(std::size_t count, const Value& value) { resize(count, value); }
  [[gnu::noinline]] Vector(std::initializer_list<Value> values) : Vector() {
    append(values.begin(), values.end());
  }
  explicit Vector(const std::vector<Value>& values) : Vector() {
    append(values.data(), values.data() + values.size());
  }

  template <class Iterator>
  requires(!std::is_arithmetic_v<Iterator>) Vector(Iterator first, Iterator last) : Vector() {
    for (; first != last; ++first) push_back(Value(*first));
  }

  [[gnu::noinline]] Vector(const Vector& other) : Vector() { append(other); }
  Vector(Vector&& other) noexcept : storage_(other.storage_) { other.storage_ = {}; }

  [[gnu::noinline]] Vector& operator=(const Vector& other) {
    if (this == &other) return *this;
    if constexpr (is_plain<Value>) {
      storage_.assign(other.begin(), other.storage_.used(), Recycler::is_wide_type<Value>);
    } else {  // Assigned where they exist, so that the elements keep their memory too.
      if (other.size() < size()) truncate(other.size());
      for (std::size_t k = 0; k < size(); ++k) begin()[k] = other[k];
      append(other.begin() + size(), other.end());
    }
    return *this;
  }

  Vector& operator=(Vector&& other) noexcept {
    if constexpr (is_plain<Value>) {
      storage_.take(other.storage_, Recycler::is_wide_type<Value>);
    } else {
      take(other);
    }
    return *this;
  }

  ~Vector() {
    if constexpr (is_plain<Value>) {
      storage_.release(Recycler::is_wide_type<Value>);
    } else {
      destroy();
    }
  }

  [[nodiscard]] std::vector<Value> to_std() const { return {begin(), end()}; }

  // clang-format off
  [[nodiscard]] Value* begin() { return reinterpret_cast<Value*>(storage_.first); }
  [[nodiscard]] const Value* begin() const { return reinterpret_cast<const Value*>(storage_.first); }
  [[nodiscard]] Value* end() { return reinterpret_cast<Value*>(storage_.last); }
  [[nodiscard]] const Value* end() const { return reinterpret_cast<const Value*>(storage_.last); }
  [[nodiscard]] Value* data() { return reinterpret_cast<Value*>(storage_.first); }
  [[nodiscard]] const Value* data() const { return reinterpret_cast<const Value*>(storage_.first); }
  [[nodiscard]] auto rbegin() { return std::reverse_iterator(end()); }
  [[nodiscard]] auto rend() { return std::reverse_iterator(begin()); }
  [[nodiscard]] auto rbegin() const { return std::reverse_iterator(end()); }
  [[nodiscard]] auto rend() const { return std::reverse_iterator(begin()); }

  [[nodiscard]] std::size_t size() const { return storage_.count<bytes_of<Value>>(); }
  [[nodiscard]] std::size_t capacity() const { return storage_.room() / bytes_of<Value>; }
  [[nodiscard]] bool empty() const { return storage_.first == storage_.last; }

  [[nodiscard]] Value& front() { return (*this)[0]; }
  [[nodiscard]] const Value& front() const { return (*this)[0]; }
  [[nodiscard]] Value& back() { return (*this)[size() - 1]; }
  [[nodiscard]] const Value& back() const { return (*this)[size() - 1]; }
  // clang-format on

  Value& operator[](std::size_t k) {
    if constexpr (checks_access) check_access(k < size());
    return reinterpret_cast<Value*>(storage_.first)[k];
  }

  const Value& operator[](std::size_t k) const {
    if constexpr (checks_access) check_access(k < size());
    return reinterpret_cast<const Value*>(storage_.first)[k];
  }

  void swap(Vector& other) noexcept { std::swap(storage_, other.storage_); }
  void clear() { truncate(0); }

  void pop_back() {
    check_access(!empty());
    truncate(size() - 1);
  }

  void reserve(std::size_t count) {
    if constexpr (is_plain<Value>) {
      storage_.reserve(count * bytes_of<Value>, Recycler::is_wide_type<Value>);
    } else if (count * bytes_of<Value> > storage_.room()) {
      relocate(count * bytes_of<Value>);
    }
  }

  /// By value, so that it outlasts a move of the elements.
  [[gnu::noinline]] Value& push_back(Value value) {
    if (storage_.room() - storage_.used() < bytes_of<Value>) grow_to(size() + 1);
    Value* const added = new (storage_.last) Value(std::move(value));
    storage_.last += bytes_of<Value>;
    return *added;
  }

  template <class... Arguments>
  Value& emplace_back(Arguments&&... arguments) {
    return push_back(Value(std::forward<Arguments>(arguments)...));
  }

  [[gnu::noinline]] void resize(std::size_t count) {
    if (count <= size()) return truncate(count);
    grow_to(count);
    if constexpr (std::is_arithmetic_v<Value>) {
      const std::size_t bytes = (count - size()) * bytes_of<Value>;
      std::memset(std::exchange(storage_.last, storage_.last + bytes), 0, bytes);
    }
    for (; size() < count; storage_.last += bytes_of<Value>) new (storage_.last) Value();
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
    if constexpr (is_plain<Value>) {
      const std::size_t bytes = static_cast<std::size_t>(last - first) * bytes_of<Value>;
      if (bytes > 0)
        std::memcpy(std::exchange(storage_.last, storage_.last + bytes), static_cast<const void*>(first),
                    bytes);
    } else {
      for (; first != last; ++first, storage_.last += bytes_of<Value>) new (storage_.last) Value(*first);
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
  void truncate(std::size_t count) {
    if constexpr (is_plain<Value>) {
      storage_.last = storage_.first + count * bytes_of<Value>;
    } else {
      destroy_from(count);
    }
  }

  void grow_to(std::size_t count) {
    const std::size_t bytes = count * bytes_of<Value>;
    if constexpr (is_plain<Value>) {
      storage_.make_room_for(bytes - storage_.used(), Recycler::is_wide_type<Value>);
    } else if (bytes > storage_.room()) {
      relocate(storage_.grown(bytes));
    }
  }

  /// The other may be part of an element.
  [[gnu::noinline]] void take(Vector& other) noexcept {
    const Storage taken = std::exchange(other.storage_, {});
    destroy();
    storage_ = taken;
  }

  [[gnu::noinline]] void destroy() noexcept {
    if (storage_.first == nullptr) return;
    destroy_from(0);
    storage_.release(Recycler::is_wide_type<Value>);
  }

  [[gnu::noinline]] void destroy_from(std::size_t count) noexcept {
    for (; storage_.used() > count * bytes_of<Value>; storage_.last -= bytes_of<Value>)
      reinterpret_cast<Value*>(storage_.last)[-1].~Value();
  }

  [[gnu::noinline]] void relocate(std::size_t bytes) {
    const Storage old = storage_.exchange(bytes, Recycler::is_wide_type<Value>, false);
    for (char *source = old.first, *target = storage_.first; source != old.last;
         source += bytes_of<Value>, target += bytes_of<Value>) {
      Value& value = *reinterpret_cast<Value*>(source);
      new (target) Value(std::move(value));
      value.~Value();  // NOLINT(bugprone-use-after-move)
    }
    old.release(Recycler::is_wide_type<Value>);
  }

  Storage storage_;
};

}  // namespace amenable::detail
