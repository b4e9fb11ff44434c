# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

# add_cpp_tests(TEST TARGET FOLDER LIBRARIES...) makes one program of a folder's tests.
function(add_cpp_tests test target folder)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
    if(NOT sources)
        return()
    endif()
    # main.cc must be the first to include Boost.Test, so it leads a joined unit.
    add_executable(${target} cpp/main.cc ${sources})
    target_compile_definitions(${target} PRIVATE BOOST_TEST_DYN_LINK)
    if(NOT JADCE_SANITIZE)
        target_compile_options(${target} PRIVATE -O1)
    endif()
    target_link_libraries(${target} PRIVATE ${ARGN} Boost::unit_test_framework)
    add_test(NAME ${test} COMMAND ${target} ${${test}_arguments})
    set_tests_properties(${test} PROPERTIES TIMEOUT 900 ENVIRONMENT "${sanitizer_environment}")
endfunction()

# One thread cannot race. A test in cpp/ that starts more must carry this label.
if(JADCE_SANITIZE STREQUAL "thread")
    set(cpp_arguments --run_test=@threads)
endif()
add_cpp_tests(cpp jadce-tests cpp jadce-core)
add_cpp_tests(blocks jadce-block-tests cpp/blocks gnuradio-jadce)

if(JADCE_SANITIZE)
    return()
endif()

file(GLOB releases RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/compatibility compatibility/[0-9]*)
foreach(release ${releases})
    add_executable(program-${release} compatibility/${release}/program.cc)
    target_compile_options(program-${release} PRIVATE -O0)
    target_link_libraries(program-${release} PRIVATE gnuradio-jadce)
    add_test(NAME program-${release} COMMAND program-${release})
endforeach()

add_test(NAME python COMMAND ${JADCE_PYTHON} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/python)
set_tests_properties(python PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/site:${gnuradio_site};\
GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc;OPENBLAS_NUM_THREADS=1")
