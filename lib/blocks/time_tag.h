// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/stream_clock.h"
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
    if (!pmt::is_tuple(value) || pmt::length(value) != 2) {
        return std::nullopt;
    }
    const pmt::pmt_t whole = pmt::tuple_ref(value, 0);
    const pmt::pmt_t fraction = pmt::tuple_ref(value, 1);
    const bool counts =
        pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
    if (!counts || !pmt::is_real(fraction)) {
        return std::nullopt;
    }
    const radio_time time =
        static_cast<radio_time>(pmt::to_uint64(whole)) + pmt::to_double(fraction);
    return time >= 0 && time <= 1e12 ? std::optional(time) : std::nullopt;
}

} // namespace gr::jadce
