# SUNDIALS' own CMake package asks for MPI, PETSc and more. The serial IDA library needs none of them.
find_path(SUNDIALS_INCLUDE_DIR ida/ida.h REQUIRED)
find_library(SUNDIALS_IDA_LIBRARY sundials_ida REQUIRED)
find_library(SUNDIALS_KLU_LIBRARY sundials_sunlinsolklu REQUIRED)
find_library(KLU_LIBRARY klu REQUIRED)
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)

include_directories(${CMAKE_CURRENT_SOURCE_DIR})
include_directories(SYSTEM ${SUNDIALS_INCLUDE_DIR} ${KLU_INCLUDE_DIR})
add_compile_definitions(AMENABLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
link_libraries(amenable::precompiled)

add_executable(amenable_benchmarks main.cpp with_ida.cpp with_odeint.cpp)
add_executable(amenable_scale scale/main.cpp)
add_executable(amenable_factors scale/factors.cpp)
add_executable(amenable_stepper stepper/main.cpp ${PROJECT_SOURCE_DIR}/tests/support/allocations.cpp)
target_include_directories(amenable_stepper PRIVATE ${PROJECT_SOURCE_DIR}/tests)
foreach(target amenable_benchmarks amenable_scale amenable_factors amenable_stepper)
  target_link_libraries(${target} PRIVATE ${SUNDIALS_IDA_LIBRARY} ${SUNDIALS_KLU_LIBRARY} ${KLU_LIBRARY})
endforeach()

# Odeint copies the scratch arrays of its steppers before it has filled them.
set_source_files_properties(with_odeint.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>)
find_library(SUNDIALS_IDAS_LIBRARY sundials_idas REQUIRED)
add_executable(amenable_adjoint adjoint/main.cpp)
target_link_libraries(amenable_adjoint PRIVATE ${SUNDIALS_IDAS_LIBRARY})
foreach(name fractional homotopy integrals preparation repairs)
  add_executable(amenable_${name} ${name}/main.cpp)
endforeach()

add_executable(amenable_sensitivities studies/sensitivities.cpp)
if(TARGET amenable::mpi)
  add_executable(amenable_messages studies/messages.cpp)
  target_link_libraries(amenable_messages PRIVATE amenable::mpi)
endif()

# It compiles the library again, for 50 digits, so it is built only on request.
add_executable(amenable_wide EXCLUDE_FROM_ALL wide/main.cpp)
