// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/arguments.h"
#include <gnuradio/jadce/frame_format.h>
#include <bitset>

namespace gr::jadce {

frame_format::frame_format(int beacon_length,
                           int guard,
                           std::int64_t period,
                           double sample_rate,
                           double start_time)
    : d_beacon_length(beacon_length),
      d_guard(beacon_length == 0 ? 0 : guard),
      d_period(period),
      d_sample_rate(sample_rate),
      d_start_time(start_time)
{
    const bool in_range = beacon_length >= 64 && beacon_length <= 16384;
    if (beacon_length != 0 && !(in_range && (beacon_length & (beacon_length - 1)) == 0)) {
        refuse_value(
            "beacon_length", beacon_length, "0 or a power of two from 64 to 16384");
    }
    check_between("guard", guard, 0, 65536);
    check_between<std::int64_t>("period", period, 0, 1'000'000'000'000);
    check_between("sample_rate", sample_rate, 0.0, 1e12);
    check_between("start_time", start_time, 0.0, 1e12);
    if (period != 0 && period <= slot_offset()) {
        refuse_value("period",
                     period,
                     "more than beacon and guard, " + std::to_string(slot_offset()) +
                         " samples");
    }
    if (beacon_length == 0 && period == 0) {
        refuse_value("period", period, "given when there is no beacon");
    }
    if (beacon_length == 0 && sample_rate == 0) {
        refuse_value("sample_rate", sample_rate, "given when there is no beacon");
    }
}

std::vector<std::complex<float>> frame_format::beacon() const
{
    // Rudin-Shapiro: the sign counts the pairs of adjacent ones in the index.
    std::vector<std::complex<float>> samples(d_beacon_length);
    for (std::size_t n = 0; n < samples.size(); ++n) {
        samples[n] = std::bitset<32>(n & (n >> 1U)).count() % 2 == 0 ? 1.0F : -1.0F;
    }
    return samples;
}

} // namespace gr::jadce
