// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/bursts/burst_grid.h"
#include "phy/ofdm/element_reader.h"

namespace gr::jadce {

//! The grid of a slot, which all its bursts share.
class slot_grid : public burst_grid
{
public:
    //! The map outlives this.
    slot_grid(const packet_format& link, const burst_map& map, propagation channel);

    //! Takes finite samples at any scale. Antennas that hear nothing at all are left out.
    void load(const rows_view& slot);

    //! A burst's channel at the middle of the pilots, in the slot's own units.
    rows user_channel(const burst& one) const;
    //! The mean power at the antennas of a whitened unit.
    double user_power() const;
    //! The mean power of a resource element as it came, in the slot's own units.
    double slot_power() const;
    //! Whether cyclic prefixes show, at any delay. Bursts have them, whatever their pilots.
    bool has_prefixes() const;

private:
    const burst_map& d_map;
    const propagation d_channel;
    const int d_burst_length;
    const int d_fft_size;
    element_reader d_reader;
    rows d_samples;
    double d_scale = 1;
    std::vector<int> d_live;
};

} // namespace gr::jadce
