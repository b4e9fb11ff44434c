// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/cell_mixture.h"
#include "kernels/targets.h"
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cell_mixture.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! Aligned vectors that start at zero, in storage that outlives them.
class vec_array
{
public:
    vec_array(planes& store, std::ptrdiff_t count) : d_store(store)
    {
        store.zero(static_cast<int>((count + 1) / 2 * lanes), 1);
        d_first = store.re(0);
    }

    HWY_INLINE vec operator[](std::ptrdiff_t i) const { return load(d_first + i * lanes); }
    HWY_INLINE void set(std::ptrdiff_t i, vec value) { store(value, d_first + i * lanes); }
    HWY_INLINE void add(std::ptrdiff_t i, vec a, vec b)
    {
        set(i, hn::MulAdd(a, b, (*this)[i]));
    }
    float* at(std::ptrdiff_t i) const { return d_first + i * lanes; }
    void clear() { d_store.clear(); }

private:
    planes& d_store;
    float* d_first = nullptr;
};

//! Adds a factor, or its conjugate, times Width complex vectors to as many sums.
template <int Width, bool Conjugate>
HWY_INLINE void add_scaled(const std::complex<float>& factor, const float* from, vec* sums)
{
    const vec by_re = hn::Set(tag(), factor.real());
    const vec by_im = hn::Set(tag(), factor.imag());
    JADCE_UNROLL for (int i = 0; i < 2 * Width; i += 2)
    {
        const vec re = in_register(load(from + i * lanes));
        const vec im = in_register(load(from + (i + 1) * lanes));
        sums[i] = hn::MulAdd(by_re, re, sums[i]);
        sums[i + 1] = hn::MulAdd(by_re, im, sums[i + 1]);
        sums[i] =
            Conjugate ? hn::MulAdd(by_im, im, sums[i]) : hn::NegMulAdd(by_im, im, sums[i]);
        sums[i + 1] = Conjugate ? hn::NegMulAdd(by_im, re, sums[i + 1])
                                : hn::MulAdd(by_im, re, sums[i + 1]);
    }
}

//! Works through one vector of devices at a time, so that all it needs stays in the cache.
class mixture_lanes
{
public:
    mixture_lanes(const mixture_job& job, cell_posterior& out)
        : d_job(job),
          d_out(out),
          d_modes(job.r.cols()),
          d_terms(job.rank * d_modes),
          d_stride(round_to_line(job.devices)),
          d_r(out.scratch[0], 2 * job.columns * d_modes),
          d_mean(out.scratch[1], 2 * job.columns * d_modes),
          d_z(out.scratch[2], 2 * d_terms),
          d_shrink(out.scratch[3], job.levels * d_terms),
          d_slope(out.scratch[4], job.levels * d_terms),
          d_volume(out.scratch[5], job.levels),
          d_weights(out.scratch[6], std::ptrdiff_t{ job.tiles } * job.cells * job.levels),
          d_level_weights(out.scratch[7], job.levels),
          d_moments(out.scratch[8], d_modes),
          d_energies(out.scratch[9], d_modes)
    {
    }

    void run()
    {
        for (d_first = 0; d_first < d_stride; d_first += lanes) {
            prepare();
            const vec scale = normalise(weigh_cells());
            if (!d_job.odds_only) {
                average(scale);
            }
        }
    }

private:
    //! What depends on a device's gain, but not on the cell.
    void prepare()
    {
        const vec one = splat(1);
        const vec gains = load(d_job.gains + d_first);
        for (int j = 0, at = 0; j < d_job.levels; j++) {
            vec volume = splat(0);
            for (int s = 0; s < d_job.rank; s++) {
                for (int m = 0; m < d_modes; m++, at++) {
                    const double unit = d_job.level_powers[j] * d_job.powers[s] *
                                        d_job.signal[m] / d_job.noise[m];
                    const vec snr =
                        hn::Min(gains * splat(std::min(unit, 1e30)), splat(1e30));
                    d_shrink.set(at, snr / (one + snr));
                    d_slope.set(at, d_shrink[at] * splat(d_job.dof / d_job.noise[m]));
                    volume += hn::Log(tag(), one + snr);
                }
            }
            d_volume.set(j, splat(d_job.dof) * volume);
        }
    }

    std::ptrdiff_t row_of(std::ptrdiff_t tile, int k) const
    {
        return (tile * d_job.columns + k) * d_stride + d_first;
    }

    void load_tile(int tile)
    {
        for (int k = 0, at = 0; k < d_job.columns; k++) {
            for (int m = 0; m < d_modes; m++, at += 2) {
                d_r.set(at, load(d_job.r.re(m) + row_of(tile, k)));
                d_r.set(at + 1, load(d_job.r.im(m) + row_of(tile, k)));
            }
        }
    }

