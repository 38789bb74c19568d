#pragma once

// Numbers and lists as text, whatever the locale.

#include <amenable/core/math.hpp>
#include <array>
#include <charconv>
#include <locale>
#include <sstream>
#include <string>
#include <vector>

namespace amenable::detail {

/// Scientific notation by arithmetic alone, for a scalar that has no stream output.
template <Scalar T>
std::string digits_by_arithmetic(const T& value, int digits) {
  if (!math::is_finite(value)) return value > T(0) ? "inf" : value < T(0) ? "-inf" : "nan";
  if (const auto whole = math::as_small_integer(value)) return std::to_string(*whole);
  T rest = math::abs(value);
  int exponent = 0;
  for (; rest < T(1); --exponent) rest *= T(10);
  for (; rest >= T(10); ++exponent) rest /= T(10);
  rest += T(5) * math::integer_power(T(10), -digits);
  if (rest >= T(10)) {
    rest /= T(10);
    ++exponent;
  }
  std::string text;
  for (int place = 0; place < digits; ++place) {
    const int digit = math::floor_of_small(rest);
    text += static_cast<char>('0' + digit);
    rest = (rest - T(digit)) * T(10);
  }
  text.erase(text.find_last_not_of('0') + 1);
  if (text.size() > 1) text.insert(1, ".");
  return (value < T(0) ? "-" : "") + text + (exponent == 0 ? "" : "e" + std::to_string(exponent));
}

/// The value to so many significant digits, for messages.
template <Scalar T>
std::string format_number(const T& value, int digits) {
  if constexpr (requires(std::ostream & out) { out << value; }) {
    std::ostringstream out;
    out.imbue(std::locale::classic());
    out.precision(digits);
    out << value;
    return out.str();
  } else {
    return digits_by_arithmetic(value, digits);
  }
}

/// Text that reads back as the same value.
template <Scalar T>
std::string format_number(const T& value) {
  if (!math::is_finite(value)) return digits_by_arithmetic(value, 1);
  if constexpr (std::floating_point<T>) {
    std::array<char, 64> buffer{};
    return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
  } else {
    const int sure_digits = -math::binary_exponent(math::epsilon<T>()) * 3 / 10;
    if constexpr (std::constructible_from<T, const char*>) {
      std::string brief = format_number(value, sure_digits - 1);
      if (T(brief.c_str()) == value) return brief;
    }
    const int stated_digits = std::numeric_limits<T>::max_digits10;
    return format_number(value, stated_digits > 0 ? stated_digits : sure_digits + 3);
  }
}

/// "a", "a and b", "a, b and c"; a long list ends in "and 12 more".
[[gnu::noinline]] inline std::string format_list(const std::vector<std::string>& items,
                                                 std::size_t most = 12) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i == most) return text + " and " + std::to_string(items.size() - most) + " more";
    if (i > 0) text += i + 1 == items.size() ? " and " : ", ";
    text += items[i];
  }
  return text;
}

/// Rows of equally many cells, in columns.
inline void write_aligned(std::ostream& out, const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows.empty() ? 0 : rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t k = 0; k < widths.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  for (const auto& row : rows) {
    for (std::size_t k = 0; k + 1 < widths.size(); ++k)
      out << row[k] << std::string(widths[k] + 2 - row[k].size(), ' ');
    out << row.back() << '\n';
  }
}

/// "1 equation", "2 equations".
[[gnu::noinline]] inline std::string format_count(std::size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

}  // namespace amenable::detail
