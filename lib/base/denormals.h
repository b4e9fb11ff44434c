// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace gr::jadce {

//! Flushes denormals to zero on this thread while it lives. Silent devices produce many,
//! and each costs some x86 cores over a hundred cycles.
class flush_denormals
{
public:
#if defined(__SSE2__)
    flush_denormals() : d_saved(_mm_getcsr()) { _mm_setcsr(d_saved | flush_in_and_out); }
    ~flush_denormals() { _mm_setcsr(d_saved); }
#else
    flush_denormals() {}
    ~flush_denormals() {}
#endif
    flush_denormals(const flush_denormals&) = delete;
    flush_denormals(flush_denormals&&) = delete;
    flush_denormals& operator=(const flush_denormals&) = delete;
    flush_denormals& operator=(flush_denormals&&) = delete;

#if defined(__SSE2__)
private:
    static constexpr unsigned flush_in_and_out = 0x8040;
    unsigned d_saved;
#endif
};

} // namespace gr::jadce
