#pragma once

#include <functional>

#include "request.hpp"

namespace driver {

void carry_out(const Request& request);

/// Runs the whole work of the program, reports what it throws, and gives the exit status.
int exit_status_of(const std::function<void()>& work);

}  // namespace driver
