# SPDX-License-Identifier: GPL-3.0-or-later
# Installs all but the Python package, exports the CMake package, and adds `uninstall`.
include(CMakePackageConfigHelpers)

set(blocks_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-jadce)

install(TARGETS gnuradio-jadce EXPORT gnuradio-jadce
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${blocks_dir} FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/jadce
    USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md CITATION.cff TYPE DOC OPTIONAL)
install(FILES LICENSE TYPE DOC RENAME copyright)

# The build folder is a package too, for the C++ that Companion generates under ./run grc.
configure_file(cmake/gnuradio-jadceConfig.cmake.in gnuradio-jadceConfig.cmake @ONLY)
write_basic_package_version_file(gnuradio-jadceConfigVersion.cmake
    COMPATIBILITY SameMajorVersion)
export(EXPORT gnuradio-jadce NAMESPACE gnuradio:: FILE gnuradio-jadceTargets.cmake)
install(EXPORT gnuradio-jadce NAMESPACE gnuradio:: FILE gnuradio-jadceTargets.cmake
    DESTINATION ${package_dir})
install(FILES
    ${PROJECT_BINARY_DIR}/gnuradio-jadceConfig.cmake
    ${PROJECT_BINARY_DIR}/gnuradio-jadceConfigVersion.cmake
    DESTINATION ${package_dir})

# Last, as it records the others. The Debian package leaves this component out.
configure_file(cmake/finish_install.cmake.in finish_install.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/finish_install.cmake COMPONENT unpackaged)

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
        -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake
    VERBATIM)
