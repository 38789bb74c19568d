#pragma once

#include <cstdlib>

namespace amenable::detail {

/// Whether the library's containers check each access, as those of the standard library then do.
#ifdef _GLIBCXX_ASSERTIONS
inline constexpr bool checks_access = true;
#else
inline constexpr bool checks_access = false;
#endif

[[gnu::always_inline]] inline void check_access(bool is_valid) {
  if (checks_access && !is_valid) std::abort();
}

}  // namespace amenable::detail
