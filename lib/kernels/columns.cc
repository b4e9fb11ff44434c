// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/columns.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/columns.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

void combine_lanes(const planes& a,
                   const double* a_factors,
                   const planes& b,
                   const double* b_factors,
                   planes& out)
{
    for (int m = 0; m < a.cols(); m++) {
        const vec p = splat(a_factors[m]);
        const vec q = splat(b_factors[m]);
        const float* const left = a.re(m);
        const float* const right = b.re(m);
        float* const result = out.re(m);
        for (int i = 0, end = 2 * a.padded(); i < end; i += lanes) {
            store(hn::MulAdd(p, load(left + i), q * load(right + i)), result + i);
        }
    }
}

void modulate_lanes(modulation how,
                    const columns_from& factor,
                    const columns_from& in,
                    int count,
                    planes& out,
                    int first)
{
    const int end = out.padded();
    const float* const by = factor.values.re(factor.first);
    const vec sign = splat(how == modulation::set_conjugate ? -1 : 1);
    const bool adds = how == modulation::add;
    for (int m = 0; m < count; m++) {
        const float* const from = in.values.re(in.first + m);
        float* const to = out.re(first + m);
        for (int i = 0; i < end; i += lanes) {
            const vec re = load(from + i);
            const vec im = load(from + end + i);
            const vec by_re = load(by + i);
            const vec by_im = sign * load(by + end + i);
            const vec old_re = adds ? load(to + i) : splat(0);
            const vec old_im = adds ? load(to + end + i) : splat(0);
            store(hn::NegMulAdd(im, by_im, hn::MulAdd(re, by_re, old_re)), to + i);
            store(hn::MulAdd(im, by_re, hn::MulAdd(re, by_im, old_im)), to + end + i);
        }
    }
}

void weigh_lanes(const float* factors,
                 float scale,
                 const columns_from& in,
                 int count,
                 planes& out,
                 int first)
{
    const int end = out.padded();
    for (int m = 0; m < count; m++) {
        const float* const from = in.values.re(in.first + m);
        float* const to = out.re(first + m);
        for (int i = 0; i < end; i += lanes) {
            const vec by = splat(scale) * load(factors + i);
            store(by * load(from + i), to + i);
            store(by * load(from + end + i), to + end + i);
        }
    }
}

void energy_lanes(const planes& a, double* energies)
{
    for (int m = 0; m < a.cols(); m++) {
        const float* const re = a.re(m);
        const float* const im = a.im(m);
        // One sum would wait for each addition.
        complex_lanes squares = no_lanes();
        for (int i = 0, end = a.padded(); i < end; i += lanes) {
            squares = { hn::MulAdd(load(re + i), load(re + i), squares.re),
                        hn::MulAdd(load(im + i), load(im + i), squares.im) };
        }
        energies[m] = sum(squares.re + squares.im);
    }
}

template <int Count>
double residual_of(const columns_from& a,
                   double factor,
                   const planes& terms,
                   const std::complex<double>* weights,
                   planes& out)
{
    const int end = out.padded();
    const float* const from = a.values.re(a.first);
    float* const to = out.re(a.first);
    const vec scale = splat(factor);
    std::array<const float*, Count> columns{};
    std::array<complex_lanes, Count> negated{};
    for (int k = 0; k < Count; k++) {
        columns[k] = terms.re(k);
        negated[k] = { splat(-weights[k].real()), splat(-weights[k].imag()) };
    }
    complex_lanes squares = no_lanes();
    for (int i = 0; i < end; i += lanes) {
        complex_lanes rest = scaled({ load(from + i), load(from + end + i) }, scale);
        JADCE_UNROLL for (int k = 0; k < Count; k++)
        {
            rest = add_plain(
                rest, { load(columns[k] + i), load(columns[k] + end + i) }, negated[k]);
        }
        store(rest.re, to + i);
        store(rest.im, to + end + i);
        squares = { hn::MulAdd(rest.re, rest.re, squares.re),
                    hn::MulAdd(rest.im, rest.im, squares.im) };
    }
    return sum(squares.re + squares.im);
}

double residual_lanes(const columns_from& a,
                      double factor,
                      const planes& terms,
                      int count,
                      const std::complex<double>* weights,
                      planes& out)
{
    constexpr std::array by_count{
        residual_of<0>, residual_of<1>, residual_of<2>, residual_of<few_terms>
    };
    return by_count.at(count)(a, factor, terms, weights, out);
}

