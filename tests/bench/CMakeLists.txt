# SPDX-License-Identifier: GPL-3.0-or-later
find_package(benchmark REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(openblas REQUIRED IMPORTED_TARGET openblas)

add_executable(jadce-bench main.cc frames.cc peak.cc prach.cc products.cc)
set_source_files_properties(peak.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(jadce-bench PRIVATE .)
target_link_libraries(jadce-bench PRIVATE jadce-core benchmark::benchmark PkgConfig::openblas)
