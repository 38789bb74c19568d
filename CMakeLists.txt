cmake_minimum_required(VERSION 3.21)
project(amenable
  VERSION 0.1.0
  DESCRIPTION "Differential-algebraic equations of any index, solved as they are written"
  LANGUAGES CXX)

option(AMENABLE_BUILD_TESTS "Build the tests" ON)
option(AMENABLE_BUILD_BENCHMARKS "Build the benchmarks, which need SUNDIALS" OFF)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/development.cmake)
endif()

add_library(amenable INTERFACE)
add_library(amenable::amenable ALIAS amenable)
target_include_directories(amenable INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(amenable INTERFACE cxx_std_20)
target_link_libraries(amenable INTERFACE Eigen3::Eigen Boost::headers Threads::Threads)

# The same library with its templates compiled once for double. It is built only if something links it.
file(GLOB precompiled_sources CONFIGURE_DEPENDS cmake/precompiled/*.cpp)
add_library(amenable_precompiled STATIC EXCLUDE_FROM_ALL ${precompiled_sources})
add_library(amenable::precompiled ALIAS amenable_precompiled)
target_compile_definitions(amenable_precompiled PUBLIC AMENABLE_PRECOMPILED)
target_link_libraries(amenable_precompiled PUBLIC amenable::amenable)

include(cmake/eliminate.cmake)
include(cmake/mpi.cmake)

if(PROJECT_IS_TOP_LEVEL)
  enable_testing()
  add_subdirectory(examples)
  if(AMENABLE_BUILD_TESTS)
    add_subdirectory(tests)
  endif()
  if(AMENABLE_BUILD_BENCHMARKS)
    add_subdirectory(benchmarks)
    add_subdirectory(examples/ida)
  endif()
endif()
