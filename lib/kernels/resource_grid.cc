// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/resource_grid.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/resource_grid.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

constexpr int antenna_run = has_32_registers ? 4 : 2;

HWY_INLINE complex_lanes sent(const burst_view& burst, int t, int row)
{
    return times(entry(burst.elements, row, 0),
                 { splat(burst.factors[t].real()), splat(burst.factors[t].imag()) });
}

//! A vector's worth of subcarriers on Count antennas. Stores could alias the planes' own
//! members, so the addresses are worked out once.
template <int Count>
struct grid_strip {
    HWY_INLINE grid_strip(const planes& channel, const planes& grid, int row, int first)
        : values(const_cast<float*>(grid.re(first))),
          stride(grid.stride()),
          imag(grid.padded())
    {
        JADCE_UNROLL for (int m = 0; m < Count; m++)
        {
            levels[m] = entry(channel, row, first + m);
            slopes[m] = entry(channel, row, grid.cols() + first + m);
        }
    }

    HWY_INLINE complex_lanes gain(int m, vec time) const
    {
        return { hn::MulAdd(time, slopes[m].re, levels[m].re),
                 hn::MulAdd(time, slopes[m].im, levels[m].im) };
    }
    HWY_INLINE complex_lanes heard(int m, int row) const
    {
        return { load(values + m * stride + row), load(values + m * stride + imag + row) };
    }

    float* values;
    std::ptrdiff_t stride;
    std::ptrdiff_t imag;
    complex_lanes levels[Count];
    complex_lanes slopes[Count];
};

template <int Count>
HWY_NOINLINE void add_strip(const burst_view& burst, planes& grid, int top, int first)
{
    const grid_strip<Count> strip(burst.channel, grid, top, first);
    const int pitch = burst.channel.padded();
    for (int t = burst.first, end = burst.end; t < end; t++) {
        const int row = t * pitch + top;
        const complex_lanes x = sent(burst, t, row);
        const vec time = splat(burst.times[t]);
        JADCE_UNROLL for (int m = 0; m < Count; m++)
        {
            const complex_lanes total =
                add_plain(strip.heard(m, row), x, strip.gain(m, time));
            store(total.re, strip.values + m * strip.stride + row);
            store(total.im, strip.values + m * strip.stride + strip.imag + row);
        }
    }
}

template <int Count>
HWY_NOINLINE void despread_strip(
    const burst_view& burst, const planes& grid, planes& sums, int top, int first)
{
    grid_strip<Count> strip(sums, grid, top, first);
    const int pitch = sums.padded();
    for (int t = burst.first; t < burst.end; t++) {
        const complex_lanes x = conjugate(sent(burst, t, t * pitch + top));
        const vec time = splat(burst.times[t]);
        JADCE_UNROLL for (int m = 0; m < Count; m++)
        {
            const complex_lanes seen = times(x, strip.heard(m, t * pitch + top));
            strip.levels[m] = { strip.levels[m].re + seen.re,
                                strip.levels[m].im + seen.im };
            strip.slopes[m] = { hn::MulAdd(time, seen.re, strip.slopes[m].re),
                                hn::MulAdd(time, seen.im, strip.slopes[m].im) };
        }
    }
    JADCE_UNROLL for (int m = 0; m < Count; m++)
    {
        put(strip.levels[m], sums, top, first + m);
        put(strip.slopes[m], sums, top, grid.cols() + first + m);
    }
}

template <int Count>
HWY_NOINLINE void
match_strip(const burst_view& burst, const planes& grid, planes& out, int top, int first)
{
    const grid_strip<Count> strip(burst.channel, grid, top, first);
    const int pitch = burst.channel.padded();
    for (int t = burst.first, end = burst.end; t < end; t++) {
        const int row = t * pitch + top;
        const vec time = splat(burst.times[t]);
        complex_lanes total = no_lanes();
        vec energy = splat(0);
        JADCE_UNROLL for (int m = 0; m < Count; m++)
        {
            const complex_lanes gain = strip.gain(m, time);
            total = add_product(total, strip.heard(m, row), gain);
            energy = add_power(energy, gain);
        }
        put(add_product(
                first > 0 ? entry(out, row, 0) : no_lanes(), total, sent(burst, t, row)),
            out,
            row,
            0);
        store(first > 0 ? energy + load(out.re(1) + row) : energy, out.re(1) + row);
    }
}

void add_burst_lanes(const burst_view& burst, planes& grid)
{
    in_even_runs<antenna_run>(grid.cols(), [&](int first, auto count) {
        for (int top = 0; top < burst.channel.rows(); top += lanes) {
            add_strip<count>(burst, grid, top, first);
        }
    });
}

void despread_lanes(const burst_view& burst, const planes& grid, planes& sums)
{
    in_even_runs<antenna_run>(grid.cols(), [&](int first, auto count) {
        for (int top = 0; top < sums.rows(); top += lanes) {
            despread_strip<count>(burst, grid, sums, top, first);
        }
    });
}

void match_lanes(const burst_view& burst, const planes& grid, planes& out)
{
    in_even_runs<antenna_run>(grid.cols(), [&](int first, auto count) {
        for (int top = 0; top < burst.channel.rows(); top += lanes) {
            match_strip<count>(burst, grid, out, top, first);
        }
    });
}

void symbol_energy_lanes(const planes& grid, int pitch, float* energies)
{
    for (int top = 0; top < grid.rows(); top += pitch) {
        vec total = splat(0);
        for (int m = 0; m < grid.cols(); m++) {
            vec own = splat(0);
            for (int row = top; row < top + pitch; row += lanes) {
                own = add_power(own, entry(grid, row, m));
            }
            total += own;
        }
        *energies++ = static_cast<float>(sum(total));
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(add_burst_lanes);
HWY_EXPORT(despread_lanes);
HWY_EXPORT(match_lanes);
HWY_EXPORT(symbol_energy_lanes);

void add_burst(const burst_view& burst, planes& grid)
{
    HWY_DYNAMIC_DISPATCH(add_burst_lanes)(burst, grid);
}

void despread(const burst_view& burst, const planes& grid, planes& sums)
{
    sums.zero(burst.channel.rows(), burst.channel.cols());
    HWY_DYNAMIC_DISPATCH(despread_lanes)(burst, grid, sums);
}

void match_burst(const burst_view& burst, const planes& grid, planes& out)
{
    out.resize(grid.rows(), 2);
    HWY_DYNAMIC_DISPATCH(match_lanes)(burst, grid, out);
}

void symbol_energies(const planes& grid, int pitch, float* energies)
{
    HWY_DYNAMIC_DISPATCH(symbol_energy_lanes)(grid, pitch, energies);
}

} // namespace gr::jadce::kernels
#endif
