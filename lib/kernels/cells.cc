// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/cells.h"
#include "kernels/targets.h"
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cells.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! A Gaussian coordinate after the cut.
struct cut_moments {
    vec score;
    vec curvature;
    vec log_mass;
};

//! phi(x) / Q(x) - x for x >= 0, to 1e-6 of its value: a least-squares fit in 3 / (3 + x).
//! With x taken out, far tails need neither a ratio of tiny numbers nor a cancellation.
HWY_INLINE vec hazard_excess(vec x)
{
    constexpr float fit[] = { 9.040107887e-04F,  -4.014097042e-04F, -5.091295144e-03F,
                              2.559109020e-03F,  1.777655904e-02F,  -8.465115913e-03F,
                              -6.182242220e-02F, 5.718908252e-03F,  2.805089440e-01F,
                              5.661973539e-01F };
    const vec t = splat(3) / (splat(3) + x);
    const vec u = hn::MulSub(t, splat(2), splat(1));
    vec value = splat(fit[0]);
    JADCE_UNROLL for (int i = 1; i < 10; i++)
    {
        value = hn::MulAdd(value, u, splat(fit[i]));
    }
    return value * t;
}

//! A standard Gaussian cut to [a, a + width], whose centre is not negative.
template <bool WithMass>
HWY_INLINE cut_moments cut_standard(vec a, vec width)
{
    const tag d;
    const vec one = splat(1);
    const vec half = splat(0.5);
    const vec log_peak = splat(-0.9189385332); // of the standard density
    const vec b = a + width;
    const vec centre = hn::MulAdd(half, width, a);
    const vec drop = hn::Exp(d, hn::Neg(hn::Min(width * centre, splat(200))));
    const vec log_density = hn::NegMulAdd(half * a, a, log_peak);
    const vec density = hn::Exp(d, hn::Max(log_density, splat(-200)));

    // The tails beyond |a| and b, in units of the density at a.
    const vec excess_a = hazard_excess(hn::Abs(a));
    const vec excess_b = hazard_excess(b);
    const vec tail_a = one / (hn::Abs(a) + excess_a);
    const vec tail_b = drop / (b + excess_b);

    const auto outside = a >= splat(0);
    const vec mass = hn::IfThenElse(
        outside, tail_a - tail_b, hn::NegMulAdd(density, tail_a + tail_b, one));
    const vec edge = hn::IfThenElse(outside, one, density) / mass;
    const vec mean = edge * (one - drop);
    const vec depth =
        hn::IfThenElse(outside,
                       edge * hn::MulSub(excess_a, tail_a, tail_b * (excess_b + width)),
                       mean - a);

    // In a narrow cell the tails cancel, and a series takes over.
    const vec h = half * width;
    const vec tilt = centre * h;
    const auto narrow = h + tilt < splat(0.25);
    const vec bend = hn::NegMulAdd(h * h, splat(2.0 / 45), splat(1.0 / 3));
    const vec narrow_mean =
        centre - h * tilt * hn::NegMulAdd(tilt * tilt, splat(1.0 / 45), bend);
    const vec narrow_variance = h * h * hn::NegMulAdd(tilt * tilt, splat(1.0 / 15), bend);

    cut_moments result{};
    result.score = hn::IfThenElse(narrow, narrow_mean, mean);
    result.curvature = hn::Min(
        one,
        hn::IfThenElse(
            narrow, one - narrow_variance, hn::MulAdd(mean, depth, width * drop * edge)));
    if constexpr (WithMass) {
        const vec narrow_rest = hn::NegMulAdd(half * centre, centre, log_peak) +
                                hn::MulSub(tilt, tilt, h * h) * splat(1.0 / 6);
        result.log_mass =
            hn::Log(d, hn::IfThenElse(narrow, width, mass)) +
            hn::IfThenElse(narrow, narrow_rest, hn::IfThenElseZero(outside, log_density));
    }
    return result;
}

template <typename Planes>
HWY_INLINE auto* coordinate(Planes& rows, int i)
{
    return i < rows.cols() ? rows.re(i) : rows.im(i - rows.cols());
}

//! Cuts coordinate `i` of the rows from `row` on, and adds to their log-partition value.
HWY_INLINE cut_moments
cut(const cell_job& job, int i, int row, vec mean, vec precision_root)
{
    const vec cell = load(coordinate(job.cells, i) + row);
    const auto top = cell >= splat(job.outermost);
    const auto bottom = cell < splat(-job.outermost);
    const vec above = cell - mean;
    const auto mirrored = hn::Or(bottom, hn::AndNot(top, above < splat(-0.5)));
    const vec near = hn::IfThenElse(mirrored, splat(-1) - above, above) * precision_root;
    // Beyond this many deviations, an edge is as good as absent.
    const vec a = hn::Min(hn::Max(near, splat(-1e6)), splat(1e6));
    const vec width = hn::IfThenElse(
        hn::Or(top, bottom), splat(4e6), hn::Min(precision_root, splat(4e6)));

    cut_moments result{};
    if (job.log_partition != nullptr) {
        result = cut_standard<true>(a, width);
        store(load(job.log_partition + row) + result.log_mass, job.log_partition + row);
    } else {
        result = cut_standard<false>(a, width);
    }
    const vec scale =
        hn::IfThenElseZero(hn::FirstN(tag(), job.cells.rows() - row), precision_root);
    result.score = hn::IfThenElse(mirrored, hn::Neg(result.score), result.score) * scale;
    result.curvature *= scale * scale;
    return result;
}

