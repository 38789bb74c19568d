# Joins the parts of the report's page, and dygraphs if it is installed, into a string in page_parts.hpp.

find_path(DYGRAPHS_DIR dygraph.min.js PATHS /usr/share/javascript/dygraphs DOC "The folder of dygraph.min.js and dygraph.css")

function(read_part variable path)
  file(READ "${path}" text)
  string(REGEX REPLACE "\n//# sourceMappingURL=[^\n]*" "" text "${text}")
  set(${variable} "${text}" PARENT_SCOPE)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${path}")
endfunction()

if(DYGRAPHS_DIR)
  read_part(dygraphs_script ${DYGRAPHS_DIR}/dygraph.min.js)
  read_part(dygraphs_style ${DYGRAPHS_DIR}/dygraph.css)
else()
  message(STATUS "Left out: the plots of the report need dygraphs (Debian: libjs-dygraphs)")
endif()
read_part(style ${CMAKE_CURRENT_LIST_DIR}/page.css)
foreach(name IN ITEMS elements matrix plots measurements page)
  read_part(${name}_script ${CMAKE_CURRENT_LIST_DIR}/${name}.js)
endforeach()
read_part(page ${CMAKE_CURRENT_LIST_DIR}/page.html)
string(CONFIGURE "${page}" page @ONLY)

# Byte by byte, for a string literal of this length is not portable.
string(HEX "${page}" digits)
string(REGEX REPLACE "(..)" "'\\\\x\\1'," bytes "${digits}")
file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/generated/page_parts.hpp @ONLY CONTENT [[
#pragma once
#include <string_view>
namespace driver {
inline constexpr char page_bytes[] = {@bytes@};
inline constexpr std::string_view page(page_bytes, sizeof page_bytes);
}
]])
