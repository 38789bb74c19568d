#pragma once

#include <string_view>

namespace amenable {

/// The build and the packages read it here.
inline constexpr std::string_view version = "0.1.0";

}  // namespace amenable
