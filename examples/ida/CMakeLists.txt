# Exports a model with the driver, and solves the export with SUNDIALS IDA.
set(model ${PROJECT_SOURCE_DIR}/examples/models/transistor_amplifier.mo)
add_custom_command(OUTPUT amplifier.hpp
  COMMAND amenable_cli reduce ${model} --format cpp -o amplifier.hpp
  DEPENDS amenable_cli ${model})
add_executable(example_ida main.cpp ${CMAKE_CURRENT_BINARY_DIR}/amplifier.hpp)
target_compile_features(example_ida PRIVATE cxx_std_17)
target_include_directories(example_ida PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(example_ida SYSTEM PRIVATE ${SUNDIALS_INCLUDE_DIR})
target_link_libraries(example_ida PRIVATE ${SUNDIALS_IDA_LIBRARY})
add_test(NAME "IDA solves an exported model" COMMAND example_ida)
set_tests_properties("IDA solves an exported model" PROPERTIES PASS_REGULAR_EXPRESSION "Uout = 1\\.23699[56]")
