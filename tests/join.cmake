# Joins the tests into a few translation units. Compiled one by one, they spend half of their time on the same
# instances of Catch2, the standard library and Amenable.

function(join_tests units_variable)
  # Those that compile the whole library for another scalar share a unit. It takes longest, so it comes first.
  set(unit_names scalars)
  set(sources_in_unit 12)
  set(count 0)
  foreach(source IN LISTS ARGN)
    file(STRINGS ${source} is_generic REGEX "^#include <amenable/any_scalar.hpp>")
    if(is_generic)
      set(name scalars)
    else()
      math(EXPR name "${count} / ${sources_in_unit}")
      math(EXPR count "${count} + 1")
    endif()
    list(APPEND unit_names ${name})
    list(APPEND sources_of_${name} ${source})
  endforeach()
  list(REMOVE_DUPLICATES unit_names)

  set(script ${PROJECT_SOURCE_DIR}/.ci/join_sources.py)
  set(units)
  foreach(name IN LISTS unit_names)
    set(unit ${CMAKE_CURRENT_BINARY_DIR}/joined_${name}.cpp)
    add_custom_command(OUTPUT ${unit}
      COMMAND Python3::Interpreter ${script} ${unit} ${sources_of_${name}}
      DEPENDS ${script} ${sources_of_${name}}
      VERBATIM)
    list(APPEND units ${unit})
  endforeach()
  # GCC takes an included source for a header, where a class should hold nothing from an unnamed namespace.
  set_source_files_properties(${units} PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  set(${units_variable} ${units} PARENT_SCOPE)
endfunction()