    const std::complex<float>* shape(std::ptrdiff_t cell, int s) const
    {
        return d_job.shapes + (cell * d_job.rank + s) * d_job.columns;
    }

    template <int Width>
    HWY_INLINE void project_modes(const std::complex<float>* onto,
                                  std::ptrdiff_t first,
                                  std::ptrdiff_t term)
    {
        vec sums[2 * Width];
        JADCE_UNROLL for (vec& each : sums) { each = splat(0); }
        const float* from = d_r.at(2 * first);
        for (int k = 0; k < d_job.columns; k++, from += 2 * d_modes * lanes) {
            add_scaled<Width, true>(onto[k], from, sums);
        }
        float* const to = d_z.at(2 * term);
        JADCE_UNROLL for (int i = 0; i < 2 * Width; i++) { store(sums[i], to + i * lanes); }
    }

    //! The amplitudes of the loaded tile along each shape of a cell.
    void project(int cell)
    {
        for (int s = 0; s < d_job.rank; s++) {
            in_even_runs<4>(d_modes, [&](int m, auto width) {
                this->project_modes<width>(shape(cell, s), m, s * d_modes + m);
            });
        }
    }

    HWY_INLINE vec energy(std::ptrdiff_t term) const
    {
        return hn::MulAdd(
            d_z[2 * term], d_z[2 * term], d_z[2 * term + 1] * d_z[2 * term + 1]);
    }

    //! Stores the log-evidence of each cell and level, and returns the largest.
    vec weigh_cells()
    {
        vec peak = splat(-3e38);
        for (int tile = 0, at = 0; tile < d_job.tiles; tile++) {
            load_tile(tile);
            for (int cell = 0; cell < d_job.cells; cell++) {
                project(cell);
                for (int j = 0; j < d_job.levels; j++, at++) {
                    vec evidence = hn::Neg(d_volume[j]);
                    for (int term = 0; term < d_terms; term++) {
                        evidence =
                            hn::MulAdd(d_slope[j * d_terms + term], energy(term), evidence);
                    }
                    d_weights.set(at, evidence);
                    peak = hn::Max(peak, evidence);
                }
            }
        }
        return peak;
    }

    //! Turns log-evidence into weights, and returns the factor that makes probabilities of
    //! them.
    vec normalise(vec peak)
    {
        const vec zero = splat(0);
        const vec one = splat(1);
        const int count = d_job.tiles * d_job.cells;
        vec total = zero;
        vec best = zero;
        vec best_cell = zero;
        d_level_weights.clear();
        for (int cell = 0, at = 0; cell < count; cell++) {
            vec mass = zero;
            for (int j = 0; j < d_job.levels; j++, at++) {
                d_weights.set(at,
                              hn::Exp(tag(), hn::Max(d_weights[at] - peak, splat(-40))));
                d_level_weights.add(j, d_weights[at], one);
                mass += d_weights[at];
            }
            best_cell = hn::IfThenElse(mass > best, splat(cell), best_cell);
            best = hn::Max(best, mass);
            total += mass;
        }
        const vec odds = load(d_job.prior_log_odds + d_first) + peak +
                         hn::Log(tag(), total * splat(1.0 / count / d_job.levels));
        const vec activity = hn::IfThenElseZero(
            odds > splat(-80),
            one / (one + hn::Exp(tag(), hn::Min(hn::Neg(odds), splat(80)))));
        store(odds, d_out.log_odds.data() + d_first);
        store(activity, d_out.activity.data() + d_first);
        store(hn::Log(tag(), best / total), d_out.log_share.data() + d_first);
        const hn::RebindToSigned<tag> whole;
        hn::StoreU(hn::ConvertTo(whole, best_cell), whole, d_out.cell.data() + d_first);
        return activity / total;
    }

    //! Adds the shapes, times the amplitudes of some modes, to the mean.
    template <int Width>
    HWY_INLINE void expand_modes(const std::complex<float>* shapes, std::ptrdiff_t first)
    {
        const std::ptrdiff_t modes = d_modes;
        const std::ptrdiff_t columns = d_job.columns;
        const int rank = d_job.rank;
        for (std::ptrdiff_t k = 0; k < columns; k++) {
            float* const to = d_mean.at(2 * (k * modes + first));
            vec sums[2 * Width];
            JADCE_UNROLL for (int i = 0; i < 2 * Width; i++)
            {
                sums[i] = load(to + i * lanes);
            }
            const float* from = d_z.at(2 * first);
            for (int s = 0; s < rank; s++, from += 2 * modes * lanes) {
                add_scaled<Width, false>(shapes[s * columns + k], from, sums);
            }
            JADCE_UNROLL for (int i = 0; i < 2 * Width; i++)
            {
                store(sums[i], to + i * lanes);
            }
        }
    }

