add_subdirectory(cli)
set_target_properties(amenable_cli PROPERTIES OUTPUT_NAME amenable RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(TARGET amenable::mpi)
  add_executable(amenable_mpi_cli mpi/main.cpp)
  target_link_libraries(amenable_mpi_cli PRIVATE amenable_commands amenable::mpi)
  set_target_properties(amenable_mpi_cli PROPERTIES OUTPUT_NAME amenable-mpi RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

# Examples and tests take far longer to compile than to run, so they are not optimized and share one precompiled
# header. The hot loops, in amenable::precompiled, stay as they are.
file(CONFIGURE OUTPUT umbrella.cpp CONTENT "")
add_library(amenable_umbrella OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/umbrella.cpp)
target_precompile_headers(amenable_umbrella PRIVATE <amenable/amenable.hpp>)

function(amenable_compile_quickly target)
  target_link_libraries(${target} PRIVATE amenable::precompiled)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  if(NOT target STREQUAL "amenable_umbrella")
    target_precompile_headers(${target} REUSE_FROM amenable_umbrella)
  endif()
endfunction()
amenable_compile_quickly(amenable_umbrella)

# Each file is one program, and running it is a test.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT TARGET amenable::eliminate)
  list(FILTER sources EXCLUDE REGEX "/eliminate\\.cpp$")
endif()
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  amenable_compile_quickly(example_${name})
  add_test(NAME "The example ${name} runs" COMMAND example_${name})
endforeach()
if(TARGET amenable::eliminate)
  target_link_libraries(example_eliminate PRIVATE amenable::eliminate)
endif()
