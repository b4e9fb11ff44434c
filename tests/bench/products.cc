// SPDX-License-Identifier: GPL-3.0-or-later
// Timings of the products with the pilots: ours, OpenBLAS's, and the machine's peak.
#include "model/channel/grid_columns.h"
#include "peak.h"
#include "scene.h"
#include <cblas.h>

namespace gr::jadce {
namespace {

void time_cgemm(benchmark::State& state, const timed_scene& which, CBLAS_ORDER order)
{
    const auto filled = [](int size) {
        return std::vector<std::complex<float>>(size, { 0.5F, 0.25F });
    };
    const int l = which.length;
    const int n = which.devices;
    const int m = which.antennas;
    const auto h = filled(l * n);
    const auto x = filled(n * m);
    auto z = filled(l * m);
    auto r = filled(n * m);
    const std::complex<float> one = 1;
    const std::complex<float> zero = 0;
    const auto lead = [&](int height, int width) {
        return order == CblasRowMajor ? width : height;
    };
    while (state.KeepRunning()) {
        cblas_cgemm(order,
                    CblasNoTrans,
                    CblasNoTrans,
                    l,
                    m,
                    n,
                    &one,
                    h.data(),
                    lead(l, n),
                    x.data(),
                    lead(n, m),
                    &zero,
                    z.data(),
                    lead(l, m));
        cblas_cgemm(order,
                    CblasConjTrans,
                    CblasNoTrans,
                    n,
                    m,
                    l,
                    &one,
                    h.data(),
                    lead(l, n),
                    z.data(),
                    lead(l, m),
                    &zero,
                    r.data(),
                    lead(n, m));
    }
}

enum class product_kind { forward, adjoint, short_adjoint };

void time_product(benchmark::State& state, const timed_scene& which, product_kind kind)
{
    const grid_columns& book = which.kept_model().columns();
    const bool is_forward = kind == product_kind::forward;
    planes in;
    planes out;
    pack(matrix::Ones(is_forward ? which.devices : which.length, which.antennas), in);
    while (state.KeepRunning()) {
        if (kind == product_kind::short_adjoint) {
            kernels::multiply_adjoint(book.short_carriers(), in, out);
        } else {
            is_forward ? kernels::multiply(book.carriers(), in, out)
                       : kernels::multiply_adjoint(book.carriers(), in, out);
        }
    }
    state.counters["flops"] = 8.0 * which.length * which.devices * which.antennas;
}

void time_peak(benchmark::State& state)
{
    float sink = 1;
    double flops = 0;
    while (state.KeepRunning()) {
        flops = kernels::burn_multiply_adds(&sink);
    }
    state.counters["flops"] = flops;
}

} // namespace

void add_product_timings()
{
    for (const timed_scene& which : four_sizes) {
        add_timing("cgemm/" + which.name() + "/rows", time_cgemm, which, CblasRowMajor);
        add_timing("cgemm/" + which.name() + "/columns", time_cgemm, which, CblasColMajor);
    }
    add_timing("product/forward", time_product, four_sizes[0], product_kind::forward);
    add_timing("product/adjoint", time_product, four_sizes[0], product_kind::adjoint);
    add_timing("product/16-bit", time_product, four_sizes[0], product_kind::short_adjoint);
    add_timing("peak", time_peak);
}

} // namespace gr::jadce
