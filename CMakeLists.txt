# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.19)
project(gr-jadce VERSION 1.2.0 LANGUAGES CXX C
    DESCRIPTION "Activity detection and channel estimation for GNU Radio")

option(BUILD_TESTING "Build the tests" ON)
option(JADCE_BENCH "Build the benchmark, which needs Google Benchmark and OpenBLAS" OFF)
option(JADCE_UNITY "Join each target's sources: a faster first build, but slower edits" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The hot loops are vectorised by hand, so -O3 would only lengthen the build.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
add_compile_options(-Wall -Wextra)
# Eigen's and pybind11's templates are then compiled once a target, not once a file.
set(CMAKE_UNITY_BUILD ${JADCE_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

include(GNUInstallDirs)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS analog blocks digital fec fft filter)
# Eigen 5 refuses a request for 3.4, and 3.4 refuses one for a range that reaches 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen is ${Eigen3_VERSION}, but must be 3.4 or later")
endif()
find_package(hwy 1.0 REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW3 REQUIRED IMPORTED_TARGET fftw3 fftw3f)
find_library(FFTW3F_THREADS fftw3f_threads HINTS ${FFTW3_fftw3f_LIBDIR} REQUIRED)
include(cmake/python.cmake)
include(cmake/sanitizers.cmake)

# The library finds a GNU Radio outside the loader's path without help.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
set(CMAKE_INSTALL_MESSAGE NEVER)

add_subdirectory(lib)
# Python could not load an instrumented library.
if(NOT JADCE_SANITIZE)
    add_subdirectory(python/jadce)
endif()
if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
if(JADCE_BENCH)
    add_subdirectory(tests/bench)
endif()

include(cmake/install.cmake)
include(cmake/package.cmake)
