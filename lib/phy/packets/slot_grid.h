// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/noise_model.h"
#include "phy/ofdm/element_reader.h"
#include "phy/packets/burst.h"

namespace gr::jadce {

//! A slot's resource elements, whitened across the antennas, less the bursts that were
//! heard.
class slot_grid
{
public:
    //! The map outlives this.
    slot_grid(const packet_format& link, const burst_map& map, propagation channel);

    //! Takes finite samples at any scale. Antennas that hear nothing at all are left out.
    void load(const rows_view& slot);
    //! Learns the whitening again from the residual, and carries the bursts over to it.
    void whiten(const std::vector<burst*>& all);
    double whitening_work() const;
    //! Brings `powers` up to date.
    void measure();

    //! A burst's channel at the middle of the pilots, in the slot's own units.
    rows user_channel(const burst& one) const;
    //! The mean power at the antennas of a whitened unit.
    double user_power() const;

    planes residual;
    Eigen::ArrayXf powers; //!< of the residual, in each OFDM symbol

private:
    bool can_whiten() const;
    void apply(const matrix& change, const std::vector<burst*>& all);

    const burst_map& d_map;
    const propagation d_channel;
    const int d_burst_length;
    element_reader d_reader;
    rows d_samples;
    double d_scale = 1;
    std::vector<int> d_live;
    noise_model d_noise;
    float d_least_power = 0;
    std::vector<float> d_row_weights;
    planes d_scratch;
    planes d_small;
    planes d_changed;
};

} // namespace gr::jadce
