# The example programs and the model files of version 0.1, which never change, each beside the results that it gave.

function(add_released_test source program)
  cmake_path(REPLACE_EXTENSION source .txt OUTPUT_VARIABLE results)
  add_test(NAME "The released ${source} gives its results"
    COMMAND Python3::Interpreter compare.py ${results} $<TARGET_FILE:${program}>
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

file(GLOB models CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.mo)
foreach(model IN LISTS models)
  add_released_test(${model} amenable_cli)
endforeach()

file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} programs/*.cpp)
if(NOT TARGET amenable::eliminate)
  list(REMOVE_ITEM programs programs/eliminate.cpp)
endif()
foreach(source IN LISTS programs)
  cmake_path(GET source STEM name)

  # As long as the example of today is the same to the byte, it serves for both.
  set(example ${PROJECT_SOURCE_DIR}/examples/${name}.cpp)
  if(EXISTS ${example})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${example} ${source})
    file(SHA256 ${example} present)
    file(SHA256 ${CMAKE_CURRENT_SOURCE_DIR}/${source} released)
    if(present STREQUAL released)
      add_released_test(${source} example_${name})
      continue()
    endif()
  endif()

  add_executable(released_${name} ${source})
  amenable_compile_quickly(released_${name})
  target_link_libraries(released_${name} PRIVATE $<TARGET_NAME_IF_EXISTS:amenable::eliminate>)
  add_released_test(${source} released_${name})
endforeach()
