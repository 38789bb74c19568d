#pragma once

// A scalar for reading a model whose numbers must not be rounded.

#include <amenable/core/text.hpp>
#include <amenable/text/number.hpp>
#include <cmath>
#include <compare>
#include <limits>
#include <optional>
#include <ostream>
#include <string>

namespace amenable {

/// A double that remembers the digits it was read from. The reader computes nothing with its numbers but
/// their negatives, so `read_model<Literal>` keeps each exact, whatever its length. Other arithmetic rounds.
class Literal {
 public:
  Literal() = default;
  explicit Literal(int value) : value_(value) {}

  /// The number that an unsigned decimal text spells, or nothing if its exponent has over six digits.
  static std::optional<Literal> read(std::string_view text) {
    const detail::Decimal decimal(text);
    if (decimal.digits.empty()) return Literal();
    if (std::abs(decimal.exponent) >= 1'000'000) return std::nullopt;
    const std::optional<double> nearest = detail::number_value<double>(text);
    const auto length = std::ssize(decimal.digits);
    if (nearest && std::isnormal(*nearest) && *nearest < 1e15 && length <= 15) return rounded(*nearest);
    Literal result = rounded(nearest.value_or(decimal.exponent + length > 0 ? 1e308 : 1e-308));
    result.digits_ = decimal.digits + (decimal.exponent == 0 ? "" : "e" + std::to_string(decimal.exponent));
    return result;
  }

  friend Literal operator-(Literal a) {
    a.value_ = -a.value_;
    return a;
  }
  friend Literal operator+(const Literal& a, const Literal& b) { return rounded(a.value_ + b.value_); }
  friend Literal operator-(const Literal& a, const Literal& b) { return rounded(a.value_ - b.value_); }
  friend Literal operator*(const Literal& a, const Literal& b) { return rounded(a.value_ * b.value_); }
  friend Literal operator/(const Literal& a, const Literal& b) { return rounded(a.value_ / b.value_); }
  Literal& operator+=(const Literal& other) { return *this = *this + other; }
  Literal& operator-=(const Literal& other) { return *this = *this - other; }
  Literal& operator*=(const Literal& other) { return *this = *this * other; }
  Literal& operator/=(const Literal& other) { return *this = *this / other; }

  /// Numbers that round to the same double are told apart, in no particular order.
  friend std::partial_ordering operator<=>(const Literal&, const Literal&) = default;

  friend Literal sqrt(const Literal& x) { return rounded(std::sqrt(x.value_)); }
  friend Literal exp(const Literal& x) { return rounded(std::exp(x.value_)); }
  friend Literal log(const Literal& x) { return rounded(std::log(x.value_)); }
  friend Literal sin(const Literal& x) { return rounded(std::sin(x.value_)); }
  friend Literal cos(const Literal& x) { return rounded(std::cos(x.value_)); }
  friend Literal atan(const Literal& x) { return rounded(std::atan(x.value_)); }

  /// All the digits, whatever the stream's precision.
  friend std::ostream& operator<<(std::ostream& out, const Literal& x) {
    return x.digits_.empty() ? out << detail::format_number(x.value_)
                             : out << (x.value_ < 0 ? "-" : "") << x.digits_;
  }

 private:
  friend struct std::numeric_limits<Literal>;

  static Literal rounded(double value) {
    Literal result;
    result.value_ = value;
    return result;
  }

  double value_ = 0;
  std::string digits_;  // Empty if the shortest text of the double is the number.
};

}  // namespace amenable

template <>
struct std::numeric_limits<amenable::Literal> : std::numeric_limits<double> {
  static amenable::Literal epsilon() { return amenable::Literal::rounded(numeric_limits<double>::epsilon()); }
  static amenable::Literal min() { return amenable::Literal::rounded(numeric_limits<double>::min()); }
  static amenable::Literal max() { return amenable::Literal::rounded(numeric_limits<double>::max()); }
};

template <>
inline std::optional<amenable::Literal> amenable::detail::number_value(std::string_view number) {
  return Literal::read(number);
}
