// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/search/zone_map.h"

namespace gr::jadce::prach {

/*!
 * How much energy a real transmitter's path may show where there is no path.
 *
 * Whatever varies in time, such as an offset, fading or a late start, moves energy by whole
 * subcarriers. On a Zadoff-Chu root u, a move by k subcarriers is a delay of k / u modulo
 * L. So that energy does not spread like noise, but stands as ambiguity sidelobes in other
 * preambles' zones.
 */
class sidelobe_mask
{
public:
    //! `averaged` is the demodulator's. The zones outlive this.
    sidelobe_mask(const prach_config& config,
                  const zone_map& zones,
                  double center,
                  int averaged);

    //! What the source's fading may show at `other`, which is on its root.
    double from_drift(const path_sighting& source, const path_sighting& other) const;
    //! What is left there, on any root, once its delay, offset and drift are taken out.
    double after_fit(const path_sighting& source, const path_sighting& other) const;
    //! What a source that has not been fitted yet may show there.
    double before_fit(const path_sighting& source, const path_sighting& other) const;

    //! Whether `other` is the source again, on nearly the same carrier, as in fading.
    bool is_alias(const path_sighting& source, const path_sighting& other) const;

    //! The share of the demodulator's window that the source's burst leaves empty.
    double empty_share(const path_sighting& source) const;

    //! The samples by which any burst may be early, whatever its position reads as.
    double early = 0;

private:
    template <typename Share>
    double among_sidelobes(double apart, int root, const Share& share) const;

    prach_config d_config;
    const zone_map& d_zones;
    int d_averaged;
    double d_image; //!< how many subcarriers away the mirror image lies
};

} // namespace gr::jadce::prach
