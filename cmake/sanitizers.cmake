# SPDX-License-Identifier: GPL-3.0-or-later
# Instruments the library and the C++ tests. sanitizer_environment is for running the tests.

set(JADCE_SANITIZE "" CACHE STRING "address (with undefined behaviour), thread, or empty")

if(JADCE_SANITIZE STREQUAL "address")
    set(flags -fsanitize=address,undefined -fno-sanitize-recover=all)
    set(sanitizer_environment UBSAN_OPTIONS=print_stacktrace=1)
    if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
        add_compile_options(-fsanitize-blacklist=${CMAKE_CURRENT_LIST_DIR}/ubsan_skip.txt)
    endif()
elseif(JADCE_SANITIZE STREQUAL "thread")
    set(flags -fsanitize=thread)
    set(sanitizer_environment
        "TSAN_OPTIONS=halt_on_error=1 suppressions='${PROJECT_SOURCE_DIR}/tests/cpp/tsan.supp'")
elseif(JADCE_SANITIZE)
    message(FATAL_ERROR "JADCE_SANITIZE is \"${JADCE_SANITIZE}\", but must be address or thread")
else()
    return()
endif()

# Optimising instrumented code takes far longer than it saves the tests, and minutes for one
# unrolled kernel. Without NDEBUG, so that Eigen checks shapes and indices.
set(CMAKE_CXX_FLAGS_RELEASE "-O0")
add_compile_options(${flags} -g1 -fno-omit-frame-pointer)
add_link_options(${flags})
