// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/sample_history.h"
#include <algorithm>

namespace gr::jadce {

void sample_history::push(const std::complex<float>* samples, int count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    d_buffer.insert(d_buffer.end(), parts, parts + floats(count));
    d_rows += count;
}

const sample_history::gap& sample_history::fill(std::optional<std::int64_t> missing,
                                                const char* reason)
{
    const std::int64_t length = missing.value_or(d_longest_filling);
    const std::int64_t count = std::min(length, d_longest_filling);
    const std::int64_t clock = d_gaps.empty() ? 0 : clock_at(end());
    d_gaps.push_back({ end(),
                       end() + count,
                       d_rows,
                       { clock, clock + length, missing.has_value(), reason } });
    d_buffer.resize(d_buffer.size() + floats(count));
    return d_gaps.back();
}

void sample_history::forget_before(std::int64_t position)
{
    // Moving the rest down is cheap only when it is the smaller part.
    if (position - d_first > end() - position) {
        d_buffer.erase(d_buffer.begin(), d_buffer.begin() + floats(position - d_first));
        d_first = position;
    }
    while (d_gaps.size() > 1 && d_gaps[1].begin <= position) {
        d_gaps.pop_front();
    }
}

std::int64_t sample_history::end() const
{
    return d_first + static_cast<std::int64_t>(d_buffer.size()) / floats(1);
}

const std::complex<float>* sample_history::at(std::int64_t position) const
{
    return reinterpret_cast<const std::complex<float>*>(d_buffer.data() +
                                                        floats(position - d_first));
}

rows sample_history::copy(std::int64_t position,
                          std::int64_t count,
                          const antenna_slips& slips) const
{
    rows samples(count, d_antennas);
    for (int m = 0; m < d_antennas; ++m) {
        const std::int64_t first = position + slips[m];
        const std::int64_t before = std::clamp<std::int64_t>(d_first - first, 0, count);
        const std::int64_t held =
            std::clamp<std::int64_t>(end() - first - before, 0, count - before);
        samples.col(m).head(before).setZero();
        samples.col(m).tail(count - before - held).setZero();
        for (std::int64_t n = before; n < before + held; ++n) {
            samples(n, m) = at(first + n)[m];
        }
    }
    return samples;
}

const sample_history::gap& sample_history::gap_before(std::int64_t position) const
{
    return *std::find_if(d_gaps.rbegin(), std::prev(d_gaps.rend()), [&](const gap& g) {
        return g.begin <= position;
    });
}

const sample_history::gap* sample_history::gap_within(std::int64_t position,
                                                      std::int64_t count) const
{
    const auto cut = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const gap& g) {
        return g.end > position && g.begin < position + count;
    });
    return cut == d_gaps.end() ? nullptr : &*cut;
}

// Inside a filling it counts back from the end, where the tail of a cut beacon starts.
std::int64_t sample_history::clock_at(std::int64_t position) const
{
    const gap& last = gap_before(position);
    return last.clock.end + position - last.end;
}

std::uint64_t sample_history::row_at(std::int64_t position) const
{
    const gap& last = gap_before(position);
    return last.row + std::max<std::int64_t>(position - last.end, 0);
}

} // namespace gr::jadce
