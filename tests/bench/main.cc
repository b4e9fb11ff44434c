// SPDX-License-Identifier: GPL-3.0-or-later
// Timings of the core and of its baselines. report.py turns them into ratios.
#include "kernels/targets.h"
#include "scene.h"
#include <cblas.h>

int main(int count, char** arguments)
{
    benchmark::Initialize(&count, arguments);
    if (count > 1 && std::string(arguments[1]) == "--avx2") {
        hwy::DisableTargets(HWY_AVX2 - 1); // the better targets have the lower bits
    }
    benchmark::AddCustomContext("instruction_set", gr::jadce::instruction_set());
    benchmark::AddCustomContext("openblas_kernel", openblas_get_corename());
    gr::jadce::add_product_timings();
    gr::jadce::add_frame_timings();
    benchmark::RunSpecifiedBenchmarks();
    return 0;
}
