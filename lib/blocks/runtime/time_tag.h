// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/dictionary.h"
#include "radio/timing/stream_clock.h"
#include <pmt/pmt.h>
#include <cmath>

namespace gr::jadce {

//! A time as UHD writes it: a tuple of whole seconds and their fraction.
inline pmt::pmt_t to_time_tag(radio_time time)
{
    const radio_time whole = std::floor(time);
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(whole)),
                           pmt::from_double(static_cast<double>(time - whole)));
}

//! Nothing if the value is not such a time.
inline std::optional<radio_time> from_time_tag(const pmt::pmt_t& value)
{
    if (!value || !pmt::is_tuple(value) || pmt::length(value) != 2) {
        return std::nullopt;
    }
    const auto whole = count_from_pmt(pmt::tuple_ref(value, 0));
    const auto fraction = real_from_pmt(pmt::tuple_ref(value, 1));
    if (!whole || !fraction) {
        return std::nullopt;
    }
    const radio_time time = static_cast<radio_time>(*whole) + *fraction;
    return time >= 0 && time <= 1e12 ? std::optional(time) : std::nullopt;
}

} // namespace gr::jadce
