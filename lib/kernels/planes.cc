// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/planes.h"
#include <cstdlib>
#include <memory>
#include <new>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace gr::jadce::kernels {

void* allocate_lines(std::size_t bytes)
{
    void* storage = std::aligned_alloc(line_floats * sizeof(float), bytes);
    if (storage == nullptr) {
        throw std::bad_alloc();
    }
#if defined(MADV_HUGEPAGE)
    // A pass over large pilots otherwise spends a fifth of its time on page-table walks.
    constexpr std::size_t huge_page = 1 << 21;
    void* first = storage;
    if (bytes >= 2 * huge_page &&
        std::align(huge_page, huge_page, first, bytes) != nullptr) {
        madvise(first, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    }
#endif
    return storage;
}

} // namespace gr::jadce::kernels
