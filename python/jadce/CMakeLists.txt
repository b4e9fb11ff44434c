# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(jadce_python NO_EXTRAS ${binding_sources})
target_link_libraries(jadce_python PRIVATE gnuradio-jadce)
# Glue gains nothing from more, and compiles much faster.
target_compile_options(jadce_python PRIVATE -O1)

# The build tree holds an importable package: the extension, and links to the sources.
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/jadce)
set_target_properties(jadce_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(GLOB_RECURSE python_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py)
foreach(source ${python_sources})
    get_filename_component(folder ${package_dir}/${source} DIRECTORY)
    file(MAKE_DIRECTORY ${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${package_dir}/${source} SYMBOLIC)
endforeach()
