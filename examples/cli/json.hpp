#pragma once

// JSON for the commands. Only json.cpp parses the library that writes it.

#include <amenable/core/text.hpp>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

namespace driver {

/// One value, held as its text, so that a number keeps all the digits of its scalar type.
class JsonValue {
 public:
  using Members = std::vector<std::pair<std::string, JsonValue>>;

  JsonValue() = default;  ///< Null.

  /// Null unless it is finite.
  template <amenable::Scalar T>
  static JsonValue number(const T& value) {
    return amenable::detail::math::is_finite(value) ? JsonValue(amenable::detail::format_number(value))
                                                    : JsonValue();
  }
  template <amenable::Scalar T>
  static JsonValue number(const std::optional<T>& value) {
    return value ? number(*value) : JsonValue();
  }
  static JsonValue integer(long long value) { return JsonValue(std::to_string(value)); }
  static JsonValue boolean(bool value) { return JsonValue(value ? "true" : "false"); }
  static JsonValue string(const std::string& text);
  static JsonValue strings(const std::vector<std::string>& texts);
  static JsonValue list(const std::vector<JsonValue>& items);
  static JsonValue object(const Members& members);

  /// Writes an object, with a line for each member.
  static void write(std::ostream& out, const Members& members);

 private:
  explicit JsonValue(std::string text) : text_(std::move(text)) {}

  std::string text_ = "null";
};

}  // namespace driver
