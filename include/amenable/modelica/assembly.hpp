#pragma once

#include <algorithm>
#include <amenable/modelica/expander.hpp>
#include <charconv>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace amenable::detail::flat {

/// Arrays and records of which only the parts are declared: 'R', where there are 'R.T[1,1]' and 'R.w[1]'.
class Assembly {
 public:
  Assembly(Scope& scope, std::vector<std::string> names) : scope_(scope), names_(std::move(names)) {
    std::ranges::sort(names_);
  }

  std::optional<Value> find(const std::string& name) {
    if (const auto known = found_.find(name); known != found_.end()) return known->second;
    const Descent descent(scope_, source(), {});
    std::optional<Value> value = array(name);
    if (!value) value = record(name);
    if (value) found_.emplace(name, *value);
    return value;
  }

 private:
  [[nodiscard]] const Source& source() const { return *scope_.model().sources[0]; }

  [[nodiscard]] std::span<const std::string> starting_with(const std::string& prefix) const {
    const auto first = std::ranges::lower_bound(names_, prefix);
    return {first, std::find_if(first, names_.end(),
                                [&](const std::string& name) { return !name.starts_with(prefix); })};
  }

  std::optional<Value> array(const std::string& name) {
    Shape shape;
    for (const std::string& element : starting_with(name + "[")) {
      const char* const end = element.data() + element.size();
      const char* at = element.data() + name.size();
      for (std::size_t d = 0; at < end && *at == (d == 0 ? '[' : ','); ++d) {
        int index = 0;
        at = std::from_chars(at + 1, end, index).ptr;
        if (d == shape.size()) shape.push_back(0);
        shape[d] = std::max(shape[d], index);
      }
    }
    if (shape.empty() || std::ranges::count(shape, 0) > 0) return std::nullopt;
    Value last;
    Value value = Expander(source(), scope_).generate(Type::real, {}, shape, [&](int k) {
      const std::string element = element_name(name, shape, k);
      const std::optional<Value> found = scope_.find(element);
      if (!found || found->array) return scope_.fault(source(), {}, "unknown name '" + element + "'");
      return (last = *found).scalar;
    });
    value.type = last.type;
    value.enumeration = last.enumeration;
    return value;
  }

  std::optional<Value> record(const std::string& name) {
    Object made;
    const std::string prefix = name + ".";
    for (const std::string& part : starting_with(prefix)) {
      const std::string field =
          part.substr(prefix.size(), part.find_first_of(".[", prefix.size()) - prefix.size());
      if (field.empty() || made.find(field) != nullptr) continue;
      if (const std::optional<Value> value = scope_.find(prefix + field))
        made.fields.emplace_back(field, *value);
    }
    if (made.fields.empty()) return std::nullopt;
    return Value{Type::object, {}, scope_.object(std::move(made))};
  }

  Scope& scope_;
  std::vector<std::string> names_;
  std::map<std::string, Value> found_;
};

}  // namespace amenable::detail::flat
