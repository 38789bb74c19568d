#pragma once

// The library's own ordered maps and sets. Each kind of `std::map` costs the compiler some eighty functions.
// These share most of their code among all kinds, and can recycle their memory.

#include <amenable/core/recycler.hpp>
#include <amenable/core/tree.hpp>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <stdexcept>
#include <type_traits>
#include <utility>

namespace amenable::detail {

/// What `Map` and `Set` have in common. An item is its own key, or has it as `first`. Keys are ordered by
/// `<`, unless there is an `Order`. References and iterators last as long as their items.
template <class Key, class Item, class Order>
class OrderedItems : public Tree {
  struct Node : Link, Recycled {
    Item item;
  };

 public:
  template <class Viewed>
  struct Iterator {
    using iterator_category = std::forward_iterator_tag;
    using value_type = std::remove_const_t<Viewed>;
    using difference_type = std::ptrdiff_t;
    using pointer = Viewed*;
    using reference = Viewed&;

    Link* link = nullptr;

    Viewed& operator*() const { return static_cast<Node*>(link)->item; }
    Viewed* operator->() const { return &static_cast<Node*>(link)->item; }
    bool operator==(const Iterator& other) const { return link == other.link; }
    Iterator operator++(int) { return {std::exchange(link, after(link))}; }
    Iterator& operator++() {
      link = after(link);
      return *this;
    }
  };

  using iterator = Iterator<Item>;
  using const_iterator = Iterator<const Item>;

  struct Insertion {
    iterator first;
    bool second;  ///< Whether the key is new.
  };

  OrderedItems() = default;
  OrderedItems(const OrderedItems& other) { copy(other, clone, destroy); }
  OrderedItems(OrderedItems&& other) noexcept { swap(other); }
  ~OrderedItems() { remove_all(destroy); }

  OrderedItems& operator=(const OrderedItems& other) {
    if (this != &other) copy(other, clone, destroy);
    return *this;
  }

  OrderedItems& operator=(OrderedItems&& other) noexcept {
    take(other, destroy);
    return *this;
  }

  // clang-format off
  [[nodiscard]] iterator begin() { return {first()}; }
  [[nodiscard]] const_iterator begin() const { return {first()}; }
  [[nodiscard]] iterator end() { return {}; }
  [[nodiscard]] const_iterator end() const { return {}; }
  [[nodiscard]] const Item& back() const { return static_cast<Node*>(last())->item; }

  [[nodiscard]] iterator find(const Key& key) { return {search(key).found}; }
  [[nodiscard]] const_iterator find(const Key& key) const { return {search(key).found}; }
  [[nodiscard]] iterator lower_bound(const Key& key) { return {at_or_after(search(key))}; }
  [[nodiscard]] const_iterator lower_bound(const Key& key) const { return {at_or_after(search(key))}; }
  [[nodiscard]] bool contains(const Key& key) const { return search(key).found != nullptr; }
  // clang-format on

  void clear() { remove_all(destroy); }
  iterator erase(iterator place) { return {remove(place.link, destroy)}; }

  void erase(const Key& key) {
    if (Link* const found = search(key).found) remove(found, destroy);
  }

  template <class Predicate>
  friend void erase_if(OrderedItems& items, Predicate goes) {
    for (iterator place = items.begin(); place != items.end();)
      place = goes(*place) ? items.erase(place) : ++place;
  }

 protected:
  /// Makes an item from the key and the arguments, unless the key is there.
  template <class... Arguments>
  [[gnu::noinline]] Insertion add(const Key& key, Arguments&&... arguments) {
    const Place place = search(key);
    if (place.found != nullptr) return {{place.found}, false};
    Node* node = nullptr;
    if constexpr (is_set) {
      node = new Node{{}, {}, key};
    } else {
      node = new Node{{}, {}, {key, decltype(Item::second)(std::forward<Arguments>(arguments)...)}};
    }
    link(node, place);
    return {{node}, true};
  }

 private:
  static constexpr bool is_set = std::is_same_v<const Key, Item>;

  static Link* clone(const Link* link) { return new Node{{}, {}, static_cast<const Node*>(link)->item}; }
  static void destroy(Link* link) noexcept { delete static_cast<Node*>(link); }

  /// Compares once at each level, and once more at the end.
  [[nodiscard, gnu::noinline]] Place search(const Key& key) const {
    Place place;
    const Key* bound = nullptr;  // The least so far that is not before the key.
    for (Link* link = root(); link != nullptr; link = place.is_left ? link->left : link->right) {
      const Key* own = nullptr;
      if constexpr (is_set) {
        own = &static_cast<Node*>(link)->item;
      } else {
        own = &static_cast<Node*>(link)->item.first;
      }
      place.parent = link;
      place.is_left = !is_before(*own, key);
      if (place.is_left) {
        bound = own;
        place.found = link;
      }
    }
    if (bound != nullptr && is_before(key, *bound)) place.found = nullptr;
    return place;
  }

  static bool is_before(const Key& a, const Key& b) {
    if constexpr (!std::is_void_v<Order>) {
      return Order()(a, b);
    } else if constexpr (std::is_pointer_v<Key>) {
      return reinterpret_cast<std::uintptr_t>(a) < reinterpret_cast<std::uintptr_t>(b);
    } else {
      return a < b;
    }
  }
};

template <class Key, class Value>
struct MapItem {
  const Key first;
  Value second;
};

template <class Key, class Value, class Order = void>
class Map : public OrderedItems<Key, MapItem<Key, Value>, Order> {
 public:
  Value& operator[](const Key& key) { return this->add(key).first->second; }

  template <class... Arguments>
  auto try_emplace(const Key& key, Arguments&&... arguments) {
    return this->add(key, std::forward<Arguments>(arguments)...);
  }

  [[nodiscard]] const Value& at(const Key& key) const {
    const auto found = this->find(key);
    if (found == this->end()) throw std::out_of_range("Map::at");
    return found->second;
  }

  /// Removes a key that is there, and returns its value.
  Value extract(const Key& key) {
    const auto found = this->find(key);
    Value value = std::move(found->second);
    this->erase(found);
    return value;
  }
};

template <class Key>
class Set : public OrderedItems<Key, const Key, void> {
 public:
  Set() = default;

  template <std::input_iterator Source>
  Set(Source from, Source to) {
    insert(from, to);
  }

  auto insert(const Key& key) { return this->add(key); }

  template <std::input_iterator Source>
  void insert(Source from, Source to) {
    for (; from != to; ++from) this->add(*from);
  }
};

}  // namespace amenable::detail
