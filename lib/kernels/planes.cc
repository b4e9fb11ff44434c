// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/planes.h"
#include "base/interrupt.h"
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

void planes::zero(int rows, int cols)
{
    d_rows = rows;
    d_cols = 0;
    const std::ptrdiff_t floats = stride() * cols;
    d_lines.resize(floats / line_floats);
    // 64 MiB: a virtual machine can take 0.2 s to touch that many new pages.
    constexpr std::ptrdiff_t piece = 1 << 24;
    for (std::ptrdiff_t first = 0; first < floats; first += piece) {
        if (first > 0) {
            allow_interrupt();
        }
        std::fill_n(re(0) + first, std::min(piece, floats - first), 0.0F);
    }
    d_cols = cols;
}

} // namespace gr::jadce::kernels
