// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/pmt_dict.h"
#include "phy/sync/radio_time.h"
#include <pmt/pmt.h>

namespace gr::jadce {

//! A time as UHD writes it: a tuple of whole seconds and their fraction.
inline pmt::pmt_t to_time_tag(radio_time time)
{
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(time.whole())),
                           pmt::from_double(time.fraction()));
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
    const radio_time time(static_cast<double>(*whole), *fraction);
    return time.whole() >= 0 && time.whole() <= 1e12 ? std::optional(time) : std::nullopt;
}

} // namespace gr::jadce
