# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project, which knows gr-jadce only as an installed package. check.sh builds it.
cmake_minimum_required(VERSION 3.18)
project(outside CXX)

find_package(gnuradio-jadce 1.0 REQUIRED)

enable_testing()
file(GLOB sources ${PROGRAMS}/*.cc)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WLE)
    add_executable(${name} ${source})
    target_link_libraries(${name} gnuradio::gnuradio-jadce)
    add_test(NAME ${name} COMMAND ${name})
endforeach()
