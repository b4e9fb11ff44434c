// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/support_search.h"
#include "phy/prach/search/arrivals.h"
#include "phy/prach/search/path_frame.h"
#include "phy/prach/search/sidelobes.h"

namespace gr::jadce::prach {

/*!
 * Searches a crowd in multipath, with each preamble as one cluster of paths.
 *
 * Path by path, each echo must earn its place alone, and those that cannot are noise to the
 * weak preambles. A cluster pays once, and its echoes come with it.
 */
class cluster_search final : private search_guide
{
public:
    //! The zones and the mask outlive this.
    cluster_search(const prach_config& config,
                   const zone_map& zones,
                   const sidelobe_mask& mask);

    //! Starts from the bursts that a search of paths has found in that frame, and replaces
    //! them. Returns whether it came to rest.
    bool run(path_frame& paths, arrivals& found);
    const path_frame& frame() const { return d_frame; }

private:
    //! The delays of a cluster's taps from its position, and how they fade together.
    struct profile {
        explicit profile(const prach_config& config);

        vector delays;
        matrix mode_taps; //!< each tap's gain for a unit amplitude of each mode
        matrix modes;     //!< each mode's response over the subcarriers
        vector lags;      //!< at which the channel is looked at
        matrix mode_lags; //!< each mode's impulse response there
    };

    void settle() override;
    void nominate(atoms& found) override;

    atom suppose(int root, double position, double energy) const;
    //! The positions of a member's strongest path and of its first.
    std::pair<double, double> find_paths(int member) const;
    void list_bursts(arrivals& found);

    const zone_map& d_zones;
    const sidelobe_mask& d_mask;
    profile d_profile;
    path_frame d_frame;
    active_set& d_fit;
    support_search d_search;
    fft_correlator* d_correlator = nullptr; //!< of lone paths, which is quicker

    std::vector<delay_peak> d_lags;
    std::vector<path_sighting> d_peaks;
};

} // namespace gr::jadce::prach
