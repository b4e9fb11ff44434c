// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/radio_tags.h"
#include "blocks/runtime/time_tag.h"
#include <utility>

namespace gr::jadce {

radio_tags::radio_tags(double stated_rate, std::function<void(const std::string&)> warn)
    : d_stated_rate(stated_rate), d_warn(std::move(warn)), d_clock(stated_rate)
{
}

radio_tags::reading radio_tags::read(std::uint64_t row, range first, range last)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    static const pmt::pmt_t rate_key = pmt::intern("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::intern("rx_freq");

    std::optional<radio_time> time;
    std::optional<double> rate;
    const std::optional<double> frequency_before = d_frequency;
    for (auto tag = first; tag != last; ++tag) {
        if (tag->key == time_key) {
            if (const auto value = from_time_tag(tag->value)) {
                time = value;
            } else {
                d_warn("ignored an rx_time tag that is not (whole seconds, fraction)");
            }
        } else if (tag->key == rate_key) {
            if (const double value = real_from_pmt(tag->value).value_or(0);
                value >= 1e-3 && value <= 1e12) {
                rate = value;
            } else {
                d_warn("ignored an rx_rate tag that is not a sample rate");
            }
        } else if (tag->key == frequency_key) {
            d_frequency = real_from_pmt(tag->value);
        }
    }

    // The sample vectors up to here came at the earlier rate, if one is known.
    reading found;
    found.stamped = time.has_value();
    const bool repeated = rate && rate == d_rate;
    if (rate && !d_rate) {
        found.odd_rate = take_rate(*rate);
    }
    if (time) {
        found.gap = d_clock.stamp(row, *time);
    } else if (repeated && d_frequency == frequency_before) {
        d_clock.lose_track(row);
        found.gap.emplace();
    }
    if (rate && rate != d_rate) {
        found.odd_rate = take_rate(*rate);
    }
    return found;
}

std::optional<double> radio_tags::take_rate(double rate)
{
    // Rates that are nearer than this drift apart no faster than two crystals do.
    constexpr double same_rate = 2e-5;
    d_rate = rate;
    if (d_stated_rate == 0) {
        d_clock.set_sample_rate(rate);
        return std::nullopt;
    }
    // A decimator passes the tag on as it is.
    const double decimated = rate / std::max(1.0, std::round(rate / d_stated_rate));
    d_clock.set_sample_rate(d_stated_rate);
    d_clock.set_rival_rate(decimated);
    return std::abs(decimated / d_stated_rate - 1) > same_rate ? d_rate : std::nullopt;
}

} // namespace gr::jadce
