# The optional component amenable::eliminate, which exists if FLINT is found.

option(AMENABLE_WITH_FLINT "Provide amenable::eliminate if FLINT is installed" ON)
if(NOT AMENABLE_WITH_FLINT)
  return()
endif()

# FLINT 2 has no CMake package. Its inline functions call GMP.
find_path(FLINT_INCLUDE_DIR flint/fmpz_mpoly_factor.h)
find_library(FLINT_LIBRARY flint)
find_library(GMP_LIBRARY gmp)
if(NOT FLINT_INCLUDE_DIR OR NOT FLINT_LIBRARY OR NOT GMP_LIBRARY)
  message(STATUS "Amenable: no elimination, which needs FLINT 2.9 or later (Debian: libflint-dev)")
  return()
endif()

add_library(amenable_eliminate INTERFACE)
add_library(amenable::eliminate ALIAS amenable_eliminate)
target_include_directories(amenable_eliminate SYSTEM INTERFACE ${FLINT_INCLUDE_DIR})
target_link_libraries(amenable_eliminate INTERFACE amenable::amenable ${FLINT_LIBRARY} ${GMP_LIBRARY})
