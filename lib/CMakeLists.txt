# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB core_sources CONFIGURE_DEPENDS kernels/*.cc model/*.cc inference/*.cc analysis/*.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)

# An object library, so that tests and benchmarks reach what the shared library hides.
add_library(jadce-core OBJECT ${core_sources})
target_compile_definitions(jadce-core PRIVATE gnuradio_jadce_EXPORTS)
target_include_directories(jadce-core PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(jadce-core
    PUBLIC Eigen3::Eigen hwy::hwy gnuradio::gnuradio-runtime Threads::Threads)

add_library(gnuradio-jadce SHARED ${block_sources})
target_include_directories(gnuradio-jadce
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-jadce
    PUBLIC gnuradio::gnuradio-runtime Eigen3::Eigen
    PRIVATE $<BUILD_INTERFACE:jadce-core> Volk::volk)
set_target_properties(gnuradio-jadce PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
