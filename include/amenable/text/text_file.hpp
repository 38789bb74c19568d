#pragma once

// From the bytes that an editor saves to the one form that readers see: UTF-8, with "\n" for a line end.

#include <algorithm>
#include <amenable/core/error.hpp>
#include <amenable/core/limits.hpp>
#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>

namespace amenable::detail {

/// What the operating system last complained of, as the end of a message.
inline std::string system_reason() { return errno == 0 ? "" : ": " + std::generic_category().message(errno); }

inline void check_text_size(std::size_t bytes, const std::string& name) {
  if (bytes <= limits::text_bytes) return;
  throw Error(ErrorKind::limit_exceeded,
              name + " passes the limit of " + std::to_string(limits::text_bytes >> 20) + " MiB of text");
}

inline std::string read_bytes(std::istream& in, const std::string& name) {
  std::string bytes;
  std::array<char, 1 << 14> buffer{};
  while (in.read(buffer.data(), buffer.size()) || in.gcount() > 0) {
    bytes.append(buffer.data(), static_cast<std::size_t>(in.gcount()));
    check_text_size(bytes.size(), name);
  }
  if (in.bad() || !in.eof()) throw Error(ErrorKind::io, "cannot read " + name + system_reason());
  return bytes;
}

inline std::string read_bytes(const std::filesystem::path& path) {
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  return read_bytes(file, path.string());
}

/// Whether a byte of UTF-8 continues a character.
constexpr bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

inline void append_utf8(std::string& text, unsigned code) {
  constexpr std::array leads{0x00U, 0xC0U, 0xE0U, 0xF0U};
  int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(leads[tail] | code >> (6 * tail));
  while (tail-- > 0) text += static_cast<char>(0x80U | (code >> (6 * tail) & 0x3FU));
}

inline std::string utf8_from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) {
    return 256U * static_cast<unsigned char>(bytes[big_endian ? at : at + 1]) +
           static_cast<unsigned char>(bytes[big_endian ? at + 1 : at]);
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    unsigned code = unit(at);
    if (code >> 10U == 0x36 && at + 3 < bytes.size() && unit(at + 2) >> 10U == 0x37) {  // A surrogate pair.
      at += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U | (unit(at) & 0x3FFU));
    }
    append_utf8(text, code);
  }
  return text;
}

/// Of the character that begins a text in UTF-8, or 0 if it begins with none.
inline std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(text[at]); };
  if (byte(0) < 0x80) return 1;
  const std::size_t length = byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  if (byte(0) < 0xC2 || byte(0) > 0xF4 || text.size() < length) return 0;
  const unsigned start = 256U * byte(0) + byte(1);
  const bool is_forbidden = (start >= 0xE000 && start < 0xE0A0) || (start >= 0xEDA0 && start < 0xEE00) ||
                            (start >= 0xF000 && start < 0xF090) || start >= 0xF490;
  return !is_forbidden && std::ranges::all_of(text.substr(1, length - 1), is_continuation) ? length : 0;
}

/// The character of a byte past ASCII.
inline unsigned from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view below_160 =
      u"\u20AC\uFFFD\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152\uFFFD\u017D\uFFFD"
      u"\uFFFD\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153\uFFFD\u017E\u0178";
  return byte < 160 ? below_160[byte - 128] : byte;
}

/// The text in UTF-8, without a byte-order mark, and with "\n" for each "\r\n" or "\r". Bytes that
/// are not UTF-8 are taken for Windows-1252.
inline std::string normalized_text(std::string_view bytes) {
  // Without a mark, UTF-16 shows in the zero half of its first character.
  const bool big_endian =
      bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0);
  const bool little_endian =
      bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == 0 && bytes[0] != 0);
  std::string converted;
  if (big_endian || little_endian) {
    converted = utf8_from_utf16(bytes, big_endian);
    bytes = converted;
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);

  std::string text;
  text.reserve(bytes.size());
  for (std::size_t length = 0; !bytes.empty(); bytes.remove_prefix(std::max<std::size_t>(length, 1))) {
    length = utf8_length(bytes);
    if (length == 0) {
      append_utf8(text, from_windows_1252(static_cast<unsigned char>(bytes[0])));
    } else if (length > 1) {
      text += bytes.substr(0, length);
    } else if (!bytes.starts_with("\r\n")) {
      text += bytes[0] == '\r' ? '\n' : bytes[0];
    }
  }
  return text;
}

}  // namespace amenable::detail
