#pragma once

#include <optional>

#include "request.hpp"

namespace driver {

/// The request in the arguments, or nothing if they asked for the help or the version, which is then printed.
std::optional<Request> parse_command_line(int argc, const char* const* argv);

}  // namespace driver
