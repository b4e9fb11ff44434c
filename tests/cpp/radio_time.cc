// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/stream_clock.h"
#include <boost/test/unit_test.hpp>

namespace gr::jadce {

BOOST_AUTO_TEST_CASE(times_from_1970_tell_single_samples_apart)
{
    constexpr std::int64_t rate = 122'880'000;
    constexpr std::int64_t seconds = 1'797'000'001;
    constexpr std::int64_t a_day_on = 86'400 * rate + 1;
    const radio_time start(seconds, 0.75);
    BOOST_TEST(start.after(a_day_on, rate).sample_since(radio_time(), rate) ==
               seconds * rate + 3 * rate / 4 + a_day_on);
    BOOST_TEST(start.after(rate / 2.0, rate).fraction() == 0.25);

    stream_clock clock(rate);
    clock.stamp(0, start);
    BOOST_TEST(!clock.stamp(a_day_on, radio_time(seconds + 86'400, 0.75 + 1.0 / rate)));
    const auto gap =
        clock.stamp(a_day_on + 5, radio_time(seconds + 86'400, 0.75 + 7.0 / rate));
    BOOST_TEST(gap.value_or(stream_break()).missing.value_or(0) == 1);
}

} // namespace gr::jadce
