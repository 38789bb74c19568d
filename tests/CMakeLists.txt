find_package(Catch2 REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
include(Catch)

# What every program of tests needs.
add_library(amenable_testing INTERFACE)
target_include_directories(amenable_testing INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(amenable_testing INTERFACE
  AMENABLE_DRIVER="$<TARGET_FILE:amenable_cli>"
  AMENABLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
if(TARGET amenable::eliminate)
  target_link_libraries(amenable_testing INTERFACE amenable::eliminate)
else()
  list(FILTER sources EXCLUDE REGEX "/eliminate/[^/]*$")
endif()

if(TARGET amenable_mpi_cli)
  # Open MPI needs leave to run in a container, or on one core. Shared memory is all that two ranks need.
  set(launch "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1")
  string(APPEND launch " OMPI_MCA_btl=self,vader '${MPIEXEC_EXECUTABLE}' ${MPIEXEC_NUMPROC_FLAG} 2")
  target_compile_definitions(amenable_testing INTERFACE
    "AMENABLE_MPI_DRIVER=\"${launch} '$<TARGET_FILE:amenable_mpi_cli>'\"")
endif()

if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  target_link_libraries(amenable_testing INTERFACE Catch2::Catch2WithMain)
else()
  add_library(amenable_catch_main STATIC support/main.cpp)
  target_link_libraries(amenable_catch_main PUBLIC Catch2::Catch2)
  target_compile_features(amenable_catch_main PRIVATE cxx_std_20)
  target_compile_options(amenable_catch_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  target_link_libraries(amenable_testing INTERFACE amenable_catch_main)
endif()

add_library(amenable_allocations OBJECT support/allocations.cpp)
target_compile_features(amenable_allocations PRIVATE cxx_std_20)

include(join.cmake)
join_in_units(units ${sources})
add_executable(amenable_tests ${units})
amenable_compile_quickly(amenable_tests)
target_link_libraries(amenable_tests PRIVATE amenable_testing amenable_allocations)
add_dependencies(amenable_tests amenable_cli)

# A few tests are built sooner from the headers, of which they compile only what they use.
function(add_tests_from_headers name)
  join(unit ${name} ${ARGN})
  add_executable(amenable_${name}_tests EXCLUDE_FROM_ALL ${unit})
  target_link_libraries(amenable_${name}_tests PRIVATE amenable::amenable amenable_testing amenable_allocations)
  # All tests may count on this header, which amenable_tests has precompiled.
  target_compile_options(amenable_${name}_tests PRIVATE "SHELL:-include amenable/amenable.hpp")
endfunction()

select_sources(threaded "\\[threads\\]" ${sources})
add_tests_from_headers(thread ${threaded})

# For tests/quick. It leaves out what compiles the library again for other scalars, and only cli/ waits for the driver.
select_sources(left_out "${includes_any_scalar}" ${sources})
list(APPEND left_out ${CMAKE_CURRENT_SOURCE_DIR}/eliminate/driver_test.cpp)
list(TRANSFORM sources REPLACE "^.*/([^/]+)/[^/]+$" "\\1" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  file(GLOB own ${folder}/*_test.cpp)
  list(REMOVE_ITEM own ${left_out})
  add_tests_from_headers(${folder} ${own})
endforeach()
add_dependencies(amenable_cli_tests amenable_cli)

# These are built in other ways. Here they only get their place in compile_commands.json, for clang-tidy and editors.
file(GLOB scripted_sources fuzz/*.cpp package/*.cpp)
add_library(amenable_listed OBJECT EXCLUDE_FROM_ALL ${sources} ${scripted_sources})
target_link_libraries(amenable_listed PRIVATE amenable::precompiled amenable_testing)

if(CMAKE_BUILD_TYPE STREQUAL "Sanitized")
  # In one unit nothing is instantiated twice. -Og compiles much faster than -O1, and runs much faster than -O0.
  set_target_properties(amenable_precompiled amenable_commands PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(amenable_precompiled PRIVATE -Og -g1)
  catch_discover_tests(amenable_tests TEST_SPEC "~[slow]")
else()
  catch_discover_tests(amenable_tests)
  add_subdirectory(released)
endif()
