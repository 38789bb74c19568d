#pragma once

// Decimal numbers, converted in the scalar type itself and whatever the locale.

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/math.hpp>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace amenable {
namespace detail {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// The length of the unsigned number with which the text begins, such as 12, 1., .5 or 1.5e-3; else 0.
constexpr std::size_t number_length(std::string_view text) {
  const auto has = [&](std::size_t at, std::string_view any) {
    return at < text.size() && any.find(text[at]) != std::string_view::npos;
  };
  const auto past_digits = [&](std::size_t at) {
    while (at < text.size() && is_digit(text[at])) ++at;
    return at;
  };
  std::size_t end = past_digits(0);
  if (has(end, ".") && (end > 0 || past_digits(1) > 1)) end = past_digits(end + 1);
  if (end == 0 || !has(end, "eE")) return end;
  const std::size_t exponent = end + (has(end + 1, "+-") ? 2 : 1);
  return past_digits(exponent) > exponent ? past_digits(exponent) : end;
}

/// An integer times a power of ten. The digits have no zero at either end, so zero has none at all.
struct Decimal {
  std::string digits;
  std::int64_t exponent = 0;

  explicit Decimal(std::string_view number) {
    const std::size_t mark = std::min(number.find_first_of("eE"), number.size());
    constexpr std::int64_t beyond_any_range = 1'000'000'000'000;
    for (const char c : number.substr(mark)) {
      if (is_digit(c)) exponent = std::min(10 * exponent + (c - '0'), beyond_any_range);
    }
    if (number.find('-') != std::string_view::npos) exponent = -exponent;
    const std::size_t point = number.find('.');
    if (point < mark) exponent -= static_cast<std::int64_t>(mark - point - 1);
    for (const char c : number.substr(0, mark)) {
      if (is_digit(c) && (c != '0' || !digits.empty())) digits += c;
    }
    truncate(digits.find_last_not_of('0') + 1);
  }

  void truncate(std::size_t most_digits) {
    if (digits.size() <= most_digits) return;
    exponent += static_cast<std::int64_t>(digits.size() - most_digits);
    digits.resize(most_digits);
  }
};

/// For a scalar that cannot be built from text. Correctly rounded if the digits and the power are exact in T.
template <Scalar T>
T decimal_by_arithmetic(const std::string& digits, int exponent) {
  T value(0);
  for (const char digit : digits) value = value * T(10) + T(digit - '0');
  if (exponent >= 0) return value * math::integer_power(T(10), exponent);
  const T divisor = math::integer_power(T(10), -exponent);
  if (math::is_finite(divisor)) return value / divisor;
  return value / math::integer_power(T(10), -exponent / 2) / math::integer_power(T(10), (1 - exponent) / 2);
}

/// The value of a text that `number_length` accepts, or nothing if it overflows or underflows in T.
template <Scalar T>
std::optional<T> number_value(std::string_view number) {
  T value(0);
  if constexpr (std::floating_point<T>) {
    const auto result = std::from_chars(number.data(), number.data() + number.size(), value);
    return result.ec == std::errc() ? std::optional(value) : std::nullopt;
  } else {
    Decimal decimal(number);
    if (decimal.digits.empty()) return value;
    constexpr bool reads_text = std::constructible_from<T, const char*>;
    const int bits = -math::binary_exponent(math::epsilon<T>());
    decimal.truncate(static_cast<std::size_t>(reads_text ? bits : bits / 3 + 3));
    if (math::small_integer_bound < std::max(decimal.exponent, -decimal.exponent)) return std::nullopt;
    if constexpr (reads_text) {
      value = T((decimal.digits + "e" + std::to_string(decimal.exponent)).c_str());
    } else {
      value = decimal_by_arithmetic<T>(decimal.digits, static_cast<int>(decimal.exponent));
    }
    return value > T(0) && math::is_finite(value) ? std::optional(value) : std::nullopt;
  }
}

}  // namespace detail

/// The value of a decimal number such as "-1.5e-3", to the full precision of T. Blanks around it are allowed.
template <Scalar T>
T parse_number(std::string_view text) {
  std::string_view number = text.substr(0, text.find_last_not_of(" \t") + 1);
  number.remove_prefix(std::min(number.find_first_not_of(" \t"), number.size()));
  const bool negative = number.starts_with('-');
  if (negative || number.starts_with('+')) number.remove_prefix(1);
  if (number.empty() || detail::number_length(number) != number.size()) {
    throw Error(ErrorKind::parse, "'" + std::string(text) + "' is not a number; write one like -1.5e-3");
  }
  const std::optional<T> value = detail::number_value<T>(number);
  if (!value) throw Error(ErrorKind::parse, "'" + std::string(text) + "' is out of the scalar type's range");
  return negative ? T(-*value) : *value;
}

}  // namespace amenable
