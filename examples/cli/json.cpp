#include "json.hpp"

#include <nlohmann/json.hpp>

namespace driver {

JsonValue JsonValue::string(const std::string& text) {
  return JsonValue(nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

JsonValue JsonValue::strings(const std::vector<std::string>& texts) {
  std::vector<JsonValue> items;
  items.reserve(texts.size());
  for (const std::string& text : texts) items.push_back(string(text));
  return list(items);
}

JsonValue JsonValue::list(const std::vector<JsonValue>& items) {
  std::string text;
  for (const JsonValue& item : items) text.append(text.empty() ? "" : ",").append(item.text_);
  return JsonValue("[" + text + "]");
}

JsonValue JsonValue::object(const Members& members) {
  std::string text;
  for (const auto& [key, value] : members)
    text.append(text.empty() ? "" : ",").append(string(key).text_).append(":").append(value.text_);
  return JsonValue("{" + text + "}");
}

void JsonValue::write(std::ostream& out, const Members& members) {
  const char* separator = "";
  out << '{';
  for (const auto& [key, value] : members)
    out << std::exchange(separator, ",") << "\n  " << string(key).text_ << ": " << value.text_;
  out << "\n}\n";
}

}  // namespace driver
