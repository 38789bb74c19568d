#pragma once

#include <utility>

namespace amenable::detail {

/// Nothing, or an object of a class that derives from `Base`. A copy is deep, by `Base::clone`.
template <class Base>
class Polymorphic {
 public:
  Polymorphic() = default;
  explicit Polymorphic(Base* owned) : object_(owned) {}
  Polymorphic(const Polymorphic& other) : object_(other ? other->clone() : nullptr) {}
  Polymorphic(Polymorphic&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  ~Polymorphic() { delete object_; }

  Polymorphic& operator=(Polymorphic other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }

  explicit operator bool() const { return object_ != nullptr; }
  Base& operator*() { return *object_; }
  const Base& operator*() const { return *object_; }
  Base* operator->() { return object_; }
  const Base* operator->() const { return object_; }

 private:
  Base* object_ = nullptr;
};

}  // namespace amenable::detail
