find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
include(page/embed.cmake)

# Each scalar type and each of the two libraries has a source of its own, so that they compile side by side.
add_library(amenable_commands OBJECT
  run_double.cpp
  run_long_double.cpp
  eliminate.cpp
  run_digits50.cpp
  analysis_json.cpp
  branches_report.cpp
  command_line.cpp
  json.cpp
  open_modelica.cpp
  output.cpp
  process.cpp
  program.cpp
  progress.cpp
  report_page.cpp)
target_include_directories(amenable_commands INTERFACE .)
target_include_directories(amenable_commands SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(amenable_commands PUBLIC amenable::precompiled PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
# Optimization that would cost more time than it saves. The wide scalars and elimination spend theirs in their
# arithmetic and in FLINT, and the others only read the command line and write reports.
function(optimize_less level)
  set_source_files_properties(${ARGN} PROPERTIES
    COMPILE_OPTIONS $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:${level}>)
endfunction()
optimize_less(-O1 run_long_double.cpp eliminate.cpp)
optimize_less(-Og run_digits50.cpp analysis_json.cpp branches_report.cpp command_line.cpp json.cpp
  open_modelica.cpp process.cpp report_page.cpp)
if(TARGET amenable::eliminate)
  target_link_libraries(amenable_commands PRIVATE amenable::eliminate)
  target_compile_definitions(amenable_commands PRIVATE AMENABLE_DRIVER_ELIMINATES)
endif()

# Of the copies of an inline function the linker keeps the first, so the optimized ones come first.
add_executable(amenable_cli main.cpp $<TARGET_OBJECTS:amenable_precompiled>)
target_link_libraries(amenable_cli PRIVATE amenable_commands)
