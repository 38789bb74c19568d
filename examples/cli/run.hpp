#pragma once

#include "progress.hpp"
#include "request.hpp"

namespace driver {

// Each carries out a request in one scalar type, and has a source of its own.
void run_double(const Request& request, Progress& progress);
void run_long_double(const Request& request, Progress& progress);
void run_digits50(const Request& request, Progress& progress);

}  // namespace driver
