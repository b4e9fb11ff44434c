# SPDX-License-Identifier: GPL-3.0-or-later
# Removes gr-jadce: cmake -P PREFIX/share/gr-jadce/uninstall.cmake
cmake_minimum_required(VERSION 3.18)

# The manifest in a prefix is relative to it. `make uninstall` names CMake's own instead.
if(NOT MANIFEST)
    set(MANIFEST "${CMAKE_CURRENT_LIST_DIR}/manifest.txt")
endif()
if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing was installed: there is no ${MANIFEST}")
endif()
file(STRINGS "${MANIFEST}" files ENCODING UTF-8)

foreach(file IN LISTS files)
    get_filename_component(file "${file}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_LIST_DIR}/../..")
    set(file "$ENV{DESTDIR}${file}")
    get_filename_component(folder "${file}" DIRECTORY)
    file(REMOVE "${file}")
    if(EXISTS "${file}")
        message(FATAL_ERROR "Cannot remove ${file}. Does it need sudo?")
    endif()
    if(file MATCHES "\\.py$")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()

    # Folders go when they are empty, but for those that a prefix has anyway.
    while(NOT folder MATCHES "/(bin|include|lib[^/]*|share|[^/]*-linux-gnu[^/]*|dist-packages)$")
        execute_process(COMMAND rmdir "${folder}" RESULT_VARIABLE in_use ERROR_QUIET)
        if(in_use)
            break()
        endif()
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()
message(STATUS "Removed gr-jadce")
