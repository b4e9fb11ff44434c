# SPDX-License-Identifier: GPL-3.0-or-later
# The kernel tests alone. They link no GNU Radio, so they can be built for another processor.
cmake_minimum_required(VERSION 3.19)
project(jadce-kernels LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(root ${PROJECT_SOURCE_DIR}/../../..)
find_path(eigen Eigen/Core PATH_SUFFIXES eigen3 REQUIRED)
file(GLOB kernels CONFIGURE_DEPENDS ${root}/lib/kernels/*.cc)
file(GLOB_RECURSE others CONFIGURE_DEPENDS
    ${root}/lib/base/*.cc ${root}/lib/linalg/*.cc ${root}/lib/dsp/*.cc ${root}/lib/model/*.cc)
list(APPEND others ${root}/tests/cpp/kernels.cc ${root}/tests/cpp/packet_kernels.cc
    ${root}/tests/cpp/products.cc)

add_executable(kernel-tests ${root}/tests/cpp/main.cc ${others} ${kernels})
set_target_properties(kernel-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O2)
set_source_files_properties(${root}/lib/kernels/lmmse.cc PROPERTIES COMPILE_FLAGS -fno-tree-vectorize)
target_compile_definitions(kernel-tests PRIVATE BOOST_TEST_DYN_LINK JADCE_WITHOUT_GNURADIO)
target_include_directories(kernel-tests PRIVATE ${root}/include ${root}/lib ${eigen})
target_link_libraries(kernel-tests PRIVATE hwy fftw3 fftw3f volk boost_unit_test_framework pthread)
