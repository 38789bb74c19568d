# SUNDIALS' own CMake package asks for MPI, PETSc and more. The serial IDA library needs none of them.
find_path(SUNDIALS_INCLUDE_DIR ida/ida.h REQUIRED)
find_library(SUNDIALS_IDA_LIBRARY sundials_ida REQUIRED)

add_executable(amenable_benchmarks main.cpp)
target_include_directories(amenable_benchmarks PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(amenable_benchmarks SYSTEM PRIVATE ${SUNDIALS_INCLUDE_DIR})
target_link_libraries(amenable_benchmarks PRIVATE amenable::precompiled ${SUNDIALS_IDA_LIBRARY})

add_executable(amenable_repairs repairs/main.cpp)
target_compile_definitions(amenable_repairs PRIVATE AMENABLE_MODELS="${PROJECT_SOURCE_DIR}/examples/models")
target_link_libraries(amenable_repairs PRIVATE amenable::precompiled)

add_executable(amenable_integrals integrals/main.cpp)
target_link_libraries(amenable_integrals PRIVATE amenable::precompiled)

add_executable(amenable_homotopy homotopy/main.cpp)
target_link_libraries(amenable_homotopy PRIVATE amenable::precompiled)
