#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace amenable::detail {

/// The letters to insert, delete, replace or swap to turn one word into the other, whatever their case.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  const auto same = [&](std::size_t i, std::size_t j) { return lower(a[i - 1]) == lower(b[j - 1]); };
  std::vector<std::size_t> table((a.size() + 1) * (b.size() + 1));
  const auto cost = [&](std::size_t i, std::size_t j) -> std::size_t& {
    return table[i * (b.size() + 1) + j];
  };
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      cost(i, j) =
          i == 0 || j == 0
              ? i + j
              : std::min({cost(i - 1, j) + 1, cost(i, j - 1) + 1, cost(i - 1, j - 1) + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        cost(i, j) = std::min(cost(i, j), cost(i - 2, j - 2) + 1);
      }
    }
  }
  return table.back();
}

/// "; did you mean 'lambda'?" if a known word is close to this one, and otherwise nothing.
inline std::string suggestion(std::string_view word, const std::vector<std::string_view>& known) {
  constexpr std::size_t longest_typed_word = 100;
  if (word.size() > longest_typed_word) return {};
  std::size_t too_far = std::min<std::size_t>((word.size() + 1) / 3, 3) + 1;
  std::string_view closest;
  for (const std::string_view candidate : known) {
    if (candidate.size() >= word.size() + too_far || word.size() >= candidate.size() + too_far) continue;
    if (const std::size_t distance = edit_distance(word, candidate); distance < too_far) {
      too_far = distance;
      closest = candidate;
    }
  }
  return closest.empty() ? "" : "; did you mean '" + std::string(closest) + "'?";
}

}  // namespace amenable::detail
