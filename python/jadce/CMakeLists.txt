# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(jadce_python NO_EXTRAS ${binding_sources})
target_link_libraries(jadce_python PRIVATE gnuradio-jadce)
# conda-forge gives GNU Radio's bindings an ABI tag of its own. Without the same tag, ours would
# not know GNU Radio's base classes.
if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
    file(READ ${Gnuradio_DIR}/GrPybind.cmake their_macros)
    string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\"" abi_tag
        "${their_macros}")
    target_compile_definitions(jadce_python PRIVATE ${abi_tag})
endif()
# Glue gains nothing from more, and compiles much faster.
target_compile_options(jadce_python PRIVATE -O1)

# The build tree holds an importable package: the extension, and links to the sources.
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/jadce)
set_target_properties(jadce_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(GLOB_RECURSE old_links ${package_dir}/*.py)
foreach(link ${old_links})
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB_RECURSE python_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
    *.py *.pyi py.typed)
foreach(source ${python_sources})
    get_filename_component(folder ${package_dir}/${source} DIRECTORY)
    file(MAKE_DIRECTORY ${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${package_dir}/${source} SYMBOLIC)
endforeach()
file(WRITE ${PROJECT_BINARY_DIR}/site/gnuradio/__init__.py
    "# Puts this build ahead of a copy that is installed inside GNU Radio's own folder.\n"
    "__path__ = __import__('pkgutil').extend_path(__path__, __name__)\n")

# Writes the jadce command, given the way from its folder to the Python folder.
function(write_launcher folder site)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/jadce.in ${folder}/jadce @ONLY)
endfunction()
write_launcher(${PROJECT_BINARY_DIR}/bin ../site)

# Installed files find each other by relative paths, so no ldconfig or variable is needed.
get_filename_component(site ${jadce_site} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_site ${CMAKE_INSTALL_FULL_BINDIR} ${site})
file(RELATIVE_PATH to_library ${site}/gnuradio/jadce ${CMAKE_INSTALL_FULL_LIBDIR})
set(origin $ORIGIN)
if(APPLE)
    set(origin @loader_path)
endif()
set_target_properties(jadce_python PROPERTIES INSTALL_RPATH ${origin}/${to_library})
write_launcher(${CMAKE_CURRENT_BINARY_DIR} ${to_site})

install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/jadce TYPE BIN)
install(TARGETS jadce_python DESTINATION ${jadce_site}/gnuradio/jadce)
install(DIRECTORY ./ DESTINATION ${jadce_site}/gnuradio/jadce
    FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
