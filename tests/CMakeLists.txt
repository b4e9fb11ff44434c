# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB cpp_tests CONFIGURE_DEPENDS cpp/*.cc)
add_executable(jadce-tests ${cpp_tests})
target_compile_definitions(jadce-tests PRIVATE BOOST_TEST_DYN_LINK)
target_compile_options(jadce-tests PRIVATE -O1)
target_link_libraries(jadce-tests PRIVATE jadce-core Boost::unit_test_framework)
add_test(NAME cpp COMMAND jadce-tests)

add_test(NAME python
    COMMAND ${PYTHON_EXECUTABLE} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/python)
set_tests_properties(python PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/site;GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