std::complex<float> dot_lanes(const columns_from& a, const columns_from& b)
{
    const int end = a.values.padded();
    const float* const left = a.values.re(a.first);
    const float* const right = b.values.re(b.first);
    // Two vectors at a time, as each sum waits for its last addition.
    std::array<complex_lanes, 4> sums{ no_lanes(), no_lanes(), no_lanes(), no_lanes() };
    const auto add = [&](int i, complex_lanes& by_re, complex_lanes& by_im) HWY_ATTR {
        const vec re = in_register(load(left + i));
        const vec im = in_register(load(left + end + i));
        const complex_lanes other{ in_register(load(right + i)),
                                   in_register(load(right + end + i)) };
        by_re = { hn::MulAdd(re, other.re, by_re.re), hn::MulAdd(re, other.im, by_re.im) };
        by_im = { hn::MulAdd(im, other.im, by_im.re),
                  hn::NegMulAdd(im, other.re, by_im.im) };
    };
    int i = 0;
    for (; i + lanes < end; i += 2 * lanes) {
        add(i, sums[0], sums[1]);
        add(i + static_cast<int>(lanes), sums[2], sums[3]);
    }
    if (i < end) {
        add(i, sums[0], sums[1]);
    }
    return { static_cast<float>(sum(sums[0].re + sums[1].re + (sums[2].re + sums[3].re))),
             static_cast<float>(sum(sums[0].im + sums[1].im + (sums[2].im + sums[3].im))) };
}

void later_lanes(planes& values, int source, const std::complex<float>* factors)
{
    const int end = values.padded();
    const float* const from = values.re(source);
    for (int m = source + 1; m < values.cols(); m++) {
        const vec by_re = splat(factors[m].real());
        const vec by_im = splat(factors[m].imag());
        float* const to = values.re(m);
        for (int i = 0; i < end; i += lanes) {
            const vec re = load(from + i);
            const vec im = load(from + end + i);
            store(hn::NegMulAdd(im, by_im, hn::MulAdd(re, by_re, load(to + i))), to + i);
            store(hn::MulAdd(im, by_re, hn::MulAdd(re, by_im, load(to + end + i))),
                  to + end + i);
        }
    }
}

movement track_lanes(const planes& next, const double* weights, planes& last, planes& step)
{
    movement total;
    for (int m = 0; m < next.cols(); m++) {
        const float* const now = next.re(m);
        float* const before = last.re(m);
        float* const moved = step.re(m);
        vec energy = splat(0);
        vec change = energy;
        vec overlap = energy;
        for (int i = 0, end = 2 * next.padded(); i < end; i += lanes) {
            const vec value = load(now + i);
            const vec delta = value - load(before + i);
            energy = hn::MulAdd(value, value, energy);
            change = hn::MulAdd(delta, delta, change);
            overlap = hn::MulAdd(delta, load(moved + i), overlap);
            store(value, before + i);
            store(delta, moved + i);
        }
        total.energy += weights[m] * sum(energy);
        total.change += weights[m] * sum(change);
        total.overlap += weights[m] * sum(overlap);
    }
    return total;
}

void power_lanes(const columns_from& a, int count, float weight, float* sums)
{
    const float* const re = a.values.re(a.first);
    const float* const im = a.values.im(a.first);
    for (int i = 0; i < count; i += lanes) {
        const vec power = add_power(splat(0), { load(re + i), load(im + i) });
        store(hn::MulAdd(splat(weight), power, load(sums + i)), sums + i);
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(combine_lanes);
HWY_EXPORT(modulate_lanes);
HWY_EXPORT(weigh_lanes);
HWY_EXPORT(energy_lanes);
HWY_EXPORT(residual_lanes);
HWY_EXPORT(dot_lanes);
HWY_EXPORT(later_lanes);
HWY_EXPORT(track_lanes);
HWY_EXPORT(power_lanes);

void add_powers(const columns_from& a, int count, float weight, float* sums)
{
    HWY_DYNAMIC_DISPATCH(power_lanes)(a, count, weight, sums);
}

void combine(const planes& a,
             const double* a_factors,
             const planes& b,
             const double* b_factors,
             planes& out)
{
    out.resize(a.rows(), a.cols());
    HWY_DYNAMIC_DISPATCH(combine_lanes)(a, a_factors, b, b_factors, out);
}

void modulate(modulation how,
              const columns_from& factor,
              const columns_from& in,
              int count,
              planes& out,
              int first)
{
    HWY_DYNAMIC_DISPATCH(modulate_lanes)(how, factor, in, count, out, first);
}

void weigh_rows(const float* factors,
                float scale,
                const columns_from& in,
                int count,
                planes& out,
                int first)
{
    HWY_DYNAMIC_DISPATCH(weigh_lanes)(factors, scale, in, count, out, first);
}

void column_energies(const planes& a, double* energies)
{
    HWY_DYNAMIC_DISPATCH(energy_lanes)(a, energies);
}

double residual_column(const columns_from& a,
                       double factor,
                       const planes& terms,
                       int count,
                       const std::complex<double>* weights,
                       planes& out)
{
    return HWY_DYNAMIC_DISPATCH(residual_lanes)(a, factor, terms, count, weights, out);
}

std::complex<float> dot(const columns_from& a, const columns_from& b)
{
    return HWY_DYNAMIC_DISPATCH(dot_lanes)(a, b);
}

void add_to_later(planes& values, int source, const std::complex<float>* factors)
{
    HWY_DYNAMIC_DISPATCH(later_lanes)(values, source, factors);
}

movement track(const planes& next, const double* weights, planes& last, planes& step)
{
    return HWY_DYNAMIC_DISPATCH(track_lanes)(next, weights, last, step);
}

} // namespace gr::jadce::kernels
#endif
