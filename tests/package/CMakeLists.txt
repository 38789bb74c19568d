# A user's project, which gets Amenable in one of three ways.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(DEFINED GIT_URL)
  include(FetchContent)
  FetchContent_Declare(amenable GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(amenable)
elseif(DEFINED FOLDER)
  add_subdirectory(${FOLDER} amenable)
else()
  find_package(amenable 0.1 REQUIRED COMPONENTS ${COMPONENTS})
endif()

add_executable(consumer main.cpp model.cpp)
list(TRANSFORM COMPONENTS PREPEND amenable:: OUTPUT_VARIABLE components)
target_link_libraries(consumer PRIVATE amenable::amenable ${components})

if(eliminate IN_LIST COMPONENTS AND mpi IN_LIST COMPONENTS)
  add_executable(with_components components.cpp)
  target_link_libraries(with_components PRIVATE ${components})
endif()
