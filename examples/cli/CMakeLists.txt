find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
include(page/embed.cmake)

# Each scalar type and each of the two libraries has a source of its own, so that they compile side by side.
add_library(amenable_commands OBJECT
  run_digits50.cpp
  run_long_double.cpp
  run_double.cpp
  analysis_json.cpp
  branches_report.cpp
  command_line.cpp
  eliminate.cpp
  output.cpp
  program.cpp
  progress.cpp
  report_page.cpp)
target_include_directories(amenable_commands INTERFACE .)
target_include_directories(amenable_commands SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(amenable_commands PUBLIC amenable::precompiled PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
# These spend their time in wide arithmetic and in FLINT, and are the slowest to compile.
set_source_files_properties(run_digits50.cpp run_long_double.cpp eliminate.cpp PROPERTIES
  COMPILE_OPTIONS $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-O1>)
if(TARGET amenable::eliminate)
  target_link_libraries(amenable_commands PRIVATE amenable::eliminate)
  target_compile_definitions(amenable_commands PRIVATE AMENABLE_DRIVER_ELIMINATES)
endif()

add_executable(amenable_cli main.cpp)
target_link_libraries(amenable_cli PRIVATE amenable_commands)
