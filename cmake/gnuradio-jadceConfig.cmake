# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(gnuradio-jadce) gives the target gnuradio::gnuradio-jadce.
include(CMakeFindDependencyMacro)

if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10)
endif()
find_dependency(Eigen3 3.4 NO_MODULE)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-jadceTargets.cmake")
