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

function(add_test_program target)
  add_executable(${target} ${ARGN})
  amenable_compile_quickly(${target})
  target_link_libraries(${target} PRIVATE amenable_testing)
endfunction()

include(join.cmake)
join_tests(units ${sources})
add_test_program(amenable_tests ${units} support/allocations.cpp)
add_dependencies(amenable_tests amenable_cli)

# For tests/quick. These also give each source its place in compile_commands.json.
set(folders ${sources})
list(TRANSFORM folders REPLACE "^.*/tests/([^/]+)/.*$" "\\1")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  file(GLOB_RECURSE own ${folder}/*_test.cpp)
  add_test_program(amenable_${folder}_tests EXCLUDE_FROM_ALL ${own} support/allocations.cpp)
endforeach()

# The thread sanitizer needs only the sources with such tests, and no driver.
set(threaded)
foreach(source IN LISTS sources)
  file(STRINGS ${source} tagged REGEX "\\[threads\\]")
  if(tagged)
    list(APPEND threaded ${source})
  endif()
endforeach()
add_test_program(amenable_thread_tests EXCLUDE_FROM_ALL ${threaded} support/allocations.cpp)

# Scripts of their own build these. Here they only get their place in compile_commands.json.
file(GLOB scripted_sources fuzz/*.cpp package/*.cpp)
add_library(amenable_scripted OBJECT EXCLUDE_FROM_ALL ${scripted_sources})
target_include_directories(amenable_scripted PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(amenable_scripted PRIVATE amenable::precompiled)

if(CMAKE_BUILD_TYPE STREQUAL "Sanitized")
  # As one unit, the library instantiates nothing twice. -Og compiles as fast as -O0, and runs much faster.
  set_target_properties(amenable_precompiled PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(amenable_precompiled PRIVATE -Og -g1)
  catch_discover_tests(amenable_tests TEST_SPEC "~[slow]")
else()
  catch_discover_tests(amenable_tests)
  add_subdirectory(released)
endif()
