# Joins the tests into a few translation units. Compiled one by one, they spend half of their time on the same
# instances of Catch2, the standard library and Amenable.

set(includes_any_scalar "^#include <amenable/any_scalar.hpp>")

# Those of the sources in which a line matches the pattern.
function(select_sources result pattern)
  set(selected)
  foreach(source IN LISTS ARGN)
    file(STRINGS ${source} lines REGEX "${pattern}")
    if(lines)
      list(APPEND selected ${source})
    endif()
  endforeach()
  set(${result} ${selected} PARENT_SCOPE)
endfunction()

# One unit of all the sources.
function(join result name)
  set(script ${PROJECT_SOURCE_DIR}/.ci/join_sources.py)
  set(unit ${CMAKE_CURRENT_BINARY_DIR}/joined_${name}.cpp)
  add_custom_command(OUTPUT ${unit} COMMAND Python3::Interpreter -B ${script} ${unit} ${ARGN} DEPENDS ${script} ${ARGN} VERBATIM)
  # Unless a target with no dependencies has the command too, Ninja holds it back until the driver is linked.
  add_custom_target(amenable_join_${name} DEPENDS ${unit})
  # GCC takes an included source for a header, where a class should hold nothing from an unnamed namespace.
  set_source_files_properties(${unit} PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  set(${result} ${unit} PARENT_SCOPE)
endfunction()

# Enough units to keep a few cores busy. The sources that compile the library for other scalars share one.
function(join_in_units result)
  set(sources_in_unit 16)
  set(rest ${ARGN})
  select_sources(generic "${includes_any_scalar}" ${rest})
  list(REMOVE_ITEM rest ${generic})
  join(units scalars ${generic})

  list(LENGTH rest count)
  math(EXPR last "${count} - 1")
  foreach(first RANGE 0 ${last} ${sources_in_unit})
    list(SUBLIST rest ${first} ${sources_in_unit} part)
    join(unit ${first} ${part})
    list(APPEND units ${unit})
  endforeach()
  set(${result} ${units} PARENT_SCOPE)
endfunction()
