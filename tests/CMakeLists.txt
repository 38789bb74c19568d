find_package(Catch2 REQUIRED)
include(Catch)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
if(TARGET amenable::eliminate)
  link_libraries(amenable::eliminate)
else()
  list(FILTER sources EXCLUDE REGEX "/eliminate/[^/]*$")
endif()
add_executable(amenable_tests ${sources} support/allocations.cpp)

add_dependencies(amenable_tests amenable_cli)
target_include_directories(amenable_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(amenable_tests PRIVATE amenable::precompiled)
target_compile_definitions(amenable_tests PRIVATE
  AMENABLE_DRIVER="$<TARGET_FILE:amenable_cli>"
  AMENABLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

if(TARGET amenable_mpi_cli)
  # Open MPI needs leave to run in a container, or on one core. Shared memory is all that two ranks need.
  set(launch "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1")
  string(APPEND launch " OMPI_MCA_btl=self,vader '${MPIEXEC_EXECUTABLE}' ${MPIEXEC_NUMPROC_FLAG} 2")
  set_source_files_properties(cli/sweep_test.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON
    COMPILE_DEFINITIONS "AMENABLE_MPI_DRIVER=\"${launch} '$<TARGET_FILE:amenable_mpi_cli>'\"")
endif()

# Tests take far longer to compile than to run. The hot loops, in amenable::precompiled, stay fully optimized.
target_precompile_headers(amenable_tests PRIVATE support/catch.hpp <amenable/amenable.hpp>)
target_compile_options(amenable_tests PRIVATE $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-O0>)

# The thread sanitizer needs only these, and no driver.
add_executable(amenable_thread_tests EXCLUDE_FROM_ALL
  solve/ensemble_test.cpp solve/threads_test.cpp witness/polynomial_solver_test.cpp)
target_include_directories(amenable_thread_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(amenable_thread_tests PRIVATE amenable::precompiled)

if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  set(catch_main Catch2::Catch2WithMain)
else()
  set(catch_main amenable_catch_main)
  add_library(amenable_catch_main OBJECT support/main.cpp)
  target_link_libraries(amenable_catch_main PUBLIC Catch2::Catch2)
  target_compile_features(amenable_catch_main PRIVATE cxx_std_20)
  target_compile_options(amenable_catch_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endif()
target_link_libraries(amenable_tests PRIVATE ${catch_main})
target_link_libraries(amenable_thread_tests PRIVATE ${catch_main})

# Scripts of their own build these. Here they only get their place in compile_commands.json.
file(GLOB scripted_sources fuzz/*.cpp package/*.cpp)
add_library(amenable_scripted OBJECT EXCLUDE_FROM_ALL ${scripted_sources})
target_link_libraries(amenable_scripted PRIVATE amenable::precompiled)

if(CMAKE_BUILD_TYPE STREQUAL "Sanitized")
  target_compile_options(amenable_precompiled PRIVATE -O1 -g1)
  catch_discover_tests(amenable_tests TEST_SPEC "~[slow]")
else()
  catch_discover_tests(amenable_tests)
endif()
