add_subdirectory(cli)
set_target_properties(amenable_cli PROPERTIES OUTPUT_NAME amenable RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(TARGET amenable::mpi)
  add_executable(amenable_mpi_cli mpi/main.cpp)
  target_link_libraries(amenable_mpi_cli PRIVATE amenable_commands amenable::mpi)
  set_target_properties(amenable_mpi_cli PROPERTIES OUTPUT_NAME amenable-mpi RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

# Each file is one program, and running it is a test.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/eliminate\\.cpp$")
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(example_${name} PRIVATE amenable::precompiled)
  add_test(NAME "The example ${name} runs" COMMAND example_${name})
endforeach()

# Eigen's optimizer is slow to compile, and takes none of the time.
target_compile_options(example_fit PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

# This one needs FLINT, where all its time goes, so it is not worth optimizing.
if(TARGET amenable::eliminate)
  add_executable(example_eliminate eliminate.cpp)
  set_target_properties(example_eliminate PROPERTIES OUTPUT_NAME eliminate)
  target_link_libraries(example_eliminate PRIVATE amenable::precompiled amenable::eliminate)
  target_compile_options(example_eliminate PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  add_test(NAME "The example eliminate runs" COMMAND example_eliminate)
endif()
