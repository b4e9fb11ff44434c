# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that imports GNU Radio, and jadce_site, its package folder in the prefix.

set(JADCE_PYTHON "" CACHE FILEPATH "The Python that imports GNU Radio (empty: search)")
set(JADCE_PYTHON_DIR "" CACHE STRING "Where to install gnuradio/jadce (empty: ask Python)")

# GNU Radio's package names the Python that it was built with. The first on PATH may be another.
set(candidates ${JADCE_PYTHON})
if(NOT candidates)
    string(REPLACE ":" "/python3;" on_path "$ENV{PATH}/python3")
    set(candidates ${PYTHON_EXECUTABLE} ${on_path})
endif()
foreach(candidate ${candidates})
    execute_process(
        COMMAND ${candidate} ${CMAKE_CURRENT_LIST_DIR}/probe.py ${CMAKE_INSTALL_PREFIX}
        RESULT_VARIABLE failed OUTPUT_VARIABLE answer ERROR_QUIET)
    if(NOT failed)
        set(JADCE_PYTHON ${candidate} CACHE FILEPATH "The Python that imports GNU Radio" FORCE)
        break()
    endif()
endforeach()
if(failed)
    list(JOIN candidates " " tried)
    message(FATAL_ERROR "`from gnuradio import gr` fails in every Python tried: ${tried}. "
        "Set PYTHONPATH as for GNU Radio itself, or name its Python with -DJADCE_PYTHON=FILE.")
endif()

list(GET answer 0 jadce_site)
list(GET answer 1 gnuradio_site)
list(GET answer 2 python_version)
if(JADCE_PYTHON_DIR)
    set(jadce_site ${JADCE_PYTHON_DIR})
endif()
set(PYTHON_EXECUTABLE ${JADCE_PYTHON}) # for pybind11
