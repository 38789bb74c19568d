# The optional component amenable::mpi, which exists if MPI is found.

option(AMENABLE_WITH_MPI "Provide amenable::mpi if MPI is installed" ON)
if(NOT AMENABLE_WITH_MPI)
  return()
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI 3 QUIET COMPONENTS CXX)
if(NOT MPI_CXX_FOUND)
  message(STATUS "Amenable: no amenable::mpi, which needs MPI 3 or later (Debian: libopenmpi-dev)")
  return()
endif()

add_library(amenable_mpi INTERFACE)
add_library(amenable::mpi ALIAS amenable_mpi)
target_link_libraries(amenable_mpi INTERFACE amenable::amenable MPI::MPI_CXX)
