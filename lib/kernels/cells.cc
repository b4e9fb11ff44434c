// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/cells.h"
#include "base/interrupt.h"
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

/*
 * With C the covariance, cutting coordinate k moves the mean by score_k * C g_k and takes
 * curvature_k * (C g_k)(C g_k)^T off C. The columns C g_k and the triangular g_k come from
 * an elimination like LDL^T, and the totals are sums over the g_k.
 */
class correlated_sweep
{
public:
    correlated_sweep(const cell_job& job, planes& scratch)
        : d_job(job), d_count(job.coordinates), d_pitch((d_count + 3) / 4 * 4)
    {
        const std::ptrdiff_t antenna_matrix = d_count * d_pitch;
        scratch.zero(static_cast<int>(
                         (3 * antenna_matrix + (2 + band) * d_pitch) * lanes / 2 + lanes),
                     1);
        d_moved = reinterpret_cast<vec*>(scratch.re(0));
        d_g = d_moved + antenna_matrix;
        d_total = d_g + antenna_matrix;
        d_scores = d_total + antenna_matrix;
        d_curvatures = d_scores + d_pitch;
        d_factors = d_curvatures + d_pitch;
    }

    void run()
    {
        for (int row = 0; row < d_job.cells.rows(); row += lanes) {
            in_even_runs<band>(
                d_count, [&](int top, auto height) { this->cut_band<height>(top, row); });
            in_even_runs<band>(
                d_count, [&](int top, auto height) { this->sum_band<height>(top, row); });
        }
        for (int i = 0; i < d_count; i++) {
            for (int j = 0; j <= i; j++) {
                d_job.curvature[i * d_count + j] = d_job.curvature[j * d_count + i] =
                    sum(d_total[i * d_pitch + j]);
            }
        }
    }

private:
    static constexpr int band = 3; // coordinates that share each pass over the others

    //! to[h][j] -= the sum over k of factors[h][k] * from[k][j], for four j.
    template <int Height>
    HWY_INLINE void subtract(vec* to, const vec* from, int k_first, int k_end) const
    {
        const std::ptrdiff_t pitch = d_pitch;
        vec sums[Height][4];
        JADCE_UNROLL for (int i = 0; i < 4 * Height; i++)
        {
            sums[i / 4][i % 4] = to[i / 4 * pitch + i % 4];
        }
        for (std::ptrdiff_t k = k_first; k < k_end; k++) {
            vec factors[Height];
            JADCE_UNROLL for (int h = 0; h < Height; h++)
            {
                factors[h] = in_register(d_factors[h * pitch + k]);
            }
            JADCE_UNROLL for (int j = 0; j < 4; j++)
            {
                const vec entry = in_register(from[k * pitch + j]);
                JADCE_UNROLL for (int h = 0; h < Height; h++)
                {
                    sums[h][j] = hn::NegMulAdd(factors[h], entry, sums[h][j]);
                }
            }
        }
        JADCE_UNROLL for (int i = 0; i < 4 * Height; i++)
        {
            to[i / 4 * pitch + i % 4] = sums[i / 4][i % 4];
        }
    }

    template <int Height>
    HWY_NOINLINE void cut_band(int top, int row)
    {
        allow_interrupt_after(static_cast<double>(Height * lanes) * top * d_count);
        const std::ptrdiff_t pitch = d_pitch;
        const int count = d_count;
        vec* const moved = d_moved + top * pitch;
        vec* const g = d_g + top * pitch;
        vec means[Height];
        for (int h = 0; h < Height; h++) {
            const float* const covariance = d_job.covariance + (top + h) * count;
            for (int j = top / 4 * 4; j < count; j++) {
                moved[h * pitch + j] = hn::Set(tag(), covariance[j]);
            }
            std::fill_n(g + h * pitch, top + h, splat(0));
            g[h * pitch + top + h] = splat(1);
            means[h] = load(coordinate(d_job.mean, top + h) + row);
        }
        for (int k = 0; k < top; k++) {
            JADCE_UNROLL for (int h = 0; h < Height; h++)
            {
                const vec link = d_moved[k * pitch + top + h];
                d_factors[h * pitch + k] = d_curvatures[k] * link;
                means[h] = hn::MulAdd(d_scores[k], link, means[h]);
            }
        }
        for (int j = top / 4 * 4; j < count; j += 4) {
            subtract<Height>(moved + j, d_moved + j, 0, top);
        }
        for (int j = 0; j < top; j += 4) {
            subtract<Height>(g + j, d_g + j, j, top);
        }
        for (int h = 0, i = top; h < Height; h++, i++) {
            const vec variance = hn::Max(moved[h * pitch + i],
                                         splat(1e-6F * d_job.covariance[i * count + i]));
            const cut_moments moments =
                cut(d_job, i, row, means[h], splat(1) / hn::Sqrt(variance));
            d_scores[i] = moments.score;
            d_curvatures[i] = moments.curvature;
            for (int later = h + 1; later < Height; later++) {
                const vec link = moved[h * pitch + top + later];
                const vec factor = moments.curvature * link;
                means[later] = hn::MulAdd(moments.score, link, means[later]);
                for (int j = top + later; j < count; j++) {
                    moved[later * pitch + j] = hn::NegMulAdd(
                        factor, moved[h * pitch + j], moved[later * pitch + j]);
                }
                for (int j = 0; j <= i; j++) {
                    g[later * pitch + j] =
                        hn::NegMulAdd(factor, g[h * pitch + j], g[later * pitch + j]);
                }
            }
        }
    }

    template <int Height>
    HWY_NOINLINE void sum_band(int top, int row)
    {
        allow_interrupt_after(static_cast<double>(Height * lanes) * top * d_count);
        const std::ptrdiff_t pitch = d_pitch;
        vec scores[Height];
        JADCE_UNROLL for (vec& score : scores) { score = splat(0); }
        for (int k = top; k < d_count; k++) {
            JADCE_UNROLL for (int h = 0; h < Height; h++)
            {
                const vec link = d_g[k * pitch + top + h];
                d_factors[h * pitch + k] = hn::Neg(d_curvatures[k] * link);
                scores[h] = hn::MulAdd(d_scores[k], link, scores[h]);
            }
        }
        JADCE_UNROLL for (int h = 0; h < Height; h++)
        {
            store(scores[h], coordinate(d_job.score, top + h) + row);
        }
        for (int j = 0; j < top + Height; j += 4) {
            subtract<Height>(d_total + top * pitch + j, d_g + j, top, d_count);
        }
    }

    const cell_job& d_job;
    int d_count;
    std::ptrdiff_t d_pitch;
    vec* d_moved; //!< row k is C g_k
    vec* d_g;
    vec* d_total;
    vec* d_scores;
    vec* d_curvatures;
    vec* d_factors;
};

void cut_correlated(const cell_job& job, planes& scratch)
{
    correlated_sweep(job, scratch).run();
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
