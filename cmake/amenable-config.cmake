# What find_package(amenable [COMPONENTS precompiled eliminate mpi]) reads.

include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(Boost 1.74 NO_MODULE)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/amenable-targets.cmake")

foreach(amenable_component IN LISTS amenable_FIND_COMPONENTS)
  set(amenable_${amenable_component}_NEEDS
    "there is no component ${amenable_component}; there are precompiled, eliminate and mpi")
  if(NOT TARGET amenable::${amenable_component})
    include("${CMAKE_CURRENT_LIST_DIR}/components/${amenable_component}.cmake" OPTIONAL)
  endif()
  if(TARGET amenable::${amenable_component})
    set(amenable_${amenable_component}_FOUND TRUE)
  elseif(amenable_FIND_REQUIRED_${amenable_component})
    set(amenable_FOUND FALSE)
    set(amenable_NOT_FOUND_MESSAGE "${amenable_${amenable_component}_NEEDS}")
  endif()
endforeach()
