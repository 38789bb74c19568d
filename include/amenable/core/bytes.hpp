#pragma once

// Values as bytes, for other threads and for other processes of the same program.

#include <amenable/core/error.hpp>
#include <amenable/core/text.hpp>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace amenable::detail {

template <class Value>
concept Packable = Scalar<Value> || std::is_trivially_copyable_v<Value>;

class Packer {
 public:
  std::string bytes;

  template <Packable Value>
  Packer& operator<<(const Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
      return *this;
    } else {
      return *this << format_number(value);
    }
  }

  Packer& operator<<(const std::string& text) {
    *this << text.size();
    bytes += text;
    return *this;
  }

  template <std::semiregular Value>
  Packer& operator<<(const std::vector<Value>& values) {
    *this << values.size();
    for (const Value& value : values) *this << value;
    return *this;
  }
};

/// Reads in the order in which a `Packer` has written.
class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] bool is_empty() const { return rest_.empty(); }

  template <std::semiregular Value>
  Value next() {
    Value value{};
    *this >> value;
    return value;
  }

  template <Packable Value>
  Unpacker& operator>>(Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>) {
      std::memcpy(&value, take(sizeof value).data(), sizeof value);
    } else if constexpr (std::constructible_from<Value, const char*>) {
      value = Value(next<std::string>().c_str());
    } else {
      throw Error(ErrorKind::unsupported,
                  "for parallel work, a scalar must be trivially copyable or constructible from text");
    }
    return *this;
  }

  Unpacker& operator>>(std::string& text) {
    text = take(next<std::size_t>());
    return *this;
  }

  template <std::semiregular Value>
  Unpacker& operator>>(std::vector<Value>& values) {
    values.resize(next<std::size_t>());
    for (Value& value : values) *this >> value;
    return *this;
  }

 private:
  std::string_view take(std::size_t count) {
    return std::exchange(rest_, rest_.substr(count)).substr(0, count);
  }

  std::string_view rest_;
};

}  // namespace amenable::detail
