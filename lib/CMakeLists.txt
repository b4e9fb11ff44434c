# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cc)
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
    base/*.cc linalg/*.cc dsp/*.cc model/*.cc estimation/*.cc reference/*.cc solver/*.cc
    analysis/*.cc phy/*.cc)
file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc)
if(JADCE_SANITIZE AND JADCE_UNITY)
    # Unoptimised, a kernel costs little more than Highway's headers, so read those once.
    set(joined ${CMAKE_CURRENT_BINARY_DIR}/joined_kernels.cc)
    foreach(source ${kernel_sources})
        file(STRINGS ${source} for_each_target REGEX "hwy/foreach_target.h")
        if(for_each_target)
            string(APPEND kernel_includes "#include \"${source}\"\n")
            list(REMOVE_ITEM kernel_sources ${source})
        endif()
    endforeach()
    configure_file(${PROJECT_SOURCE_DIR}/cmake/joined_kernels.cc.in ${joined} @ONLY)
    list(APPEND kernel_sources ${joined})
endif()
# Highway includes a kernel's file again for each instruction set, so it must stand alone.
set_source_files_properties(${kernel_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# GCC 12's own vectoriser gets the complex sums of the scalar target wrong.
set_source_files_properties(kernels/lmmse.cc PROPERTIES COMPILE_FLAGS -fno-tree-vectorize)

# An object library, so that tests and benchmarks reach what the shared library hides.
add_library(jadce-core OBJECT ${core_sources} ${kernel_sources})
target_compile_definitions(jadce-core PRIVATE gnuradio_jadce_EXPORTS)
target_include_directories(jadce-core PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(jadce-core
    PUBLIC Eigen3::Eigen hwy::hwy gnuradio::gnuradio-runtime Threads::Threads
    ${FFTW3F_THREADS} PkgConfig::FFTW3 gnuradio::gnuradio-fft Volk::volk
    gnuradio::gnuradio-digital gnuradio::gnuradio-fec)

add_library(gnuradio-jadce SHARED ${block_sources})
target_include_directories(gnuradio-jadce
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
math(EXPR gnuradio_version
    "10000 * ${Gnuradio_VERSION_MAJOR} + 100 * ${Gnuradio_VERSION_MINOR} + ${Gnuradio_VERSION_PATCH}")
target_compile_definitions(gnuradio-jadce PRIVATE JADCE_GNURADIO_VERSION=${gnuradio_version})
target_compile_features(gnuradio-jadce INTERFACE cxx_std_17)
target_link_libraries(gnuradio-jadce
    PUBLIC gnuradio::gnuradio-runtime Eigen3::Eigen
    PRIVATE $<BUILD_INTERFACE:jadce-core> Volk::volk)
# Some distributions build everything with AVX. See types.h.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__AVX__ "" JADCE_BUILT_WITH_AVX)
if(JADCE_BUILT_WITH_AVX)
    target_compile_definitions(jadce-core PUBLIC EIGEN_DONT_VECTORIZE)
    target_compile_definitions(gnuradio-jadce PUBLIC EIGEN_DONT_VECTORIZE)
endif()
# Source compatibility is kept, but not the layout of classes: each release has its own soname.
set_target_properties(gnuradio-jadce PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
