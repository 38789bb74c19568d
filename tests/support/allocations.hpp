#pragma once

#include <cstddef>

namespace support {

/// How often this thread has called `operator new`.
std::size_t allocations();

}  // namespace support
