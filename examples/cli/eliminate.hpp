#pragma once

#include "request.hpp"

namespace driver {

/// Carries out the command `eliminate`, or says what to install for it.
void run_eliminate(const Request& request);

}  // namespace driver
