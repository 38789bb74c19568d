#pragma once

#include <amenable/core/shared.hpp>
#include <string>

namespace amenable::detail {

/// Words for a message that may never be needed. A copy allocates nothing.
class Name {
 public:
  Name() = default;
  Name(const std::string& text) : text_(text) {}  // NOLINT(google-explicit-constructor)
  Name(const char* text) : text_(text) {}         // NOLINT(google-explicit-constructor)

  [[nodiscard]] const std::string& text() const { return *text_; }

 private:
  Shared<std::string> text_;
};

}  // namespace amenable::detail
