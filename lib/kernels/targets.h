// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/detect_compiler_arch.h>

// Include this before any other Highway header. The kernels keep vectors in arrays, which
// sizeless types forbid, and the other x86 targets would only lengthen the build.
#define HWY_DISABLED_TARGETS                                                               \
    (JADCE_LATER_AVX3 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 |      \
     HWY_RVV)
// Highway gives better targets lower bits, and adds more of them in each release.
#define JADCE_LATER_AVX3 (HWY_AVX3 - 1)

#include <hwy/targets.h>

// Accumulators stay in registers only if the loops over them are unrolled.
#define JADCE_UNROLL _Pragma("GCC unroll 24")
