#pragma once

#include <memory>
#include <utility>

namespace amenable::detail {

/// A value whose copies share it until one of them edits it. So a prepared integrator is cheap to copy.
template <class Value>
class Shared {
 public:
  Shared() : Shared(Value()) {}
  explicit Shared(Value value) : value_(std::make_shared<Value>(std::move(value))) {}

  const Value& operator*() const { return *value_; }
  const Value* operator->() const { return value_.get(); }

  Value& edit() {
    if (value_.use_count() != 1)
      value_ = value_ ? std::make_shared<Value>(*value_) : std::make_shared<Value>();
    return *value_;
  }

 private:
  std::shared_ptr<Value> value_;
};

}  // namespace amenable::detail