    //! Adds a cell's part to the mean and to the second moments.
    void add_cell(int cell, std::ptrdiff_t weights, vec scale)
    {
        project(cell);
        for (int s = 0, term = 0; s < d_job.rank; s++) {
            for (int m = 0; m < d_modes; m++, term++) {
                vec first = splat(0);
                vec second = first;
                for (int j = 0; j < d_job.levels; j++) {
                    const vec part =
                        scale * d_weights[weights + j] * d_shrink[j * d_terms + term];
                    first += part;
                    second = hn::MulAdd(part, d_shrink[j * d_terms + term], second);
                }
                d_moments.add(m, second, energy(term));
                d_z.set(2 * term, first * d_z[2 * term]);
                d_z.set(2 * term + 1, first * d_z[2 * term + 1]);
            }
        }
        in_even_runs<4>(d_modes, [&](int m, auto width) {
            this->expand_modes<width>(shape(cell, 0), m);
        });
    }

    void store_tile(int tile)
    {
        vec strength = splat(0);
        for (int k = 0, at = 0; k < d_job.columns; k++) {
            for (int m = 0; m < d_modes; m++, at += 2) {
                const vec power =
                    hn::MulAdd(d_mean[at], d_mean[at], d_mean[at + 1] * d_mean[at + 1]);
                d_energies.add(m, power, splat(1));
                strength = hn::MulAdd(power, splat(1 / d_job.noise[m]), strength);
                store(d_mean[at], d_out.mean.re(m) + row_of(tile, k));
                store(d_mean[at + 1], d_out.mean.im(m) + row_of(tile, k));
            }
        }
        store(strength, d_out.strength.data() + tile * d_stride + d_first);
    }

    void average(vec scale)
    {
        // A less likely cell adds under 1e-4 of the noise to the mean's energy.
        const vec negligible = splat(1e-5);
        d_moments.clear();
        d_energies.clear();
        for (int tile = 0, at = 0, loaded = d_job.tiles - 1; tile < d_job.tiles; tile++) {
            d_mean.clear();
            for (int cell = 0; cell < d_job.cells; cell++, at += d_job.levels) {
                vec mass = splat(0);
                for (int j = 0; j < d_job.levels; j++) {
                    mass += d_weights[at + j];
                }
                if (hn::AllFalse(tag(), scale * mass > negligible)) {
                    continue;
                }
                if (loaded != tile) {
                    load_tile(loaded = tile);
                }
                add_cell(cell, at, scale);
            }
            store_tile(tile);
        }
        // At a high SNR the moments cancel, and all that is left of them is rounding.
        const vec without_rounding = splat(1 - 3e-6);
        vec error = splat(0);
        for (int m = 0; m < d_modes; m++) {
            vec variance =
                hn::Max(without_rounding * d_moments[m] - d_energies[m], splat(0));
            for (int j = 0; j < d_job.levels; j++) {
                const vec weight = scale * d_level_weights[j] * splat(d_job.noise[m]);
                for (int s = 0; s < d_job.rank; s++) {
                    variance = hn::MulAdd(
                        weight, d_shrink[j * d_terms + s * d_modes + m], variance);
                }
            }
            d_out.variance[m] += sum(variance);
            error = hn::MulAdd(variance, splat(d_job.error_weights[m]), error);
        }
        store(error, d_out.error.data() + d_first);
    }

    const mixture_job& d_job;
    cell_posterior& d_out;
    int d_modes;
    int d_terms; //!< shapes of a cell, times modes
    std::ptrdiff_t d_stride;
    std::ptrdiff_t d_first = 0; //!< device
    vec_array d_r;
    vec_array d_mean;
    vec_array d_z;
    vec_array d_shrink;
    vec_array d_slope;
    vec_array d_volume;
    vec_array d_weights;
    vec_array d_level_weights;
    vec_array d_moments;
    vec_array d_energies;
};

void cell_mixture_lanes(const mixture_job& job, cell_posterior& out)
{
    mixture_lanes(job, out).run();
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(cell_mixture_lanes);

void cell_mixture(const mixture_job& job, cell_posterior& out)
{
    const std::size_t stride = round_to_line(job.devices);
    for (std::vector<float>* each :
         { &out.log_odds, &out.activity, &out.log_share, &out.error }) {
        each->resize(stride);
    }
    out.cell.resize(stride);
    out.strength.resize(job.tiles * stride);
    out.variance.assign(job.r.cols(), 0);
    if (!job.odds_only) {
        out.mean.resize(job.r.rows(), job.r.cols());
    }
    HWY_DYNAMIC_DISPATCH(cell_mixture_lanes)(job, out);
}

} // namespace gr::jadce::kernels
#endif
