#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace amenable {

/// From best to worst.
enum class Completeness { complete, in_box, incomplete };

constexpr std::string_view to_string(Completeness completeness) {
  return completeness == Completeness::complete ? "complete"
         : completeness == Completeness::in_box ? "complete in a box"
                                                : "incomplete";
}

/// How much a search has covered, and why not more.
struct Coverage {
  Completeness completeness = Completeness::complete;
  std::vector<std::string> reasons{};

  void limit(Completeness to, const std::string& reason) {
    completeness = std::max(completeness, to);
    if (std::find(reasons.begin(), reasons.end(), reason) == reasons.end()) reasons.push_back(reason);
  }
};

}  // namespace amenable