void cut_independent(const cell_job& job)
{
    for (int i = 0; i < job.coordinates; i++) {
        const vec precision_root = splat(1 / std::sqrt(job.covariance[i]));
        const float* const mean = coordinate(job.mean, i);
        float* const score = coordinate(job.score, i);
        vec curvature = splat(0);
        for (int row = 0; row < job.cells.rows(); row += lanes) {
            const cut_moments moments = cut(job, i, row, load(mean + row), precision_root);
            store(moments.score, score + row);
            curvature += moments.curvature;
        }
        job.curvature[i] = sum(curvature);
    }
}

//! to[j] -= the sum over k of factors[k] * from[k][j], for four j at once to hide latency.
HWY_INLINE void subtract_combination(vec* to,
                                     const vec* factors,
                                     const vec* from,
                                     std::ptrdiff_t pitch,
                                     int k_first,
                                     int k_end)
{
    vec sums[4] = { to[0], to[1], to[2], to[3] };
    for (std::ptrdiff_t k = k_first; k < k_end; k++) {
        JADCE_UNROLL for (int j = 0; j < 4; j++)
        {
            sums[j] = hn::NegMulAdd(factors[k], from[k * pitch + j], sums[j]);
        }
    }
    JADCE_UNROLL for (int j = 0; j < 4; j++) { to[j] = sums[j]; }
}

/*
 * With C the covariance, cutting coordinate k moves the mean by score_k * C g_k and takes
 * curvature_k * (C g_k)(C g_k)^T off C. The columns C g_k and the triangular g_k come from
 * an elimination like LDL^T, and the totals are sums over the g_k.
 */
void cut_correlated(const cell_job& job, planes& scratch)
{
    const int count = job.coordinates;
    const std::ptrdiff_t pitch = (count + 3) / 4 * 4;
    const std::ptrdiff_t square = count * pitch;
    scratch.resize(static_cast<int>((3 * square + 3 * pitch) * lanes / 2 + lanes), 1);
    scratch.clear();
    vec* const moved = reinterpret_cast<vec*>(scratch.re(0)); // row k is C g_k
    vec* const g = moved + square;
    vec* const total = g + square;
    vec* const scores = total + square;
    vec* const curvatures = scores + pitch;
    vec* const factors = curvatures + pitch;

    for (int row = 0; row < job.cells.rows(); row += lanes) {
        for (int i = 0; i < count; i++) {
            vec mean = load(coordinate(job.mean, i) + row);
            for (int k = 0; k < i; k++) {
                factors[k] = curvatures[k] * moved[k * pitch + i];
                mean = hn::MulAdd(scores[k], moved[k * pitch + i], mean);
            }
            for (int j = i / 4 * 4; j < count; j++) {
                moved[i * pitch + j] = splat(job.covariance[i * count + j]);
            }
            for (int j = i / 4 * 4; j < count; j += 4) {
                subtract_combination(
                    moved + i * pitch + j, factors, moved + j, pitch, 0, i);
            }
            const vec variance =
                hn::Max(moved[i * pitch + i], splat(1e-6F * job.covariance[i * count + i]));
            const cut_moments moments =
                cut(job, i, row, mean, splat(1) / hn::Sqrt(variance));
            scores[i] = moments.score;
            curvatures[i] = moments.curvature;

            std::fill_n(g + i * pitch, i, splat(0));
            g[i * pitch + i] = splat(1);
            for (int j = 0; j < i; j += 4) {
                subtract_combination(g + i * pitch + j, factors, g + j, pitch, j, i);
            }
        }
        for (int i = 0; i < count; i++) {
            vec score = splat(0);
            for (int k = i; k < count; k++) {
                factors[k] = hn::Neg(curvatures[k] * g[k * pitch + i]);
                score = hn::MulAdd(scores[k], g[k * pitch + i], score);
            }
            store(score, coordinate(job.score, i) + row);
            for (int j = 0; j <= i; j += 4) {
                subtract_combination(
                    total + i * pitch + j, factors, g + j, pitch, i, count);
            }
        }
    }
    for (int i = 0; i < count; i++) {
        for (int j = 0; j <= i; j++) {
            job.curvature[i * count + j] = job.curvature[j * count + i] =
                sum(total[i * pitch + j]);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(cut_independent);
HWY_EXPORT(cut_correlated);

void cut_to_cells(const cell_job& job, planes& scratch)
{
    job.score.resize(job.cells.rows(), job.cells.cols());
    if (job.log_partition != nullptr) {
        std::fill_n(job.log_partition, job.cells.padded(), 0.0F);
    }
    if (job.correlated) {
        HWY_DYNAMIC_DISPATCH(cut_correlated)(job, scratch);
    } else {
        HWY_DYNAMIC_DISPATCH(cut_independent)(job);
    }
}

} // namespace gr::jadce::kernels
#endif
