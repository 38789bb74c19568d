#pragma once

#include <cstddef>
#include <utility>

namespace amenable::detail {

/// The shape of an AVL tree. It knows nothing of keys, so that all kinds of map and set share its code.
class Tree {
 public:
  struct Link {
    Link *parent = nullptr, *left = nullptr, *right = nullptr;
    int height = 1;
  };

  /// Where a search has ended: at a node, or else at the vacancy on one side of its parent.
  struct Place {
    Link *found = nullptr, *parent = nullptr;
    bool is_left = false;
  };

  using Clone = Link* (*)(const Link*);
  using Destroy = void (*)(Link*);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }

  /// The next node in order, or null.
  [[gnu::noinline]] static Link* after(const Link* node) noexcept {
    if (node->right != nullptr) return outermost(node->right, &Link::left);
    while (node->parent != nullptr && node->parent->right == node) node = node->parent;
    return node->parent;
  }

 protected:
  [[nodiscard]] Link* root() const { return root_; }
  [[nodiscard]] Link* first() const { return first_; }
  [[nodiscard]] Link* last() const { return outermost(root_, &Link::right); }

  static Link* at_or_after(const Place& place) {
    if (place.found != nullptr) return place.found;
    return place.parent == nullptr || place.is_left ? place.parent : after(place.parent);
  }

  [[gnu::noinline]] void link(Link* node, const Place& vacancy) noexcept {
    Link* const parent = node->parent = vacancy.parent;
    (parent == nullptr ? root_ : vacancy.is_left ? parent->left : parent->right) = node;
    if (first_ == nullptr || first_->left == node) first_ = node;
    ++size_;
    rebalance(parent);
  }

  /// Returns the next node.
  [[gnu::noinline]] Link* remove(Link* node, Destroy destroy) noexcept {
    Link *const next = after(node), *shortened = node->parent;
    if (node->left == nullptr || node->right == nullptr) {
      replace(node, node->left != nullptr ? node->left : node->right);
    } else {  // The next node has no left child, so it can leave its place for this one.
      shortened = next->parent == node ? next : next->parent;
      replace(next, next->right);
      replace(node, next);
      adopt(next, &Link::left, node->left);
      adopt(next, &Link::right, node->right);
      next->height = node->height;
    }
    if (first_ == node) first_ = next;
    --size_;
    rebalance(shortened);
    destroy(node);
    return next;
  }

  [[gnu::noinline]] void remove_all(Destroy destroy) noexcept {
    destroy_below(root_, destroy);
    *this = {};
  }

  [[gnu::noinline]] void copy(const Tree& other, Clone clone, Destroy destroy) {
    Tree copies;
    try {
      if (!other.empty()) copy_below(other.root_, nullptr, copies.root_, clone);
    } catch (...) {
      copies.remove_all(destroy);
      throw;
    }
    copies.first_ = outermost(copies.root_, &Link::left);
    copies.size_ = other.size_;
    take(copies, destroy);
  }

  /// Leaves the other empty. It may be part of a node.
  [[gnu::noinline]] void take(Tree& other, Destroy destroy) noexcept {
    Tree taken;
    taken.swap(other);
    swap(taken);
    taken.remove_all(destroy);
  }

  void swap(Tree& other) noexcept { other = std::exchange(*this, other); }

 private:
  using Side = Link* Link::*;

  static int height(const Link* node) { return node == nullptr ? 0 : node->height; }

  static void measure(Link* node) {
    const int left = height(node->left), right = height(node->right);
    node->height = 1 + (left > right ? left : right);
  }

  static Link* outermost(Link* node, Side side) {
    while (node != nullptr && node->*side != nullptr) node = node->*side;
    return node;
  }

  static void adopt(Link* parent, Side side, Link* child) {
    parent->*side = child;
    if (child != nullptr) child->parent = parent;
  }

  void replace(const Link* node, Link* by) {
    Link* const parent = node->parent;
    (parent == nullptr ? root_ : parent->left == node ? parent->left : parent->right) = by;
    if (by != nullptr) by->parent = parent;
  }

  /// Lifts the child on the high side into the node's place, and returns it.
  Link* rotate(Link* node, Side high, Side low) {
    Link* const child = node->*high;
    replace(node, child);
    adopt(node, high, child->*low);
    adopt(child, low, node);
    measure(node);
    measure(child);
    return child;
  }

  /// Goes up from a node until a subtree has kept its height.
  void rebalance(Link* node) {
    for (; node != nullptr; node = node->parent) {
      const int before = node->height, lean = height(node->left) - height(node->right);
      if (lean > 1 || lean < -1) {
        const Side high = lean > 0 ? &Link::left : &Link::right, low = lean > 0 ? &Link::right : &Link::left;
        Link* const child = node->*high;
        if (height(child->*low) > height(child->*high)) rotate(child, low, high);
        node = rotate(node, high, low);
      } else {
        measure(node);
      }
      if (node->height == before) return;
    }
  }

  [[gnu::noinline]] static void destroy_below(Link* node, Destroy destroy) noexcept {
    while (node != nullptr) {
      destroy_below(node->left, destroy);
      destroy(std::exchange(node, node->right));
    }
  }

  [[gnu::noinline]] static void copy_below(const Link* source, Link* parent, Link*& target, Clone clone) {
    target = clone(source);
    target->parent = parent;
    target->height = source->height;
    if (source->left != nullptr) copy_below(source->left, target, target->left, clone);
    if (source->right != nullptr) copy_below(source->right, target, target->right, clone);
  }

  Link *root_ = nullptr, *first_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace amenable::detail
