# The component amenable::precompiled: the same library with its templates compiled once for double.
#
# It is installed as sources, and built by the project that links it. The layout of its SIMD types follows the
# compiler's flags, so no one binary would suit all.

file(GLOB amenable_precompiled_sources "${CMAKE_CURRENT_LIST_DIR}/../precompiled/*.cpp")
add_library(amenable_precompiled STATIC EXCLUDE_FROM_ALL ${amenable_precompiled_sources})
add_library(amenable::precompiled ALIAS amenable_precompiled)
target_compile_definitions(amenable_precompiled PUBLIC AMENABLE_PRECOMPILED)
target_link_libraries(amenable_precompiled PUBLIC amenable::amenable)
