# The component amenable::mpi, which exists if MPI is found.

set(amenable_mpi_NEEDS "amenable::mpi needs MPI 3 or later (Debian: libopenmpi-dev)")

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI 3 QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND)
  add_library(amenable::mpi INTERFACE IMPORTED GLOBAL)
  target_link_libraries(amenable::mpi INTERFACE amenable::amenable MPI::MPI_CXX)
endif()
