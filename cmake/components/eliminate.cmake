# The component amenable::eliminate, which exists if FLINT is found.

set(amenable_eliminate_NEEDS "amenable::eliminate needs FLINT 2.9 or later (Debian: libflint-dev)")

# FLINT 2 has no CMake package. Its inline functions call GMP.
find_path(FLINT_INCLUDE_DIR flint/fmpz_mpoly_factor.h)
find_library(FLINT_LIBRARY flint)
find_library(GMP_LIBRARY gmp)
if(FLINT_INCLUDE_DIR AND FLINT_LIBRARY AND GMP_LIBRARY)
  add_library(amenable::eliminate INTERFACE IMPORTED GLOBAL)
  target_include_directories(amenable::eliminate INTERFACE ${FLINT_INCLUDE_DIR})
  target_link_libraries(amenable::eliminate INTERFACE amenable::amenable ${FLINT_LIBRARY} ${GMP_LIBRARY})
endif()
