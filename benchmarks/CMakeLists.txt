# SUNDIALS' own CMake package asks for MPI, PETSc and more. The serial IDA library needs none of them.
find_path(SUNDIALS_INCLUDE_DIR ida/ida.h REQUIRED)
find_library(SUNDIALS_IDA_LIBRARY sundials_ida REQUIRED)

include_directories(${CMAKE_CURRENT_SOURCE_DIR})
include_directories(SYSTEM ${SUNDIALS_INCLUDE_DIR})
add_compile_definitions(AMENABLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
link_libraries(amenable::precompiled)

add_executable(amenable_benchmarks main.cpp with_ida.cpp with_odeint.cpp)
target_link_libraries(amenable_benchmarks PRIVATE ${SUNDIALS_IDA_LIBRARY})

# Odeint copies the scratch arrays of its steppers before it has filled them.
set_source_files_properties(with_odeint.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>)

foreach(name homotopy integrals preparation repairs)
  add_executable(amenable_${name} ${name}/main.cpp)
endforeach()

# It compiles the library again, for 50 digits, so it is built only on request.
add_executable(amenable_wide EXCLUDE_FROM_ALL wide/main.cpp)
