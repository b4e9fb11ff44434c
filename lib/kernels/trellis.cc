// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/trellis.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/trellis.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

constexpr int states = 1 << code_memory;
constexpr int butterflies = states / 2;
// Forward metrics are kept for only one step of so many, and worked out again on the way
// back, so that they stay in the cache.
constexpr int stretch = 8;
// Under each metric. A product of two is then still a float, however the bits conflict.
constexpr float least_metric = 1e-15F;

//! The coded bits from state j to 2j. Both generators tap both ends, so the butterfly's
//! other branches have these or their complement.
constexpr int label(unsigned j)
{
    return 2 * __builtin_parity(2 * j & code_generators[0]) +
           __builtin_parity(2 * j & code_generators[1]);
}

struct branch_metrics {
    HWY_INLINE branch_metrics(complex_lanes soft, vec scale)
        : first{ splat(1) + soft.re, splat(1) - soft.re },
          second{ splat(1) + soft.im, splat(1) - soft.im }
    {
        JADCE_UNROLL for (int i = 0; i < 4; i++)
        {
            both[i] = first[i / 2] * second[i % 2] * scale;
        }
    }

    vec first[2];
    vec second[2];
    vec both[4];
};

HWY_INLINE vec join(vec a, vec a_metric, vec b, vec b_metric)
{
    return hn::MulAdd(a, a_metric, hn::MulAdd(b, b_metric, splat(least_metric)));
}

//! The metrics of all states, and their sum.
struct state_metrics {
    vec of[states];
    vec total;

    HWY_INLINE void start()
    {
        std::fill_n(of, states, splat(0));
        of[0] = total = splat(1);
    }
};

HWY_NOINLINE void
step_forward(const state_metrics& from, complex_lanes soft, state_metrics& to)
{
    const branch_metrics branch(soft, splat(1) / from.total);
    vec totals[4] = { splat(0), splat(0), splat(0), splat(0) };
    _Pragma("GCC unroll 32") for (int j = 0; j < butterflies; j++)
    {
        const vec low = from.of[j];
        const vec high = from.of[j + butterflies];
        const vec same = branch.both[label(j)];
        const vec other = branch.both[3 - label(j)];
        totals[2 * j % 4] += to.of[2 * j] = join(low, same, high, other);
        totals[2 * j % 4 + 1] += to.of[2 * j + 1] = join(low, other, high, same);
    }
    to.total = totals[0] + totals[1] + totals[2] + totals[3];
}

HWY_INLINE vec soft_bit(vec zero, vec one) { return (zero - one) / (zero + one); }

HWY_NOINLINE void step_back(const state_metrics& ahead,
                            const state_metrics& from,
                            state_metrics& to,
                            trellis_batch& batch,
                            int row,
                            int step)
{
    const branch_metrics branch(entry(batch.heard, row, step), splat(1) / from.total);
    vec totals[4];
    vec paths[2][4]; // by the message's bit, and by label
    JADCE_UNROLL for (int i = 0; i < 4; i++)
    {
        totals[i] = paths[0][i] = paths[1][i] = splat(0);
    }
    _Pragma("GCC unroll 32") for (int j = 0; j < butterflies; j++)
    {
        const int own = label(j);
        const vec even = from.of[2 * j];
        const vec odd = from.of[2 * j + 1];
        const vec low = in_register(ahead.of[j]);
        const vec high = in_register(ahead.of[j + butterflies]);
        paths[0][own] = hn::MulAdd(low, even, paths[0][own]);
        paths[0][3 - own] = hn::MulAdd(high, even, paths[0][3 - own]);
        paths[1][3 - own] = hn::MulAdd(low, odd, paths[1][3 - own]);
        paths[1][own] = hn::MulAdd(high, odd, paths[1][own]);
        totals[2 * j % 4] += to.of[j] =
            join(even, branch.both[own], odd, branch.both[3 - own]);
        totals[2 * j % 4 + 1] += to.of[j + butterflies] =
            join(even, branch.both[3 - own], odd, branch.both[own]);
    }
    to.total = totals[0] + totals[1] + totals[2] + totals[3];

    vec bit[2] = { splat(0), splat(0) };
    vec all[4];
    JADCE_UNROLL for (int i = 0; i < 4; i++)
    {
        all[i] = paths[0][i] + paths[1][i];
        bit[0] = hn::MulAdd(paths[0][i], branch.both[i], bit[0]);
        bit[1] = hn::MulAdd(paths[1][i], branch.both[i], bit[1]);
    }
    const auto& [first, second, both] = branch;
    put({ soft_bit(all[0] * second[0] + all[1] * second[1],
                   all[2] * second[0] + all[3] * second[1]),
          soft_bit(all[0] * first[0] + all[2] * first[1],
                   all[1] * first[0] + all[3] * first[1]) },
        batch.extrinsic,
        row,
        step);
    store(soft_bit(bit[0], bit[1]), batch.message.re(step) + row);
}

void trellis_lanes(trellis_batch& batch)
{
    const int steps = batch.heard.cols();
    const int stretches = (steps + stretch - 1) / stretch;
    batch.scratch.resize(
        (stretches + stretch + 3) * sizeof(state_metrics) / sizeof(float) / 2 + 1, 1);
    auto* const kept = reinterpret_cast<state_metrics*>(batch.scratch.re(0));
    state_metrics* const again = kept + stretches + 1;
    state_metrics* const behind = again + stretch;
    const auto ahead = [&](int step) -> state_metrics& {
        return step % stretch == 0 ? kept[step / stretch] : again[step % stretch];
    };
    for (int row = 0; row < batch.heard.rows(); row += lanes) {
        vec log_ratio = splat(-(steps - code_memory) * M_LN2);
        ahead(0).start();
        for (int step = 0; step < steps; step++) {
            log_ratio += hn::Log(tag(), ahead(step).total);
            step_forward(ahead(step), entry(batch.heard, row, step), ahead(step + 1));
        }
        store(log_ratio + hn::Log(tag(), ahead(steps).of[0]), &batch.log_ratio.at(row));

        behind[steps % 2].start();
        for (int step = steps - 1; step >= 0; step--) {
            for (int early = step + 1 - stretch; (step + 1) % stretch == 0 && early < step;
                 early++) {
                step_forward(
                    ahead(early), entry(batch.heard, row, early), ahead(early + 1));
            }
            step_back(
                ahead(step), behind[(step + 1) % 2], behind[step % 2], batch, row, step);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(trellis_lanes);

void decode_trellis(trellis_batch& batch)
{
    batch.extrinsic.resize(line_floats, batch.heard.cols());
    batch.message.resize(line_floats, batch.heard.cols());
    HWY_DYNAMIC_DISPATCH(trellis_lanes)(batch);
}

} // namespace gr::jadce::kernels
#endif
